"""What waits on disk until its file is finished: spectra for the survey, rows for q-values."""

from collections.abc import Iterator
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

    def add(self, data: bytes) -> None:
        data = len(data).to_bytes(8) + data
        self._file.seek(self.end)
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise PepladderError(
                f"cannot keep spectra and results in {gettempdir()}: {error.strerror}; "
                "set TMPDIR to a folder with more room"
            ) from None
        self.end = self._file.tell()

    def read(self, start: int, end: int) -> Iterator[bytes]:
        """What was added between two values of `end`."""
        while start < end:
            self._file.seek(start)
            size = int.from_bytes(self._file.read(8))
            start += 8 + size
            yield self._file.read(size)
