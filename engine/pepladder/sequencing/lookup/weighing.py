"""Whether a spectrum is of a peptide in the proteins, of a variant of one, or of neither.

By Bayes' rule, a match c has the odds  share(kind) * boost(c) * P(c | spectrum, no proteins),
against the share of the run that is in no protein. A small network gives the last factor, down to
tiny values that de novo sequencing never has to tell apart. The survey measures the shares.
"""

import math
from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.columns import Columns
from pepladder.kernels.jit import kernel
from pepladder.kernels.layers import NO_RELU, Weights, dense, layer_shapes, padded, run_stack, stack
from pepladder.kernels.ordering import descending
from pepladder.sequencing.candidates.buffer import LENGTH, add_one, contents, new_buffer
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.lookup.matches import KIND, Matches
from pepladder.sequencing.ranking.confidence import PEPTIDE_FEATURES, describe
from pepladder.sequencing.ranking.odds import Ranker, Ranking, rank
from pepladder.spectra.cleaning import Peaks

# The features, after those of a de novo peptide. The lead is the match's score less that peptide's.
_column = Columns(PEPTIDE_FEATURES)
_AHEAD = _column()
_BEHIND = _column()
_BOUNDED_LEAD = _column()
_LEAD_BY_RESIDUE = _column()
_DE_NOVO_CONFIDENCE = _column()
_IS_DE_NOVO_ANSWER = _column()
_LENGTH = _column()
_BY_KIND = _column(3)
_FEATURES = _column.count
SHAPES = {
    **layer_shapes("match.direct", _FEATURES, 1),
    **layer_shapes("match.hidden", _FEATURES, 16, 1),
}

_DE_NOVO_KEPT = 6  # de novo candidates that are ranked again
_WEIGHED = 4  # matches; each has to be described, which is slow
_MOST_LEAD = 4.0  # that puts other matches out of the running; the reranker overstates larger ones
_HOPELESS = 12.0  # log odds below the best match


class Weigher(NamedTuple):
    direct: Floats
    hidden: tuple[Floats, ...]


class Weighed(NamedTuple):
    """One entry for each match that is worth weighing."""

    ranking: Ranking  # of the given de novo candidates, in their order, then the other matches
    candidate: Ints  # in the ranking
    match: Ints  # in the matches
    features: Floats
    offset: Masses  # its log odds, but for the share of its kind and the network's part
    log_odds: Masses  # with the network's part


def load_weigher(weights: Weights) -> Weigher:
    return Weigher(padded(weights["match.direct.0"]), stack(weights, "match.hidden"))


@kernel
def weigh_matches(
    ranker: Ranker, network: Weigher, peaks: Peaks, precursors: Precursors, de_novo: Ranking,
    reported: Ints, confidence: float, breadth: float, matches: Matches,
) -> Weighed:  # fmt: skip
    """`reported` are the de novo candidates that would get rows; the first has this confidence."""
    buffer = new_buffer(len(reported) + _DE_NOVO_KEPT + len(matches.boost))
    for each in reported:
        add_one(buffer, de_novo.candidates, each)
    kept = descending(de_novo.odds)[:_DE_NOVO_KEPT]
    for each in kept:
        add_one(buffer, de_novo.candidates, each)
    place = np.empty(len(matches.boost), np.int32)
    for each in range(len(place)):
        place[each] = add_one(buffer, matches.candidates, each)
    ranking = rank(ranker, peaks, precursors, contents(buffer))
    # Rows past those kept must not move the first row's confidence.
    for each in range(len(kept), len(reported)):
        ranking.odds[each] *= (place == each).any()
    ranking.odds[:] = ranking.odds / ranking.odds.sum()
    kinds = matches.facts[:, KIND].copy()
    return weigh_ranked(network, peaks, ranking, confidence, breadth, place, kinds, matches.boost)


@kernel
def weigh_ranked(
    network: Weigher, peaks: Peaks, ranking: Ranking, confidence: float, breadth: float,
    place: Ints, kinds: Ints, boost: Masses,
) -> Weighed:  # fmt: skip
    """The ranking's first is the de novo answer. The last three have an entry for each match."""
    lead = np.empty(len(place))
    for each in range(len(place)):
        lead[each] = ranking.scores.score[place[each]] - ranking.scores.score[0]
    offset = 0.6 * lead + boost + 0.5 * math.log(confidence + 1e-4)
    merit = offset - 0.6 * np.maximum(lead - _MOST_LEAD, 0.0)
    order = descending(merit)[:_WEIGHED]
    order = order[merit[order] > merit[order[0]] - _HOPELESS]
    features = np.zeros((len(order), _FEATURES), np.float32)
    for row, each in enumerate(order):
        features[row, :PEPTIDE_FEATURES] = describe(peaks, ranking, place[each], breadth)[0][0]
        length = ranking.candidates.facts[place[each], LENGTH]
        own = features[row]
        own[_AHEAD], own[_BEHIND] = max(lead[each], 0.0) / 3, min(lead[each], 0.0) / 3
        own[_BOUNDED_LEAD] = math.tanh(lead[each] / 4)
        own[_LEAD_BY_RESIDUE] = max(lead[each] / length, -4.0)
        own[_DE_NOVO_CONFIDENCE] = math.log(confidence + 1e-4) / 3
        own[_IS_DE_NOVO_ANSWER] = place[each] == 0
        own[_LENGTH] = length / 5 - 2.5
        own[_BY_KIND + kinds[each]] = 1
    learnt = dense(features, network.direct, NO_RELU)[:, 0] * 3
    learnt += run_stack(features, network.hidden, NO_RELU)[:, 0] * 3
    return Weighed(ranking, place[order], order, features, offset[order], offset[order] + learnt)
