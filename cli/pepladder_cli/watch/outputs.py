"""The files that stand for a run in the output folder."""

from contextlib import suppress
from pathlib import Path

from pepladder.errors import PepladderError
from pepladder.writers.output import write_atomically

STATE_FOLDER = ".pepladder-watch"


class Outputs:
    """The run's whole name stays, so that run.mgf and run.mzML do not collide."""

    def __init__(self, folder: Path, name: str, extension: str) -> None:
        self.whole = folder / f"{name}{extension}"
        self.partial = folder / f"{name}.partial{extension}"
        self.note = folder / f"{name}.error.txt"
        self._warnings = folder / f"{name}.warnings.txt"
        self._attic = folder / STATE_FOLDER / "replaced" / Path(name).parent

    def prepare(self) -> None:
        self.whole.parent.mkdir(parents=True, exist_ok=True)

    def warn(self, lines: list[str]) -> None:
        """Beside the result, as nobody reads the log of a scheduled task."""
        if lines:
            write_atomically(self._warnings, [f"{line}\n".encode() for line in lines])
        else:
            self._warnings.unlink(missing_ok=True)

    def report(self, problem: str, fresh: Path | None = None) -> None:
        """Results other than `fresh` are of the run as it was, and must not pass for its own."""
        with suppress(PepladderError, OSError):  # the output folder may be the very problem
            self.prepare()
            if fresh is None:
                self.warn([])
            for path in {self.whole, self.partial} - {fresh}:
                if path.exists():
                    self._attic.mkdir(parents=True, exist_ok=True)
                    path.replace(self._attic / path.name)
                if (self._attic / path.name).exists():
                    problem += f"\nThe earlier result is kept as {self._attic / path.name}"
        with suppress(PepladderError, OSError):
            write_atomically(self.note, [f"{problem}\n".encode(errors="replace")])

    def clear_problem(self) -> None:
        names = self.whole.name, self.partial.name
        for path in (self.note, self.partial, *(self._attic / name for name in names)):
            path.unlink(missing_ok=True)
