"""Other residues of the same mass for one segment of a candidate, by a beam search.

The rest of the candidate is taken as right. So the peaks that it explains count for little, and
internal ions that reach from its cleavages into the segment can be looked for.
"""

import math
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import AMMONIA, CARBON_MONOXIDE, PROTON, WATER
from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.sequencing.candidates.gap_filling import Preferences, make_room
from pepladder.sequencing.graph.links import IMPOSSIBLE, LOG_WEIGHT_UNIT, Gaps
from pepladder.sequencing.graph.residues import FIRST, INNER, LAST, ResidueTable
from pepladder.spectra.cleaning import IS_ISOTOPE, LEVEL, Peaks, closeness, find_peak

LONGEST_SPELLING = 8  # residues; enough for the heaviest segment, but for runs of G and A
UNEXPLAINED = -1

_EXPLAINED_WORTH = 0.25  # of a peak that a cleavage outside the segment explains
_REMEMBERED = 512  # masses whose support is kept, as many orders of residues share one


class Speller(NamedTuple):
    """What is the same for every segment of a spectrum."""

    peaks: Peaks
    table: ResidueTable
    gaps: Gaps
    triplets: Floats
    liking: Preferences
    beam: int


class Segment(NamedTuple):
    first: int  # the positions of its first residue and of the one after its last
    end: int
    start_mass: float  # of the residues before it
    end_mass: float  # of those up to its end
    total: float  # of all residues
    spread: float  # the typical and the largest error of its mass
    reach: float
    charge: int


class Spellings(NamedTuple):
    """Best first."""

    residues: Ints  # [spelling, LONGEST_SPELLING + 1]: the length, then the residues
    gains: Masses  # log odds against the candidate's own; minus infinity past the last


@kernel
def respell(
    speller: Speller, residues: Ints, masses: Masses, owner: Ints, segment: Segment
) -> Spellings:
    """`residues` and `masses` are the candidate's; `owner` has each peak's cleavage in it."""
    peaks, table, gaps, _, _, size = speller
    first, end, start_mass, end_mass, _, spread, reach, _ = segment
    begins, ends = first == 0, end == len(residues)
    width = LONGEST_SPELLING + 1
    found = Spellings(np.zeros((size, width), np.int32), np.full(size, -np.inf))
    beam, grown = np.zeros((size, width), np.int32), np.zeros((size, width), np.int32)
    states, grown_states = np.zeros((size, 2)), np.zeros((size, 2))  # mass and score
    steps, promise = np.zeros((size, 2), np.int32), np.empty(size)
    known_at, known = np.full(_REMEMBERED, -1, np.int32), np.empty(_REMEMBERED)
    rest, count = gaps.rest[int(ends)], 1
    states[0, 0] = start_mass
    for length in range(1, width):
        promise[:] = -np.inf
        for state in range(count):
            previous = beam[state, length - 1] if length > 1 else -1
            earlier = beam[state, length - 2] if length > 2 else -1
            for residue in range(len(table.mass)):
                mass = states[state, 0] + table.mass[residue]
                left = end_mass - mass
                is_final = abs(left) <= reach
                units = (
                    IMPOSSIBLE
                    if left < 39
                    else rest[min(int(left / gaps.step + 0.5), len(rest) - 1)]
                )
                if units == IMPOSSIBLE and not is_final:
                    continue
                place = FIRST if begins and length == 1 else LAST if ends and is_final else INNER
                if table.prior[place, residue] == -np.inf:
                    continue
                score = states[state, 1] + _prior(
                    speller, residues, first, length, earlier, previous, residue, place
                )
                if is_final:
                    score -= 1.5 * math.log1p((left / spread) ** 2)
                    slot = make_room(found.gains, found.residues, score)
                    if slot >= 0:
                        _extend(beam[state], found.residues[slot], length, residue)
                    continue
                key = int(mass * 500)
                if known_at[key % _REMEMBERED] != key:
                    known_at[key % _REMEMBERED] = key
                    known[key % _REMEMBERED] = _support(peaks, masses, owner, segment, mass)
                slot = make_room(
                    promise, steps, score + known[key % _REMEMBERED] + units * LOG_WEIGHT_UNIT
                )
                if slot >= 0:
                    steps[slot, 0], steps[slot, 1] = state * 256 + residue, units
        count = 0
        while count < size and promise[count] > -np.inf:
            state, residue = steps[count, 0] // 256, steps[count, 0] % 256
            _extend(beam[state], grown[count], length, residue)
            grown_states[count, 0] = states[state, 0] + table.mass[residue]
            grown_states[count, 1] = promise[count] - steps[count, 1] * LOG_WEIGHT_UNIT
            count += 1
        if not count:
            break
        beam, grown, states, grown_states = grown, beam, grown_states, states
    own = _own_score(speller, residues, masses, owner, segment)
    for each in range(size):
        found.gains[each] -= own
    return found


@leaf
def _own_score(
    speller: Speller, residues: Ints, masses: Masses, owner: Ints, segment: Segment
) -> float:
    first, score, mass = segment.first, 0.0, segment.start_mass
    for i in range(first, segment.end):
        place = FIRST if i == 0 else LAST if i == len(residues) - 1 else INNER
        earlier, previous = residues[max(i - 2, 0)], residues[max(i - 1, 0)]
        score += _prior(
            speller, residues, first, i - first + 1, earlier, previous, residues[i], place
        )
        mass += masses[i]
        if i + 1 < segment.end:
            score += _support(speller.peaks, masses, owner, segment, mass)
    return score


@leaf
def _prior(
    speller: Speller, residues: Ints, first: int, length: int, earlier: int, previous: int,
    residue: int, place: int,
) -> float:  # fmt: skip
    """Of the segment's residue number `length`, after those two."""
    table, liking = speller.table, speller.liking
    score = table.prior[place, residue] + liking.anywhere[residue]
    if length > 1:
        score += 0.5 * liking.neighbours[previous, residue]
    if first + length > 2:
        one = earlier if length > 2 else residues[first + length - 3]
        two = previous if length > 1 else residues[first - 1]
        score += 0.5 * speller.triplets[table.letter[one], table.letter[two], table.letter[residue]]
    return float(score)


@leaf
def _support(peaks: Peaks, masses: Masses, owner: Ints, segment: Segment, prefix: float) -> float:
    """Log odds that there is a cleavage after this mass of residues."""
    b, y = prefix + PROTON, segment.total - prefix + WATER + PROTON
    support = 3.5 * (_worth(peaks, owner, segment, b) + _worth(peaks, owner, segment, y))
    support += 2 * _worth(peaks, owner, segment, b - CARBON_MONOXIDE)
    support += _worth(peaks, owner, segment, b - WATER) + _worth(peaks, owner, segment, y - AMMONIA)
    support += _worth(peaks, owner, segment, y - WATER)
    if segment.charge > 1:
        support += 2.5 * _worth(peaks, owner, segment, (y + PROTON) / 2)
    if segment.charge > 2:
        support += 2 * _worth(peaks, owner, segment, (b + PROTON) / 2)
        support += 1.5 * _worth(peaks, owner, segment, (y + 2 * PROTON) / 3)
    if peaks.accuracy.is_low:
        return 0.7 * support
    piece = prefix - segment.start_mass + PROTON
    for i in range(segment.first, max(segment.first - 2, 0), -1):
        support += 1.2 * _worth(peaks, owner, segment, piece)
        piece += masses[i - 1]
    piece = segment.end_mass - prefix + PROTON
    for i in range(segment.end, min(segment.end + 3, len(masses))):
        support += 1.2 * _worth(peaks, owner, segment, piece)
        piece += masses[i]
    return support


@leaf
def _worth(peaks: Peaks, owner: Ints, segment: Segment, target: float) -> float:
    peak = find_peak(peaks.mz, peaks.bins, peaks.accuracy, target)
    if peak < 0:
        return 0.0
    worth = (0.35 + 0.65 * peaks.traits[peak, LEVEL]) * closeness(
        peaks.accuracy, target, peaks.mz[peak]
    )
    is_free = owner[peak] == UNEXPLAINED or segment.first <= owner[peak] < segment.end - 1
    return float(
        worth if is_free and not peaks.traits[peak, IS_ISOTOPE] else _EXPLAINED_WORTH * worth
    )


@leaf
def _extend(state: Ints, into: Ints, length: int, residue: int) -> None:
    for position in range(1, length):
        into[position] = state[position]
    into[0], into[length] = length, residue
