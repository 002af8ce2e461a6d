"""Turn a spectrum of one peptide into one of a similar peptide, by moving the peaks it explains."""

import numpy as np
from numpy.random import Generator

from pepladder.chemistry.masses import (
    AMMONIA,
    CARBON_MONOXIDE,
    ISOTOPE_STEP,
    PHOSPHORIC_ACID,
    PROTON,
    WATER,
)
from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.kernels.arrays import Floats, Masses
from pepladder.kernels.jit import kernel
from pepladder.kernels.layers import sigmoid
from pepladder.training.data.examples import Example

# In falling order of their claim on a peak.
_OFFSETS = np.array(
    [
        0.0,
        ISOTOPE_STEP,
        -WATER,
        -AMMONIA,
        -CARBON_MONOXIDE,
        2 * ISOTOPE_STEP,
        ISOTOPE_STEP - WATER,
        -2 * WATER,
        -WATER - AMMONIA,
        -CARBON_MONOXIDE - AMMONIA,
    ]
)


def move_ions(
    example: Example, peptide: Peptide, sharpen: bool, phosphosite: int | None, rng: Generator
) -> tuple[Masses, Floats]:
    """`peptide` is as long as the label. `sharpen` gives moved peaks an Orbitrap's accuracy.

    Ions that hold the new phosphate at `phosphosite` lose it in part.
    """
    spectrum = example.spectrum
    reach = min(Tolerance.parse(str(example.settings.fragment_tol)).at(1000), 0.4)
    charge, has_internal = spectrum.charges[0], reach < 0.15
    before = _ions(example.masses, charge, has_internal)
    after = _ions(np.array([residue.mass for residue in peptide.residues]), charge, has_internal)
    order = np.argsort(spectrum.mz)
    mz = spectrum.mz[order]
    ion = _assign(mz, before, reach)
    if sharpen:
        moved = after[ion] * (1 + rng.normal(0, 4e-6, len(mz)))
    else:
        moved = mz + after[ion] - before[ion]
    moved = np.where(ion >= 0, moved, mz)
    intensity = spectrum.intensity[order]
    if phosphosite is not None and peptide.residues[phosphosite].letter != "Y":
        masses = np.array([residue.mass for residue in peptide.residues])
        masses[phosphosite] -= PHOSPHORIC_ACID
        loss = np.where(ion >= 0, (_ions(masses, charge, has_internal) - after)[ion], 0.0)
        logit = rng.normal(0.0 if has_internal else 0.5, 1.2) + rng.normal(0, 1, len(mz))
        lost = intensity * sigmoid(logit.astype(np.float32)) * (loss < -1)
        floor = intensity.min()
        moved, intensity = np.append(moved, moved + loss), np.append(intensity - lost, lost)
        moved, intensity = moved[intensity >= floor], intensity[intensity >= floor]
    kept = moved >= mz[0] - 1
    return moved[kept], intensity[kept]


@kernel
def _ions(masses: Masses, charge: int, has_internal: bool) -> Masses:
    """The m/z of every ion, in an order that depends only on the peptide's length."""
    length = len(masses)
    prefix = np.zeros(length + 1)
    for i in range(length):
        prefix[i + 1] = prefix[i] + masses[i]
    ions = np.empty(2 * len(_OFFSETS) * charge * length + 32 * length)
    count = 0
    for offset in _OFFSETS:
        for z in range(1, charge + 1):
            for i in range(length):
                if z < max(charge, 3) or i == 0:
                    ions[count] = (prefix[length] - prefix[i] + WATER + offset) / z + PROTON
                    count += 1
                if z < max(charge, 2):
                    ions[count] = (prefix[i + 1] + offset) / z + PROTON
                    count += 1
    for start in range(length if has_internal else 0):
        for end in range(start + 1, min(start + 8, length + 1)):
            for loss in (0.0, CARBON_MONOXIDE, WATER, AMMONIA):
                ions[count] = prefix[end] - prefix[start] + PROTON - loss
                count += 1
    return ions[:count]


@kernel
def _assign(mz: Masses, ions: Masses, reach: float) -> np.ndarray:
    """For each of the ascending peaks, the first ion that explains it, or -1."""
    assigned = np.full(len(mz), -1, np.int32)
    for ion in range(len(ions)):
        low, high = 0, len(mz)
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if mz[middle] < ions[ion] - reach else (low, middle)
        while low < len(mz) and mz[low] <= ions[ion] + reach:
            if assigned[low] < 0:
                assigned[low] = ion
            low += 1
    return assigned
