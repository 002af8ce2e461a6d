"""Labelled spectra with the faults and the chemistry of real runs simulated on them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pepladder.chemistry.masses import ISOTOPE_STEP, PHOSPHORIC_ACID
from pepladder.chemistry.modifications import Modification
from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.spectra.annotation import annotate
from pepladder.spectra.spectrum import Spectrum

Labelled = list[tuple[Spectrum, Peptide]]


def shifted(
    labelled: Labelled, fragments: Sequence[float], precursors: Sequence[float]
) -> Labelled:
    """Each error runs evenly through its values, in ppm, from the first spectrum to the last."""

    def factors(ppm: Sequence[float]) -> list[float]:
        places = np.linspace(0, len(ppm) - 1, len(labelled))
        return (1 + 1e-6 * np.interp(places, range(len(ppm)), ppm)).tolist()

    return [
        (replace(each, mz=each.mz * of_peaks, precursor_mz=each.precursor_mz * of_precursor), label)
        for (each, label), of_peaks, of_precursor in zip(
            labelled, factors(fragments), factors(precursors), strict=True
        )
    ]


def behind_background(labelled: Labelled, count: int) -> Labelled:
    """Scans of random peaks, all of much the same height. Their label can never be right."""
    rng, label = np.random.default_rng(0), Peptide.parse("GG")
    background = [
        Spectrum(
            precursor_mz=rng.uniform(350, 1200),
            charges=(int(rng.integers(2, 4)),),
            mz=np.sort(rng.uniform(110, 1200, 30)),
            intensity=rng.lognormal(6, 0.25, 30).astype(np.float32),
        )
        for _ in range(count)
    ]
    pairs = [*((each, label) for each in background), *labelled]
    return [(replace(each, index=index), label) for index, (each, label) in enumerate(pairs)]


def phosphorylated(labelled: Labelled) -> Labelled:
    """One S, T or Y of each peptide that has any. The ions that hold it move, or lose H3PO4."""
    rng, phospho = np.random.default_rng(0), Modification.parse("Phospho")
    altered = []
    for spectrum, peptide in labelled:
        residues, (charge,) = list(peptide.residues), spectrum.charges
        sites = [at for at, each in enumerate(residues) if str(each) in ("S", "T", "Y")]
        if sites:
            at, mz = int(rng.choice(sites)), spectrum.mz.copy()
            for ion in annotate(spectrum, peptide, charge, Tolerance(daltons=0.02)):
                if ion.number > (len(residues) - 1 - at if ion.ion == "y" else at):
                    loses = residues[at].letter != "Y" and rng.random() < 0.3
                    moves = (phospho.mass - loses * PHOSPHORIC_ACID) / ion.charge
                    for isotope in range(3):
                        place = ion.observed_mz + isotope * ISOTOPE_STEP / ion.charge
                        is_it = np.abs(spectrum.mz - place) < 0.01
                        mz[is_it] = spectrum.mz[is_it] + moves
            residues[at] = replace(residues[at], modifications=(phospho,))
            precursor_mz = spectrum.precursor_mz + phospho.mass / charge
            spectrum = replace(spectrum, mz=mz, precursor_mz=precursor_mz)
        altered.append((spectrum, Peptide(tuple(residues))))
    return altered
