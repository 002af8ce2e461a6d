"""Labelled spectra, and the pipelines under which their labels can be spelt."""

import zlib
from dataclasses import dataclass, replace

import numpy as np

from pepladder.chemistry.alphabet import build_residues
from pepladder.chemistry.masses import ISOTOPE_STEP, neutral_mass
from pepladder.chemistry.modifications import C_TERM, N_TERM
from pepladder.chemistry.peptide import Peptide, Residue
from pepladder.chemistry.tolerance import Tolerance
from pepladder.errors import SettingsError
from pepladder.kernels.arrays import Masses
from pepladder.kernels.layers import Weights
from pepladder.results.rows import reason_cause
from pepladder.sequencing.candidates.buffer import LONGEST_PEPTIDE
from pepladder.sequencing.effort import SearchParameters
from pepladder.sequencing.graph.precursor import MAX_PRECURSOR_MASS, MIN_PRECURSOR_MASS
from pepladder.sequencing.pipeline import FEWEST_PEAKS, MAX_CHARGE, Pipeline
from pepladder.settings import Settings
from pepladder.spectra.spectrum import Spectrum

_SAME_MASS = 0.01
_PIPELINES_KEPT = 300


@dataclass(frozen=True, slots=True)
class Example:
    spectrum: Spectrum
    peptide: Peptide
    settings: Settings  # resolved

    @property
    def masses(self) -> Masses:
        return np.array([residue.mass for residue in self.peptide.residues])


def is_held_out(peptide: Peptide) -> bool:
    """True for a fifth of all sequences, whatever their charge, modifications or file."""
    return zlib.crc32(peptide.sequence.encode()) % 5 == 0


def spell_label(residues: tuple[Residue, ...], placed: np.ndarray, peptide: Peptide) -> list[int]:
    """The label in the alphabet, with -1 for what that lacks. `placed` is [place, residue]."""
    spelt = []
    for position, wanted in enumerate(peptide.residues):
        place = 0 if position == 0 else 2 if position == len(peptide.residues) - 1 else 1
        mass = wanted.mass
        matches = (
            index
            for index, residue in enumerate(residues)
            if residue.letter == wanted.letter
            and placed[place, index]
            and abs(residue.mass - mass) < _SAME_MASS
        )
        spelt.append(next(matches, -1))
    return spelt


def admitting_label(example: Example) -> Example | None:
    """The example with any modification of its label added as variable; None if none can be."""
    settings = example.settings
    for _ in range(2):
        residues, places = zip(
            *build_residues(settings.fixed_mod, settings.variable_mod), strict=True
        )
        spelt = spell_label(residues, np.array(places).T, example.peptide)
        missing = [each for each, at in zip(example.peptide.residues, spelt, strict=True) if at < 0]
        if not missing:
            return replace(example, settings=settings)
        fixed, variable = settings.fixed_mod, list(settings.variable_mod)
        for residue in missing:
            sites = {
                residue.letter: residue.modifications,
                N_TERM: residue.n_term,
                C_TERM: residue.c_term,
            }
            variable += [f"{each}@{site}" for site, found in sites.items() for each in found]
            if not any(sites.values()):  # it lacks a modification that was to be fixed
                fixed, variable = (), [*variable, *settings.fixed_mod]
        try:
            settings = settings.replace(fixed_mod=fixed, variable_mod=variable)
        except SettingsError:
            break
    return None


def fault(example: Example) -> str:
    """Why it cannot be learnt from, or nothing."""
    spectrum, mass = example.spectrum, example.peptide.mass
    if spectrum.skip_reason:
        return reason_cause(spectrum.skip_reason)
    if len(spectrum.charges) != 1 or spectrum.charges[0] > MAX_CHARGE:
        return "no single charge"
    if np.count_nonzero(spectrum.intensity > 0) < FEWEST_PEAKS:
        return "too few peaks"
    is_in_range = MIN_PRECURSOR_MASS <= mass <= MAX_PRECURSOR_MASS
    if not (is_in_range and 2 < len(example.peptide.residues) <= LONGEST_PEPTIDE):
        return "label too short or too long"
    error = neutral_mass(spectrum.precursor_mz or 0, spectrum.charges[0]) - mass
    tolerance = Tolerance.parse(str(example.settings.precursor_tol)).at(mass)
    if min(abs(error - steps * ISOTOPE_STEP) for steps in range(-1, 4)) > 2 * tolerance:
        return "label does not have the precursor's mass"
    return "" if admitting_label(example) else "label has modifications that cannot be searched"


class Pipelines:
    """A pipeline for each of the settings that the examples and their variants come with."""

    def __init__(self, weights: Weights, parameters: SearchParameters | None = None) -> None:
        self._weights, self._parameters = weights, parameters
        self._pipelines: dict[Settings, Pipeline] = {}

    def __getitem__(self, settings: Settings) -> Pipeline:
        if settings not in self._pipelines:
            if len(self._pipelines) >= _PIPELINES_KEPT:
                del self._pipelines[next(iter(self._pipelines))]
            self._pipelines[settings] = Pipeline(settings, self._weights, self._parameters)
        return self._pipelines[settings]
