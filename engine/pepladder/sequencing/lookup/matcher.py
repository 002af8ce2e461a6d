"""The look-up of one spectrum, and its answer with the proteins' help."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import LETTERS
from pepladder.kernels.jit import with_fixed_types
from pepladder.kernels.layers import Weights
from pepladder.proteins.index import ProteinIndex
from pepladder.results.survey import MatchShares
from pepladder.sequencing.lookup.forms import list_forms
from pepladder.sequencing.lookup.matches import EXACT_MATCH, KIND, Matches, spell_spans
from pepladder.sequencing.lookup.spans import Reader, find_spans
from pepladder.sequencing.lookup.weighing import Weighed, load_weigher, missed, weigh_matches
from pepladder.sequencing.model import shipped_model
from pepladder.sequencing.pipeline import Pipeline
from pepladder.sequencing.ranking.assessment import Assessment, assess_residues
from pepladder.sequencing.ranking.odds import Ranking
from pepladder.sequencing.stages import Work

_find_spans = with_fixed_types(find_spans)
_spell_spans = with_fixed_types(spell_spans)
_weigh_matches = with_fixed_types(weigh_matches)
_assess_residues = with_fixed_types(assess_residues)


@dataclass(frozen=True, slots=True)
class Proteins:
    """What a run is looked up in."""

    index: ProteinIndex
    shares: MatchShares = field(default_factory=MatchShares)
    is_reversed: bool = False  # as decoys


class Evidence(NamedTuple):
    confidence: float  # without the proteins
    # The summed odds of the spectrum's matches of each kind, but for the shares.
    exact: float
    variant: float


class Origin(NamedTuple):
    """Where a reported candidate comes from: the columns of Matches.facts."""

    kind: int
    changed_at: int
    original: str


class Answer(NamedTuple):
    ranking: Ranking
    assessment: Assessment
    origins: list[Origin | None]  # for each row


class Matcher:
    def __init__(self, pipeline: Pipeline, weights: Weights, proteins: Proteins) -> None:
        self.proteins, self._pipeline = proteins, pipeline
        is_fitted = weights["match.direct.0"].any()  # a model of format 1 has no such network
        shipped = shipped_model(pipeline.settings.instrument).weights
        self._network = load_weigher(weights if is_fitted else shipped)
        forms = list_forms(pipeline.table, pipeline.settings.enzyme, weights["prior.letters"])
        self._reader = Reader(proteins.index.words, forms, -1 if proteins.is_reversed else 1)
        accuracy = pipeline.accuracy
        self._reach = 0.6 if accuracy.is_low else 20 * accuracy.spread

    def look_up(self, work: Work) -> tuple[Matches, Weighed] | None:
        """`work` has been assessed. None if nothing in the proteins fits."""
        pipeline, ranker = self._pipeline, self._pipeline.editor.ranker
        spans = _find_spans(self._reader, work.precursors, work.ranking, self._reach)
        if not len(spans):
            return None
        matches = _spell_spans(
            self._reader, pipeline.table, ranker.triplets, self.proteins.index.residues,
            work.peaks, work.precursors, spans,
        )  # fmt: skip
        if not len(matches.boost):
            return None
        return matches, _weigh_matches(
            ranker, self._network, work.peaks, work.precursors, work.ranking,
            work.assessment.candidate, work.confidence, pipeline.breadth, matches,
        )  # fmt: skip

    def evidence(self, work: Work) -> Evidence:
        sums = [0.0, 0.0]
        if found := self.look_up(work):
            matches, weighed = found
            for match, odds in zip(weighed.match, _odds(weighed), strict=True):
                sums[int(matches.facts[match, KIND] != EXACT_MATCH)] += odds
        return Evidence(work.confidence, *sums)

    def answer(self, work: Work) -> Answer:
        exact, variant = self.proteins.shares.at(work.confidence)
        novel, de_novo, ranking = 1 - exact - variant, work.assessment, work.ranking
        total = novel + (exact + variant) * missed(work.confidence)
        found = self.look_up(work)
        places = range(len(de_novo.candidate)) if found else de_novo.candidate.tolist()
        weights = dict(zip(places, (novel * de_novo.probability).tolist(), strict=True))
        origins: dict[int, Origin] = {}
        if found:
            matches, weighed = found
            ranking = weighed.ranking
            for place, match, odds in zip(
                weighed.candidate.tolist(), weighed.match, _odds(weighed), strict=True
            ):
                kind, changed_at, original = matches.facts[match].tolist()
                odds *= exact if kind == EXACT_MATCH else variant
                # Only the first de novo row counts, so that `top` does not change the answer.
                weights[place] = odds + (weights[0] if place == 0 else 0.0)
                total += odds
                origins[place] = Origin(kind, changed_at, LETTERS[original])
        chosen = sorted(weights, key=lambda place: -weights[place])[: work.top]
        wholes = np.array([weights[place] / total for place in chosen])
        assessment = _assess_residues(
            self._pipeline.confidence, ranking, np.array(chosen, np.int32), wholes
        )
        return Answer(ranking, assessment, [origins.get(place) for place in chosen])


def _odds(weighed: Weighed) -> list[float]:
    return list(map(math.exp, np.minimum(weighed.log_odds, 200).tolist()))
