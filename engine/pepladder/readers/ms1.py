"""Recent MS1 scans: which one a spectrum was picked from, and what they show of its precursor."""

from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Masses
from pepladder.quantities.scans import LONGEST_CYCLE, REACH_SECONDS, Ms1Series
from pepladder.readers import limits
from pepladder.readers.builder import SpectrumBuilder
from pepladder.spectra.spectrum import USUAL_HALF_WINDOW

_UNKNOWN_CHARGES = (1, 2, 3, 4)
_HIGHEST_CHARGE = 10
_MOST_SERIES = 64
_MOST_NAMES = 400  # of the latest scans


class Parent(NamedTuple):
    """An MS1 scan."""

    series: Ms1Series
    number: int
    seconds: float | None
    voltage: float | None
    ranges: tuple[tuple[float, float], ...]

    def fits(self, scan: SpectrumBuilder) -> bool:
        """What either leaves unsaid counts for it."""
        mz, time = scan.precursor_mz or 0.0, scan.retention_time
        return (
            self.number >= self.series.dropped
            and (self.voltage == scan.voltage or None in (self.voltage, scan.voltage))
            and (not self.ranges or any(low - 1 <= mz <= high for low, high in self.ranges))
            and (time is None or self.seconds is None or abs(time - self.seconds) <= LONGEST_CYCLE)
        )


class Ms1Scans:
    def __init__(self) -> None:
        self._latest: dict[object, Parent] = {}  # of each series, the most recent last
        self._named: dict[str, Parent] = {}  # by the id and the number of a scan

    def __bool__(self) -> bool:
        return bool(self._latest)

    @property
    def is_full(self) -> bool:
        kept = [each.series for each in self._latest.values()]
        return (
            sum(each.peak_count for each in kept) > limits.MAX_HELD_MS1_PEAKS
            or sum(len(each.seconds) for each in kept) > limits.MAX_HELD_MS1_SCANS
        )

    def goes_back(self, scan: SpectrumBuilder) -> bool:
        """In time, as where runs were joined."""
        last = self._latest.get(_kind(scan))
        return bool(last and (scan.retention_time or 0.0) < (last.seconds or 0.0))

    def add(self, scan: SpectrumBuilder) -> None:
        """Its peaks have been through `centroid`."""
        last = self._latest.pop(_kind(scan), None)
        series = last.series if last else Ms1Series(scan.analyzer)
        number = series.add(scan.retention_time or 0.0, scan.mz, scan.intensity)
        parent = Parent(series, number, scan.retention_time, scan.voltage, scan.ranges)
        self._latest[_kind(scan)] = parent
        self._named.update((name, parent) for name in (scan.scan, scan.spectrum_id) if name)
        while len(self._named) > _MOST_NAMES:
            del self._named[next(iter(self._named))]
        if len(self._latest) > _MOST_SERIES:  # as where each precursor gets a range of its own
            oldest = self._latest.pop(next(iter(self._latest))).series
            oldest.drop(len(oldest.seconds))

    def parent_of(self, scan: SpectrumBuilder) -> Parent | None:
        """The one that it names, or else the last that could show its precursor."""
        for name in scan.parents:
            if (named := self._named.get(name)) and named.fits(scan):
                return named
        return next((each for each in reversed(self._latest.values()) if each.fits(scan)), None)

    def drop_unreached(self, earliest: float) -> None:
        """Those beyond the reach of a spectrum of that time, and the oldest of too many."""
        for each in self._latest.values():
            each.series.drop_before(earliest - REACH_SECONDS - LONGEST_CYCLE)
        while self.is_full:
            kept = (each.series for each in self._latest.values() if each.series.seconds)
            min(kept, key=lambda series: series.seconds[0]).drop(1)


def _kind(scan: SpectrumBuilder) -> object:
    return scan.voltage, scan.analyzer, scan.ranges


def centroid(scan: SpectrumBuilder) -> None:
    """Leave an MS1 or MS3 scan with sorted centroids, or with no peaks if they are damaged."""
    if scan.are_peaks_checked:
        return
    scan.check_peaks()
    mz, heights = scan.mz, scan.intensity
    if np.any(mz[1:] < mz[:-1]):
        order = mz.argsort(kind="stable")
        mz, heights = mz[order], heights[order]
    if scan.is_profile:
        mz, heights = _summits(mz, heights)
    if len(mz) and heights.item(heights.argmin()) <= 0:
        mz, heights = mz[heights > 0], heights[heights > 0]
    scan.mz, scan.intensity, scan.are_peaks_checked = mz, heights, True


def measure(scan: SpectrumBuilder, parent: Parent) -> None:
    """Give it its MS1 peaks and elution peaks, once the scans after it have been added."""
    if parent.number < parent.series.dropped:
        return
    centre = scan.precursor_mz or 0.0
    window = scan.window() or (centre - USUAL_HALF_WINDOW, centre + USUAL_HALF_WINDOW)
    stated = [
        (mz, charge)
        for mz, charges in ((centre, scan.charges), *scan.other_precursors)
        for charge in charges[:_HIGHEST_CHARGE] or _UNKNOWN_CHARGES
        if 0 < charge <= _HIGHEST_CHARGE
    ]
    scan.ms1_peaks, eluting = parent.series.measure(parent.number, stated, *window)
    scan.elution_peaks = () if parent.seconds is None else eluting


def _summits(mz: Masses, heights: Masses) -> tuple[Masses, Masses]:
    """Each at the top of the parabola through it and its neighbours."""
    (left,) = ((heights[:-2] < heights[1:-1]) & (heights[1:-1] >= heights[2:])).nonzero()
    before, height, after = heights[left], heights[left + 1], heights[left + 2]
    offset = (before - after) / (before - 2 * height + after) / 2
    # Where zeros were left out, one neighbour may be far away.
    spacing = np.minimum(mz[left + 2] - mz[left + 1], mz[left + 1] - mz[left])
    return mz[left + 1] + offset * spacing, height
