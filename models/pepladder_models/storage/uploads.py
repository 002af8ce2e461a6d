"""Uploaded files, which wait on disk until they have been read into the database."""

import errno
import fcntl
import hashlib
import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import sqlalchemy as sa

from pepladder_models.storage.database import NO_ROOM, Database
from pepladder_models.storage.tables import installation, sources

_SECONDS_TO_LOCK = 5  # a new file is left alone for this long, as it is locked after it is made


class Upload:
    """A file being received, named for the job that it is to become."""

    def __init__(self, job_id: str, path: Path, file: BinaryIO, database: Database) -> None:
        self.job_id = job_id
        self.path = path
        self.size = 0
        self.is_kept = False
        self._file = file
        self._database = database
        self._hash = hashlib.sha256()

    def write(self, data: bytes) -> None:
        self._file.write(data)
        if not self._database.has_room():
            raise OSError(errno.ENOSPC, NO_ROOM)
        self._hash.update(data)
        self.size += len(data)

    def sync(self) -> str:
        """Make the file safe from a power cut, and give its SHA-256."""
        self._file.flush()
        os.fsync(self._file.fileno())
        folder = os.open(self.path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
        return self._hash.hexdigest()


class Uploads:
    def __init__(self, database: Database, folder: Path) -> None:
        self._database = database
        self._folder = folder

    @contextmanager
    def receive(self) -> Iterator[Upload]:
        """The file is removed on leaving, unless `Jobs.create` made a job of it."""
        job_id = uuid.uuid4().hex
        path = self.path(job_id)
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        file = path.open("xb")
        upload = Upload(job_id, path, file, self._database)
        try:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield upload
        finally:
            if not upload.is_kept:
                path.unlink(missing_ok=True)
            with suppress(OSError):  # on a full disk, closing fails as the write did
                file.close()

    def path(self, job_id: str) -> Path:
        return self._folder / f"{self._prefix}{job_id}"

    def remove(self, job_id: str) -> None:
        self.path(job_id).unlink(missing_ok=True)

    def sweep(self) -> None:
        """Remove what a killed process left: files that nobody writes and no job waits for."""
        for path in self._folder.glob(f"{self._prefix}*"):
            with suppress(FileNotFoundError, BlockingIOError), path.open("rb") as file:
                if time.time() - path.stat().st_mtime > _SECONDS_TO_LOCK:
                    fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                    if not self._is_awaited(path.name.removeprefix(self._prefix)):
                        path.unlink()

    def _is_awaited(self, job_id: str) -> bool:
        query = sa.select(sources.c.id).filter_by(id=job_id, state="reading")
        with self._database.read() as connection:
            return connection.scalar(query) is not None

    @cached_property
    def _prefix(self) -> str:
        with self._database.read() as connection:
            return f"{connection.scalar(sa.select(installation.c.id))}-"
