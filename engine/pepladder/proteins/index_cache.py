"""The protein indexes that a machine keeps. One that is missing is built again."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from pepladder.errors import CacheError, InputError
from pepladder.proteins.fasta import Protein, read_fasta
from pepladder.proteins.index import LAYOUT_VERSION, ProteinIndex, write_index

_KEPT = 6  # indexes on a machine


def index_files(paths: Sequence[Path]) -> ProteinIndex:
    def read() -> Iterator[Protein]:
        for path in paths:
            with path.open("rb") as file:
                yield from read_fasta(file, path.name)

    digests = []
    for path in paths:
        try:
            with path.open("rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").hexdigest())
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}") from None
    return cached_index(digests, read)


def cached_index(digests: Sequence[str], read: Callable[[], Iterable[Protein]]) -> ProteinIndex:
    """`digests` are the SHA-256 of the files. `read` is called only if there is no index yet."""
    digest = hashlib.sha256(" ".join(digests).encode()).hexdigest()[:16]
    folder = _cache() / f"{digest}-{LAYOUT_VERSION}"
    with suppress(OSError, ValueError, EOFError):
        os.utime(folder)
        return ProteinIndex(folder)
    shutil.rmtree(folder, ignore_errors=True)
    try:
        with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as scratch:
            (building := Path(scratch, "index")).mkdir()
            write_index(read(), building)
            with suppress(OSError):  # another process was quicker
                building.rename(folder)
        index = ProteinIndex(folder)
    except OSError as error:
        raise CacheError(
            f"cannot keep the protein index in {folder.parent}: {error.strerror}; "
            "set XDG_CACHE_HOME to a folder with more room"
        ) from None
    with suppress(OSError):  # a process that has one mapped keeps it
        for old in sorted(folder.parent.glob("[!.]*"), key=os.path.getmtime)[:-_KEPT]:
            shutil.rmtree(old)
    return index


def _cache() -> Path:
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
