"""Where a machine keeps its protein indexes, and which of them go. This loads no kernel.

A process that has an index mapped keeps it, even once its folder is removed.
"""

import errno
import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path

from pepladder.errors import CacheError

_KEPT = 6  # indexes on a machine
_ABANDONED_SECONDS = 3600  # no build writes for so long
_SLACK_BYTES = 1 << 16  # for the arrays' headers, and whole blocks


def index_home() -> Path:
    with suppress(OSError, RuntimeError):
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        (folder := home / "pepladder" / "proteins").mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    user = os.getuid() if hasattr(os, "getuid") else 0
    (folder := Path(tempfile.gettempdir(), f"pepladder-proteins-{user}")).mkdir(
        0o700, exist_ok=True
    )
    if folder.lstat().st_uid != user:
        raise CacheError(f"{folder} is another user's; set XDG_CACHE_HOME to a folder of yours")
    return folder


def joint_digest(digests: Sequence[str]) -> str:
    return hashlib.sha256(" ".join(digests).encode()).hexdigest()[:16]


def drop_stale(coming: Path) -> None:
    """Before an index is built: what killed builds have left, and all but the last used."""
    for scratch in coming.parent.glob(".*"):
        is_old = time.time() - _used_at(scratch) > _ABANDONED_SECONDS
        if scratch.is_dir() and (is_old or scratch.name.startswith(f".{coming.name}.")):
            shutil.rmtree(scratch, ignore_errors=True)
    for old in _oldest_first(coming.parent)[: 1 - _KEPT]:
        shutil.rmtree(old, ignore_errors=True)


def make_room(home: Path, size: int) -> None:
    """For so many bytes, by dropping the indexes that were used longest ago, if that can help."""
    size += _SLACK_BYTES
    if shutil.disk_usage(home).free >= size:
        return
    indexes = _oldest_first(home)
    if shutil.disk_usage(home).free + sum(map(_bytes_in, indexes)) >= size:
        for old in indexes:
            shutil.rmtree(old, ignore_errors=True)
            if shutil.disk_usage(home).free >= size:
                return
    raise OSError(errno.ENOSPC, f"no room for its {size / 1e6:,.0f} MB")


def mark_index(folder: Path, keeper: str, digests: Sequence[str]) -> None:
    """Note that the index is a copy of files that `keeper` stores, and must not outlast them."""
    with suppress(OSError):  # an empty file, so that it fits on a full disk
        for digest in digests:
            (folder / f"{keeper}.{digest}").touch()


def drop_orphans(keeper: str, stored_digests: Callable[[], Collection[str]]) -> None:
    """Remove the keeper's indexes that hold a file which it no longer stores."""
    with suppress(OSError, CacheError):
        marked = {
            folder: [each.suffix[1:] for each in folder.glob(f"{keeper}.*")]
            for folder in _oldest_first(index_home())
        }
        # Asked after the marks are read, or a file that has just arrived would seem gone.
        stored = stored_digests() if marked else ()
        singles = {joint_digest([digest]): digest for digest in stored}
        for folder, marks in marked.items():
            if not marks and (digest := singles.get(folder.name.partition("-")[0])):
                mark_index(folder, keeper, [digest])  # earlier releases left no marks
            elif not all(digest in stored for digest in marks):
                shutil.rmtree(folder, ignore_errors=True)


def _oldest_first(home: Path) -> list[Path]:
    return sorted(home.glob("[!.]*"), key=_used_at)


def _used_at(folder: Path) -> float:
    with suppress(OSError):  # another process may be removing it
        return folder.stat().st_mtime
    return 0


def _bytes_in(folder: Path) -> int:
    with suppress(OSError):
        return sum(each.stat().st_size for each in folder.iterdir())
    return 0
