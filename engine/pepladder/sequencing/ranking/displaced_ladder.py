"""Signs that a candidate has the wrong mass: its b or y ladder is there, but displaced.

With a wrong precursor or an unknown modification, one series can still spell most of a peptide.
The other series then stands a constant mass away from where the candidate expects it.
"""

import numpy as np

from pepladder.chemistry.masses import AMMONIA, CARBON_MONOXIDE, ISOTOPE_STEP, PROTON, WATER
from pepladder.kernels.arrays import Masses
from pepladder.kernels.jit import kernel
from pepladder.spectra.cleaning import IS_ISOTOPE, LEVEL, Peaks

_FARTHEST = 130.0  # Da; about one residue, and most modifications
_TALL = 0.45  # the level of about the sixtieth tallest peak
# A ladder displaced by one of these is only the satellites of the right one.
_EXPECTED = np.array(
    [0.0, ISOTOPE_STEP, -WATER, -AMMONIA, -CARBON_MONOXIDE, -2 * WATER, -CARBON_MONOXIDE - AMMONIA]
)


@kernel
def ladder_strengths(peaks: Peaks, masses: Masses) -> Masses:
    """Summed peak levels: of the b and y ladders in place, then of the best displaced ones."""
    mz, traits, _, accuracy = peaks
    length = len(masses)
    ions = np.empty((2, length - 1))
    for i in range(length - 1):
        ions[0, i] = masses[i] + (ions[0, i - 1] if i else PROTON)
        ions[1, i] = masses[length - 1 - i] + (ions[1, i - 1] if i else WATER + PROTON)
    strengths = np.zeros(4)
    room = 8 * len(traits)
    offsets, levels, counts = np.empty((2, room)), np.empty((2, room)), np.zeros(2, np.int32)
    for peak in range(len(traits)):
        level = traits[peak, LEVEL]
        if level < _TALL or traits[peak, IS_ISOTOPE]:
            continue
        reach = 2.5 * (accuracy.spread + accuracy.spread_slope * mz[peak])
        before, is_explained = (counts[0], counts[1]), False
        for series in range(2):
            for ion in ions[series]:
                offset = mz[peak] - ion
                if abs(offset) > _FARTHEST or counts[series] == room:
                    continue
                strengths[series] += level * (abs(offset) < reach)
                for expected in _EXPECTED:
                    is_explained |= abs(offset - expected) < reach
                offsets[series, counts[series]], levels[series, counts[series]] = offset, level
                counts[series] += 1
        if is_explained:
            counts[0], counts[1] = before
    reach = 2 * (accuracy.spread + accuracy.spread_slope * 500)
    for series in range(2):
        # With the sums side by side, the inner loop becomes vector instructions.
        own, agreeing = offsets[series], np.zeros(counts[series])
        for j in range(len(agreeing)):
            offset, level = own[j], levels[series, j]
            for i in range(len(agreeing)):
                agreeing[i] += level * (abs(offset - own[i]) < reach)
        for total in agreeing:
            strengths[2 + series] = max(strengths[2 + series], total)
    return strengths
