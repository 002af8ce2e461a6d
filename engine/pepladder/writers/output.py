"""Write a file whole or not at all."""

import gzip
import os
import secrets
import shutil
import sys
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import BinaryIO

from pepladder.errors import PepladderError

STANDARD_OUTPUT = Path("-")


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that could not be written, or that is one of the inputs, before any work."""
    if path == STANDARD_OUTPUT:
        return
    try:
        if path.is_dir():
            raise PepladderError(f"cannot write {path}: it is a folder; name a file in it")
        if path.exists():
            if any(each.exists() and each.samefile(path) for each in inputs):
                raise PepladderError(f"cannot write {path}: it is one of the inputs")
            if not os.access(path, os.W_OK):
                raise PepladderError(f"cannot write {path}: it is read-only")
        elif not path.parent.exists():
            raise PepladderError(f"cannot write {path}: there is no folder {path.parent}")
        if not is_stream(path):
            probe = _partial_path(path.resolve())
            probe.touch(exist_ok=False)
            probe.unlink()
    except OSError as error:
        raise _cannot_write(path, error) from None


def write_atomically(path: Path, chunks: Iterable[bytes]) -> None:
    """Replace `path` only once every chunk is on disk. A name that ends in .gz is gzipped.

    `-`, a pipe or a device is written to directly.
    """
    try:
        if path == STANDARD_OUTPUT:
            _write(sys.stdout.buffer, chunks, is_packed=False)
        elif is_stream(path):
            with path.open("wb") as file:
                _write(file, chunks, is_packed=False)
        else:
            _replace(path.resolve(), chunks, is_packed=path.suffix.lower() == ".gz")
    except BrokenPipeError:
        raise  # the reader has seen enough, as `head` does
    except OSError as error:
        raise _cannot_write(path, error) from None


def is_stream(path: Path) -> bool:
    is_special = path.exists() and not path.is_file()
    # With output redirected, /dev/stdout leads to a regular file that must not be replaced.
    return path == STANDARD_OUTPUT or is_special or path == Path("/dev/stdout")


def _replace(path: Path, chunks: Iterable[bytes], is_packed: bool) -> None:
    partial = _partial_path(path)
    try:
        with partial.open("xb") as file:
            if path.exists():
                shutil.copymode(path, partial)
            _write(file, chunks, is_packed)
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _write(file: BinaryIO, chunks: Iterable[bytes], is_packed: bool) -> None:
    with gzip.GzipFile("", "wb", 6, file, mtime=0) if is_packed else nullcontext(file) as stream:
        for chunk in chunks:
            stream.write(chunk)
    file.flush()


def _partial_path(path: Path) -> Path:
    return path.with_name(f".{path.name[:50]}.{secrets.token_hex(4)}.partial")


def _cannot_write(path: Path, error: OSError) -> PepladderError:
    return PepladderError(f"cannot write {path}: {error.strerror or error}")
