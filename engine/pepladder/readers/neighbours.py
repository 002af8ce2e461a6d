"""Give each MS2 scan what the MS1 and MS3 scans around it show.

It waits until its elution peak has passed, so memory holds a few minutes of any run.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from pepladder.errors import InputError
from pepladder.quantities.reporters import REPORTER_RANGE
from pepladder.quantities.scans import REACH_SECONDS
from pepladder.readers import limits
from pepladder.readers.builder import NEGATIVE_MODE, SpectrumBuilder
from pepladder.readers.ms1 import Ms1Scans, Parent, centroid, measure

_HELD_FOR_MS3 = 100  # MS2 scans; an instrument's cycle has fewer
_MOST_MS3_PEAKS = 80
_SAME_PRECURSOR = 0.011  # m/z; an older filter has two decimals


def with_neighbours(scans: Iterable[SpectrumBuilder]) -> Iterator[SpectrumBuilder]:
    """The MS2 scans, in their order."""
    held = _Held()
    try:
        for scan in scans:
            if scan.level == 2:
                held.add_ms2(scan)
            elif scan.level == 3:
                held.add_ms3(scan)
            elif scan.reason != NEGATIVE_MODE:
                if held.ms1.goes_back(scan):
                    yield from held.release_all()
                    held = _Held()
                held.add_ms1(scan)
            while held.has_due():
                yield held.release()
    except InputError:
        yield from held.release_all()
        raise
    yield from held.release_all()


class _Held:
    def __init__(self) -> None:
        self.ms1 = Ms1Scans()
        self._waiting: deque[tuple[SpectrumBuilder, Parent | None]] = deque()
        self._bytes = 0
        self._now = 0.0  # the time of the last MS1 scan
        self._is_ms1_full = False

    def add_ms1(self, scan: SpectrumBuilder) -> None:
        centroid(scan)
        self._now = scan.retention_time or 0.0
        waited_for = (parent.seconds or 0.0 for _, parent in self._waiting if parent)
        self.ms1.drop_unreached(next(waited_for, self._now))
        self.ms1.add(scan)
        self._is_ms1_full = self.ms1.is_full

    def add_ms2(self, scan: SpectrumBuilder) -> None:
        is_wanted = self.ms1 and (scan.precursor_mz or 0) > 0 and scan.reason != NEGATIVE_MODE
        parent = self.ms1.parent_of(scan) if is_wanted else None
        self._waiting.append((scan, parent))
        self._bytes += _size(scan)

    def add_ms3(self, scan: SpectrumBuilder) -> None:
        """Of several for one spectrum, that with the most in its reporter ions counts."""
        if owner := self._ms2_of(scan):
            centroid(scan)
            near = slice(*scan.mz.searchsorted(REPORTER_RANGE).tolist())
            mz, heights = scan.mz[near], scan.intensity[near]
            kept = np.sort((-heights).argsort(kind="stable")[:_MOST_MS3_PEAKS])
            peaks = tuple(zip(mz[kept].round(5).tolist(), heights[kept].tolist(), strict=True))
            owner.has_ms3 = True
            owner.ms3_peaks = max(owner.ms3_peaks, peaks, key=lambda x: sum(h for _, h in x))

    def has_due(self) -> bool:
        if self._bytes > limits.MAX_HELD_MS2_BYTES:
            return True
        if not self._waiting:
            return False
        _, parent = self._waiting[0]
        if not parent or parent.seconds is None:
            return len(self._waiting) > _HELD_FOR_MS3
        # Where the MS1 scans are too many to keep, a spectrum has as many before it as after.
        reach = (self._now - parent.series.seconds[0]) / 2 if self._is_short(parent) else None
        return self._now - parent.seconds > (REACH_SECONDS if reach is None else reach)

    def release(self) -> SpectrumBuilder:
        scan, parent = self._waiting.popleft()
        self._bytes -= _size(scan)
        if parent:
            measure(scan, parent)
        return scan

    def release_all(self) -> Iterator[SpectrumBuilder]:
        while self._waiting:
            yield self.release()

    def _is_short(self, parent: Parent) -> bool:
        return self._is_ms1_full and bool(parent.series.seconds)

    def _ms2_of(self, ms3: SpectrumBuilder) -> SpectrumBuilder | None:
        """By the scan that it names, or by its first precursor, or else the last."""
        recent = [scan for scan, _ in islice(reversed(self._waiting), _HELD_FOR_MS3)]
        for name in ms3.parents:
            for scan in recent:
                if name in (scan.scan, scan.spectrum_id):
                    return scan
        for mz in (ms3.filter_mz, ms3.precursor_mz, *(mz for mz, _ in ms3.other_precursors)):
            for scan in recent if mz else ():
                own = scan.filter_mz, scan.window_centre, scan.precursor_mz
                if any(mz and each and abs(each - mz) < _SAME_PRECURSOR for each in own):
                    return scan
        return recent[0] if recent and not (ms3.parents or ms3.filter_mz) else None


def _size(scan: SpectrumBuilder) -> int:
    return 4000 + 16 * len(scan.mz) + len(scan.spectrum_id)
