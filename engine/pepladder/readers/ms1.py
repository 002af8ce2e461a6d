"""The last MS1 scan, from which each MS2 spectrum keeps the few peaks around its window."""

from collections.abc import Iterable, Iterator

import numpy as np

from pepladder.kernels.arrays import Masses
from pepladder.readers.builder import SpectrumBuilder
from pepladder.spectra.spectrum import USUAL_HALF_WINDOW

_BELOW, _ABOVE = 1.1, 1.6  # m/z beyond the window, for the rest of an isotope pattern
_MOST_PEAKS = 24


def with_ms1_peaks(builders: Iterable[SpectrumBuilder]) -> Iterator[SpectrumBuilder]:
    """Those that are not MS1 scans."""
    mz = intensity = np.empty(0)
    is_profile = False
    for builder in builders:
        if builder.is_ms1:
            mz, intensity, is_profile = builder.mz, builder.intensity, builder.is_profile
            # An ion trap's scan does not resolve isotopes.
            is_sound = len(mz) == len(intensity) and builder.analyzer != "ion trap"
            if not (is_sound and np.all(mz[1:] >= mz[:-1]) and np.isfinite(intensity).all()):
                mz = np.empty(0)
            continue
        if len(mz) and (centre := builder.precursor_mz):
            low, high = builder.window() or (centre - USUAL_HALF_WINDOW, centre + USUAL_HALF_WINDOW)
            start, stop = mz.searchsorted((low - _BELOW, high + _ABOVE)).tolist()
            near = mz[start:stop].astype(float), intensity[start:stop].astype(float)
            builder.ms1_peaks = _tallest(*(_summits(*near) if is_profile else near))
        yield builder


def _summits(mz: Masses, heights: Masses) -> tuple[Masses, Masses]:
    """Each at the top of the parabola through it and its neighbours."""
    (left,) = ((heights[:-2] < heights[1:-1]) & (heights[1:-1] >= heights[2:])).nonzero()
    before, height, after = heights[left], heights[left + 1], heights[left + 2]
    offset = (before - after) / (before - 2 * height + after) / 2
    return mz[left + 1] + offset * (mz[left + 2] - mz[left]) / 2, height


def _tallest(mz: Masses, heights: Masses) -> tuple[tuple[float, float], ...]:
    """Rounded, as they are stored as text."""
    if len(mz) > _MOST_PEAKS:
        kept = np.sort((-heights).argsort(kind="stable")[:_MOST_PEAKS])
        mz, heights = mz[kept], heights[kept]
    peaks = zip(mz.round(5).tolist(), heights.round(2).tolist(), strict=True)
    return tuple([peak for peak in peaks if peak[1] > 0])
