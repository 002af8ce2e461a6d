"""The protein indexes that a machine keeps. One that is missing is built again."""

import errno
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from io import BufferedRandom, BufferedReader
from pathlib import Path

from pepladder.errors import CacheError, InputError, OutOfMemoryError
from pepladder.kernels.file_lock import exclusive
from pepladder.proteins.fasta import Protein, read_fasta
from pepladder.proteins.index import LAYOUT_VERSION, ProteinIndex, write_index
from pepladder.proteins.index_folders import drop_stale, index_home, joint_digest, make_room
from pepladder.settings import Settings

_BUILD_SECONDS = 300  # to wait for another process's build


def index_of(settings: Settings) -> ProteinIndex | None:
    """Of the files on this machine that the settings name."""
    if not settings.protein_files:
        return None
    return index_files([*map(Path, settings.fasta)], [*map(Path, settings.contaminants)])


def index_files(targets: Sequence[Path], contaminants: Sequence[Path] = ()) -> ProteinIndex:
    paths = [*targets, *contaminants]

    def read() -> Iterator[Protein]:
        for number, (path, file) in enumerate(zip(paths, files, strict=True)):
            file.seek(0)
            yield from read_fasta(file, path.name, are_contaminants=number >= len(targets))

    with ExitStack() as stack:
        files, digests = [], []
        for path in paths:
            try:
                files.append(stack.enter_context(_seekable(path)))
                digests.append(hashlib.file_digest(files[-1], "sha256").hexdigest())
            except OSError as error:
                raise InputError(f"{path} cannot be read: {error.strerror}") from None
        return cached_index(digests, read, len(contaminants))


@contextmanager
def _seekable(path: Path) -> Iterator[BufferedReader | BufferedRandom]:
    """A pipe can be read only once."""
    with path.open("rb") as file:
        if file.seekable():
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            copy.seek(0)
            yield copy


def cached_index(
    digests: Sequence[str], read: Callable[[], Iterable[Protein]], contaminant_lists: int = 0
) -> ProteinIndex:
    """Of all who lack the index, one calls `read`.

    `digests` are the SHA-256 of the files, with the lists of contaminants last.
    """
    digests = [*digests, *["contaminants"] * contaminant_lists]
    place: Path | str = "the cache"
    try:
        folder = (place := index_home()) / f"{joint_digest(digests)}-{LAYOUT_VERSION}"
        if (index := _opened(folder)) is not None:
            return index
        # By two digits, so that the lock files, which cannot be removed safely, stay few.
        with exclusive(folder.with_name(f".lock-{folder.name[:2]}"), _BUILD_SECONDS):
            if (index := _opened(folder)) is not None:
                return index
            _build(folder, read)
            return ProteinIndex(folder)
    except MemoryError:
        pass  # outside the handler, the half-built arrays are free
    except OSError as error:
        if error.errno != errno.ENOMEM:
            raise CacheError(
                f"cannot keep the protein index in {place}: {error.strerror or error}; "
                "make room there, or set XDG_CACHE_HOME to another folder"
            ) from None
    raise OutOfMemoryError(
        "too little memory for the protein index, which takes 5 bytes a residue; "
        "free some, or use a smaller FASTA"
    )


def _opened(folder: Path) -> ProteinIndex | None:
    """None if it is missing or damaged. Any other error may pass, and so costs no index."""
    try:
        index = ProteinIndex(folder)
    except (FileNotFoundError, NotADirectoryError, ValueError, EOFError):
        return None
    with suppress(OSError):
        os.utime(folder)
    return index


def _build(folder: Path, read: Callable[[], Iterable[Protein]]) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    drop_stale(folder)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=f".{folder.name}.") as scratch:
        (building := Path(scratch, "index")).mkdir(0o700)
        write_index(read(), building, partial(make_room, folder.parent))
        with suppress(OSError):  # where locks do not work, another process may have been quicker
            building.rename(folder)
