"""An example made ready for a loss: cleaned, its label spelt, its true precursor found."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pepladder.chemistry.masses import WATER
from pepladder.kernels.arrays import Masses
from pepladder.sequencing.graph.edges import Composition, read_composition
from pepladder.sequencing.graph.precursor import UNKNOWN_CHARGES, Precursors
from pepladder.sequencing.pipeline import Search
from pepladder.sequencing.tables import SearchTables
from pepladder.spectra.cleaning import Peaks
from pepladder.training.data.examples import Example, Pipelines, spell_label


class PreparedExample(NamedTuple):
    tables: SearchTables
    peaks: Peaks
    composition: Composition
    precursors: Precursors
    true_precursor: int | None
    label: list[int]  # residues of the search's alphabet
    masses: Masses  # of the label's residues


def prepare(
    example: Example, pipelines: Pipelines, rng: Generator, hide_charge: float
) -> PreparedExample:
    """`hide_charge` is the chance that the charge is treated as unknown."""
    pipeline, search = pipelines[example.settings], Search(example.spectrum)
    charge, is_hidden = example.spectrum.charges[0], rng.random() < hide_charge
    search.peaks = pipeline.peaks_of(example.spectrum)
    search.charges = sorted({charge, *UNKNOWN_CHARGES}) if is_hidden else [charge]
    pipeline.weigh_precursors(search)
    tables, peaks, precursors = pipeline.tables, search.peaks, search.precursors
    label = spell_label(tables.residues, np.isfinite(tables.table.prior), example.peptide)
    masses = tables.table.mass[label]
    errors = np.abs(precursors.mass - masses.sum() - WATER) + (precursors.charge != charge)
    nearest = int(errors.argmin())
    is_found = errors[nearest] < (0.5 if tables.accuracy.is_low else 0.1) and min(label) >= 0
    composition = read_composition(peaks, tables.table)
    return PreparedExample(
        tables, peaks, composition, precursors, nearest if is_found else None, label, masses
    )
