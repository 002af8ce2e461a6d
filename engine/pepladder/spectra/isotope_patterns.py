"""The precursors that a few peaks of an MS1 scan show."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from pepladder.chemistry.masses import ISOTOPE_STEP

_CHARGES = (5, 4, 3, 2)  # the highest first, as a pattern of 4+ holds one of 2+
_REACH = 12e-6  # of the m/z
DALTONS_FOR_EQUAL_PEAKS = 1850.0  # a peptide of this mass has its first two peaks equally tall
MOST_EXCESS, LEAST_SHARE = 2.5, 0.25  # a peak's height against that which is expected


class Pattern(NamedTuple):
    mz: float  # monoisotopic
    charge: int
    peaks: list[tuple[float, float]]

    def height_within(self, low: float, high: float) -> float:
        return sum(height for mz, height in self.peaks if low <= mz <= high)


def isotope_patterns(peaks: Sequence[tuple[float, float]]) -> list[Pattern]:
    """`peaks` are m/z and height, by m/z. Each goes to the first pattern that it fits."""
    free, found = list(peaks), []
    while free:
        first = free.pop(0)
        charge, series = 0, list[tuple[float, float]]()
        for z in _CHARGES:
            if len(other := _series(first, z, free)) > len(series):
                charge, series = z, other
        if series:
            found.append(Pattern(first[0], charge, [first, *series]))
            free = [each for each in free if each not in series]
    return found


def _series(
    first: tuple[float, float], charge: int, later: Sequence[tuple[float, float]]
) -> list[tuple[float, float]]:
    mz, height = first
    series = []
    for nth in range(1, 6):
        wanted = mz + nth * ISOTOPE_STEP / charge
        at = bisect_left(later, (wanted * (1 - _REACH), 0.0))
        if at == len(later) or later[at][0] > wanted * (1 + _REACH):
            break
        # Sulphur and oxygen make the later peaks taller than carbon alone would.
        expected = height * (mz * charge / DALTONS_FOR_EQUAL_PEAKS / nth + 0.1 * (nth > 1))
        if not LEAST_SHARE * expected <= (height := later[at][1]) <= MOST_EXCESS * expected:
            break
        series.append(later[at])
    return series
