"""Fit the confidence networks on spectra that the scores were not fitted on."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pepladder.chemistry.matching import is_whole_match, matching_residues
from pepladder.kernels.arrays import Flags, Floats
from pepladder.kernels.layers import Weights
from pepladder.sequencing.candidates.buffer import LENGTH
from pepladder.sequencing.graph.precursor import UNKNOWN_CHARGES
from pepladder.sequencing.pipeline import Search
from pepladder.sequencing.ranking import confidence
from pepladder.training.autodiff.operations import Tensor, Traced, softplus
from pepladder.training.autodiff.optimiser import optimise
from pepladder.training.data.augmentation import Augmenter, without_answer
from pepladder.training.data.examples import Example, Pipelines
from pepladder.training.networks import peptide_logits, residue_logits

VARIANTS = 12  # of each spectrum
_UNANSWERABLE = 0.3
_EFFORTS = {"fast": 0.25, "normal": 0.67, "thorough": 0.08}
_WRONG_LABELS = 0.005  # half the error rate of the searches that made them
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
    pipelines = Pipelines(weights)
    for variant in range(VARIANTS):
        for example in examples:
            if variant >= 2:
                example = augmenter.vary(example, rng)
            if variant:
                example = _in_the_wild(example, rng)
            if outcome := _sequence(pipelines, example):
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
    effort = rng.choice(list(_EFFORTS), p=list(_EFFORTS.values()))
    return Example(spectrum, example.peptide, settings.model_copy(update={"effort": str(effort)}))


def _sequence(pipelines: Pipelines, example: Example) -> Outcome | None:
    pipeline, search = pipelines[example.settings], Search(example.spectrum, top=1)
    pipeline.search(search)
    if search.reason:
        return None
    peaks, ranking, candidates = search.peaks, search.ranking, search.ranking.candidates
    best, label = int(ranking.odds.argmax()), example.masses
    right = matching_residues(ranking.spelling.mass[best, : candidates.facts[best, LENGTH]], label)
    return Outcome(
        *confidence.describe(peaks, ranking, best, pipeline.tables.breadth),
        is_whole_match(right, label),
        right,
    )


def calibrate(
    start: dict[str, Floats], found: Sequence[Outcome], rate: float, rng: Generator
) -> None:
    """Change `start`, the weights of confidence.SHAPES, in place."""

    def fit(
        weights: dict[str, Floats],
        logits: Callable[[Traced, Floats], Tensor],
        inputs: Floats,
        truth: Flags,
    ) -> None:
        def loss(traced: Traced, rows: np.ndarray) -> Tensor:
            logit = logits(traced, inputs[rows])
            # An answer that differs from its label may yet be right.
            differs = softplus(logit + np.float32(math.log(_WRONG_LABELS))) * ~truth[rows]
            return (softplus(logit) - logit * truth[rows] - differs).mean()

        steps = min(40 * len(truth) // _BATCH, 5000)
        batches = (rng.integers(len(truth), size=_BATCH) for _ in range(steps))
        optimise(weights, loss, batches, steps, rate, decay=0.1)

    of_residues = {name: array for name, array in start.items() if ".residue." in name}
    of_peptides = {name: array for name, array in start.items() if name not in of_residues}
    peptides = np.concatenate([each.peptide for each in found])
    is_right = np.array([each.is_right for each in found])
    fit(of_peptides, peptide_logits, peptides, is_right)
    told = [confidence.peptide_input(logit) for logit in peptide_logits(of_peptides, peptides)]
    residues = np.concatenate([each.residues for each in found])
    residues[:, -1] = np.repeat(told, [len(each.residues) for each in found])
    residues_right = np.concatenate([each.residues_right for each in found])
    fit(of_residues, residue_logits, residues, residues_right)
