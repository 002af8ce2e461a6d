"""What is left of a spectrum once a peptide has taken its peaks."""

import numpy as np

from pepladder.chemistry.masses import AMMONIA, CARBON_MONOXIDE, ISOTOPE_STEP, PROTON, WATER
from pepladder.kernels.arrays import Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.spectra.mass_error import Accuracy

_LOSSES = np.array([0.0, WATER, AMMONIA, CARBON_MONOXIDE, 2 * WATER, WATER + AMMONIA])
_LONGEST_INTERNAL = 4  # residues
_SHARED_Y1 = 0.3  # of its height stays, as nearly any two peptides of a digest may end alike


@kernel
def heights_left(
    mz: Masses, intensity: Masses, residues: Masses, losses: Masses, charge: int, accuracy: Accuracy
) -> Masses:
    """`residues` are the peptide's masses, and `losses` what each may shed. `mz` ascends."""
    left, length = intensity.copy(), len(residues)
    for series in range(2):
        mass, loss = WATER * series, 0.0
        for count in range(1, length + series):  # the last y ion is the precursor
            at = length - count if series else count - 1
            mass, loss = mass + residues[at], max(loss, losses[at])
            kept = _SHARED_Y1 if series and count == 1 else 0.0
            for z in range(1, min(charge, 1 + count // 3) + 1):
                is_seen = _take(mz, intensity, left, accuracy, mass, z, kept)
                if loss:
                    _take(mz, intensity, left, accuracy, mass - loss, z, kept)
                for each in range(1, len(_LOSSES) if is_seen else 3 - 2 * accuracy.is_low):
                    _take(mz, intensity, left, accuracy, mass - _LOSSES[each], z, kept)
    # In an ion trap, these would cover most masses, and are seldom formed.
    for start in range(0 if accuracy.is_low else length - 1):
        mass = residues[start]
        _take(mz, intensity, left, accuracy, mass - CARBON_MONOXIDE, 1, 0.0)
        for end in range(start + 1, length - 1 if start else 0):
            mass += residues[end]
            if end - start < _LONGEST_INTERNAL:
                for each in range(4):
                    _take(mz, intensity, left, accuracy, mass - _LOSSES[each], 1, 0.0)
    return left


@leaf
def _take(
    mz: Masses, intensity: Masses, left: Masses, accuracy: Accuracy, mass: float, charge: int,
    kept: float,
) -> bool:  # fmt: skip
    """An ion's peak and its isotopes. Returns whether it has one."""
    low, high, first = 0, len(mz), mass / charge + PROTON
    reach = min(
        accuracy.window + accuracy.window_slope * first,
        2.5 * (accuracy.spread + accuracy.spread_slope * first),
    )
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if mz[middle] < first - reach else (low, middle)
    tallest = np.inf
    for nth in range(4):
        wanted, found = first + nth * ISOTOPE_STEP / charge, 0.0
        while low < len(mz) and mz[low] <= wanted + reach:
            if mz[low] >= wanted - reach and intensity[low] <= tallest:
                left[low] = min(left[low], kept * intensity[low])
                found = max(found, intensity[low])
            low += 1
        if not found:
            return nth > 0
        tallest = found * (0.5 + mass / 600)
    return True
