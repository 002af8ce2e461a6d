"""The residues that a protein's letter may stand for, under the modification settings."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.enzymes import cut_of
from pepladder.chemistry.masses import LETTERS
from pepladder.kernels.arrays import Flags, Floats, Ints, Masses
from pepladder.proteins.index import BREAK
from pepladder.sequencing.graph.residues import ResidueTable

MOST_MODIFIED = 3  # variable modifications on one peptide

_MOST_SUMS = 120  # of their masses; every span is held against each


class Forms(NamedTuple):
    residues: Ints  # [FIRST/INNER/LAST, letter, form]: the usual one first, then others, then -1
    mass: Masses  # [FIRST/INNER/LAST, letter] of the usual one; infinite for BREAK
    shifts: Masses  # ascending: what variable modifications can add up to, 0 among them
    is_cut: Flags  # [letter or BREAK]
    cuts_after: bool
    cut_share: float  # of all residues; 0 with no enzyme
    log_share: Masses  # [letter] in proteins


def list_forms(table: ResidueTable, enzyme: str, frequencies: Floats) -> Forms:
    residues = np.full((3, BREAK, len(table.mass) + 1), -1, np.int32)
    mass, single = np.full((3, BREAK + 1), np.inf), set()
    for place in range(3):
        for letter in range(BREAK):
            own = np.flatnonzero((table.letter == letter) & np.isfinite(table.prior[place]))
            own = own[np.argsort(-table.prior[place, own], kind="stable")]
            residues[place, letter, : len(own)], mass[place, letter] = own, table.mass[own[0]]
            single |= set(np.round(table.mass[own[1:]] - mass[place, letter], 5).tolist())
    sums = {0.0}
    for count in range(1, MOST_MODIFIED + 1):
        more = {round(sum(each), 4) for each in combinations_with_replacement(single, count)}
        if count == 1 or len(sums | more) <= _MOST_SUMS:
            sums |= more
    cuts_after, letters = cut_of(enzyme)
    is_cut = np.array([*(letter in letters for letter in LETTERS), True])
    shares = frequencies.astype(np.float64)
    return Forms(
        residues, mass, np.array(sorted(sums)), is_cut, cuts_after,
        float(shares[is_cut[:-1]].sum()), np.log(shares),
    )  # fmt: skip
