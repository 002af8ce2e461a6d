"""Simulated spectra, for tests and the demo. They say nothing about accuracy on real ones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from random import Random

import numpy as np

from pepladder.chemistry.masses import CARBON_MONOXIDE, ISOTOPE_STEP, WATER, mass_to_mz
from pepladder.chemistry.peptide import Peptide
from pepladder.spectra.spectrum import Spectrum

_UNIT = 1.0005  # the spacing of peptide fragments of neighbouring whole-number masses
_UNIT_ERROR = 0.05  # daltons
_HEAVY_ATOMS_PER_DALTON = 0.00054
_BASE_INTENSITY = 1e5
_NOISE_LEVEL = 0.025  # of an ordinary y ion
_IMMONIUM = {"H": 0.8, "F": 0.6, "Y": 0.6, "W": 0.4, "L": 0.3, "P": 0.2, "V": 0.2}
# Roughly as common as in proteins; L stands for I too.
_INNER_LETTERS = "LLLLLLLAAAAGGGGSSSSEEEEVVVVDDDTTTPPPNNQQFFYYHMCW"


@dataclass(frozen=True, slots=True)
class Conditions:
    """The defaults look like HCD on an Orbitrap."""

    missing: float = 0.08  # the chance that an ordinary ion is absent; weak ones go more often
    isotopes: bool = True
    water_losses: float = 0.2  # the chance that an ion also shows less one water
    other_ions: bool = True  # a, immonium and doubly charged ions
    noise_peaks: int = 25
    error_ppm: float = 3.0  # standard deviation; the precursor's is half of it
    unit_resolution: bool = False  # peaks of one whole-number mass fall together
    b_fading: float = 0.62  # each b ion's intensity over that of the one before
    lowest_mz: float = 100.0


ORBITRAP = Conditions()
ION_TRAP = Conditions(other_ions=False, unit_resolution=True, b_fading=1.0, lowest_mz=150.0)
# Every b and y ion at its exact mass, and nothing else.
IDEAL = Conditions(
    missing=0,
    isotopes=False,
    water_losses=0,
    other_ions=False,
    noise_peaks=0,
    error_ppm=0,
    lowest_mz=0,
)


def simulate(
    peptide: Peptide, charge: int = 2, conditions: Conditions = ORBITRAP, seed: int = 0
) -> Spectrum:
    """The same arguments always give the same spectrum."""
    random = Random(f"{peptide}/{charge}/{seed}")
    peaks = []
    for mass, ion_charge, strength in _ions(peptide, charge, conditions, random):
        height = strength * random.lognormvariate(0, 0.45)
        heavy_atoms = mass * _HEAVY_ATOMS_PER_DALTON
        for isotope in range(3 if conditions.isotopes else 1):
            share = heavy_atoms**isotope / math.factorial(isotope)
            if not isotope or height * share > _NOISE_LEVEL:
                mz = mass_to_mz(mass + isotope * ISOTOPE_STEP, ion_charge)
                peaks.append((mz, height * share * random.lognormvariate(0, 0.1)))
    for _ in range(conditions.noise_peaks):
        # Noise is mostly pieces of other peptides, so it is light and has their mass defect.
        whole = round(random.triangular(conditions.lowest_mz, peptide.mass, conditions.lowest_mz))
        height = _NOISE_LEVEL * random.lognormvariate(0.3, 0.5)
        peaks.append((whole * _UNIT + random.gauss(0, 0.04), height))
    peaks = _measure(peaks, conditions, random)
    precursor_error = random.gauss(0, conditions.error_ppm / 2) * 1e-6
    return Spectrum(
        spectrum_id=f"simulated {peptide}",
        precursor_mz=mass_to_mz(peptide.mass, charge) * (1 + precursor_error),
        charges=(charge,),
        mz=np.array([mz for mz, _ in peaks], np.float64),
        intensity=np.array([height * _BASE_INTENSITY for _, height in peaks], np.float32),
        analyzer="ion trap" if conditions.unit_resolution else "orbitrap",
    )


def _ions(
    peptide: Peptide, charge: int, conditions: Conditions, random: Random
) -> Iterator[tuple[float, int, float]]:
    """The neutral mass, charge and expected intensity of each ion that shows."""
    letters, total = peptide.sequence, peptide.mass
    prefixes = accumulate(residue.mass for residue in peptide.residues[:-1])
    for site, prefix in enumerate(prefixes, 1):
        ease = 4.0 if letters[site] == "P" else 0.2 if letters[site - 1] == "P" else 1.0
        # A b1 ion cannot close the ring that makes longer ones stable.
        b = 0.001 if site == 1 else ease * 0.8 * conditions.b_fading ** (site - 2)
        y = ease * (0.15 if site == 1 else 0.4 + 0.8 * math.sin(math.pi * site / len(letters)))
        for mass, strength in ((prefix, b), (total - prefix, y)):
            if random.random() < conditions.missing * (0.5 + 0.3 / strength):
                continue
            yield mass, 1, strength
            if random.random() < conditions.water_losses:
                yield mass - WATER, 1, strength * 0.25
            if conditions.other_ions and mass > 700 and random.random() < 0.3 * (charge - 1.5):
                yield mass, 2, strength * 0.3
        if conditions.other_ions and (site == 2 or (site in (3, 4) and random.random() < 0.3)):
            yield prefix - CARBON_MONOXIDE, 1, b * (1.0 if site == 2 else 0.2)
    if conditions.other_ions:
        for residue in dict.fromkeys(peptide.residues):
            if residue.letter in _IMMONIUM:
                yield residue.mass - CARBON_MONOXIDE, 1, _IMMONIUM[residue.letter]


def _measure(
    peaks: list[tuple[float, float]], conditions: Conditions, random: Random
) -> list[tuple[float, float]]:
    """Merge the peaks that the analyzer cannot tell apart, and add its error."""
    merged: dict[float, float] = {}
    for mz, height in peaks:
        seen = round(mz / _UNIT) * _UNIT if conditions.unit_resolution else round(mz, 6)
        merged[seen] = merged.get(seen, 0) + height
    fixed_error = _UNIT_ERROR if conditions.unit_resolution else 0
    return sorted(
        (random.gauss(mz, fixed_error + mz * conditions.error_ppm * 1e-6), height)
        for mz, height in merged.items()
        if mz >= conditions.lowest_mz
    )


def tryptic_peptides(count: int, seed: int = 0) -> list[Peptide]:
    """Distinct made-up peptides of 7 to 14 residues, with C carbamidomethylated."""
    random = Random(seed)
    sequences: dict[str, None] = {}
    while len(sequences) < count:
        inner = random.choices(_INNER_LETTERS, k=random.randint(6, 13))
        if inner[0] != "P":  # trypsin does not cut before proline
            sequences["".join(inner) + random.choice("KR")] = None
    return [Peptide.parse(each.replace("C", "C[Carbamidomethyl]")) for each in sequences]


def write_example(path: Path, count: int, seed: int = 0) -> list[Peptide]:
    """Write an MGF file of simulated spectra, and return their peptides in the same order."""
    peptides = tryptic_peptides(count, seed)
    with path.open("w", encoding="ascii") as file:
        for scan, peptide in enumerate(peptides, 1):
            spectrum = simulate(peptide, 2, ORBITRAP, seed)
            file.write(
                f"BEGIN IONS\nTITLE=simulated spectrum {scan}\nSCANS={scan}\n"
                f"RTINSECONDS={600 + 1.5 * scan}\nPEPMASS={spectrum.precursor_mz:.5f}\nCHARGE=2+\n"
            )
            for mz, intensity in zip(spectrum.mz, spectrum.intensity, strict=True):
                file.write(f"{mz:.5f} {intensity:.1f}\n")
            file.write("END IONS\n\n")
    return peptides
