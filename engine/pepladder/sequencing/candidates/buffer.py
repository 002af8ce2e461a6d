"""Candidate peptides, and the buffer in which they are gathered."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pepladder.chemistry.masses import WATER
from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.ordering import descending
from pepladder.sequencing.graph.edges import UNKNOWN_SHIFT_PRIOR
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.graph.residues import ResidueTable

LONGEST_PEPTIDE = 105  # the heaviest precursor, spelt in glycines

# The pass that found a candidate.
EXACT, SCORED, OPEN_MOD = range(3)
PASS_NAMES = ("exact", "scored", "open-mod")

# Columns of Candidates.facts and Candidates.values.
LENGTH, PRECURSOR, FOUND_BY, SHIFT_AT = range(4)
PATH_SCORE, SHIFT, SHIFT_PRIOR, MASS = range(4)
NO_SHIFT = -1
NO_PATH = -1e6  # in place of a path score


class Candidates(NamedTuple):
    residues: Ints  # [candidate, LONGEST_PEPTIDE]
    facts: Ints  # [candidate, 4]
    values: Masses  # [candidate, 4]
    keys: NDArray[np.int64]  # equal for equal peptides of one precursor


class Spelt(NamedTuple):
    """A peptide that comes whole from elsewhere: the exact solver, or a label."""

    residues: tuple[int, ...]
    shift_at: int = NO_SHIFT
    shift: float = 0.0
    shift_prior: float = 0.0


class CandidateBuffer(NamedTuple):
    """Distinct candidates. The slot after the last is where the next is put together."""

    slots: Candidates
    size: Ints  # one number


@kernel
def new_buffer(room: int) -> CandidateBuffer:
    slots = Candidates(
        np.empty((room + 1, LONGEST_PEPTIDE), np.int32),
        np.empty((room + 1, 4), np.int32),
        np.empty((room + 1, 4)),
        np.empty(room + 1, np.int64),
    )
    return CandidateBuffer(slots, np.zeros(1, np.int32))


@leaf
def admit(buffer: CandidateBuffer, masses: Masses, precursors: Precursors) -> None:
    """Keep the peptide in the next slot, if its mass fits and it is new."""
    residues, facts, values, keys = buffer.slots
    slot = buffer.size[0]
    precursor = facts[slot, PRECURSOR]
    mass, key = WATER, np.int64(precursors.charge[precursor])
    for position in range(facts[slot, LENGTH]):
        mass += masses[residues[slot, position]]
        key = key * 1000003 + residues[slot, position] + 1
    if facts[slot, SHIFT_AT] != NO_SHIFT:
        if values[slot, SHIFT_PRIOR] == UNKNOWN_SHIFT_PRIOR:
            values[slot, SHIFT] = round((precursors.mass[precursor] - mass) * 1e4) / 1e4
        mass += values[slot, SHIFT]
        key = (key * 1000003 + facts[slot, SHIFT_AT]) * 1000003 + round(values[slot, SHIFT] * 200)
    if abs(mass - precursors.stated[precursor]) > precursors.tolerance[precursor]:
        return
    if abs(mass - precursors.mass[precursor]) > 0.6:
        return
    for other in range(slot):
        if keys[other] == key:
            facts[other, FOUND_BY] = min(facts[other, FOUND_BY], facts[slot, FOUND_BY])
            values[other, PATH_SCORE] = max(values[other, PATH_SCORE], values[slot, PATH_SCORE])
            return
    if slot + 1 < len(keys):
        keys[slot], values[slot, MASS] = key, mass
        buffer.size[0] += 1


def add_peptides(
    readings: list[Spelt],
    precursor: int,
    found_by: int,
    table: ResidueTable,
    precursors: Precursors,
    buffer: CandidateBuffer,
) -> None:
    """Add whole peptides, best first."""
    for rank, (residues, shift_at, shift, shift_prior) in enumerate(readings):
        slot = buffer.size[0]
        buffer.slots.residues[slot, : len(residues)] = residues
        buffer.slots.facts[slot] = len(residues), precursor, found_by, shift_at
        buffer.slots.values[slot] = NO_PATH - rank, shift, shift_prior, 0.0
        admit(buffer, table.mass, precursors)


@kernel
def add_best(into: CandidateBuffer, buffer: CandidateBuffer, most: int) -> None:
    """Add the `most` with the best path scores. Of equal peptides, the first gets the best."""
    scores = np.empty(buffer.size[0])
    for i in range(len(scores)):
        scores[i] = buffer.slots.values[i, PATH_SCORE]
    for slot in descending(scores)[:most]:
        add_one(into, buffer.slots, slot)


@leaf
def add_one(into: CandidateBuffer, candidates: Candidates, slot: int) -> int:
    """Returns its place in the buffer."""
    residues, facts, values, keys = into.slots
    place = 0
    while place < into.size[0] and keys[place] != candidates.keys[slot]:
        place += 1
    if place < into.size[0]:
        score = candidates.values[slot, PATH_SCORE]
        values[place, PATH_SCORE] = max(values[place, PATH_SCORE], score)
        return place
    for position in range(candidates.facts[slot, LENGTH]):
        residues[place, position] = candidates.residues[slot, position]
    for column in range(4):
        facts[place, column] = candidates.facts[slot, column]
        values[place, column] = candidates.values[slot, column]
    keys[place] = candidates.keys[slot]
    into.size[0] += 1
    return place


@kernel
def contents(buffer: CandidateBuffer) -> Candidates:
    residues, facts, values, keys = buffer.slots
    size = buffer.size[0]
    return Candidates(residues[:size], facts[:size], values[:size], keys[:size])


@kernel
def merged(first: Candidates, second: Candidates) -> Candidates:
    """One after the other. Of equal peptides the first is kept, with the best path score."""
    buffer = new_buffer(len(first.keys) + len(second.keys))
    for candidates in (first, second):
        for slot in range(len(candidates.keys)):
            add_one(buffer, candidates, slot)
    return contents(buffer)


@kernel
def path_scores(candidates: Candidates) -> Floats:
    """A peptide that no path spelt counts as the worst that one did."""
    values = candidates.values
    worst = np.inf
    for i in range(len(values)):
        worst = min(worst, values[i, PATH_SCORE] if values[i, PATH_SCORE] > NO_PATH else np.inf)
    scores = np.empty(len(values), np.float32)
    for i in range(len(values)):
        scores[i] = max(values[i, PATH_SCORE], worst) if worst < np.inf else 0.0
    return scores
