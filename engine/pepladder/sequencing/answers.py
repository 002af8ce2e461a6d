"""A spectrum's likeliest peptides, in a form that outlives its search and suits another's."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import WATER
from pepladder.sequencing.candidates.buffer import (
    NO_SHIFT,
    SCORED,
    SHIFT,
    SHIFT_PRIOR,
    Candidates,
    Spelt,
    add_peptides,
    contents,
    new_buffer,
)
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.graph.residues import ResidueTable
from pepladder.sequencing.ranking.odds import Ranking

KEPT = 5  # answers of a spectrum; later ones have next to no probability

# The kinds of Origin. The last is a variant that is better read as a modification.
EXACT_MATCH, SUBSTITUTED, SHIFTED, MODIFIED = range(4)

Key = tuple[tuple[int, ...], int, int]


class Origin(NamedTuple):
    """Where a match comes from. The first three are the columns of Matches.facts."""

    kind: int
    changed_at: int
    original: str
    # If it is the protein's own peptide with a modification: the residue that stands at
    # `changed_at` after all, the position that bears the modification, and the fields of its Shift.
    residue: int = -1
    site: int = -1
    name: str = ""  # for a variant: the modifications that it may be instead, joined by |
    mass: float = 0.0
    letter: str = ""
    terminus: str = ""


class Answer(NamedTuple):
    peptide: Spelt
    probability: float
    found_by: int = SCORED
    origin: Origin | None = None  # in the proteins

    @property
    def key(self) -> Key:
        """Equal for equal peptides, though an open modification's mass is measured anew in each."""
        return self.peptide.residues, self.peptide.shift_at, round(self.peptide.shift)

    def mass(self, table: ResidueTable) -> float:
        return WATER + self.peptide.shift + sum(map(table.mass.item, self.peptide.residues))


def answers_of(
    ranking: Ranking, known: Mapping[int, float], origins: Mapping[int, Origin]
) -> tuple[Answer, ...]:
    """The likeliest first.

    `known` has the probabilities of some candidates, the best de novo one before the rest. The
    others share by their odds in what those leave.
    """
    odds, (first, confidence) = ranking.odds.tolist(), next(iter(known.items()))
    left = max(1 - sum(known.values()), 0.0) / max(1 - sum(odds[each] for each in known), 1e-9)
    scale = min(confidence / max(odds[first], 1e-9), left)
    by_odds = np.argsort(-ranking.odds, kind="stable")[: KEPT + len(known)].tolist()
    others = [each for each in by_odds if each not in known]
    probabilities = {**known, **{each: scale * odds[each] for each in others[: KEPT - 1]}}
    answers = []
    for each in sorted(probabilities, key=lambda each: -probabilities[each])[:KEPT]:
        length, _, found_by, shift_at = ranking.candidates.facts[each].tolist()
        peptide = Spelt(tuple(ranking.candidates.residues[each, :length].tolist()))
        if shift_at != NO_SHIFT:
            shift, prior = ranking.candidates.values[each, [SHIFT, SHIFT_PRIOR]].tolist()
            peptide = Spelt(peptide.residues, shift_at, shift, prior)
        answers.append(Answer(peptide, probabilities[each], found_by, origins.get(each)))
    return tuple(answers)


def as_candidates(
    answers: Iterable[Answer], table: ResidueTable, precursors: Precursors
) -> tuple[Candidates, list[Answer]]:
    """The distinct ones that have the mass of one of these precursors; both in one order."""
    distinct: dict[Key, Answer] = {}
    for answer in answers:
        distinct.setdefault(answer.key, answer)
    buffer = new_buffer(len(distinct))
    fitting: list[Answer] = []
    masses = np.array([answer.mass(table) for answer in distinct.values()])
    nearest = np.abs(precursors.mass - masses[:, None]).argmin(axis=1).tolist()
    for answer, which in zip(distinct.values(), nearest, strict=True):
        add_peptides([answer.peptide], which, answer.found_by, table, precursors, buffer)
        fitting += [answer] * (buffer.size.item(0) - len(fitting))
    return contents(buffer), fitting


def unseen_segment(is_seen: Sequence[bool], at: int) -> tuple[int, int]:
    """The first and last residue between the nearest cleavages that a b or y ion shows."""
    first = last = at
    while first > 0 and not is_seen[first - 1]:
        first -= 1
    while last < len(is_seen) and not is_seen[last]:
        last += 1
    return first, last
