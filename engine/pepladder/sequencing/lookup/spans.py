"""Stretches of protein that hold a tag of a de novo candidate, with the right mass on one side.

Only masses are compared outside the tag, so residues there may be in any order, or others of the
same sum. Read backwards, the same proteins serve as decoys.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pepladder.chemistry.masses import WATER
from pepladder.kernels.arrays import Ints, Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.ordering import descending
from pepladder.proteins.index import BREAK, CODES, SHORTEST_WORD, WORD, Bytes, Words, places_of
from pepladder.sequencing.candidates.buffer import LENGTH, LONGEST_PEPTIDE, PRECURSOR
from pepladder.sequencing.candidates.gap_filling import make_room
from pepladder.sequencing.graph.precursor import COARSE_FROM, Precursors
from pepladder.sequencing.graph.residues import FIRST, INNER, LAST
from pepladder.sequencing.lookup.forms import Forms
from pepladder.sequencing.ranking.odds import Ranking

SHORTEST_MATCH = 5  # residues; anything shorter is in every proteome
LARGEST_LOSS = 135.0  # a little over W less G
LARGEST_SHIFT = 330.0  # as with --open-mod

# Columns of a span. It covers the text from START, in the direction of reading.
START, SIZE, SPAN_PRECURSOR, CHANGE_FROM, CHANGE_TO = range(5)
_SEEDING_CANDIDATES = 24  # later ones add few new tags
_MOST_SEEDS = 90  # each costs a walk through its places
_VARIANT_SEEDS = 45  # a variant that only a less likely tag finds is never sure
_SEEN_SLOTS = 5101  # a prime above the tags that the seeding candidates can hold
_MOST_PLACES = 6000  # that are looked at for one spectrum
_MOST_SPANS = 400  # for one spectrum, so that a repetitive protein cannot take all the time
_SPAN_SLOTS = 2048  # of their hash table, which so stays sparse
_CANDIDATE, _POSITION, _SEED_SIZE, _WORD = range(4)


class Reader(NamedTuple):
    words: Words
    forms: Forms
    step: int  # 1, or -1 for reversed proteins


class _Found(NamedTuple):
    spans: Ints
    size: Ints  # one number
    by_start: Ints  # a hash table of the spans


@leaf
def code_at(text: Bytes, start: int, step: int, i: int) -> int:
    return int(CODES[text[np.uint64(start + step * i)]])


@kernel
def find_spans(reader: Reader, precursors: Precursors, ranking: Ranking, reach: float) -> Ints:
    """[span, 5]. Between CHANGE_FROM and CHANGE_TO a residue must differ, unless they are equal.

    `reach` is the error that the mass beside a tag may have.
    """
    words, _, step = reader
    found = _Found(
        np.empty((_MOST_SPANS, 5), np.int32),
        np.zeros(1, np.int32),
        np.full(_SPAN_SLOTS, -1, np.int32),
    )
    looked_at, fetched = 0, np.empty(_MOST_PLACES, np.uint8)
    for number, seed in enumerate(_seeds(ranking, step)):
        candidate, position, size = seed[_CANDIDATE], seed[_POSITION], seed[_SEED_SIZE]
        low, high = places_of(words, seed[_WORD], size)
        if looked_at + high - low > _MOST_PLACES:
            continue
        looked_at += high - low
        # The text outgrows the cache. Read first in a loop without branches, its misses overlap.
        for i in range(high - low):
            fetched[i] = words.text[np.uint32(words.places[low + i])]
        mass, length = ranking.spelling.mass[candidate], ranking.candidates.facts[candidate, LENGTH]
        flanks = mass[:position].sum(), mass[position + size : length].sum()
        own = ranking.candidates.facts[candidate, PRECURSOR]
        may_differ = size == WORD and number < _VARIANT_SEEDS
        for place in words.places[low:high]:
            start = place if step > 0 else place + size - 1
            for side in range(2):
                extent = _anchor(reader, start, size, side, flanks[side], reach)
                if extent >= 0:
                    anchored = start, size, side, extent
                    _add_spans(found, reader, precursors, own, *anchored, may_differ)
    return found.spans[: found.size[0]]


@kernel
def _seeds(ranking: Ranking, step: int) -> Ints:
    """[seed, 4]: the distinct tags that are likeliest to be right. A short one must be surer."""
    seeds, merits = np.zeros((_MOST_SEEDS, 4), np.int32), np.full(_MOST_SEEDS, -np.inf)
    seen, doubts = np.zeros(_SEEN_SLOTS, np.int64), np.empty(LONGEST_PEPTIDE)
    for rank, candidate in enumerate(descending(ranking.odds)[:_SEEDING_CANDIDATES]):
        length, prefix = ranking.candidates.facts[candidate, LENGTH], 0.0
        for i in range(length - 1):
            logit = ranking.scores.cleavage_logit[ranking.features.of_candidate[candidate, i]]
            doubts[i] = np.log1p(np.exp(-np.float64(logit)))
        for position in range(length - SHORTEST_WORD + 1):
            for size in range(SHORTEST_WORD, min(WORD, length - position) + 1):
                word = 0
                for i in range(size):
                    at = position + (i if step > 0 else size - 1 - i)
                    word = word * (BREAK + 1) + ranking.spelling.letter[candidate, at]
                if not _is_new(seen, (np.int64(word) * 8 + size) * 100_000 + int(prefix * 10)):
                    continue
                merit = 3.0 * (size - WORD) - 0.1 * rank + 20.0 * (rank == 0 and size == WORD)
                for i in range(max(position - 1, 0), min(position + size, length - 1)):
                    merit -= doubts[i]
                slot = make_room(merits, seeds, merit)
                if slot >= 0:
                    seeds[slot, _CANDIDATE], seeds[slot, _POSITION] = candidate, position
                    seeds[slot, _SEED_SIZE], seeds[slot, _WORD] = size, word
            prefix += ranking.spelling.mass[candidate, position]
    return seeds[: np.count_nonzero(merits > -np.inf)]


@leaf
def _is_new(seen: NDArray[np.int64], key: np.int64) -> bool:
    """Enter a key above 0 in a hash table that has room for it."""
    slot = key % _SEEN_SLOTS
    while seen[slot] and seen[slot] != key:
        slot = (slot + 1) % _SEEN_SLOTS
    is_new = not seen[slot]
    seen[slot] = key
    return is_new


@leaf
def _is_shift(shifts: Masses, difference: float, reach: float) -> bool:
    is_near = False
    for i in range(len(shifts) if difference < shifts[len(shifts) - 1] + reach else 0):
        is_near |= abs(difference - shifts[i]) <= reach
    return is_near


@leaf
def _anchor(reader: Reader, start: int, size: int, side: int, flank: float, reach: float) -> int:
    """How many residues before the tag (side 0) or after it have the mass `flank`, or -1."""
    (text, _, _), forms, step = reader
    if flank < 1:
        return 0
    inner, end, outwards = 0.0, LAST if side else FIRST, step if side else -step
    edge, shifts = start + step * (size - 1) * side, forms.shifts
    near, past = shifts[len(shifts) - 1] + reach, shifts[0] - reach - 80  # a lighter one may follow
    for extent in range(1, LONGEST_PEPTIDE):
        code = code_at(text, edge, outwards, extent)
        left = flank - inner - forms.mass[end, code]
        if left < near:
            if left < past:
                break
            if _is_shift(shifts, left, reach):
                return extent
        inner += forms.mass[INNER, code]
    return -1


@leaf
def _add_spans(
    found: _Found, reader: Reader, precursors: Precursors, own: int, tag: int, size: int,
    side: int, extent: int, may_differ: bool,
) -> None:  # fmt: skip
    """Grow the anchored tag on its other side, to each length that may have a precursor's mass."""
    (text, _, _), forms, step = reader
    first, end, inner = 0 if side else -extent, size + extent * side, 0.0
    for i in range(first, end):
        inner += forms.mass[INNER, code_at(text, tag, step, i)]
    heaviest, lightest = precursors.mass[own] + LARGEST_LOSS, np.inf
    for which in range(len(precursors.mass)):
        centre, reach = mass_window(precursors, which)
        lightest = min(lightest, centre - reach - forms.shifts[len(forms.shifts) - 1] - 1)
    while end - first <= LONGEST_PEPTIDE:
        head, tail = code_at(text, tag, step, first), code_at(text, tag, step, end - 1)
        mass = WATER + inner + forms.mass[FIRST, head] - forms.mass[INNER, head]
        mass += forms.mass[LAST, tail] - forms.mass[INNER, tail]
        if not mass < heaviest:
            break
        start, length = tag + step * first, end - first
        for which in range(
            len(precursors.mass) if length >= SHORTEST_MATCH and mass > lightest else 0
        ):
            centre, reach = mass_window(precursors, which)
            if _is_shift(forms.shifts, centre - mass, reach):
                _add(found, start, length, which, 0, 0)
                # What looks like a 13C peak may be a deamidation.
                for other in range(len(precursors.mass) if precursors.steps[which] > 0 else 0):
                    is_next = precursors.steps[other] == precursors.steps[which] - 1
                    if is_next and precursors.charge[other] == precursors.charge[which]:
                        _add(found, start, length, other, 0, length)
        is_near = -LARGEST_LOSS < precursors.mass[own] - mass < LARGEST_SHIFT
        if may_differ and length > WORD + 1 and is_near:
            change = (0, -first) if side else (size - first, length)
            if change[0] < change[1]:
                _add(found, start, length, own, change[0], change[1])
        first, end = first - side, end + 1 - side
        inner += forms.mass[INNER, code_at(text, tag, step, first if side else end - 1)]


@leaf
def mass_window(precursors: Precursors, which: int) -> tuple[float, float]:
    if precursors.tolerance[which] >= COARSE_FROM:
        return float(precursors.mass[which]), 0.55
    return float(precursors.stated[which]), float(precursors.tolerance[which])


@leaf
def _add(found: _Found, start: int, size: int, which: int, low: int, high: int) -> None:
    spans, count, by_start = found
    slot = (start * 37 + size * 5) % _SPAN_SLOTS
    while by_start[slot] >= 0:
        known = by_start[slot]
        is_same = spans[known, START] == start and spans[known, SIZE] == size
        is_same &= spans[known, SPAN_PRECURSOR] == which
        if is_same and (spans[known, CHANGE_TO] > 0) == (high > 0):
            spans[known, CHANGE_FROM] = min(spans[known, CHANGE_FROM], low)
            spans[known, CHANGE_TO] = max(spans[known, CHANGE_TO], high)
            return
        slot = (slot + 1) % _SPAN_SLOTS
    # Variants never crowd out exact matches.
    if count[0] < (_MOST_SPANS // 3 if high else _MOST_SPANS):
        span = spans[count[0]]
        span[START], span[SIZE], span[SPAN_PRECURSOR] = start, size, which
        span[CHANGE_FROM], span[CHANGE_TO] = low, high
        by_start[slot] = count[0]
        count[0] += 1
