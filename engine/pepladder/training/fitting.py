"""The steps of fitting a model: scores on four fifths, confidence on the rest, scores on all."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from pepladder.errors import InputError
from pepladder.kernels.arrays import Floats
from pepladder.kernels.layers import Shapes, Weights
from pepladder.sequencing.ranking import confidence, reranker
from pepladder.training import path_loss
from pepladder.training.augmentation import Augmenter
from pepladder.training.calibration import VARIANTS, calibrate, outcomes
from pepladder.training.examples import Example, Pipelines, admitting_label
from pepladder.training.lessons import Lesson, prepare
from pepladder.training.optimiser import initial_weights, optimise
from pepladder.training.rerank_loss import batched, rerank_loss, set_contest

Item = TypeVar("Item")
# Wraps the items of a stage, given its name and their number, to show progress.
Track = Callable[[Iterable[Any], str, int], Iterable[Any]]

FINE_TUNING_PACE = 0.15

_PATH_BATCH, _RERANK_BATCH = 8, 12
_PATH_RATE, _RERANK_RATE, _CONFIDENCE_RATE = 6e-3, 6e-3, 6e-3
_DECAY = 0.03
_HIDDEN_CHARGES = 0.3
_MOST_CALIBRATION_SPECTRA = 2000


def untracked(items: Iterable[Item], stage: str, total: int) -> Iterable[Item]:
    return items


@dataclass
class Trainer:
    """Holds the weights as they are fitted. It starts from a model, or from the priors alone."""

    weights: dict[str, Floats]
    rng: np.random.Generator
    track: Track = untracked
    disguise: bool = False  # also make spectra look like those of the other instruments

    def __post_init__(self) -> None:
        shapes = path_loss.SHAPES | reranker.SHAPES | confidence.SHAPES
        self.weights = initial_weights(shapes, self.rng) | self.weights

    def fit_scores(self, examples: Sequence[Example], spectra: int, pace: float) -> None:
        """Show the reranker this many spectra, and the smaller path model half as many.

        `pace` is 1 for new weights, and less to fine-tune.
        """
        self.fit_paths(examples, spectra // 2, pace)
        self.fit_reranker(examples, spectra, pace)

    def fit_paths(self, examples: Sequence[Example], spectra: int, pace: float) -> None:
        lessons = self._lessons(examples, Pipelines(self.weights), _HIDDEN_CHARGES)
        steps = spectra // _PATH_BATCH
        batches = self.track(_groups(lessons, _PATH_BATCH, steps), "path scores", steps)
        self.weights |= optimise(
            self._part(path_loss.SHAPES),
            path_loss.path_loss,
            batches,
            steps,
            _PATH_RATE * pace,
            _DECAY,
        )

    def fit_reranker(self, examples: Sequence[Example], spectra: int, pace: float) -> None:
        lessons = self._lessons(examples, Pipelines(self.weights), _HIDDEN_CHARGES / 6)
        contests = filter(None, map(set_contest, lessons))
        steps = spectra // _RERANK_BATCH
        batches = self.track(
            map(batched, _groups(contests, _RERANK_BATCH, steps)), "reranker", steps
        )
        self.weights |= optimise(
            self._part(reranker.SHAPES), rerank_loss, batches, steps, _RERANK_RATE * pace, _DECAY
        )

    def fit_confidence(self, examples: Sequence[Example], pace: float) -> None:
        """The examples must be new to the scores."""
        chosen = self.rng.permutation(len(examples))[:_MOST_CALIBRATION_SPECTRA]
        examples = [examples[i] for i in chosen]
        made = outcomes(self.weights, examples, self._augmenter(examples), self.rng)
        found = list(self.track(made, "confidence", VARIANTS * len(examples)))
        start = self._part(confidence.SHAPES)
        self.weights |= calibrate(start, found, _CONFIDENCE_RATE * pace, self.rng)

    def _part(self, shapes: Shapes) -> Weights:
        return {name: self.weights[name] for name in shapes}

    def _augmenter(self, examples: Sequence[Example]) -> Augmenter:
        return Augmenter(examples, self.weights["prior.letters"], self.disguise)

    def _lessons(
        self, examples: Sequence[Example], pipelines: Pipelines, hide_charge: float
    ) -> Iterator[Lesson]:
        examples = [each for each in map(admitting_label, examples) if each]
        augmenter = self._augmenter(examples)
        while True:
            usable = 0
            for i in self.rng.permutation(len(examples)):
                lesson = prepare(
                    augmenter.vary(examples[i], self.rng), pipelines, self.rng, hide_charge
                )
                if lesson.true_precursor is not None:
                    usable += 1
                    yield lesson
            if not usable:
                raise InputError("no label has the mass of its spectrum's precursor")


def _groups(items: Iterator[Item], size: int, count: int) -> Iterator[list[Item]]:
    return (list(islice(items, size)) for _ in range(count))
