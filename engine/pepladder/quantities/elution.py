"""A precursor's isotope envelope, followed through the MS1 scans and integrated over its peak.

The file is read before any peptide is known, so each envelope that a row may turn out to be of is
integrated then: those of the stated precursors at each isotope step, and their neighbours'.
"""

import numpy as np

from pepladder.chemistry.masses import ISOTOPE_STEP
from pepladder.kernels.arrays import Masses
from pepladder.kernels.jit import kernel, leaf, with_fixed_types
from pepladder.kernels.ordering import descending
from pepladder.quantities.scans import LONGEST_CYCLE, REACH_SECONDS, Scans
from pepladder.spectra.isotope_patterns import DALTONS_FOR_EQUAL_PEAKS, LEAST_SHARE, MOST_EXCESS

_BELOW, _ABOVE = 1.1, 1.6  # m/z beyond the window, for the rest of an isotope pattern
_MOST_NEAR = 24
_MOST_MISSED = 2  # scans in a row, within a peak
_VALLEY = 1.6  # two peaks are apart if both are this much taller than the valley between them
_FOOT = 0.01  # of its height, where a peak ends
_MOST_NEIGHBOURS = 3
_MOST_ISOTOPES = 12
_UNRESOLVED_MARGIN = 0.4  # m/z


@with_fixed_types
@kernel
def measure(
    scans: Scans, parent: int, stated: Masses, low: float, high: float
) -> tuple[Masses, Masses]:
    """The MS1 peaks and the elution peaks of a spectrum picked from the scan `parent`.

    `stated` has rows of m/z and charge. The window from `low` to `high` was isolated. All is
    rounded, as it is stored as text.
    """
    near = _near_peaks(scans, parent, low - _BELOW, high + _ABOVE)
    # Scans of one time are mobility slices, each with a part of the ions.
    if parent and scans.seconds[parent] == scans.seconds[parent - 1]:
        return near, np.empty((0, 3))
    return near, _elution_peaks(scans, parent, stated, low, high)


@kernel
def _near_peaks(scans: Scans, scan: int, low: float, high: float) -> Masses:
    """Rows of m/z and height: the tallest, by m/z. An ion trap does not resolve isotopes."""
    first = _first_from(scans, scan, low)
    count = _first_from(scans, scan, high) - first if scans.tolerance else 0
    is_kept, near = np.zeros(count, np.bool_), np.empty((min(count, _MOST_NEAR), 2))
    for peak in descending(scans.heights[first : first + count].astype(np.float64))[:_MOST_NEAR]:
        is_kept[peak] = True
    row = 0
    for peak in range(count):
        if is_kept[peak]:
            near[row, 0] = np.rint(scans.mz[first + peak] * 1e5) / 1e5
            near[row, 1] = _rounded(scans.heights[first + peak])
            row += 1
    return near


@leaf
def _rounded(value: float) -> float:
    """To six digits, with no function that processors work out differently."""
    scale = 1.0
    while value >= 1e6 * scale:
        scale *= 10
    if scale > 1:
        return float(np.rint(value / scale) * scale)
    while 0 < value * scale < 1e5:
        scale *= 10
    return float(np.rint(value * scale) / scale)


@kernel
def _elution_peaks(scans: Scans, parent: int, stated: Masses, low: float, high: float) -> Masses:
    """Rows of monoisotopic m/z, charge and area."""
    found = np.empty((5 * len(stated) + _MOST_NEIGHBOURS, 3))
    trace, count = np.empty((2, len(scans.seconds))), 0
    for each in range(len(stated)):
        mz, charge = stated[each, 0], int(stated[each, 1])
        # Every envelope holds one that begins a peak later.
        for step in range(0 if _has_pair(scans, parent, mz, charge) else -1, 4):
            mono = mz - step * ISOTOPE_STEP / charge
            if step == 0 or (scans.tolerance and _has_pair(scans, parent, mono, charge)):
                count = _note(found, count, mono, charge, _area(scans, parent, mono, charge, trace))
    if not scans.tolerance:
        return found[:count]
    first, most = _first_from(scans, parent, low - _BELOW), count + _MOST_NEIGHBOURS
    near = scans.heights[first : _first_from(scans, parent, high)].astype(np.float64)
    for peak in descending(near):
        mono = scans.mz[first + peak]
        for charge in range(4, 1, -1):
            spacing = ISOTOPE_STEP / charge
            is_new = count < most and mono + 2 * spacing >= low
            for other in range(count):
                is_new &= found[other, 1] != charge or abs(found[other, 0] - mono) > 2e-5 * mono
            is_new = is_new and _has_pair(scans, parent, mono, charge)
            if is_new and not _has_pair(scans, parent, mono - spacing, charge):
                count = _note(found, count, mono, charge, _area(scans, parent, mono, charge, trace))
    return found[:count]


@leaf
def _note(found: Masses, count: int, mono: float, charge: int, area: float) -> int:
    found[count, 0], found[count, 1] = np.rint(mono * 1e4) / 1e4, charge
    found[count, 2] = _rounded(area)
    return count + int(found[count, 2] > 0)


@kernel
def _area(scans: Scans, parent: int, mono: float, charge: int, trace: Masses) -> float:
    """In intensity times seconds, or 0. `trace` is room for the heights, raw and smoothed."""
    seconds, heights, smooth = scans.seconds, trace[0], trace[1]
    seed, mono = _seed(scans, parent, mono, charge)
    if seed < 0:
        return 0.0
    heights[seed] = _envelope(scans, seed, mono, charge)
    first = _follow(scans, seed, -1, mono, charge, heights)
    last = _follow(scans, seed, 1, mono, charge, heights)
    for at in range(first, last + 1):
        before, after = heights[max(at - 1, first)], heights[min(at + 1, last)]
        smooth[at] = (before + 2 * heights[at] + after) / 4
    apex, start, stop = -1, seed, seed
    while apex != seed:  # from the highest point so far, until the bounds hold no higher one
        apex = seed
        start, stop = _bound(smooth, apex, first, -1), _bound(smooth, apex, last, 1)
        for at in range(start, stop + 1):
            if smooth[at] > smooth[seed]:
                seed = at
    area = 0.0
    for at in range(start, stop + 1):
        # Each scan stands for the time up to half way to its neighbours. A valley is shared.
        if at > start or (at == first and at > 0):
            area += heights[at] * _cycle(seconds, at - 1) / 2
        if at < stop or (at == last and at + 1 < len(seconds)):
            area += heights[at] * _cycle(seconds, at) / 2
    return area


@leaf
def _cycle(seconds: Masses, scan: int) -> float:
    gap = seconds[scan + 1] - seconds[scan]
    return float(gap if gap <= LONGEST_CYCLE else 0.0)


@leaf
def _seed(scans: Scans, parent: int, mono: float, charge: int) -> tuple[int, float]:
    """The scan nearest to the parent that shows the ion, and its m/z there. Else -1."""
    offset = _tallest_isotope(mono, charge) * ISOTOPE_STEP / charge
    for away in range(2 * _MOST_MISSED + 1):
        scan = parent + ((away + 1) // 2 if away % 2 else -away // 2)
        if not 0 <= scan < len(scans.seconds):
            continue
        if abs(scans.seconds[scan] - scans.seconds[parent]) > LONGEST_CYCLE:
            continue
        if not scans.tolerance and _envelope(scans, scan, mono, charge):
            return scan, mono
        wanted, reach, nearest = mono + offset, 1.5 * scans.tolerance * mono, 0.0
        at = _first_from(scans, scan, wanted - reach)
        while at < scans.starts[scan + 1] and scans.mz[at] < wanted + reach:
            if abs(scans.mz[at] - wanted) < abs(nearest - wanted):
                nearest = scans.mz[at]
            at += 1
        if nearest:
            return scan, nearest - offset
    return -1, mono


@leaf
def _follow(scans: Scans, seed: int, way: int, mono: float, charge: int, heights: Masses) -> int:
    """Fill in `heights` on one side for as long as the ion shows. Gives the last such scan."""
    seconds, seen, scan, top = scans.seconds, seed, seed + way, heights[seed]
    while 0 <= scan < len(seconds) and abs(scan - seen) <= _MOST_MISSED + 1:
        is_far = abs(seconds[scan] - seconds[seed]) > REACH_SECONDS
        if is_far or abs(seconds[scan] - seconds[scan - way]) > LONGEST_CYCLE:
            break
        heights[scan] = height = _envelope(scans, scan, mono, charge)
        if height:
            for missed in range(seen + way, scan, way):
                share = (missed - seen) / (scan - seen)
                heights[missed] = share * height + (1 - share) * heights[seen]
            if max(height, heights[seen]) < _FOOT * top / 2:
                return scan
            seen, top = scan, max(top, height)
        scan += way
    return seen


@leaf
def _bound(smooth: Masses, apex: int, end: int, way: int) -> int:
    """Where the peak ends on one side: at its foot, in a valley, or else at `end`."""
    lowest = top = apex
    for at in range(apex + way, end + way, way):
        if smooth[at] < smooth[lowest]:
            lowest = at
        if smooth[at] < _FOOT * smooth[top]:
            return at
        if min(smooth[at], smooth[top]) > _VALLEY * smooth[lowest]:
            return lowest
        if smooth[at] > smooth[top]:
            lowest = top = at
    return end


@leaf
def _envelope(scans: Scans, scan: int, mono: float, charge: int) -> float:
    """The sum of its peaks. One that is far too tall holds another ion too, and is cut down."""
    step, tallest = ISOTOPE_STEP / charge, _tallest_isotope(mono, charge)
    heaviest, total = min(int(2 * mono * charge / DALTONS_FOR_EQUAL_PEAKS) + 2, _MOST_ISOTOPES), 0.0
    if not scans.tolerance:
        at = _first_from(scans, scan, mono - _UNRESOLVED_MARGIN)
        end = _first_from(scans, scan, mono + heaviest * step + _UNRESOLVED_MARGIN)
        for peak in range(at, end):
            total += scans.heights[peak]
        return total
    total = top = height = _height(scans, scan, mono + tallest * step)
    for nth in range(tallest + 1, heaviest + 1):
        if height:
            most = MOST_EXCESS * height * _ratio(mono, charge, nth)
            height = min(_height(scans, scan, mono + nth * step), most)
            total += height
    height = top
    for nth in range(tallest - 1, -1, -1):
        if height:
            most = MOST_EXCESS * height / _ratio(mono, charge, nth + 1)
            height = min(_height(scans, scan, mono + nth * step), most)
            total += height
    return total


@leaf
def _has_pair(scans: Scans, scan: int, mono: float, charge: int) -> bool:
    """Whether an envelope may begin there, by its first two peaks."""
    expected = _height(scans, scan, mono) * _ratio(mono, charge, 1)
    if not expected:
        return False
    second = _height(scans, scan, mono + ISOTOPE_STEP / charge)
    return LEAST_SHARE * expected <= second <= MOST_EXCESS * expected


@leaf
def _tallest_isotope(mono: float, charge: int) -> int:
    return int(min(mono * charge / DALTONS_FOR_EQUAL_PEAKS, _MOST_ISOTOPES))


@leaf
def _ratio(mono: float, charge: int, nth: int) -> float:
    """As in isotope_patterns.py: the height of the nth heavy peak over that of the one before."""
    return mono * charge / DALTONS_FOR_EQUAL_PEAKS / nth + 0.1 * (nth > 1)


@leaf
def _height(scans: Scans, scan: int, mz: float) -> float:
    at, height = _first_from(scans, scan, mz * (1 - scans.tolerance)), 0.0
    while at < scans.starts[scan + 1] and scans.mz[at] <= mz * (1 + scans.tolerance):
        height = max(height, scans.heights[at])
        at += 1
    return height


@leaf
def _first_from(scans: Scans, scan: int, mz: float) -> int:
    first, count = int(scans.starts[scan]), int(scans.starts[scan + 1] - scans.starts[scan])
    while count > 0:
        half = count // 2
        is_above = scans.mz[first + half] < mz
        first += is_above * (count - half)
        count = half
    return first
