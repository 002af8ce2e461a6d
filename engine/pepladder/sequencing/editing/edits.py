"""Candidates that differ from a ranked one in a single segment."""

import math

import numpy as np

from pepladder.chemistry.masses import WATER
from pepladder.kernels.arrays import Ints, Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.ordering import descending
from pepladder.sequencing.candidates.buffer import (
    FOUND_BY,
    LENGTH,
    LONGEST_PEPTIDE,
    MASS,
    NO_PATH,
    NO_SHIFT,
    PATH_SCORE,
    PRECURSOR,
    SCORED,
    SHIFT,
    SHIFT_AT,
    SHIFT_PRIOR,
    CandidateBuffer,
    Candidates,
    admit,
)
from pepladder.sequencing.candidates.gap_filling import make_room
from pepladder.sequencing.editing.respelling import (
    LONGEST_SPELLING,
    UNEXPLAINED,
    Segment,
    Speller,
    respell,
)
from pepladder.sequencing.effort import SearchParameters
from pepladder.sequencing.graph.evidence import GENUINE_IONS, MAIN_IONS
from pepladder.sequencing.graph.precursor import COARSE_FROM, Precursors
from pepladder.sequencing.ranking.odds import Ranking

_HEAVIEST_SEGMENT = 680.0  # Da; about six residues, beyond which the beam loses the way
_LIGHTEST_SEGMENT = 113.5  # below GG, a mass has one spelling
_SUREST_LOGIT = 3.5  # no cleavage is so sure that its segment is never tried
_OTHER_MASS_COST = 1.5  # log odds against a segment that changes the peptide's mass
_DOUBT_WEIGHT = 0.5  # of a segment's own log odds, beside an edit's gain
_LEAST_GAIN = -9.0  # log odds; an edit that looks worse is not worth ranking
# Columns of a listed edit, before the length and the residues of its new spelling.
_FIRST, _END, _PRECURSOR, _SPELLING = range(4)


@kernel
def add_edits(
    buffer: CandidateBuffer, speller: Speller, parameters: SearchParameters, precursors: Precursors,
    ranking: Ranking, base: int, most: int, is_fair: np.bool_,
) -> None:  # fmt: skip
    """Add up to `most` new spellings of the candidate's most doubtful segments.

    With `is_fair`, only of those whose own spelling the search finds too. Training needs that: a
    label that was let in without evidence would teach the reranker to distrust evidence.
    """
    candidates = ranking.candidates
    length = candidates.facts[base, LENGTH]
    residues, masses = candidates.residues[base, :length], ranking.spelling.mass[base, :length]
    prefix = np.zeros(length + 1)
    for i in range(length):
        prefix[i + 1] = prefix[i] + masses[i]
    owner = _owners(ranking, base, len(speller.peaks.traits))
    segments, doubts = _doubtful_segments(parameters, precursors, ranking, base, prefix)
    edits = np.zeros((2 * most, _SPELLING + 1 + LONGEST_SPELLING), np.int32)
    merits = np.full(len(edits), -np.inf)
    for each in range(len(doubts)):
        if doubts[each] < parameters.segment_floor:
            break
        first, end, which = (
            segments[each, _FIRST],
            segments[each, _END],
            segments[each, _PRECURSOR],
        )
        is_own = which == candidates.facts[base, PRECURSOR]
        segment = _segment(speller, precursors, which, is_own, prefix, first, end)
        spellings, gains = respell(speller, residues, masses, owner, segment)
        is_found = not is_fair
        for found in range(len(gains) if is_fair else 0):
            is_found |= _is_same(spellings[found, 1 : spellings[found, 0] + 1], residues[first:end])
        for found in range(len(gains) if is_found else 0):
            merit = gains[found] + _DOUBT_WEIGHT * doubts[each]
            if merit < _LEAST_GAIN:
                break
            size = spellings[found, 0]
            if _is_same(spellings[found, 1 : size + 1], residues[first:end]):
                continue
            slot = make_room(merits, edits, merit)
            if slot >= 0:
                edits[slot, _FIRST], edits[slot, _END], edits[slot, _PRECURSOR] = first, end, which
                for column in range(size + 1):
                    edits[slot, _SPELLING + column] = spellings[found, column]
    limit = buffer.size[0] + most
    for each in range(len(edits)):
        if merits[each] == -np.inf or buffer.size[0] == limit:
            break
        edit = edits[each]
        spelling = edit[_SPELLING + 1 : _SPELLING + 1 + edit[_SPELLING]]
        if _splice(buffer, candidates, base, edit[_FIRST], edit[_END], spelling, edit[_PRECURSOR]):
            admit(buffer, speller.table.mass, precursors)


@kernel
def add_crosses(
    buffer: CandidateBuffer,
    masses: Masses,
    precursors: Precursors,
    ranking: Ranking,
    base: int,
    other: int,
) -> None:
    """Add the base with each segment, in turn, that the other spells differently."""
    candidates, mass = ranking.candidates, ranking.spelling.mass
    facts = candidates.facts
    if facts[other, SHIFT_AT] != NO_SHIFT or facts[other, PRECURSOR] != facts[base, PRECURSOR]:
        return
    reach = 0.3 if precursors.tolerance[facts[base, PRECURSOR]] >= COARSE_FROM else 0.03
    i = j = first = other_first = 0
    ahead = 0.0
    while i < facts[base, LENGTH] or j < facts[other, LENGTH]:
        if j == facts[other, LENGTH] or (ahead <= 0 and i < facts[base, LENGTH]):
            ahead, i = ahead + mass[base, i], i + 1
        else:
            ahead, j = ahead - mass[other, j], j + 1
        if abs(ahead) < reach:
            spelling = candidates.residues[other, other_first:j]
            is_new = not _is_same(spelling, candidates.residues[base, first:i])
            if is_new and _splice(
                buffer, candidates, base, first, i, spelling, facts[base, PRECURSOR]
            ):
                admit(buffer, masses, precursors)
            first, other_first, ahead = i, j, 0.0


@kernel
def _owners(ranking: Ranking, base: int, peaks: int) -> Ints:
    owner, features = np.full(peaks, UNEXPLAINED, np.int32), ranking.features
    for is_main in range(2):
        for i in range(ranking.candidates.facts[base, LENGTH] - 1):
            site = features.site[features.of_candidate[base, i], 0]
            for ion in range(MAIN_IONS if is_main else GENUINE_IONS):
                if ranking.matches[site, ion] >= 0:
                    owner[ranking.matches[site, ion]] = i
    return owner


@kernel
def _doubtful_segments(
    parameters: SearchParameters,
    precursors: Precursors,
    ranking: Ranking,
    base: int,
    prefix: Masses,
) -> tuple[Ints, Masses]:
    """Those likeliest to begin and end at true cleavages and hold none; and the logs of that."""
    facts, length = ranking.candidates.facts, len(prefix) - 1
    right, wrong = np.zeros(length + 1), np.zeros(length + 1)
    for i in range(1, length):
        logit = ranking.scores.cleavage_logit[ranking.features.of_candidate[base, i - 1]]
        logit = min(max(logit, -_SUREST_LOGIT), _SUREST_LOGIT)
        right[i] = -math.log1p(math.exp(-logit))
        wrong[i] = right[i] - logit
    segments, doubts = (
        np.zeros((parameters.segments, 3), np.int32),
        np.full(parameters.segments, -np.inf),
    )
    own, log_probability = facts[base, PRECURSOR], precursors.log_probability
    for which in descending(log_probability):
        step = abs(precursors.mass[which] - precursors.mass[own])
        if which != own and (precursors.charge[which] != precursors.charge[own] or step > 2.5):
            continue
        if which != own and facts[base, SHIFT_AT] != NO_SHIFT:
            continue
        cost = min(log_probability[which] - log_probability[own], 0.0) - _OTHER_MASS_COST * (
            which != own
        )
        for first in range(length):
            within = cost + right[first]
            for end in range(first + 1, length + 1):
                mass = prefix[end] - prefix[first]
                if mass > _HEAVIEST_SEGMENT or first <= facts[base, SHIFT_AT] < end:
                    break
                # A single residue has no cleavage to be wrong, but may hide one.
                doubt = within + right[end] - 2.5 * (end == first + 1)
                if mass > _LIGHTEST_SEGMENT or which != own:
                    slot = make_room(doubts, segments, doubt)
                    if slot >= 0:
                        segments[slot, _FIRST], segments[slot, _END] = first, end
                        segments[slot, _PRECURSOR] = which
                within += wrong[end]
    return segments, doubts


@leaf
def _segment(
    speller: Speller, precursors: Precursors, which: int, is_own: bool, prefix: Masses,
    first: int, end: int,
) -> Segment:  # fmt: skip
    accuracy, total = speller.peaks.accuracy, prefix[len(prefix) - 1]
    measured, tolerance = precursors.mass[which] - WATER, precursors.tolerance[which]
    if accuracy.is_low and tolerance >= COARSE_FROM:
        # Only whole masses are known, and the candidate's own has the likelier fraction.
        measured, spread, reach = total + (0.0 if is_own else round(measured - total)), 0.15, 0.3
    else:
        spread = max(precursors.slack[which], 3e-6 * total)
        reach = min(4 * spread + 0.008, 0.3)
        spread = min(spread, tolerance / 3)
    end_mass = prefix[end] + measured - total
    charge = int(precursors.charge[which])
    return Segment(int(first), int(end), prefix[first], end_mass, measured, spread, reach, charge)


@leaf
def _is_same(one: Ints, other: Ints) -> bool:
    is_same = len(one) == len(other)
    for i in range(min(len(one), len(other))):
        is_same &= one[i] == other[i]
    return is_same


@leaf
def _splice(
    buffer: CandidateBuffer,
    candidates: Candidates,
    base: int,
    first: int,
    end: int,
    spelling: Ints,
    which: int,
) -> bool:
    """Put the base, with this segment spelt anew, into the buffer's next slot, if it can be."""
    residues, facts, values, _ = buffer.slots
    slot, growth = buffer.size[0], len(spelling) - (end - first)
    length, shift_at = candidates.facts[base, LENGTH] + growth, candidates.facts[base, SHIFT_AT]
    if not 2 <= length <= LONGEST_PEPTIDE or first <= shift_at < end:
        return False
    for i in range(length):
        if first <= i < end + growth:
            residues[slot, i] = spelling[i - first]
        else:
            residues[slot, i] = candidates.residues[base, i if i < first else i - growth]
    facts[slot, LENGTH], facts[slot, PRECURSOR] = length, which
    facts[slot, FOUND_BY] = max(candidates.facts[base, FOUND_BY], SCORED)
    facts[slot, SHIFT_AT] = shift_at + growth * (shift_at >= end)
    values[slot, PATH_SCORE], values[slot, MASS] = NO_PATH, 0.0
    values[slot, SHIFT] = candidates.values[base, SHIFT]
    values[slot, SHIFT_PRIOR] = candidates.values[base, SHIFT_PRIOR]
    return True
