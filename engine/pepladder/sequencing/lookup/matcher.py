"""The look-up of one spectrum, and its answer with the proteins' help."""

import math
from dataclasses import dataclass, field

import numpy as np

from pepladder.chemistry.masses import LETTERS
from pepladder.inference.match_shares import Evidence, missed
from pepladder.kernels.jit import with_fixed_types
from pepladder.proteins.index import ProteinIndex
from pepladder.results.survey import MatchShares
from pepladder.sequencing.answers import Origin
from pepladder.sequencing.lookup.forms import list_forms
from pepladder.sequencing.lookup.matches import EXACT_MATCH, KIND, Matches, spell_spans
from pepladder.sequencing.lookup.spans import Reader, find_spans
from pepladder.sequencing.lookup.weighing import Weighed, load_weigher, weigh_matches
from pepladder.sequencing.pipeline import Search
from pepladder.sequencing.ranking.assessment import assess_residues
from pepladder.sequencing.tables import SearchTables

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


class Matcher:
    def __init__(self, tables: SearchTables, proteins: Proteins) -> None:
        self.proteins, self._tables = proteins, tables
        self._network = load_weigher(tables.weights)
        forms = list_forms(tables.table, tables.settings.enzyme, tables.weights["prior.letters"])
        self._reader = Reader(proteins.index.words, forms, -1 if proteins.is_reversed else 1)
        accuracy = tables.accuracy
        self._reach = 0.6 if accuracy.is_low else 20 * accuracy.spread

    def look_up(self, search: Search) -> tuple[Matches, Weighed] | None:
        """`search` has been assessed. None if nothing in the proteins fits."""
        tables, ranker = self._tables, self._tables.ranker
        spans = _find_spans(self._reader, search.precursors, search.ranking, self._reach)
        if not len(spans):
            return None
        matches = _spell_spans(
            self._reader, tables.table, ranker.triplets, self.proteins.index.residues,
            search.peaks, search.precursors, spans,
        )  # fmt: skip
        if not len(matches.boost):
            return None
        return matches, _weigh_matches(
            ranker, self._network, search.peaks, search.precursors, search.ranking,
            search.assessment.candidate, search.confidence, tables.breadth, matches,
        )  # fmt: skip

    def evidence(self, search: Search) -> Evidence:
        sums = [0.0, 0.0]
        if found := self.look_up(search):
            matches, weighed = found
            for match, odds in zip(weighed.match, _odds(weighed), strict=True):
                sums[int(matches.facts[match, KIND] != EXACT_MATCH)] += odds
        return Evidence(search.confidence, *sums)

    def answer(self, search: Search) -> None:
        """Rank and assess anew, with the proteins' help."""
        exact, variant = self.proteins.shares.at(search.confidence)
        novel, de_novo, ranking = 1 - exact - variant, search.assessment, search.ranking
        total = novel + (exact + variant) * missed(search.confidence)
        found = self.look_up(search)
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
        chosen = sorted(weights, key=lambda place: -weights[place])[: search.top]
        wholes = np.array([weights[place] / total for place in chosen])
        search.ranking = ranking
        search.assessment = _assess_residues(
            self._tables.confidence, ranking, np.array(chosen, np.int32), wholes
        )
        search.origins = origins
        search.probabilities = {each: weights[each] / total for each in (places[0], *origins)}


def _odds(weighed: Weighed) -> list[float]:
    return list(map(math.exp, np.minimum(weighed.log_odds, 200).tolist()))
