"""What waits on disk until its file is finished: spectra for the survey, rows for q-values."""

from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile, gettempdir

from pepladder.errors import PepladderError


class Spool:
    """An unnamed file that only this process can see, so it is gone however the process ends."""

    def __init__(self) -> None:
        self._file = TemporaryFile(buffering=0)  # noqa: SIM115
        self.end = 0

    def close(self) -> None:
        self._file.close()

    def clear(self) -> None:
        self.end = self._file.truncate(0)

    def add(self, data: bytes) -> int:
        """Gives where it starts."""
        data, start = len(data).to_bytes(8) + data, self._file.seek(self.end)
        with needing_room():
            while data:
                data = data[self._file.write(data) :]
        self.end = self._file.tell()
        return start

    def at(self, start: int) -> bytes:
        self._file.seek(start)
        return self._file.read(int.from_bytes(self._file.read(8)))

    def read(self, start: int, end: int) -> Iterator[bytes]:
        """What was added between two values of `end`."""
        while start < end:
            data = self.at(start)
            start += 8 + len(data)
            yield data


@contextmanager
def needing_room() -> Iterator[None]:
    """Around writing to a temporary file."""
    try:
        yield
    except OSError as error:
        raise PepladderError(
            f"cannot keep spectra and results in {gettempdir()}: {error.strerror}; "
            "set TMPDIR to a folder with more room"
        ) from None
