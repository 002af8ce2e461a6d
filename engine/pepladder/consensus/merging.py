"""One spectrum from several repeats."""

from collections.abc import Sequence

import numpy as np

from pepladder.chemistry.masses import ISOTOPE_STEP
from pepladder.consensus.notes import Note
from pepladder.kernels.arrays import Masses
from pepladder.kernels.jit import kernel
from pepladder.kernels.ordering import descending
from pepladder.sequencing.graph.precursor import COARSE_FROM
from pepladder.sequencing.tables import SearchTables
from pepladder.spectra.spectrum import Spectrum

_MOST_PEAKS = 400  # weaker ones are each one repeat's noise
_SPREADS = 2.5  # typical errors within which two peaks are one
_TRAP_WIDTH = 0.4  # m/z; the same for an ion trap, whose isotope peaks must stay apart


def merged_spectrum(notes: Sequence[Note], tables: SearchTables) -> Spectrum:
    """Each repeat gives it the same ion current."""
    mz = np.concatenate([note.mz for note in notes])
    heights = np.concatenate(
        [note.intensity.astype(np.float64) / sum(note.intensity.tolist()) for note in notes]
    )
    order, accuracy = np.argsort(mz, kind="stable"), tables.accuracy
    width = _TRAP_WIDTH if accuracy.is_low else _SPREADS * accuracy.spread
    mz, heights = _merge_peaks(mz[order], heights[order], width, _SPREADS * accuracy.spread_slope)
    kept = np.argsort(-heights, kind="stable")[:_MOST_PEAKS]
    return Spectrum(
        precursor_mz=_precursor_mz(notes, tables),
        charges=(notes[0].charge,),
        mz=mz[kept],
        intensity=heights[kept].astype(np.float32),
    )


def _precursor_mz(notes: Sequence[Note], tables: SearchTables) -> float:
    """The median, on the lightest isotope peak that a quarter of them were picked on."""
    stated, step = np.array([note.precursor_mz for note in notes]), ISOTOPE_STEP / notes[0].charge
    if tables.precursor_tol.at(1000) < COARSE_FROM:
        steps = np.round((stated - stated[0]) / step)
        stated -= (steps - np.sort(steps)[(len(steps) - 1) // 4]) * step
    return float(np.median(stated))


@kernel
def _merge_peaks(mz: Masses, heights: Masses, width: float, slope: float) -> tuple[Masses, Masses]:
    """The tallest peak takes those around it, then the tallest that is left, and so on."""
    centres, sums = np.zeros(len(mz)), np.zeros(len(mz))
    is_taken, count = np.zeros(len(mz), np.bool_), 0
    for peak in descending(heights):
        if is_taken[peak]:
            continue
        reach, other = width + slope * mz[peak], int(peak)
        while other and mz[other - 1] >= mz[peak] - reach:
            other -= 1
        while other < len(mz) and mz[other] <= mz[peak] + reach:
            if not is_taken[other]:
                is_taken[other] = True
                centres[count] += heights[other] * mz[other]
                sums[count] += heights[other]
            other += 1
        centres[count] /= sums[count]
        count += 1
    return centres[:count], sums[:count]
