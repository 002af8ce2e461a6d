"""What the precursor's isotope envelope in its MS1 scan says of its charge and isotope step."""

import numpy as np

from pepladder.chemistry.masses import ISOTOPE_STEP
from pepladder.kernels.arrays import Ints, Masses
from pepladder.kernels.jit import kernel
from pepladder.kernels.layers import normalise_logs
from pepladder.spectra.isotope_patterns import DALTONS_FOR_EQUAL_PEAKS

_REACH = 15e-6  # of the m/z
_PEAKS = 5
_TELLING_FROM = 0.85  # the cosine below which the best envelope is too poor to say anything
# Another ion may lie over the envelope, or the peptide be the lesser of two, so the fragments
# must be able to overrule it.
_MOST_LOG_ODDS, _AT_LACK = 2.5, 0.3


@kernel
def weigh_envelopes(
    ms1_peaks: Masses, precursor_mz: float, charges: Ints, steps: Ints, log_probability: Masses
) -> None:
    """Lower each hypothesis by how much worse than the best its envelope fits.

    `ms1_peaks` has rows of m/z and height.
    """
    cosines, best = np.zeros(len(charges)), 0.0
    for each in range(len(charges)):
        spacing = ISOTOPE_STEP / charges[each]
        mono = precursor_mz - steps[each] * spacing
        expected = product = seen_squares = expected_squares = 0.0
        for nth in range(-1, _PEAKS):  # a peak below the first speaks against it
            if nth > 0:
                expected *= mono * charges[each] / DALTONS_FOR_EQUAL_PEAKS / nth
            else:
                expected = nth + 1.0
            height = 0.0
            for peak in range(len(ms1_peaks)):
                if abs(ms1_peaks[peak, 0] - mono - nth * spacing) <= _REACH * mono:
                    height = max(height, ms1_peaks[peak, 1])
            product += height * expected
            seen_squares += height * height
            expected_squares += expected * expected
        if product:
            cosines[each] = product / np.sqrt(seen_squares * expected_squares)
        best = max(best, cosines[each])
    if best > _TELLING_FROM:
        weight = _MOST_LOG_ODDS * min((best - _TELLING_FROM) / 0.1, 1.0)
        for each in range(len(charges)):
            log_probability[each] -= weight * min((best - cosines[each]) / _AT_LACK, 1.0)
        normalise_logs(log_probability)
