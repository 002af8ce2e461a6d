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

from pepladder.inference.mixture import fit_mixture
from pepladder.inference.peptides import DistinctPeptide

if TYPE_CHECKING:
    from pepladder.proteins.index import ProteinIndex

_KINDS = ("exact", "variant", "none")
_PSEUDOCOUNTS = np.array([0.1, 0.02, 1.0])  # peptides of each kind, so that no share is 0 or 1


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
        genuine[numbers] = _genuine(own, indexes[own[0].file])
    return genuine


def _genuine(peptides: list[DistinctPeptide], index: "ProteinIndex") -> NDArray[np.float64]:
    kinds = np.array([_KINDS.index(each.match) for each in peptides])
    likelihoods = np.eye(len(_KINDS))[kinds]
    likelihoods[:, -1] = [_chance(each, index) if each.proteins else 1.0 for each in peptides]
    weights = np.array([each.confidence for each in peptides])
    _, posterior = fit_mixture(likelihoods, _PSEUDOCOUNTS, weights)
    return np.asarray(posterior[:, :-1].sum(axis=1))


def _chance(peptide: DistinctPeptide, index: "ProteinIndex") -> float:
    shares = [index.letter_shares[letter] for letter in peptide.sequence]
    expected = index.residues * math.prod(shares)
    if peptide.match == "variant":  # any one residue may differ
        expected *= sum(1 / share - 1 for share in shares)
    return -math.expm1(-expected)
