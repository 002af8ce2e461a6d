"""The cleavages of a set of candidates, each distinct one described once for the reranker."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pepladder.chemistry.masses import CARBON_MONOXIDE, LETTERS, PROTON, WATER
from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.columns import Columns
from pepladder.kernels.jit import kernel, leaf
from pepladder.sequencing.candidates.buffer import (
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
    PRECURSOR_CHARGE,
    PRECURSOR_STEPS,
    PREFIX,
    PREFIX_LOSS,
    SITE,
    STRENGTH,
    SUFFIX,
    SUFFIX_LOSS,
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

_SLOT_SIZES: list[int] = []


def _slots(count: int, values: int) -> int:
    """Declare the next slots of a cleavage's context, each of which takes so many values."""
    _SLOT_SIZES.extend([values] * count)
    return len(_SLOT_SIZES) - count


_RESIDUES_AROUND = _slots(4, KINDS + 1)  # two on each side; the extra kind is "past the end"
_FROM_ENDS = _slots(2, 6)  # residues before it, and after
_BASES = _slots(6, 3)  # R, K and H before and after
_PROTONS = _slots(1, 16)  # charge, by the protons that no basic residue holds
_ENDING = _slots(1, 3)  # the peptide ends in R, in K, or otherwise
_AT_AN_END = _slots(2, 3 * KINDS + 1)  # its residues again, if it is the first, second or last
_AMINE = _slots(1, 3 * 4)  # what that carries, by the residues before the cleavage
_SIDE_CHAINS = _slots(2, 3)  # what those beside it carry
_FRONT = _slots(1, KINDS)  # the peptide's first residue
_TO_BASE = _slots(2, 5)  # residues to the nearest basic one, on each side
_SLOT_STARTS = np.cumsum((0, *_SLOT_SIZES)).astype(np.int32)
CONTEXT_SLOTS = len(_SLOT_SIZES)
CONTEXT_VALUES = sum(_SLOT_SIZES)

# The ions of the residues around a cleavage.
_local = Columns()
_PAIR_B_IONS = _local(3)  # of the internal pairs before it, across it and after it
_PAIR_A_IONS = _local(3)
_TRIPLET_B_IONS = _local(2)
_IMMONIUM_IONS = _local(2)
LOCAL_IONS = _local.count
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
                sites[site, PREFIX], sites[site, SUFFIX] = prefix, suffix
                sites[site, PREFIX_LOSS] = prefix_loss
                sites[site, SUFFIX_LOSS] = suffix_loss
                sites[site, PRECURSOR_CHARGE] = charge
                sites[site, PRECURSOR_STEPS] = precursors.steps[facts[c, PRECURSOR]]
                site_count += 1
            for slot in range(4):
                inside = 0 <= i - 1 + slot < length
                context[count, _RESIDUES_AROUND + slot] = kind[c, i - 1 + slot] if inside else KINDS
            context[count, _FROM_ENDS] = min(i, 5)
            context[count, _FROM_ENDS + 1] = min(length - 2 - i, 5)
            for slot in range(6):
                context[count, _BASES + slot] = min(basic[slot // 3, slot % 3], 2)
            context[count, _PROTONS] = 4 * (min(charge, 4) - 1) + mobile
            context[count, _ENDING] = ending
            end = 0 if i == 0 else 1 if i == 1 else 2 if i == length - 2 else 3
            context[count, _AT_AN_END] = min(end * KINDS + kind[c, i], 3 * KINDS)
            context[count, _AT_AN_END + 1] = min(
                end * KINDS + kind[c, 0 if i == 1 else i + 1], 3 * KINDS
            )
            context[count, _AMINE] = 4 * amine[c] + min(i, 3)
            context[count, _SIDE_CHAINS] = side_chain[c, i]
            context[count, _SIDE_CHAINS + 1] = side_chain[c, i + 1]
            context[count, _FRONT] = kind[c, 0] if kind[c, 0] in _LOSE_FROM_FRONT or i < 3 else 0
            before = after = 0
            while before < 4 and (i < before or base[i - before] == _NO_BASE):
                before += 1
            while after < 4 and (i + 1 + after >= length or base[i + 1 + after] == _NO_BASE):
                after += 1
            context[count, _TO_BASE], context[count, _TO_BASE + 1] = before, after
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
            local[_PAIR_B_IONS + piece] = peak_strength(peaks, b)
            local[_PAIR_A_IONS + piece] = peak_strength(peaks, b - CARBON_MONOXIDE)
            if piece < 2 and start + 3 < len(mass):
                local[_TRIPLET_B_IONS + piece] = peak_strength(peaks, b + mass[start + 2])
    for side in range(2):
        local[_IMMONIUM_IONS + side] = peak_strength(
            peaks, mass[i + side] - CARBON_MONOXIDE + PROTON
        )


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
