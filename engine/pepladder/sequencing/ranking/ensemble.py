"""More rerankers, which score only the top candidates.

With so few spectra to learn from, each reranker has quirks of its own, and their mean is right more
often than any one. The paths' scores, from yet another network, count too.
"""

import math

import numpy as np

from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.jit import kernel, with_fixed_types
from pepladder.kernels.layers import Weights, normalise_logs
from pepladder.kernels.ordering import descending
from pepladder.sequencing.candidates.buffer import add_one, contents, new_buffer, path_scores
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.ranking import reranker
from pepladder.sequencing.ranking.cleavages import spell
from pepladder.sequencing.ranking.odds import Ranker, Ranking, extract_features
from pepladder.sequencing.ranking.reranker import Features, Reranker, rerank
from pepladder.spectra.cleaning import Peaks

MEMBERS = 4
PREFIX = "jury."  # of their weights' names, as model files have them
SHAPES = {
    f"{PREFIX}{member}.{name}": shape
    for member in range(MEMBERS)
    for name, shape in reranker.SHAPES.items()
}

_LEAST_ODDS = 2e-3  # no new score would lift a candidate from below this to the top
_PATH_SHARE = 0.15  # of the mean score; the path network is the weaker judge
_FARTHEST_BEHIND = 5.0  # a path's score counts as no lower than this below the best


def member_weights(weights: Weights, member: int) -> dict[str, Floats]:
    """Under the reranker's own names."""
    return {name: weights[f"{PREFIX}{member}.{name}"] for name in reranker.SHAPES}


def consult_ensemble(
    members: list[Reranker], ranker: Ranker, peaks: Peaks, precursors: Precursors,
    ranking: Ranking, most: int,
) -> None:  # fmt: skip
    """Divide the odds of the `most` best candidates anew."""
    top = _top_candidates(ranking, most)
    if len(top) > 1:
        scores = np.empty((len(members), len(top)), np.float32)
        if members:
            features = _top_features(ranker, peaks, precursors, ranking, top)
            scores[:] = [_rerank(member, features).score for member in members]
        _average_scores(ranking, top, scores)


@kernel
def top_candidates(ranking: Ranking, most: int) -> Ints:
    order = descending(ranking.odds)[:most]
    count = min(len(order), 1)
    while count < len(order) and ranking.odds[order[count]] > _LEAST_ODDS:
        count += 1
    return order[:count]


@kernel
def top_features(
    ranker: Ranker, peaks: Peaks, precursors: Precursors, ranking: Ranking, top: Ints
) -> Features:
    buffer = new_buffer(len(top))
    for each in top:
        add_one(buffer, ranking.candidates, each)
    candidates = contents(buffer)
    return extract_features(ranker, peaks, precursors, candidates, spell(candidates, ranker.table))[
        0
    ]


@kernel
def average_scores(ranking: Ranking, top: Ints, scores: Floats) -> None:
    """Divide the top candidates' odds anew. `scores` is [member, candidate]."""
    of_paths = path_scores(ranking.candidates)
    floor, total = of_paths.max() - _FARTHEST_BEHIND, 0.0
    logits: Masses = np.empty(len(top))
    for place, each in enumerate(top):
        summed = float(ranking.scores.score[each])
        for member in range(len(scores)):
            summed += scores[member, place]
        logits[place] = (1 - _PATH_SHARE) * summed / (1 + len(scores))
        logits[place] += _PATH_SHARE * max(of_paths[each], floor)
        total += ranking.odds[each]
    normalise_logs(logits)
    for place, each in enumerate(top):
        ranking.odds[each] = total * math.exp(logits[place])


_top_candidates = with_fixed_types(top_candidates)
_top_features = with_fixed_types(top_features)
_rerank = with_fixed_types(rerank)
_average_scores = with_fixed_types(average_scores)
