"""The last MS1 scan, from which each MS2 spectrum keeps the few peaks around its window."""

from collections.abc import Iterable, Iterator

import numpy as np

from pepladder.readers.draft import Draft
from pepladder.spectra.spectrum import USUAL_HALF_WINDOW

_BELOW, _ABOVE = 1.1, 1.6  # m/z beyond the window, for the rest of an isotope pattern
_MOST_PEAKS = 24


def with_ms1_peaks(drafts: Iterable[Draft]) -> Iterator[Draft]:
    """Those that are not MS1 scans."""
    mz = intensity = np.empty(0)
    is_profile = False
    for draft in drafts:
        if draft.is_ms1:
            mz, intensity, is_profile = draft.mz, draft.intensity, draft.is_profile
            # An ion trap's scan does not resolve isotopes.
            is_sound = len(mz) == len(intensity) and draft.analyzer != "ion trap"
            if not (is_sound and np.all(mz[1:] >= mz[:-1]) and np.isfinite(intensity).all()):
                mz = np.empty(0)
            continue
        if len(mz) and (centre := draft.precursor_mz):
            low, high = draft.window() or (centre - USUAL_HALF_WINDOW, centre + USUAL_HALF_WINDOW)
            start, stop = mz.searchsorted((low - _BELOW, high + _ABOVE)).tolist()
            peaks = list(zip(mz[start:stop].tolist(), intensity[start:stop].tolist(), strict=True))
            draft.ms1_peaks = _tallest(_summits(peaks) if is_profile else peaks)
        yield draft


def _summits(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Each at the top of the parabola through it and its neighbours."""
    found = []
    for (left, before), (mz, height), (right, after) in zip(
        points, points[1:], points[2:], strict=False
    ):
        if before < height >= after:
            offset = (before - after) / (before - 2 * height + after) / 2
            found.append((mz + offset * (right - left) / 2, height))
    return found


def _tallest(peaks: list[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    """Rounded, as they are stored as text."""
    if len(peaks) > _MOST_PEAKS:
        peaks = sorted(sorted(peaks, key=lambda peak: -peak[1])[:_MOST_PEAKS])
    return tuple([(round(mz, 5), round(height, 2)) for mz, height in peaks if height > 0])
