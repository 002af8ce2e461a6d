"""Fit the confidence networks on spectra that the scores were not fitted on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pepladder.arrays import Flags, Floats
from pepladder.cleaning import clean
from pepladder.matching import is_whole_match, matching_residues
from pepladder.scoring import confidence
from pepladder.scoring.candidates import LENGTH
from pepladder.scoring.network import Tensor, Weights, softplus
from pepladder.scoring.precursor import UNKNOWN_CHARGES
from pepladder.training.augmentation import Augmenter, without_answer
from pepladder.training.examples import Example, Searches
from pepladder.training.optimiser import optimise

VARIANTS = 16  # of each spectrum
_UNANSWERABLE = 0.3
_BATCH = 128


class Outcome(NamedTuple):
    """The best candidate for one spectrum, and whether it was right."""

    peptide: Floats
    residues: Floats
    is_right: bool
    residues_right: Flags


def outcomes(
    weights: Weights,
    examples: Sequence[Example],
    augmenter: Augmenter,
    rng: Generator,
) -> Iterator[Outcome]:
    """Sequence each example as it is, in variants, under other settings, and spoilt."""
    searches = Searches(weights)
    for variant in range(VARIANTS):
        for example in examples:
            if variant >= 2:
                example = augmenter.vary(example, rng)
            if variant:
                example = _in_the_wild(example, rng)
            if outcome := _sequence(weights, searches, example):
                yield outcome


def _in_the_wild(example: Example, rng: Generator) -> Example:
    spectrum, settings = example.spectrum, example.settings
    if rng.random() < _UNANSWERABLE:
        spectrum = without_answer(spectrum, rng)
    if rng.random() < 0.1:
        spectrum = replace(spectrum, charges=UNKNOWN_CHARGES)
    if rng.random() < 0.2:
        variable = settings.variable_mod if rng.random() < 0.5 else ()
        settings = settings.model_copy(update={"open_mod": True, "variable_mod": variable})
    return Example(spectrum, example.peptide, settings)


def _sequence(weights: Weights, searches: Searches, example: Example) -> Outcome | None:
    search, spectrum = searches[example.settings], example.spectrum
    peaks = clean(spectrum, search.accuracy)
    charges = np.array(spectrum.charges, np.int32)
    weighed = search.weigh(weights, search.precursors(peaks, spectrum.precursor_mz or 0, charges))
    candidates = search.candidates(weights, peaks, weighed)
    if not len(candidates.keys):
        return None
    ranking = search.rank(weights, peaks, weighed, candidates)
    best, label = int(ranking.odds.argmax()), example.masses
    right = matching_residues(ranking.spelling.mass[best, : candidates.facts[best, LENGTH]], label)
    return Outcome(*confidence.describe(ranking, best), is_whole_match(right, label), right)


def calibrate(
    start: Weights, found: Sequence[Outcome], rate: float, rng: Generator
) -> dict[str, Floats]:
    """`start` holds the weights of confidence.SHAPES."""

    def fit(
        weights: Weights, logits: Callable[..., Tensor], truth: Flags, *inputs: Floats
    ) -> dict[str, Floats]:
        def loss(traced: Weights, rows: np.ndarray) -> Tensor:
            logit = logits(traced, *(each[rows] for each in inputs))
            return (softplus(logit) - logit * truth[rows]).mean()

        steps = min(40 * len(truth) // _BATCH, 5000)
        batches = (rng.integers(len(truth), size=_BATCH) for _ in range(steps))
        return optimise(weights, loss, batches, steps, rate, decay=0.1)

    of_residues = {name: array for name, array in start.items() if ".residue." in name}
    of_peptides = {name: array for name, array in start.items() if name not in of_residues}
    peptides = np.concatenate([each.peptide for each in found])
    is_right = np.array([each.is_right for each in found])
    of_peptides = fit(of_peptides, confidence.peptide_logit, is_right, peptides)
    logits = confidence.peptide_logit(of_peptides, peptides)
    return of_peptides | fit(
        of_residues,
        confidence.residue_logits,
        np.concatenate([each.residues_right for each in found]),
        np.concatenate([each.residues for each in found]),
        np.repeat(logits, [len(each.residues) for each in found]),
    )
