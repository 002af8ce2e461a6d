"""The last few minutes of a run's MS1 scans, in arrays that are used again and again."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.spectra.spectrum import Analyzer, ElutionPeak, Peak

REACH_SECONDS = 120.0  # an elution peak is followed so far to each side of a spectrum
LONGEST_CYCLE = 30.0  # seconds; a longer pause between two MS1 scans is a gap in the file

_TOLERANCES: dict[Analyzer | None, float] = {"orbitrap": 10e-6, "ion trap": 0.0}
_OTHER_TOLERANCE = 20e-6


class Scans(NamedTuple):
    """MS1 scans of one kind, in the order of time. Each one's peaks ascend in m/z."""

    mz: Masses
    heights: Floats
    starts: Ints  # of each scan's peaks, and the end of the last
    seconds: Masses
    tolerance: float  # relative; 0 where isotopes are not resolved


class Ms1Series:
    """Scans of one analyser, range and FAIMS voltage. They are numbered from 0 as they come."""

    def __init__(self, analyzer: Analyzer | None) -> None:
        self.tolerance = _TOLERANCES.get(analyzer, _OTHER_TOLERANCE)
        self.dropped = 0
        self.seconds: list[float] = []  # of those that are kept
        self._starts = [0]
        self._mz, self._heights = np.empty(0), np.empty(0, np.float32)
        self._measure: Callable[..., tuple[Masses, Masses]] | None = None

    @property
    def peak_count(self) -> int:
        return self._starts[-1] - self._starts[0]

    def add(self, seconds: float, mz: Masses, heights: Masses) -> int:
        """Gives its number."""
        if self._starts[-1] + len(mz) > len(self._mz):
            self._make_room(len(mz))
        start, stop = self._starts[-1], self._starts[-1] + len(mz)
        self._mz[start:stop], self._heights[start:stop] = mz, heights
        self._starts.append(stop)
        self.seconds.append(seconds)
        self._measure = None
        return self.dropped + len(self.seconds) - 1

    def drop_before(self, seconds: float) -> None:
        self.drop(bisect_left(self.seconds, seconds))

    def drop(self, count: int) -> None:
        if count:
            del self.seconds[:count], self._starts[:count]
            self.dropped, self._measure = self.dropped + count, None
            if not self.seconds:
                self._make_room(0)

    def measure(
        self, number: int, stated: Sequence[tuple[float, int]], low: float, high: float
    ) -> tuple[tuple[Peak, ...], tuple[ElutionPeak, ...]]:
        """As in elution.py."""
        if not self._measure:
            # Clients and the API look at files without loading the compiler.
            from pepladder.quantities.elution import measure

            starts, seconds = np.array(self._starts, np.int32), np.array(self.seconds, float)
            scans = Scans(self._mz, self._heights, starts, seconds, self.tolerance)
            self._measure = partial(measure, scans)
        precursors = np.array(stated, float).reshape(-1, 2)
        near, eluting = self._measure(number - self.dropped, precursors, float(low), float(high))
        peaks = tuple([(mz, height) for mz, height in near.tolist()])
        return peaks, tuple([(mz, int(charge), area) for mz, charge, area in eluting.tolist()])

    def _make_room(self, more: int) -> None:
        first, count = self._starts[0], self.peak_count
        size = (count + more) * 3 // 2
        mz, heights = np.empty(size), np.empty(size, np.float32)
        mz[:count], heights[:count] = (x[first : first + count] for x in (self._mz, self._heights))
        self._mz, self._heights = mz, heights
        self._starts = [each - first for each in self._starts]
