"""The cleavages of a set of candidates, each distinct one described once for the reranker."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pepladder.chemistry.masses import CARBON_MONOXIDE, LETTERS, PROTON, WATER
from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.sequencing.candidates.pool import (
    LENGTH,
    MASS,
    PRECURSOR,
    SHIFT,
    SHIFT_AT,
    Candidates,
)
from pepladder.sequencing.graph.evidence import (
    HEIGHT_COLUMNS,
    MAIN_IONS,
    SITE,
    STRENGTH,
    peak_strength,
)
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.graph.residues import (
    ARGININE,
    BLOCKED,
    HISTIDINE,
    KINDS,
    LYSINE,
    ResidueTable,
    shifted_residue,
)
from pepladder.spectra.cleaning import Peaks

# How many values each slot of a cleavage's context takes.
_SLOT_SIZES = (
    *[KINDS + 1] * 4,  # two residues on each side; the extra kind is "past the end"
    6,  # residues before it
    6,  # and after
    *[3] * 6,  # R, K and H before and after
    16,  # charge, by the protons that no basic residue holds
    3,  # the peptide ends in R, in K, or otherwise
    *[3 * KINDS + 1] * 2,  # its residues once more if it is the first, the second or the last
    3 * 4,  # what the amine carries, by the residues before the cleavage
    *[3] * 2,  # what the side chains beside it carry
    KINDS,  # the peptide's first residue
    *[5] * 2,  # residues to the nearest basic one, on each side
)
_SLOT_STARTS = np.cumsum((0, *_SLOT_SIZES)).astype(np.int32)
CONTEXT_SLOTS = len(_SLOT_SIZES)
CONTEXT_VALUES = sum(_SLOT_SIZES)
LOCAL_IONS = 10
NEIGHBOURING_IONS = 2 * (MAIN_IONS + 2)

_NO_BASE = 3
# In front, these make every b ion lose water or ammonia.
_LOSE_FROM_FRONT = LETTERS.index("Q"), LETTERS.index("E"), LETTERS.index("C")


class Spelling(NamedTuple):
    """[candidate, position], with any open modification applied."""

    mass: Masses
    kind: Ints
    loss: Masses
    letter: Ints
    side_chain: Ints
    amine: Ints  # [candidate]


class Cleavages(NamedTuple):
    """A site is a pair of masses; a cleavage is a site with the residues around it."""

    sites: Masses  # [site, SITE], as evidence.py describes
    site: Ints  # [cleavage, 1]
    context: Ints  # [cleavage, CONTEXT_SLOTS]: rows of the context embedding
    local: Floats  # [cleavage, LOCAL_IONS]: internal and immonium ions of its neighbours
    of_candidate: Ints  # [candidate, position]: its cleavages, then -1


@kernel
def spell(candidates: Candidates, table: ResidueTable) -> Spelling:
    residues, facts, values, _ = candidates
    longest = 1
    for candidate in range(len(facts)):
        longest = max(longest, int(facts[candidate, LENGTH]))
    mass, loss = np.zeros((len(facts), longest)), np.zeros((len(facts), longest))
    kind = np.full((len(facts), longest), KINDS, np.int32)
    letter = np.zeros(kind.shape, np.int32)
    side_chain, amine = np.zeros(kind.shape, np.int32), np.empty(len(facts), np.int32)
    for candidate in range(len(facts)):
        amine[candidate] = table.amine[residues[candidate, 0]]
        for i in range(facts[candidate, LENGTH]):
            residue = residues[candidate, i]
            letter[candidate, i] = table.letter[residue]
            side_chain[candidate, i] = table.side_chain[residue]
            mass[candidate, i], kind[candidate, i] = table.mass[residue], table.kind[residue]
            loss[candidate, i] = table.loss[residue]
            if i == facts[candidate, SHIFT_AT]:
                shift = values[candidate, SHIFT]
                mass[candidate, i] += shift
                kind[candidate, i], loss[candidate, i] = shifted_residue(table.kind[residue], shift)
    return Spelling(mass, kind, loss, letter, side_chain, amine)


@leaf
def _number(keys: NDArray[np.int64], numbers: Ints, key: int, unused: int) -> int:
    """A hash table's number for `key`; a new key gets `unused`."""
    slot = ((key * 0x1E3779B97F4A7C15) >> 30) & (len(keys) - 1)
    while numbers[slot] >= 0 and keys[slot] != key:
        slot = (slot + 1) & (len(keys) - 1)
    if numbers[slot] < 0:
        keys[slot], numbers[slot] = key, unused
    return int(numbers[slot])


@kernel
def list_cleavages(
    peaks: Peaks, candidates: Candidates, spelling: Spelling, precursors: Precursors
) -> Cleavages:
    _, facts, values, _ = candidates
    mass, kind, loss, _, side_chain, amine = spelling
    most, size = mass.size, 64
    while size < 3 * most:
        size *= 2
    keys, numbers = np.empty(size, np.int64), np.full(size, -1, np.int32)
    sites = np.empty((most, SITE))
    site_of, context = np.empty((most, 1), np.int32), np.empty((most, CONTEXT_SLOTS), np.int32)
    local = np.zeros((most, LOCAL_IONS), np.float32)
    of_candidate = np.full(mass.shape, -1, np.int32)
    basic = np.empty((2, 4), np.int32)
    base = np.empty(mass.shape[1], np.int32)
    site_count = count = 0
    for c in range(len(facts)):
        length, charge = facts[c, LENGTH], precursors.charge[facts[c, PRECURSOR]]
        basic[:] = 0
        last_lossy, suffix_loss = -1, 0.0
        for i in range(length):
            base[i] = _which_base(kind[c, i], side_chain[c, i])
            basic[1, base[i]] += 1
            if loss[c, i]:
                last_lossy, suffix_loss = i, max(suffix_loss, loss[c, i])
        mobile = min(max(charge - basic[1, 0] - basic[1, 1] - basic[1, 2], -1), 2) + 1
        ending = 0 if kind[c, length - 1] == ARGININE else 1 if kind[c, length - 1] == LYSINE else 2
        prefix = prefix_loss = 0.0
        for i in range(length - 1):
            prefix, prefix_loss = prefix + mass[c, i], max(prefix_loss, loss[c, i])
            suffix = values[c, MASS] - WATER - prefix
            suffix_loss = suffix_loss if last_lossy > i else 0.0
            basic[0, base[i]] += 1
            basic[1, base[i]] -= 1
            key = (round(prefix * 2000) * 20000003 + round(suffix * 2000)) * 16 + charge
            key = (key * 101 + int(prefix_loss)) * 101 + int(suffix_loss)
            site = _number(keys, numbers, key, site_count)
            if site == site_count:
                sites[site, 0], sites[site, 1] = prefix, suffix
                sites[site, 2], sites[site, 3], sites[site, 4] = prefix_loss, suffix_loss, charge
                sites[site, 5] = precursors.steps[facts[c, PRECURSOR]]
                site_count += 1
            for slot in range(4):
                inside = 0 <= i - 1 + slot < length
                context[count, slot] = kind[c, i - 1 + slot] if inside else KINDS
            context[count, 4], context[count, 5] = min(i, 5), min(length - 2 - i, 5)
            for slot in range(6):
                context[count, 6 + slot] = min(basic[slot // 3, slot % 3], 2)
            context[count, 12], context[count, 13] = 4 * (min(charge, 4) - 1) + mobile, ending
            end = 0 if i == 0 else 1 if i == 1 else 2 if i == length - 2 else 3
            context[count, 14] = min(end * KINDS + kind[c, i], 3 * KINDS)
            context[count, 15] = min(end * KINDS + kind[c, 0 if i == 1 else i + 1], 3 * KINDS)
            context[count, 16] = 4 * amine[c] + min(i, 3)
            context[count, 17], context[count, 18] = side_chain[c, i], side_chain[c, i + 1]
            context[count, 19] = kind[c, 0] if kind[c, 0] in _LOSE_FROM_FRONT or i < 3 else 0
            before = after = 0
            while before < 4 and (i < before or base[i - before] == _NO_BASE):
                before += 1
            while after < 4 and (i + 1 + after >= length or base[i + 1 + after] == _NO_BASE):
                after += 1
            context[count, 20], context[count, 21] = before, after
            key = -1 - site
            for slot in range(CONTEXT_SLOTS):
                key = key * 1000003 + context[count, slot]
                context[count, slot] += _SLOT_STARTS[slot]
            key = key * 1000003 + round(mass[c, i] * 10) * 20011 + round(mass[c, i + 1] * 10)
            of_candidate[c, i] = _number(keys, numbers, key, count)
            if of_candidate[c, i] == count:
                site_of[count, 0] = site
                _read_local_ions(peaks, mass[c, :length], i, local[count])
                count += 1
    return Cleavages(
        sites[:site_count],
        site_of[:count],
        context[:count],
        local[:count],
        of_candidate,
    )


@leaf
def _which_base(kind: int, side_chain: int) -> int:
    if kind == LYSINE and side_chain != BLOCKED:
        return 1
    return 0 if kind == ARGININE else 2 if kind == HISTIDINE else _NO_BASE


@leaf
def _read_local_ions(peaks: Peaks, mass: Masses, i: int, local: Floats) -> None:
    """The cleavage follows residue i. Pieces that reach an end are b or y ions, not internal."""
    for piece in range(3):
        start = i - 1 + piece
        if start > 0 and start + 2 < len(mass):
            b = mass[start] + mass[start + 1] + PROTON
            local[piece] = peak_strength(peaks, b)
            local[3 + piece] = peak_strength(peaks, b - CARBON_MONOXIDE)
            if piece < 2 and start + 3 < len(mass):
                local[6 + piece] = peak_strength(peaks, b + mass[start + 2])
    for side in range(2):
        local[8 + side] = peak_strength(peaks, mass[i + side] - CARBON_MONOXIDE + PROTON)


@kernel
def neighbouring_ions(cleavages: Cleavages, evidence: Floats) -> Floats:
    """The main ions of the cleavages before and after each, which say what to expect of it."""
    site, own = cleavages.site, cleavages.of_candidate
    ions = np.zeros((len(site), NEIGHBOURING_IONS), np.float32)
    for c in range(len(own)):
        for i in range(1, own.shape[1]):
            if own[c, i] < 0:
                break
            for side in range(2):
                cleavage, other = own[c, i - side], site[own[c, i - 1 + side], 0]
                column = side * (MAIN_IONS + 2)
                for ion in range(MAIN_IONS):
                    ions[cleavage, column + ion] = evidence[other, STRENGTH + ion]
                for ion in range(2):
                    ions[cleavage, column + MAIN_IONS + ion] = evidence[other, HEIGHT_COLUMNS[ion]]
    return ions
