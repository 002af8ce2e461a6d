"""The steps of fitting a model: scores on four fifths, confidence on the rest, scores on all."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from pepladder.errors import InputError
from pepladder.kernels.arrays import Floats
from pepladder.kernels.layers import Shapes
from pepladder.sequencing.effort import Width
from pepladder.sequencing.ranking import confidence, jury, reranker
from pepladder.training import path_loss
from pepladder.training.augmentation import Augmenter
from pepladder.training.calibration import VARIANTS, calibrate, outcomes
from pepladder.training.contests import Contest, batched, set_contest
from pepladder.training.examples import Example, Pipelines, admitting_label
from pepladder.training.lessons import Lesson, prepare
from pepladder.training.operations import Tensor, Traced
from pepladder.training.optimiser import initial_weights, optimise
from pepladder.training.rerank_loss import rerank_loss

Item = TypeVar("Item")
# Wraps the items of a stage, given its name and their number, to show progress.
Track = Callable[[Iterable[Any], str, int], Iterable[Any]]

FINE_TUNING_PACE = 0.15

_PATH_BATCH, _RERANK_BATCH = 16, 32
_PATH_RATE, _RERANK_RATE, _CONFIDENCE_RATE = 8e-3, 6e-3, 3e-3
_DECAY = 0.03
# Its own, so that the scores do not depend on how an effort spends its time.
_WIDTH = Width(130, 64, -5.5, 32, 6.0, 20, 3, 2.5, 10.0, 2, 1, 10, -7.0, 10, 24, 0.0, 10.0, 0, 0)
_SEARCHED = 0.35  # of the contests; the others have only edits of the label, which cost less
_SHOWINGS = 2  # of each contest, as making one costs more than learning from it
_CONTESTS_KEPT = 3000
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
    has_jury: bool = True

    def __post_init__(self) -> None:
        shapes = path_loss.SHAPES | reranker.SHAPES | (jury.SHAPES if self.has_jury else {})
        shapes |= confidence.SHAPES
        given = {name: array.copy() for name, array in self.weights.items()}
        if (
            "context.embedding" in given
            and not given.get("jury.0.context.embedding", np.ones(1)).any()
        ):
            # A model of format 1 has no jury, so each juror starts as its reranker.
            given |= {name: given[name.split(".", 2)[2]].copy() for name in jury.SHAPES}
        new = initial_weights(shapes, self.rng)
        for name in new.keys() & given.keys():
            # Units that a model of an earlier format lacked would never learn from zero.
            if name.endswith(".0") and not (is_used := given[name].any(axis=0)).all():
                given[name][:, ~is_used] = new[name][:, ~is_used]
        self.weights = new | given | {"ranking.path_share": np.zeros(1, np.float32)}

    def fit_scores(self, examples: Sequence[Example], spectra: int, pace: float) -> None:
        """Show the reranker this many spectra, and the smaller path model half as many.

        `pace` is 1 for new weights, and less to fine-tune.
        """
        self.fit_paths(examples, spectra // 2, pace)
        self.fit_reranker(examples, spectra, pace)

    def fit_paths(self, examples: Sequence[Example], spectra: int, pace: float) -> None:
        lessons = self._lessons(examples, Pipelines(self.weights, _WIDTH), _HIDDEN_CHARGES)
        steps = spectra // _PATH_BATCH
        batches = self.track(_groups(lessons, _PATH_BATCH, steps), "path scores", steps)
        optimise(
            self._part(path_loss.SHAPES),
            path_loss.path_loss,
            batches,
            steps,
            _PATH_RATE * pace,
            _DECAY,
        )

    def fit_reranker(self, examples: Sequence[Example], spectra: int, pace: float) -> None:
        steps = _SHOWINGS * spectra // _RERANK_BATCH
        batches = self.track(islice(self._contests(examples, 1), steps), "reranker", steps)
        firsts = (each[0] for each in batches)
        optimise(
            self._part(reranker.SHAPES), rerank_loss, firsts, steps, _RERANK_RATE * pace, _DECAY
        )

    def fit_jury(self, examples: Sequence[Example], spectra: int, pace: float) -> None:
        """All jurors learn at once, from the contests that the reranker's search sets."""

        def loss(weights: Traced, batches: list[Contest]) -> Tensor:
            return sum(
                rerank_loss(jury.juror_weights(weights, n), each) for n, each in enumerate(batches)
            )

        steps = _SHOWINGS * spectra // _RERANK_BATCH
        batches = self.track(islice(self._contests(examples, jury.JURORS), steps), "jury", steps)
        optimise(self._part(jury.SHAPES), loss, batches, steps, _RERANK_RATE * pace, _DECAY)

    def fit_confidence(self, examples: Sequence[Example], pace: float) -> None:
        """The examples must be new to the scores."""
        chosen = self.rng.permutation(len(examples))[:_MOST_CALIBRATION_SPECTRA]
        examples = [examples[i] for i in chosen]
        made = outcomes(self.weights, examples, self._augmenter(examples), self.rng)
        found = list(self.track(made, "confidence", VARIANTS * len(examples)))
        calibrate(self._part(confidence.SHAPES), found, _CONFIDENCE_RATE * pace, self.rng)

    def _contests(self, examples: Sequence[Example], learners: int) -> Iterator[list[Contest]]:
        """A batch a learner: new contests, set by the weights as they stand, and recent ones."""
        lessons = self._lessons(examples, Pipelines(self.weights, _WIDTH), _HIDDEN_CHARGES / 6)
        recent: deque[Contest] = deque(maxlen=_CONTESTS_KEPT)
        while True:
            network = reranker.load_reranker(self.weights)
            made = (set_contest(each, network, self.rng.random() < _SEARCHED) for each in lessons)
            new = list(islice(filter(None, made), _RERANK_BATCH // _SHOWINGS))
            recent += new
            picks = self.rng.integers(len(recent), size=(learners, _RERANK_BATCH - len(new)))
            yield [batched(new + [recent[i] for i in again]) for again in picks]

    def _part(self, shapes: Shapes) -> dict[str, Floats]:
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
