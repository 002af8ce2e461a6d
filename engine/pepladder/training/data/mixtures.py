"""Simulated mixtures: two real spectra of nearly one precursor m/z, added together."""

from dataclasses import replace

import numpy as np

from pepladder.spectra.spectrum import Spectrum

_UNRESOLVED = 15e-6  # of the m/z


def mixed(first: Spectrum, second: Spectrum, ratio: float) -> Spectrum:
    """The first's precursor, and `ratio` times as much of its ion current as of the second's."""
    scale = first.intensity.sum(dtype=float) / second.intensity.sum(dtype=float) / ratio
    mz = np.concatenate([first.mz, second.mz])
    order = np.argsort(mz, kind="stable")
    mz, height = mz[order], np.concatenate([first.intensity, second.intensity * scale])[order]
    mz, height = mz[height > 0], height[height > 0]
    peak = np.cumsum(np.diff(mz, prepend=mz[0]) > _UNRESOLVED * mz)
    summed = np.bincount(peak, height)
    centres = np.bincount(peak, height * mz) / summed
    return replace(first, mz=centres, intensity=summed.astype(np.float32))
