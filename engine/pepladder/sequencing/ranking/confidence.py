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
from pepladder.kernels.columns import Columns
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.layers import NO_RELU, Weights, dense, layer_shapes, padded, run_stack, stack
from pepladder.sequencing.candidates.buffer import LENGTH, SHIFT_AT, SHIFT_PRIOR
from pepladder.sequencing.ranking.displaced_ladder import ladder_strengths
from pepladder.sequencing.ranking.odds import Ranking
from pepladder.sequencing.ranking.whole_peptide import CONFIDENCE_COLUMNS
from pepladder.spectra.cleaning import Peaks

# The features of a peptide.
_column = Columns()
_AGREEMENT_LOGIT = _column()
_AGREEMENT = _column()  # the odds of the candidates that the metric takes for this one
_RUNNER_UP = _column()
_ENTROPY = _column()
_LOG_DOUBT = _column()  # doubt is minus the log probability that all cleavages are true
_DOUBT = _column()
_MEAN_DOUBT = _column()
_WEAKEST_CLEAVAGE = _column()
_NEXT_WEAKEST_CLEAVAGE = _column()
_SIMILARITY = _column()  # of the predicted and the observed ions
_HAS_SHIFT = _column()
_SHIFT_ODDS = _column()
_FIRST_CLEAVAGE = _column()
_DISPUTED_RESIDUES = _column()
_LADDERS = _column(4)  # as displaced_ladder.py gives them
_DISPLACED_SHARE = _column(2)  # of the b and of the y ladder
_OF_WHOLE = _column(len(CONFIDENCE_COLUMNS))
_BREADTH = _column()  # a wider search misses fewer candidates
PEPTIDE_FEATURES = _column.count

# Those of a residue.
_residue = Columns()
_RESIDUE_AGREEMENT_LOGIT = _residue()
_RESIDUE_AGREEMENT = _residue()
_WEAKER_SIDE = _residue()
_STRONGER_SIDE = _residue()
_CLEAVAGE_BEFORE = _residue()
_CLEAVAGE_AFTER = _residue()
_IS_FIRST = _residue()
_IS_LAST = _residue()
_POSITION = _residue()
_OWN_SHIFT_ODDS = _residue()
_ANY_SHIFT_ODDS = _residue()
_PEPTIDE_DOUBT = _residue()
_PEPTIDE_SIMILARITY = _residue()
_EXPLAINED_SHARE = _residue()
_IS_LOW = _residue()
_PRECURSOR_ODDS = _residue()
_PEPTIDE_LOGIT = _residue()
_RESIDUE_FEATURES = _residue.count

SHAPES = {
    **layer_shapes("confidence.direct", PEPTIDE_FEATURES, 1),
    **layer_shapes("confidence.hidden", PEPTIDE_FEATURES, 16, 1),
    **layer_shapes("confidence.residue", _RESIDUE_FEATURES, 24, 1),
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
        ranking.features.of_candidate,
        ranking.features.whole,
    )
    cleavage_logit, similarity = ranking.scores.cleavage_logit, ranking.scores.similarity[c]
    length = facts[c, LENGTH]
    agreed, agreed_whole, entropy, runner_up = np.zeros(length), 0.0, 0.0, 0.0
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
        runner_up = max(runner_up, 0.0 if is_same else odds[other])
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
    mean_doubt, spectral_similarity, shift_prior = (
        4 * doubt / length,
        5 * similarity - 4,
        values[c, SHIFT_PRIOR] / 5,
    )
    peptide = np.empty((1, PEPTIDE_FEATURES), np.float32)
    row = peptide[0]
    row[_AGREEMENT_LOGIT] = _logit(agreed_whole)
    row[_AGREEMENT] = agreed_whole
    row[_RUNNER_UP] = _logit(runner_up)
    row[_ENTROPY] = entropy / 2
    row[_LOG_DOUBT] = math.log(0.05 + doubt)
    row[_DOUBT] = min(doubt, 12) / 3
    row[_MEAN_DOUBT] = mean_doubt
    row[_WEAKEST_CLEAVAGE] = lowest / 2
    row[_NEXT_WEAKEST_CLEAVAGE] = second_lowest / 2
    row[_SIMILARITY] = spectral_similarity
    row[_HAS_SHIFT] = facts[c, SHIFT_AT] >= 0
    row[_SHIFT_ODDS] = shift_prior
    row[_FIRST_CLEAVAGE] = logits[1] / 3
    row[_DISPUTED_RESIDUES] = disputed / 2
    for ladder in range(4):
        row[_LADDERS + ladder] = math.log1p(ladders[ladder])
    for series in range(2):
        displaced = ladders[2 + series]
        row[_DISPLACED_SHARE + series] = 2 * displaced / (0.5 + ladders[series] + displaced)
    for column in range(len(CONFIDENCE_COLUMNS)):
        row[_OF_WHOLE + column] = whole[c, CONFIDENCE_COLUMNS[column]]

    residues = np.empty((length, _RESIDUE_FEATURES), np.float32)
    for i in range(length):
        own = residues[i]
        own[_RESIDUE_AGREEMENT_LOGIT] = _logit(agreed[i])
        own[_RESIDUE_AGREEMENT] = agreed[i]
        own[_WEAKER_SIDE] = min(logits[i], logits[i + 1]) / 2
        own[_STRONGER_SIDE] = max(logits[i], logits[i + 1]) / 2
        own[_CLEAVAGE_BEFORE] = logits[max(i - 1, 0)] / 3
        own[_CLEAVAGE_AFTER] = logits[min(i + 2, length)] / 3
        own[_IS_FIRST] = i == 0
        own[_IS_LAST] = i == length - 1
        own[_POSITION] = i / length - 0.5
        own[_OWN_SHIFT_ODDS] = shift_prior * (i == facts[c, SHIFT_AT])
        own[_ANY_SHIFT_ODDS] = shift_prior
        own[_PEPTIDE_DOUBT] = mean_doubt
        own[_PEPTIDE_SIMILARITY] = spectral_similarity
        own[_EXPLAINED_SHARE] = 3.0 * row[_OF_WHOLE]
        own[_IS_LOW] = row[_OF_WHOLE + 1]
        own[_PRECURSOR_ODDS] = row[_OF_WHOLE + 2]
        own[_PEPTIDE_LOGIT] = 0.0
    return peptide, residues
