"""The residue strings that best fill a long gap, by a beam search that the mass array guides."""

import math
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import AMMONIA, CARBON_MONOXIDE, PROTON, WATER
from pepladder.kernels.arrays import Ints, Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.sequencing.graph.evidence import peak_strength
from pepladder.sequencing.graph.links import IMPOSSIBLE, LOG_WEIGHT_UNIT, Gaps
from pepladder.sequencing.graph.residues import FIRST, INNER, LAST, ResidueTable
from pepladder.spectra.cleaning import Peaks

FILLS = 12  # kept for each gap
LONGEST_FILL = 28  # residues: the widest gap, spelt in glycines
_BEAM = 10  # partial fills that are kept; the time grows with it
# A wide gap is seldom filled right however hard it is searched.
_WIDE_GAP, _WIDE_BEAM = 520.0, 3


class Preferences(NamedTuple):
    """Log odds for the residues of a gap, from the learned scores."""

    anywhere: Masses  # [residue]
    neighbours: Masses  # [residue, residue], with no peak between them
    first: Masses  # [residue], by the node that begins the gap
    final: Masses  # [residue], by the node that ends it


class Fills(NamedTuple):
    """Best first."""

    residues: Ints  # [fill, LONGEST_FILL + 1]: the length, then the residues
    scores: Masses  # log probabilities among these fills


@kernel
def fill_gap(
    peaks: Peaks,
    table: ResidueTable,
    gaps: Gaps,
    liking: Preferences,
    span: tuple[float, float, float],
    error: tuple[float, float],
    charge: int,
    shortest: int,
) -> Fills:
    """`span` is the prefix mass at both ends of the gap, and the residue mass of the peptide.

    `error` is the typical and the largest error of the gap's mass.
    """
    start, end, total = span
    spread, reach = error
    masses, prior = table.mass, table.prior
    anywhere, neighbours, first, final = liking
    ends_peptide = int(end > total - 1)
    size = _BEAM if end - start < _WIDE_GAP else _WIDE_BEAM
    beam, grown = (
        np.zeros((_BEAM, LONGEST_FILL + 1), np.int32),
        np.zeros((_BEAM, LONGEST_FILL + 1), np.int32),
    )
    beam_mass, beam_score, width = np.full(_BEAM, start), np.zeros(_BEAM), 1
    fills, fill_scores = np.zeros((FILLS, LONGEST_FILL + 1), np.int32), np.full(FILLS, -np.inf)
    steps, promise = np.zeros((2 * size, 2), np.int32), np.empty(2 * size)
    step_mass, step_score = np.empty(2 * _BEAM), np.empty(2 * _BEAM)
    order, ranked = np.zeros((size, 1), np.int32), np.empty(size)
    rest, rest_units = gaps.rest[ends_peptide], np.empty((size, len(masses)), np.uint8)
    for length in range(1, LONGEST_FILL + 1):
        promise[:] = -np.inf
        # The table outgrows the cache. Read in a loop without branches, its misses overlap.
        for state in range(width):
            for residue in range(len(masses)):
                slot = int((end - beam_mass[state] - masses[residue]) / gaps.step + 0.5)
                rest_units[state, residue] = rest[min(np.uint64(slot), np.uint64(len(rest) - 1))]
        for state in range(width):
            for residue in range(len(masses)):
                left = end - beam_mass[state] - masses[residue]
                is_final = abs(left) <= reach
                if left < 39 and not (is_final and length >= shortest):
                    continue
                place = LAST if is_final and ends_peptide else INNER
                place = FIRST if length == 1 and start < 1 else place
                score = beam_score[state] + prior[place, residue] + anywhere[residue]
                previous = beam[state, length - 1]
                score += neighbours[previous, residue] if length > 1 else first[residue]
                if is_final:
                    score += final[residue] - 1.5 * math.log1p((left / spread) ** 2)
                    slot = make_room(fill_scores, fills, score)
                    if slot >= 0:
                        _extend(beam, state, fills, slot, length, residue)
                    continue
                ahead = _log_weight(rest_units[state, residue])
                if score + ahead > promise[-1]:
                    slot = make_room(promise, steps, score + ahead)
                    steps[slot, 0], steps[slot, 1] = state, residue
        # Only the promising steps are worth a look at the spectrum.
        ranked[:] = -np.inf
        for step in range(len(promise)):
            if promise[step] == -np.inf:
                break
            state, residue = steps[step, 0], steps[step, 1]
            step_mass[step] = beam_mass[state] + masses[residue]
            ahead = _log_weight(rest_units[state, residue])
            support = _support(peaks, step_mass[step], total - step_mass[step], charge)
            step_score[step] = promise[step] - ahead + support
            slot = make_room(ranked, order, promise[step] + support)
            if slot >= 0:
                order[slot, 0] = step
        width = 0
        while width < size and ranked[width] > -np.inf:
            step = order[width, 0]
            _extend(beam, steps[step, 0], grown, width, length, steps[step, 1])
            beam_mass[width], beam_score[width] = step_mass[step], step_score[step]
            width += 1
        if not width:
            break
        beam, grown = grown, beam
    count, weight = 0, 0.0
    while count < FILLS and fill_scores[count] > -np.inf:
        weight += math.exp(fill_scores[count] - fill_scores[0])
        count += 1
    for fill in range(count - 1, -1, -1):
        fill_scores[fill] -= fill_scores[0] + math.log(weight)
    return Fills(fills[:count], fill_scores[:count])


@leaf
def _log_weight(units: int) -> float:
    return -np.inf if units == IMPOSSIBLE else float(units * LOG_WEIGHT_UNIT)


@leaf
def _support(peaks: Peaks, prefix: float, suffix: float, charge: int) -> float:
    """Ions too weak or too unusual to have made a node still order the residues of a gap."""
    b, y = prefix + PROTON, suffix + WATER + PROTON
    support = 3 * (peak_strength(peaks, b) + peak_strength(peaks, y))
    support += 2 * peak_strength(peaks, b - CARBON_MONOXIDE)
    support += peak_strength(peaks, b - WATER) + peak_strength(peaks, y - AMMONIA)
    support += peak_strength(peaks, y - WATER)
    if charge > 1:
        support += 2 * peak_strength(peaks, (y + PROTON) / 2)
    if charge > 2:
        support += 1.5 * peak_strength(peaks, (b + PROTON) / 2)
    return support * (0.6 if peaks.accuracy.is_low else 1.0)


@leaf
def make_room(scores: Masses, rows: Ints, score: float) -> int:
    """Insert a score among falling scores, moving `rows` along. Its slot, or -1 if too low."""
    slot = len(scores) - 1
    if not score > scores[slot]:
        return -1
    while slot > 0 and scores[slot - 1] < score:
        if scores[slot - 1] > -np.inf:
            scores[slot] = scores[slot - 1]
            for column in range(rows.shape[1]):
                rows[slot, column] = rows[slot - 1, column]
        slot -= 1
    scores[slot] = score
    return slot


@leaf
def _extend(beam: Ints, state: int, into: Ints, slot: int, length: int, residue: int) -> None:
    for position in range(1, length):
        into[slot, position] = beam[state, position]
    into[slot, 0], into[slot, length] = length, residue
