"""An example made ready for a loss: cleaned, its label spelt, its true precursor found."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pepladder.arrays import Masses
from pepladder.cleaning import Peaks, clean
from pepladder.masses import WATER
from pepladder.scoring.precursor import UNKNOWN_CHARGES, Precursors
from pepladder.search import Search
from pepladder.training.examples import Example, Searches, spell_label


class Lesson(NamedTuple):
    search: Search
    peaks: Peaks
    precursors: Precursors
    true_precursor: int | None
    label: list[int]  # residues of the search's alphabet
    masses: Masses  # of the label's residues


def prepare(example: Example, searches: Searches, rng: Generator, hide_charge: float) -> Lesson:
    """`hide_charge` is the chance that the charge is treated as unknown."""
    search, spectrum = searches[example.settings], example.spectrum
    peaks = clean(spectrum, search.accuracy)
    charge = spectrum.charges[0]
    charges = sorted({charge, *UNKNOWN_CHARGES}) if rng.random() < hide_charge else [charge]
    precursors = search.precursors(peaks, spectrum.precursor_mz or 0, charges)
    label = spell_label(search.residues, np.isfinite(search.table.prior), example.peptide)
    masses = search.table.mass[label]
    errors = np.abs(precursors.mass - masses.sum() - WATER) + (precursors.charge != charge)
    nearest = int(errors.argmin())
    is_found = errors[nearest] < (0.5 if search.accuracy.is_low else 0.1) and min(label) >= 0
    return Lesson(search, peaks, precursors, nearest if is_found else None, label, masses)
