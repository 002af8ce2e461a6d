"""The look-up of one spectrum, and its answer with the proteins' help."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import LETTERS
from pepladder.chemistry.shifts import Shift
from pepladder.inference.match_shares import Evidence, missed
from pepladder.inference.shift_rates import Rates
from pepladder.kernels.jit import with_fixed_types
from pepladder.proteins.index import ProteinIndex
from pepladder.results.survey import MatchShares
from pepladder.sequencing.answers import EXACT_MATCH, Origin
from pepladder.sequencing.candidates.buffer import LENGTH, PRECURSOR
from pepladder.sequencing.lookup.changes import Changed, ChangeReader
from pepladder.sequencing.lookup.forms import list_forms
from pepladder.sequencing.lookup.matches import Matches, spell_spans
from pepladder.sequencing.lookup.spans import Reader, find_spans
from pepladder.sequencing.lookup.weighing import Weighed, load_weigher, weigh_matches
from pepladder.sequencing.pipeline import Search
from pepladder.sequencing.ranking.assessment import assess_residues
from pepladder.sequencing.ranking.odds import Ranking
from pepladder.sequencing.tables import SearchTables

_HOPELESS_VARIANT = 1e-3  # odds that no modification would make up for
_MOST_NAMES = 3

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


class _Match(NamedTuple):
    place: int  # in the ranking
    origin: Origin
    odds: float  # but for the share of its kind
    changed: Changed | None


class Matcher:
    def __init__(self, tables: SearchTables, proteins: Proteins) -> None:
        self.proteins, self._tables = proteins, tables
        self._network = load_weigher(tables.weights)
        forms = list_forms(tables.table, tables.settings.enzyme, tables.weights["prior.letters"])
        self._reader = Reader(proteins.index.words, forms, -1 if proteins.is_reversed else 1)
        self._rates = Rates(proteins.shares)
        self._changes = ChangeReader(tables, forms, proteins.index, proteins.shares)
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
        found = self.look_up(search)
        if not found:
            return Evidence(search.confidence, 0.0, 0.0)
        listed = self._listed(search, *found)
        exact = sum(each.odds for each in listed if each.origin.kind == EXACT_MATCH)
        variant = sum(each.odds for each in listed if each.origin.kind != EXACT_MATCH)
        best = max(listed, key=lambda each: each.odds)
        changes = tuple(each.changed.change for each in listed if each.changed)
        span = best.changed.change.span if best.changed else _span(found[1].ranking, best.place)
        return Evidence(search.confidence, exact, variant, span, changes)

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
            ranking, listed = found[1].ranking, self._listed(search, *found)
            modified = self._rates.modified(each.changed.change for each in listed if each.changed)
            total += exact * sum(modified.values())
            for each in sorted(listed, key=lambda each: -each.odds):
                odds = each.odds * (exact if each.origin.kind == EXACT_MATCH else variant)
                total += odds
                odds, origins[each.place] = _likeliest_reading(each, odds, exact, modified)
                # Only the first de novo row counts, so that `top` does not change the answer.
                weights[each.place] = odds + (weights[0] if each.place == 0 else 0.0)
        chosen = sorted(weights, key=lambda place: -weights[place])[: search.top]
        wholes = np.array([weights[place] / total for place in chosen])
        search.ranking = ranking
        search.assessment = _assess_residues(
            self._tables.confidence, ranking, np.array(chosen, np.int32), wholes
        )
        search.origins = origins
        search.probabilities = {each: weights[each] / total for each in (places[0], *origins)}

    def _listed(self, search: Search, matches: Matches, weighed: Weighed) -> list[_Match]:
        listed = []
        for place, match, odds in zip(
            weighed.candidate.tolist(), weighed.match, _odds(weighed), strict=True
        ):
            kind, changed_at, original = matches.facts[match].tolist()
            origin, changed = Origin(kind, changed_at, LETTERS[original]), None
            if kind != EXACT_MATCH and odds > _HOPELESS_VARIANT:
                (is_seen,) = _assess_residues(
                    self._tables.confidence,
                    weighed.ranking,
                    np.array([place], np.int32),
                    np.ones(1),
                ).is_seen.tolist()
                changed = self._changes.read(
                    search.precursors, weighed.ranking.candidates, place, origin, is_seen, odds
                )
                odds = changed.change.odds
            listed.append(_Match(place, origin, odds, changed))
        return [_against_deamidation(each, listed, search, weighed) for each in listed]


def _span(ranking: Ranking, place: int) -> str:
    length = ranking.candidates.facts[place, LENGTH]
    return "".join(LETTERS[each] for each in ranking.spelling.letter[place, :length])


def _against_deamidation(
    match: _Match, listed: list[_Match], search: Search, weighed: Weighed
) -> _Match:
    """The reranker takes deamidated fragments for 13C peaks, so the precursor has its own say."""
    logs, of = search.precursors.log_probability, weighed.ranking.candidates.facts[:, PRECURSOR]
    for other in listed if match.origin.kind == EXACT_MATCH else ():
        change = other.changed and other.changed.change
        if (
            change
            and round(change.mass) == 1
            and change.span == _span(weighed.ranking, match.place)
        ):
            behind = min(logs[of[match.place]] - logs[of[other.place]], 0.0)
            return match._replace(odds=match.odds * math.exp(behind))
    return match


def _likeliest_reading(
    match: _Match, odds: float, exact: float, modified: dict[tuple[str, Shift], float]
) -> tuple[float, Origin]:
    """A match with these odds, or what it may be instead. That is taken out of `modified`."""
    if not match.changed:
        return odds, match.origin
    span, origins = match.changed.change.span, match.changed.origins
    rivals = {shift: exact * modified.pop((span, shift), 0.0) for shift in origins}
    ranked = sorted(rivals, key=lambda shift: -rivals[shift])
    # Other names for its mass, at other sites, are the same claim about the protein.
    if sum(rivals.values()) > odds:
        return sum(rivals.values()), origins[ranked[0]]
    names = dict.fromkeys(shift.name for shift in ranked if shift.name)
    return odds * match.changed.placed, match.origin._replace(
        name="|".join(list(names)[:_MOST_NAMES])
    )


def _odds(weighed: Weighed) -> list[float]:
    return list(map(math.exp, np.minimum(weighed.log_odds, 200).tolist()))
