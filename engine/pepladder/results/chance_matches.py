"""Whether a matched peptide comes from the proteins, or stands in one of them by chance.

A right peptide of six residues is in almost any proteome, and so says little about a protein.
Each run is taken as a mixture: peptides of the proteins, variants of those, and foreign peptides,
which match as often as random letters would.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pepladder.results.peptides import DistinctPeptide

if TYPE_CHECKING:
    from pepladder.proteins.index import ProteinIndex

_KINDS = ("exact", "variant", "none")
_IMAGINED = np.array([0.1, 0.02, 1.0])  # peptides of each kind, so that no share is 0 or 1
_ROUNDS = 50


def genuine_probabilities(
    peptides: Sequence[DistinctPeptide], indexes: Mapping[str, "ProteinIndex"]
) -> NDArray[np.float64]:
    """For each peptide, if it is right: the probability that its match is no accident."""
    by_index = defaultdict(list)
    for number, each in enumerate(peptides):
        by_index[indexes[each.file].digest].append(number)
    genuine = np.zeros(len(peptides))
    for numbers in by_index.values():
        own = [peptides[number] for number in numbers]
        genuine[numbers] = _fit_mixture(own, indexes[own[0].file])
    return genuine


def _fit_mixture(peptides: list[DistinctPeptide], index: "ProteinIndex") -> NDArray[np.float64]:
    """By expectation and maximisation."""
    kinds = np.array([_KINDS.index(each.match) for each in peptides])
    weights = np.array([each.confidence for each in peptides])
    chances = np.array([_chance(each, index) for each in peptides])
    genuine = np.where(kinds < _KINDS.index("none"), 1.0, 0.0)
    for _ in range(_ROUNDS):
        counts = np.bincount(kinds, weights * genuine, len(_KINDS)) + _IMAGINED
        counts[-1] += (weights * (1 - genuine)).sum()
        genuine = (genuine > 0) * counts[kinds] / (counts[kinds] + counts[-1] * chances)
    return genuine


def _chance(peptide: DistinctPeptide, index: "ProteinIndex") -> float:
    shares = [index.letter_shares[letter] for letter in peptide.sequence]
    expected = index.residues * math.prod(shares)
    if peptide.match == "variant":  # any one residue may differ
        expected *= sum(1 / share - 1 for share in shares)
    return -math.expm1(-expected)
