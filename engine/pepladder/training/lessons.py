"""An example made ready for a loss: cleaned, its label spelt, its true precursor found."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pepladder.chemistry.masses import WATER
from pepladder.kernels.arrays import Masses
from pepladder.sequencing.graph.edges import Composition, read_composition
from pepladder.sequencing.graph.precursor import UNKNOWN_CHARGES, Precursors
from pepladder.sequencing.pipeline import Pipeline
from pepladder.spectra.cleaning import Peaks
from pepladder.training.examples import Example, Pipelines, spell_label


class Lesson(NamedTuple):
    pipeline: Pipeline
    peaks: Peaks
    composition: Composition
    precursors: Precursors
    true_precursor: int | None
    label: list[int]  # residues of the search's alphabet
    masses: Masses  # of the label's residues


def prepare(example: Example, pipelines: Pipelines, rng: Generator, hide_charge: float) -> Lesson:
    """`hide_charge` is the chance that the charge is treated as unknown."""
    pipeline, spectrum = pipelines[example.settings], example.spectrum
    peaks = pipeline.clean(spectrum)
    charge = spectrum.charges[0]
    charges = sorted({charge, *UNKNOWN_CHARGES}) if rng.random() < hide_charge else [charge]
    precursors = pipeline.precursors(peaks, spectrum.precursor_mz or 0, charges)
    label = spell_label(pipeline.residues, np.isfinite(pipeline.table.prior), example.peptide)
    masses = pipeline.table.mass[label]
    errors = np.abs(precursors.mass - masses.sum() - WATER) + (precursors.charge != charge)
    nearest = int(errors.argmin())
    is_found = errors[nearest] < (0.5 if pipeline.accuracy.is_low else 0.1) and min(label) >= 0
    composition = read_composition(peaks, pipeline.table)
    return Lesson(
        pipeline, peaks, composition, precursors, nearest if is_found else None, label, masses
    )
