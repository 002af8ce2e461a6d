"""Finding the runs in a folder, and telling when one has stopped growing."""

import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

_OPEN_PATTERNS = ("*.mgf", "*.mzml", "*.mzxml", "*.ms2", "*.dta", "*.pkl")
SPECTRUM_PATTERNS = (*_OPEN_PATTERNS, *(f"{pattern}.gz" for pattern in _OPEN_PATTERNS))
THERMO_PATTERNS = ("*.raw", "*.raw.gz")  # files, which the service reads; Waters writes folders
SCIEX_PATTERNS = ("*.wiff", "*.wiff2")
VENDOR_PATTERNS = ("*.raw", "*.d", *SCIEX_PATTERNS, "*.lcd")
# SCIEX spreads one run over these, and keeps the peaks in the .scan.
_SCIEX_ENDINGS = (".wiff", ".wiff2", ".wiff.scan", ".wiff2.scan", ".timeseries.data")

Contents = dict[Path, tuple[int, int]]  # the size and date of each of a run's files


def matches(path: Path, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(path.name.lower(), pattern.lower()) for pattern in patterns)


def contents(run: Path) -> Contents:
    """Raises OSError if the run is gone."""
    if run.is_dir():
        return _measure(each for each in run.rglob("*") if each.is_file())
    if not matches(run, SCIEX_PATTERNS):
        return _measure([run])
    spell = str.upper if run.suffix.isupper() else str.lower
    parts = (run.with_name(run.stem + spell(ending)) for ending in _SCIEX_ENDINGS)
    return _measure([run, *filter(Path.exists, parts)])


def stamp(files: Contents) -> str:
    """Changes whenever the run does."""
    size = sum(size for size, _ in files.values())
    return f"{len(files)}-{size}-{max((date for _, date in files.values()), default=0)}"


def first_ledger_stamp(run: Path) -> str:
    """Of a SCIEX file alone with its .scan, as a ledger of version 1 has it."""
    return stamp(_measure(filter(Path.is_file, [run, run.with_name(f"{run.name}.scan")])))


def _measure(files: Iterable[Path]) -> Contents:
    stats = {file: file.stat() for file in files}
    return {file: (stat.st_size, stat.st_mtime_ns) for file, stat in stats.items()}


class Folder:
    def __init__(
        self,
        root: Path,
        patterns: Sequence[str],
        without: Path,
        settle: float,
        takes_folders: bool = True,
    ) -> None:
        """With `takes_folders`, a vendor's folder that matches is one run. Others are searched."""
        self.root = root
        self._patterns = patterns
        self._without = without
        self._settle = settle
        self._takes_folders = takes_folders
        self._seen: dict[str, tuple[str, float]] = {}  # a stamp, and since when
        self._scanned_at = 0.0

    def scan(self) -> dict[str, str]:
        """The stamp of each run, by its path from the root."""
        found = {}
        for run in self._runs():
            with suppress(OSError):
                found[run.relative_to(self.root).as_posix()] = stamp(contents(run))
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
            whole = [name for name in folders if self._is_whole_run(Path(name))]
            folders[:] = sorted(
                name
                for name in folders
                if not (name[0] == "." or name in whole or Path(parent, name) == self._without)
            )
            names = [name for name in [*files, *whole] if self._is_wanted(Path(name))]
            twins = {f"{name.lower()}2" for name in names if name.lower().endswith(".wiff")}
            yield from (Path(parent, name) for name in sorted(names) if name.lower() not in twins)

    def _is_wanted(self, path: Path) -> bool:
        return path.name[0] != "." and matches(path, self._patterns)

    def _is_whole_run(self, folder: Path) -> bool:
        return self._takes_folders and matches(folder, VENDOR_PATTERNS) and self._is_wanted(folder)
