"""Which peaks of a spectrum a peptide explains, for people to look at."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import (
    AMMONIA,
    CARBON_MONOXIDE,
    METHANESULFENIC_ACID,
    PHOSPHORIC_ACID,
    WATER,
    mass_to_mz,
)
from pepladder.chemistry.peptide import Peptide, Residue
from pepladder.chemistry.tolerance import Tolerance
from pepladder.spectra.spectrum import Spectrum

_LOSSES = {"": 0.0, "H2O": WATER, "NH3": AMMONIA}
# A loss, and the letters and modification that it comes from.
_SIDE_CHAIN_LOSSES = {
    "H3PO4": (PHOSPHORIC_ACID, "ST", 79.9663),
    "CH4OS": (METHANESULFENIC_ACID, "M", 15.9949),
}


class Fragment(NamedTuple):
    ion: str  # b, y or a
    number: int  # residues in it
    charge: int
    loss: str  # a formula, or empty
    mz: float
    observed_mz: float
    intensity: float
    error_ppm: float


def annotate(
    spectrum: Spectrum, peptide: Peptide, charge: int, tolerance: Tolerance
) -> list[Fragment]:
    """The fragments that have a peak, by m/z. An intact b or y ion gets no other name."""
    found: list[Fragment] = []
    named: set[int] = set()
    for ion, number, z, loss, mz in sorted(
        _fragments(peptide, charge), key=lambda each: (bool(each[3]) or each[0] == "a", each[2])
    ):
        near = np.flatnonzero(np.abs(spectrum.mz - mz) <= tolerance.at(mz))
        if not len(near):
            continue
        peak = int(near[spectrum.intensity[near].argmax()])
        observed, intensity = float(spectrum.mz[peak]), float(spectrum.intensity[peak])
        if intensity > 0 and not (peak in named and (loss or ion == "a")):
            named.add(peak)
            error = (observed - mz) / mz * 1e6
            found.append(Fragment(ion, number, z, loss, mz, observed, intensity, error))
    return sorted(found, key=lambda fragment: fragment.mz)


def _fragments(peptide: Peptide, charge: int) -> list[tuple[str, int, int, str, float]]:
    fragments = []
    for ion, residues, end in (("b", peptide.residues, 0.0), ("y", peptide.residues[::-1], WATER)):
        losses = dict(_LOSSES)
        masses = accumulate(residue.mass for residue in residues[:-1])
        for number, mass in enumerate(masses, 1):
            losses |= _own_losses(residues[number - 1])
            for z in range(1, min(max(charge - 1, 2), charge, 3) + 1):
                for loss, lost in losses.items():
                    fragments.append((ion, number, z, loss, mass_to_mz(mass + end - lost, z)))
            if ion == "b":
                fragments.append(("a", number, 1, "", mass_to_mz(mass - CARBON_MONOXIDE, 1)))
    return fragments


def _own_losses(residue: Residue) -> dict[str, float]:
    shift = sum(modification.mass for modification in residue.modifications)
    return {
        name: lost
        for name, (lost, letters, gained) in _SIDE_CHAIN_LOSSES.items()
        if residue.letter in letters and abs(shift - gained) < 0.01
    }
