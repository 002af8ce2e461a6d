"""Finding the runs in a folder, and telling when one has stopped growing."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

_OPEN_PATTERNS = ("*.mgf", "*.mzml", "*.mzxml", "*.ms2", "*.dta", "*.pkl")
SPECTRUM_PATTERNS = (*_OPEN_PATTERNS, *(f"{pattern}.gz" for pattern in _OPEN_PATTERNS))
VENDOR_PATTERNS = ("*.raw", "*.d", "*.wiff", "*.wiff2", "*.lcd")


def matches(path: Path, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(path.name.lower(), pattern.lower()) for pattern in patterns)


def stamp(run: Path) -> str:
    """Changes whenever the run does. Raises OSError if it is gone."""
    if run.is_dir():
        files = [each for each in run.rglob("*") if each.is_file()]
    else:
        scans = run.with_name(f"{run.name}.scan")  # SCIEX keeps the peaks beside the .wiff
        files = [run, scans] if scans.exists() else [run]
    stats = [each.stat() for each in files]
    size = sum(each.st_size for each in stats)
    return f"{len(stats)}-{size}-{max((each.st_mtime_ns for each in stats), default=0)}"


class Folder:
    def __init__(self, root: Path, patterns: Sequence[str], without: Path, settle: float) -> None:
        self.root = root
        self._patterns = patterns
        self._without = without
        self._settle = settle
        self._seen: dict[str, tuple[str, float]] = {}  # a stamp, and since when
        self._scanned_at = 0.0

    def scan(self) -> dict[str, str]:
        """The stamp of each run, by its path from the root."""
        found = {}
        for run in self._runs():
            with suppress(OSError):
                found[run.relative_to(self.root).as_posix()] = stamp(run)
        # By our own clock: a copy keeps its old date, and a share's clock may be off.
        now, before = time.monotonic(), self._seen
        self._seen = {
            name: before[name] if name in before and before[name][0] == mark else (mark, now)
            for name, mark in found.items()
        }
        self._scanned_at = now
        return found

    def is_settled(self, name: str) -> bool:
        """Whether the run was unchanged for long enough, as of the last scan."""
        return self._scanned_at - self._seen[name][1] >= self._settle

    def _runs(self) -> Iterator[Path]:
        for parent, folders, files in os.walk(self.root):
            vendor_runs = [name for name in folders if matches(Path(name), VENDOR_PATTERNS)]
            folders[:] = sorted(
                name
                for name in folders
                if not (
                    name[0] == "." or name in vendor_runs or Path(parent, name) == self._without
                )
            )
            for name in sorted([*files, *vendor_runs]):
                if name[0] != "." and matches(Path(name), self._patterns):
                    yield Path(parent, name)
