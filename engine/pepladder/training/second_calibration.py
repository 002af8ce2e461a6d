"""Fit the networks of second peptides, on simulated mixtures of spectra that the scores lack.

A real spectrum may hold a second peptide of its own, which has no label. One that is in the
proteins counts as right. As those are incomplete, one that is not may be right too.
"""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pepladder.chemistry.masses import LETTERS
from pepladder.chemistry.matching import is_whole_match, matching_residues
from pepladder.kernels.arrays import Floats
from pepladder.kernels.layers import Weights
from pepladder.proteins.fasta import Protein
from pepladder.proteins.index import ProteinIndex, write_index
from pepladder.sequencing.candidates.buffer import LENGTH, MASS
from pepladder.sequencing.chimeric.second import SHAPES, SecondReader
from pepladder.sequencing.pipeline import Search
from pepladder.settings import Settings
from pepladder.spectra.spectrum import Spectrum
from pepladder.training.autodiff.operations import Tensor, Traced, layers, softplus
from pepladder.training.autodiff.optimiser import initial_weights, optimise
from pepladder.training.data.augmentation import Augmenter, weakened, without_answer
from pepladder.training.data.examples import Example, Pipelines, admitting_label
from pepladder.training.data.mixtures import mixed

ROUNDS = 24  # over the examples
_MIXED, _SPOILT, _WEAKENED = 0.6, 0.25, 0.25  # shares of the spectra
_SHOWS_OTHERS = 0.35  # as a file with MS1 scans does
_NEAREST = 20  # spectra by m/z, of which one may be the second
_SHORTEST_BY_CHANCE = 8  # residues; a peptide so long is seldom in the proteins by chance
_COVERED = 0.5  # of the unlabelled peptides, the share that the proteins are taken to hold
_STEPS, _BATCH, _RATE = 4000, 128, 2e-3


class Mixture(NamedTuple):
    example: Example  # with the first peptide
    present: list[Example]  # the peptides that it holds


def fit_seconds(
    weights: Weights, examples: Sequence[Example], proteins: Sequence[Protein], rng: Generator
) -> dict[str, Floats]:
    fitted = initial_weights(SHAPES, rng)
    augmenter = Augmenter(examples, weights["prior.letters"], disguise=False)
    examples = list(filter(None, map(admitting_label, examples)))

    def proposed() -> Iterator[tuple[SecondReader, Mixture, Search, Search]]:
        pipelines = Pipelines(weights)

        @lru_cache(maxsize=100)
        def reader_for(settings: Settings) -> SecondReader:
            return SecondReader(pipelines[settings], {**weights, **fitted})

        for number in range(ROUNDS):
            varied = [augmenter.vary(each, rng) if number > 3 else each for each in examples]
            for mixture in _mixtures(varied, rng):
                spectrum, settings = mixture.example.spectrum, mixture.example.settings
                pipelines[settings].search(first := Search(spectrum))
                if search := reader_for(settings).proposed(spectrum, first):
                    yield reader_for(settings), mixture, first, search

    features, truth = [], []
    for _, mixture, first, search in proposed():
        features.append(search.precursors.features)
        truth += _are_present(search, mixture, first)
    _fit(fitted, ("second.precursor",), np.concatenate(features), truth, [1.0] * len(truth), rng)

    features, truth, told = [], [], []
    with tempfile.TemporaryDirectory() as folder:
        write_index(proteins, Path(folder))
        index = ProteinIndex(Path(folder))
        for reader, mixture, first, search in proposed():
            if second := reader.searched(search, first):
                features.append(second.features)
                truth.append(_is_right(second.search, mixture, index))
                told.append(1.0 if _has_label(second.search, mixture) else _COVERED)
    _fit(fitted, ("second.direct", "second.hidden"), np.concatenate(features), truth, told, rng)
    return fitted


def _mixtures(examples: Sequence[Example], rng: Generator) -> Iterator[Mixture]:
    ordered = sorted(
        examples, key=lambda each: (each.settings.instrument, each.spectrum.precursor_mz)
    )
    for place, first in enumerate(ordered):
        spectrum, present, half = first.spectrum, [first], rng.choice((0.7, 0.8, 1.0, 1.0, 2.0))
        centre = spectrum.precursor_mz or 0.0
        near = [
            each
            for each in ordered[max(place - _NEAREST, 0) : place + _NEAREST]
            if abs((each.spectrum.precursor_mz or 0) - centre) < half
            and each.peptide.sequence != first.peptide.sequence
            and each.settings.instrument == first.settings.instrument
        ]
        if near and rng.random() < _MIXED:
            present.append(near[rng.integers(len(near))])
            spectrum = _as_recorded(spectrum, present[1].spectrum, rng)
        if rng.random() < _WEAKENED:
            spectrum = weakened(spectrum, rng)
        if rng.random() < _SPOILT:
            spectrum = without_answer(spectrum, rng)
        centre = spectrum.precursor_mz or 0.0
        spectrum = replace(spectrum, window=(centre - half, centre + half))
        if rng.random() < _SHOWS_OTHERS:
            shown = [each.spectrum for each in present[1:] if rng.random() < 0.8]
            others = [(each.precursor_mz or 0.0, each.charges) for each in shown]
            others += [_idle_precursor(centre, half, rng) for _ in range(rng.poisson(1.0))]
            spectrum = replace(spectrum, other_precursors=tuple(others))
        yield Mixture(replace(first, spectrum=spectrum), present)


def _as_recorded(first: Spectrum, second: Spectrum, rng: Generator) -> Spectrum:
    """Most often, peaks under the first's weakest are lost in the noise."""
    both = mixed(first, second, float(np.exp(rng.uniform(np.log(0.7), np.log(12)))))
    kept = both.intensity >= first.intensity.min() * (rng.random() < 0.7)
    return replace(both, mz=both.mz[kept], intensity=both.intensity[kept])


def _idle_precursor(centre: float, half: float, rng: Generator) -> tuple[float, tuple[int, ...]]:
    """Of a peptide that gives no fragment to speak of."""
    charge = int(rng.choice((2, 3, 4), p=(0.55, 0.35, 0.1)))
    nominal = round((centre + rng.uniform(-half, half)) * charge / 1.0005)
    return (nominal * 1.0005 + rng.normal(0.02, 0.05)) / charge, (charge,)


def _are_present(search: Search, mixture: Mixture, first: Search) -> list[bool]:
    """For each proposal: it is of a peptide that the first reading does not account for."""
    reach = 0.5 if search.peaks.accuracy.is_low else 0.03
    is_spoilt = first.spectrum.precursor_mz != mixture.present[0].spectrum.precursor_mz
    others = mixture.present[0 if is_spoilt else 1 :]
    return [
        any(abs(mass - each.peptide.mass) < reach and z in each.spectrum.charges for each in others)
        for mass, z in zip(search.precursors.mass, search.precursors.charge, strict=True)
    ]


def _has_label(search: Search, mixture: Mixture) -> bool:
    mass = search.ranking.candidates.values[search.assessment.candidate[0], MASS]
    return any(abs(mass - each.peptide.mass) < 0.03 for each in mixture.present)


def _is_right(search: Search, mixture: Mixture, index: ProteinIndex) -> bool:
    best, spelling = search.assessment.candidate[0], search.ranking.spelling
    length = search.ranking.candidates.facts[best, LENGTH]
    masses = spelling.mass[best, :length]
    labels = (each.masses for each in mixture.present)
    if any(is_whole_match(matching_residues(masses, label), label) for label in labels):
        return True
    sequence = "".join(LETTERS[each] for each in spelling.letter[best, :length])
    return length >= _SHORTEST_BY_CHANCE and bool(index.find(sequence))


def _fit(
    fitted: dict[str, Floats], names: tuple[str, ...], inputs: Floats, truth: list[bool],
    told: list[float], rng: Generator,
) -> None:  # fmt: skip
    """The logit is the sum of the networks of these names.

    `told` is the chance that a right answer is known to be so.
    """
    is_true, untold = np.array(truth), np.log(1 - np.array(told, np.float32) + 1e-6)

    def loss(traced: Traced, rows: np.ndarray) -> Tensor:
        logit: Tensor = sum(layers(traced, name, inputs[rows])[:, 0] for name in names)
        differs = softplus(logit + untold[rows]) * ~is_true[rows]
        return (softplus(logit) - logit * is_true[rows] - differs).mean()

    own = {name: array for name, array in fitted.items() if name.startswith(names)}
    batches = (rng.integers(len(truth), size=_BATCH) for _ in range(_STEPS))
    optimise(own, loss, batches, _STEPS, _RATE, decay=0.3)
