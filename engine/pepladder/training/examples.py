"""Labelled spectra, and the pipelines under which their labels can be spelt."""

import zlib
from dataclasses import dataclass, replace

import numpy as np

from pepladder.chemistry.alphabet import build_residues
from pepladder.chemistry.modifications import C_TERM, N_TERM
from pepladder.chemistry.peptide import Peptide, Residue
from pepladder.errors import SettingsError
from pepladder.kernels.arrays import Masses
from pepladder.kernels.layers import Weights
from pepladder.sequencing.pipeline import Pipeline
from pepladder.settings import Settings
from pepladder.spectra.spectrum import Spectrum

_SAME_MASS = 0.01
_SEARCHES_KEPT = 200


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


class Pipelines:
    """A pipeline for each of the settings that the examples and their variants come with."""

    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._pipelines: dict[Settings, Pipeline] = {}

    def __getitem__(self, settings: Settings) -> Pipeline:
        if settings not in self._pipelines:
            if len(self._pipelines) >= _SEARCHES_KEPT:
                del self._pipelines[next(iter(self._pipelines))]
            self._pipelines[settings] = Pipeline(settings, self._weights)
        return self._pipelines[settings]
