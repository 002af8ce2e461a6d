"""From spans of protein to candidates, each with how much likelier the proteins make it.

Were its letters drawn at random, a peptide would stand in N residues of protein with the chance
N * P(letters). That it does stand there multiplies its odds by the inverse. So a long match counts
for much, a short one for little, and any match for less in a larger file.
"""

import math
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import PROTON, WATER
from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.proteins.index import BREAK
from pepladder.sequencing.answers import EXACT_MATCH, SHIFTED, SUBSTITUTED
from pepladder.sequencing.candidates.buffer import (
    FOUND_BY,
    LENGTH,
    LONGEST_PEPTIDE,
    NO_PATH,
    NO_SHIFT,
    PATH_SCORE,
    PRECURSOR,
    SCORED,
    SHIFT,
    SHIFT_AT,
    SHIFT_PRIOR,
    Candidates,
    admit,
    contents,
    new_buffer,
)
from pepladder.sequencing.candidates.gap_filling import make_room
from pepladder.sequencing.graph.edges import UNKNOWN_SHIFT_PRIOR
from pepladder.sequencing.graph.evidence import peak_strength
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.graph.residues import FIRST, INNER, LAST, METHIONINE, ResidueTable
from pepladder.sequencing.lookup.forms import MOST_MODIFIED
from pepladder.sequencing.lookup.spans import (
    CHANGE_FROM,
    CHANGE_TO,
    SIZE,
    SPAN_PRECURSOR,
    START,
    Reader,
    code_at,
    mass_window,
)
from pepladder.spectra.cleaning import Peaks

# Columns of Matches.facts: the kind, and for a variant its position and the protein's letter there.
KIND, CHANGED_AT, ORIGINAL = range(3)

_KEPT = (8, 4, 2)  # of each kind, for the reranker
_MOST_PLACEMENTS = 40  # of variable modifications on one span
# The least sum of `_ions` with which an exact match, and a variant, is worth ranking. On three real
# runs, 99% of those that won had more.
_LEAST_SUPPORT = 4.0, 7.5
_LEAST_BY_RESIDUE = 0.35  # or a long peptide would win by its boost, on the few ions of its ends
_FORMS_OF_VARIANT = 3  # the usual one of a residue, and its likeliest others
_SPECIFIC_SHARE = 0.93  # of peptides end as the enzyme would have them
_SHIFTS_TOLD_APART = (300, 10_000)  # in an ion trap, and elsewhere
_SMALLEST_SHIFT = 2.5  # less is an error of the precursor
# Columns of a listed match, before its residues.
_SPAN, _AT, _RESIDUES = range(3)


class Matches(NamedTuple):
    candidates: Candidates
    facts: Ints  # [match, 3]
    boost: Masses  # the log of the factor on its odds


@kernel
def spell_spans(
    reader: Reader, table: ResidueTable, triplets: Floats, residue_count: int, peaks: Peaks,
    precursors: Precursors, spans: Ints,
) -> Matches:  # fmt: skip
    """The few of each kind that a quick look at their b and y ions favours."""
    listed = np.zeros((3, 2 * max(_KEPT), _RESIDUES + LONGEST_PEPTIDE), np.int32)
    merits = np.full(listed.shape[:2], -np.inf)
    letters, residues = np.empty(LONGEST_PEPTIDE, np.int32), np.empty(LONGEST_PEPTIDE, np.int32)
    context = np.empty(len(spans))
    for span in range(len(spans)):
        own = letters[: spans[span, SIZE]]
        for i in range(len(own)):
            own[i] = code_at(reader.words.text, spans[span, START], reader.step, i)
        context[span] = _context(reader, spans[span], own)
        found = reader, table, peaks, precursors, spans[span], span, own, residues[: len(own)]
        if spans[span, CHANGE_TO]:
            _list_variants(*found, context[span], listed, merits, -1, 0)
            for at in range(len(own)):  # and beside one variable modification
                forms = reader.forms.residues[_place(at, len(own)), own[at]]
                for form in range(1, _FORMS_OF_VARIANT):
                    if forms[form] >= 0:
                        _list_variants(*found, context[span], listed, merits, at, form)
        else:
            _list_exact(*found, context[span], listed[EXACT_MATCH], merits[EXACT_MATCH])
    buffer = new_buffer(sum(_KEPT))
    facts, boost = np.zeros((sum(_KEPT), 3), np.int32), np.zeros(sum(_KEPT))
    for kind in range(3):
        limit = buffer.size[0] + _KEPT[kind]
        for each in range(merits.shape[1]):
            slot, match = buffer.size[0], listed[kind, each]
            if merits[kind, each] == -np.inf or slot == limit:
                break
            span = spans[match[_SPAN]]
            own = letters[: span[SIZE]]
            for i in range(len(own)):
                buffer.slots.residues[slot, i] = match[_RESIDUES + i]
                own[i] = table.letter[match[_RESIDUES + i]]
            _describe(buffer.slots, slot, span, match[_AT] if kind == SHIFTED else NO_SHIFT)
            admit(buffer, table.mass, precursors)
            if buffer.size[0] > slot:
                facts[slot, KIND], facts[slot, CHANGED_AT] = kind, match[_AT]
                facts[slot, ORIGINAL] = code_at(
                    reader.words.text, span[START], reader.step, match[_AT]
                )
                boost[slot] = context[match[_SPAN]] - math.log(residue_count)
                boost[slot] += _surprise(reader, triplets, own, kind, peaks.accuracy.is_low)
    return Matches(contents(buffer), facts[: buffer.size[0]], boost[: buffer.size[0]])


@leaf
def _describe(slots: Candidates, slot: int, span: Ints, shift_at: int) -> None:
    facts, values = slots.facts[slot], slots.values[slot]
    facts[LENGTH], facts[PRECURSOR] = span[SIZE], span[SPAN_PRECURSOR]
    facts[FOUND_BY], facts[SHIFT_AT] = SCORED, shift_at
    values[PATH_SCORE], values[SHIFT] = NO_PATH, 0.0
    values[SHIFT_PRIOR] = 0.0 if shift_at == NO_SHIFT else UNKNOWN_SHIFT_PRIOR


@leaf
def _surprise(reader: Reader, triplets: Floats, letters: Ints, kind: int, is_low: bool) -> float:
    """Minus the log chance of these letters, less that of the variant among all variants."""
    surprise = 0.0
    for i in range(len(letters)):
        surprise -= reader.forms.log_share[letters[i]]
        if i >= 2:
            surprise -= triplets[letters[i - 2], letters[i - 1], letters[i]]
    if kind == SUBSTITUTED:
        return surprise - math.log(len(letters) * (BREAK - 1))
    if kind == SHIFTED:
        # The reranker has charged its own price for a shift already.
        choices = len(letters) * _SHIFTS_TOLD_APART[0 if is_low else 1]
        return surprise - math.log(choices) - UNKNOWN_SHIFT_PRIOR
    return surprise


def variant_choices(kind: int, length: int, is_low: bool) -> int:
    """Among how many `_surprise` has shared a variant's prior."""
    return length * (BREAK - 1 if kind == SUBSTITUTED else _SHIFTS_TOLD_APART[not is_low])


@leaf
def _context(reader: Reader, span: Ints, letters: Ints) -> float:
    """Log odds from what the protein shows beyond the peptide's ends."""
    (text, _, _), forms, step = reader
    if not forms.cut_share:
        return 0.0
    before, after = (
        code_at(text, span[START], step, -1),
        code_at(text, span[START], step, len(letters)),
    )
    if before == METHIONINE and code_at(text, span[START], step, -2) == BREAK:
        before = BREAK
    hidden, far = (before, after) if forms.cuts_after else (after, before)
    specific = math.log(_SPECIFIC_SHARE / forms.cut_share)
    other = math.log((1 - _SPECIFIC_SHARE) / max(1 - forms.cut_share, 0.01))
    # At a protein's end a peptide need not end as the enzyme would have it.
    is_excused = (
        far == BREAK and not forms.is_cut[letters[len(letters) - 1 if forms.cuts_after else 0]]
    )
    return (specific if forms.is_cut[hidden] else other) + is_excused * (specific - other)


@leaf
def _place(i: int, length: int) -> int:
    return FIRST if i == 0 else LAST if i == length - 1 else INNER


@leaf
def _ions(peaks: Peaks, prefix: float, suffix: float, charge: int) -> float:
    b, y = prefix + PROTON, suffix + WATER + PROTON
    support = 2 * peak_strength(peaks, b) + 3 * peak_strength(peaks, y)
    if charge > 2:
        support += peak_strength(peaks, (b + PROTON) / 2) + 2 * peak_strength(
            peaks, (y + PROTON) / 2
        )
    return support


@kernel
def _list_exact(
    reader: Reader, table: ResidueTable, peaks: Peaks, precursors: Precursors, span: Ints,
    number: int, letters: Ints, residues: Ints, context: float, listed: Ints, merits: Masses,
) -> None:  # fmt: skip
    """Count through the placements of variable modifications, as an odometer would."""
    forms, length = reader.forms.residues, len(letters)
    centre, reach = mass_window(precursors, span[SPAN_PRECURSOR])
    charge = int(precursors.charge[span[SPAN_PRECURSOR]])
    form, modified, placed = np.zeros(length, np.int32), 0, 0
    for _ in range(100 * _MOST_PLACEMENTS):
        total, merit = 0.0, context
        for i in range(length):
            residues[i] = forms[_place(i, length), letters[i], form[i]]
            total += table.mass[residues[i]]
        if abs(total + WATER - centre) <= reach:
            prefix = support = 0.0
            for i in range(length):
                merit += (
                    table.prior[_place(i, length), residues[i]] - reader.forms.log_share[letters[i]]
                )
                prefix += table.mass[residues[i]]
                support += _ions(peaks, prefix, total - prefix, charge) if i < length - 1 else 0.0
            if support >= max(_LEAST_SUPPORT[0], _LEAST_BY_RESIDUE * length):
                _list(listed, merits, merit + support, number, 0, residues)
            placed += 1
        i = 0
        while i < length:
            modified += form[i] == 0
            form[i] += 1
            if modified <= MOST_MODIFIED and forms[_place(i, length), letters[i], form[i]] >= 0:
                break
            form[i], modified, i = 0, modified - 1, i + 1
        if i == length or placed == _MOST_PLACEMENTS:
            break


@kernel
def _list_variants(
    reader: Reader, table: ResidueTable, peaks: Peaks, precursors: Precursors, span: Ints,
    number: int, letters: Ints, residues: Ints, context: float, listed: Ints, merits: Masses,
    modified_at: int, form: int,
) -> None:  # fmt: skip
    forms, length, which = reader.forms, len(letters), span[SPAN_PRECURSOR]
    total, merit = 0.0, context
    for i in range(length):
        residues[i] = forms.residues[_place(i, length), letters[i], form * (i == modified_at)]
        total += table.mass[residues[i]]
        merit += table.prior[_place(i, length), residues[i]] - forms.log_share[letters[i]]
    centre, reach = mass_window(precursors, which)
    shift, charge = precursors.mass[which] - WATER - total, int(precursors.charge[which])
    # The merit with the change on each residue: later cleavages carry it in their b ions.
    by_position, prefix = np.full(length, merit), 0.0
    for i in range(length - 1):
        prefix += table.mass[residues[i]]
        before = _ions(peaks, prefix + shift, total - prefix, charge)
        after = _ions(peaks, prefix, total - prefix + shift, charge)
        for at in range(length):
            by_position[at] += before if at <= i else after
    if by_position.max() - merit < _LEAST_SUPPORT[1]:
        return
    best = span[CHANGE_FROM]
    for at in range(span[CHANGE_FROM], span[CHANGE_TO]):
        best, place, own = (
            at if by_position[at] > by_position[best] else best,
            _place(at, length),
            residues[at],
        )
        for letter in range(BREAK):
            error = total + WATER - table.mass[own] + forms.mass[place, letter] - centre
            if letter != letters[at] and at != modified_at and abs(error) <= reach:
                residues[at] = forms.residues[place, letter, 0]
                _list(
                    listed[SUBSTITUTED], merits[SUBSTITUTED], by_position[at], number, at, residues
                )
        residues[at] = own
    is_possible = best != modified_at and table.mass[residues[best]] + shift > 50
    if abs(shift) > _SMALLEST_SHIFT and is_possible:
        _list(listed[SHIFTED], merits[SHIFTED], by_position[best], number, best, residues)


@leaf
def _list(listed: Ints, merits: Masses, merit: float, span: int, at: int, residues: Ints) -> None:
    for each in range(len(merits)):
        if merits[each] == merit and listed[each, _AT] == at:  # the same, from another protein
            is_same = True
            for i in range(len(residues)):
                is_same &= listed[each, _RESIDUES + i] == residues[i]
            if is_same:
                return
    slot = make_room(merits, listed, merit)
    if slot >= 0:
        listed[slot, _SPAN], listed[slot, _AT] = span, at
        for i in range(len(residues)):
            listed[slot, _RESIDUES + i] = residues[i]
