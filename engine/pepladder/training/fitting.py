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
from pepladder.sequencing.effort import SearchParameters
from pepladder.sequencing.ranking import confidence, ensemble, reranker
from pepladder.training import path_loss
from pepladder.training.autodiff.operations import Tensor, Traced
from pepladder.training.autodiff.optimiser import initial_weights, optimise
from pepladder.training.calibration import VARIANTS, calibrate, outcomes
from pepladder.training.data.augmentation import Augmenter
from pepladder.training.data.examples import Example, Pipelines, admitting_label
from pepladder.training.data.prepared import PreparedExample, prepare
from pepladder.training.ranking_groups import RankingGroup, batched, ranking_group
from pepladder.training.rerank_loss import rerank_loss

Item = TypeVar("Item")
# Wraps the items of a stage, given its name and their number, to show progress.
Track = Callable[[Iterable[Any], str, int], Iterable[Any]]

FINE_TUNING_PACE = 0.15

_PATH_BATCH, _RERANK_BATCH = 16, 32
_PATH_RATE, _RERANK_RATE, _CONFIDENCE_RATE = 8e-3, 6e-3, 3e-3
_DECAY = 0.03
# Its own, so that the scores do not depend on how an effort spends its time.
_PARAMETERS = SearchParameters(
    peaks=130,
    pairs=64,
    node_floor=-5.5,
    paths=32,
    margin=6.0,
    convincing_score=10.0,
    segments=10,
    edits=24,
    least_doubt=0.0,
    most_doubt=10.0,
    ensemble_candidates=0,
    ensemble_members=0,
)
_SEARCHED = 0.35  # of the groups; the others have only edits of the label, which cost less
_SHOWINGS = 2  # of each group, as making one costs more than learning from it
_GROUPS_KEPT = 3000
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
    has_ensemble: bool = True

    def __post_init__(self) -> None:
        shapes = path_loss.SHAPES | reranker.SHAPES | (ensemble.SHAPES if self.has_ensemble else {})
        shapes |= confidence.SHAPES
        given = {name: array.copy() for name, array in self.weights.items()}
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
        prepared = self._prepared(examples, Pipelines(self.weights, _PARAMETERS), _HIDDEN_CHARGES)
        steps = spectra // _PATH_BATCH
        batches = self.track(_batches(prepared, _PATH_BATCH, steps), "path scores", steps)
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
        batches = self.track(islice(self._ranking_groups(examples, 1), steps), "reranker", steps)
        firsts = (each[0] for each in batches)
        optimise(
            self._part(reranker.SHAPES), rerank_loss, firsts, steps, _RERANK_RATE * pace, _DECAY
        )

    def fit_ensemble(self, examples: Sequence[Example], spectra: int, pace: float) -> None:
        """All members learn at once, from the groups that the reranker's search sets."""

        def loss(weights: Traced, batches: list[RankingGroup]) -> Tensor:
            return sum(
                rerank_loss(ensemble.member_weights(weights, n), each)
                for n, each in enumerate(batches)
            )

        steps = _SHOWINGS * spectra // _RERANK_BATCH
        batches = self.track(
            islice(self._ranking_groups(examples, ensemble.MEMBERS), steps), "ensemble", steps
        )
        optimise(self._part(ensemble.SHAPES), loss, batches, steps, _RERANK_RATE * pace, _DECAY)

    def fit_confidence(self, examples: Sequence[Example], pace: float) -> None:
        """The examples must be new to the scores."""
        chosen = self.rng.permutation(len(examples))[:_MOST_CALIBRATION_SPECTRA]
        examples = [examples[i] for i in chosen]
        made = outcomes(self.weights, examples, self._augmenter(examples), self.rng)
        found = list(self.track(made, "confidence", VARIANTS * len(examples)))
        calibrate(self._part(confidence.SHAPES), found, _CONFIDENCE_RATE * pace, self.rng)

    def _ranking_groups(
        self, examples: Sequence[Example], learners: int
    ) -> Iterator[list[RankingGroup]]:
        """A batch a learner: new groups, set by the weights as they stand, and recent ones."""
        prepared = self._prepared(
            examples, Pipelines(self.weights, _PARAMETERS), _HIDDEN_CHARGES / 6
        )
        recent: deque[RankingGroup] = deque(maxlen=_GROUPS_KEPT)
        while True:
            network = reranker.load_reranker(self.weights)
            made = (
                ranking_group(each, network, self.rng.random() < _SEARCHED) for each in prepared
            )
            new = list(islice(filter(None, made), _RERANK_BATCH // _SHOWINGS))
            recent += new
            picks = self.rng.integers(len(recent), size=(learners, _RERANK_BATCH - len(new)))
            yield [batched(new + [recent[i] for i in again]) for again in picks]

    def _part(self, shapes: Shapes) -> dict[str, Floats]:
        return {name: self.weights[name] for name in shapes}

    def _augmenter(self, examples: Sequence[Example]) -> Augmenter:
        return Augmenter(examples, self.weights["prior.letters"], self.disguise)

    def _prepared(
        self, examples: Sequence[Example], pipelines: Pipelines, hide_charge: float
    ) -> Iterator[PreparedExample]:
        examples = [each for each in map(admitting_label, examples) if each]
        augmenter = self._augmenter(examples)
        while True:
            usable = 0
            for i in self.rng.permutation(len(examples)):
                prepared = prepare(
                    augmenter.vary(examples[i], self.rng), pipelines, self.rng, hide_charge
                )
                if prepared.true_precursor is not None:
                    usable += 1
                    yield prepared
            if not usable:
                raise InputError("no label has the mass of its spectrum's precursor")


def _batches(items: Iterator[Item], size: int, count: int) -> Iterator[list[Item]]:
    return (list(islice(items, size)) for _ in range(count))
