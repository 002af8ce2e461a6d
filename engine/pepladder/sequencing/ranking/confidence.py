"""From the reranker's odds among candidates to probabilities of being right.

The odds alone would call the best of fifty wrong candidates likely. So two small networks, fitted
on spectra that the reranker had not seen and on spectra with no right answer, also weigh how good
the best candidate's evidence is.
"""

import math
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.matching import matching_residues
from pepladder.kernels.arrays import Floats, Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.layers import NO_RELU, Weights, dense, layer_shapes, padded, run_stack, stack
from pepladder.sequencing.candidates.pool import LENGTH, SHIFT_AT, SHIFT_PRIOR
from pepladder.sequencing.ranking.displaced_ladder import ladder_strengths
from pepladder.sequencing.ranking.odds import Ranking
from pepladder.sequencing.ranking.whole_peptide import CONFIDENCE_COLUMNS
from pepladder.spectra.cleaning import Peaks

_OWN_FEATURES = 20
_BREADTH = _OWN_FEATURES + len(CONFIDENCE_COLUMNS)  # a wider search misses fewer rivals
PEPTIDE_FEATURES = _BREADTH + 1
_RESIDUE_FEATURES = 16
SHAPES = {
    **layer_shapes("confidence.direct", PEPTIDE_FEATURES, 1),
    **layer_shapes("confidence.hidden", PEPTIDE_FEATURES, 16, 1),
    **layer_shapes("confidence.residue", _RESIDUE_FEATURES + 1, 24, 1),
}


class Confidence(NamedTuple):
    """The weights of SHAPES, in that order, padded."""

    direct: Floats
    hidden: tuple[Floats, ...]
    residue: tuple[Floats, ...]


def load_confidence(weights: Weights) -> Confidence:
    return Confidence(
        padded(weights["confidence.direct.0"]),
        stack(weights, "confidence.hidden"),
        stack(weights, "confidence.residue"),
    )


@kernel
def describe(peaks: Peaks, ranking: Ranking, which: int, breadth: float) -> tuple[Floats, Floats]:
    """The features [1, ...] of one candidate, and those of its residues."""
    mass = ranking.spelling.mass[which][: ranking.candidates.facts[which, LENGTH]]
    peptide, residues = _describe(ranking, which, ladder_strengths(peaks, mass))
    peptide[0, _BREADTH] = breadth
    return peptide, residues


@kernel
def describe_residues(ranking: Ranking, which: int) -> Floats:
    """[residue, ...]. The last column is left for `peptide_input`."""
    return _describe(ranking, which, np.zeros(4))[1]  # they do not depend on the costly ladders


@kernel
def peptide_logit(network: Confidence, features: Floats) -> float:
    direct = dense(features, network.direct, NO_RELU)
    return float(direct[0, 0] + run_stack(features, network.hidden, NO_RELU)[0, 0])


@leaf
def peptide_input(logit: float) -> float:
    """What the residues' network is told of their peptide."""
    return max(logit, -8.0) / 3


@leaf
def _logit(probability: float) -> float:
    return math.log((probability + 1e-3) / (max(1 - probability, 0.0) + 1e-3)) / 3


@kernel
def _describe(ranking: Ranking, c: int, ladders: Masses) -> tuple[Floats, Floats]:
    facts, values, odds = ranking.candidates.facts, ranking.candidates.values, ranking.odds
    mass, of_candidate, whole = (
        ranking.spelling.mass,
        ranking.sheet.of_candidate,
        ranking.sheet.whole,
    )
    cleavage_logit, similarity = ranking.verdict.cleavage_logit, ranking.verdict.similarity[c]
    length = facts[c, LENGTH]
    agreed, agreed_whole, entropy, rival = np.zeros(length), 0.0, 0.0, 0.0
    for other in range(len(odds)):
        if odds[other] < 1e-5:
            continue
        entropy -= odds[other] * math.log(odds[other])
        right = matching_residues(mass[c, :length], mass[other, : facts[other, LENGTH]])
        is_same = facts[other, LENGTH] == length
        for i in range(length):
            agreed[i] += odds[other] * right[i]
            is_same &= right[i]
        agreed_whole += odds[other] * is_same
        rival = max(rival, 0.0 if is_same else odds[other])
    logits = np.full(length + 1, 6.0)  # of the cleavage before each residue, and after the last
    doubt = 0.0
    lowest = second_lowest = 6.0
    for i in range(1, length):
        logits[i] = min(max(cleavage_logit[of_candidate[c, i - 1]], -6.0), 6.0)
        doubt += math.log1p(math.exp(-logits[i]))
        second_lowest = min(second_lowest, max(lowest, logits[i]))
        lowest = min(lowest, logits[i])
    disputed = 0
    for i in range(length):
        disputed += agreed[i] < 0.9
    mean_doubt, likeness, shift_prior = (
        4 * doubt / length,
        5 * similarity - 4,
        values[c, SHIFT_PRIOR] / 5,
    )
    peptide = np.empty((1, PEPTIDE_FEATURES), np.float32)
    for column, value in enumerate((
        _logit(agreed_whole),
        agreed_whole,
        _logit(rival),
        entropy / 2,
        math.log(0.05 + doubt),
        min(doubt, 12) / 3,
        mean_doubt,
        lowest / 2,
        second_lowest / 2,
        likeness,
        1.0 * (facts[c, SHIFT_AT] >= 0),
        shift_prior,
        logits[1] / 3,
        disputed / 2,
        math.log1p(ladders[0]),
        math.log1p(ladders[1]),
        math.log1p(ladders[2]),
        math.log1p(ladders[3]),
        2 * ladders[2] / (0.5 + ladders[0] + ladders[2]),
        2 * ladders[3] / (0.5 + ladders[1] + ladders[3]),
    )):  # fmt: skip
        peptide[0, column] = value
    for column in range(len(CONFIDENCE_COLUMNS)):
        peptide[0, _OWN_FEATURES + column] = whole[c, CONFIDENCE_COLUMNS[column]]
    residues = np.empty((length, _RESIDUE_FEATURES + 1), np.float32)
    for i in range(length):
        for column, value in enumerate((
            _logit(agreed[i]),
            agreed[i],
            min(logits[i], logits[i + 1]) / 2,
            max(logits[i], logits[i + 1]) / 2,
            logits[max(i - 1, 0)] / 3,
            logits[min(i + 2, length)] / 3,
            1.0 * (i == 0),
            1.0 * (i == length - 1),
            i / length - 0.5,
            shift_prior * (i == facts[c, SHIFT_AT]),
            shift_prior,
            mean_doubt,
            likeness,
            3.0 * peptide[0, _OWN_FEATURES],
            1.0 * peptide[0, _OWN_FEATURES + 1],
            1.0 * peptide[0, _OWN_FEATURES + 2],
            0.0,
        )):  # fmt: skip
            residues[i, column] = value
    return peptide, residues
