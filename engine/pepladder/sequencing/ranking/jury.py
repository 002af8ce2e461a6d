"""More rerankers, which judge only the last few candidates.

With so few spectra to learn from, each reranker has quirks of its own, and their mean is right more
often than any one. The paths' scores, from yet another network, have a say too.
"""

import math

import numpy as np

from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.jit import kernel
from pepladder.kernels.layers import Weights, normalise_logs
from pepladder.kernels.ordering import descending
from pepladder.sequencing.candidates.pool import add_one, contents, new_pool, path_scores
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.ranking import reranker
from pepladder.sequencing.ranking.cleavages import spell
from pepladder.sequencing.ranking.odds import Ranker, Ranking, fill_sheet
from pepladder.sequencing.ranking.reranker import Sheet
from pepladder.spectra.cleaning import Peaks

JURORS = 4
SHAPES = {
    f"jury.{juror}.{name}": shape
    for juror in range(JURORS)
    for name, shape in reranker.SHAPES.items()
}

_LEAST_ODDS = 2e-3  # of a finalist
_PATH_SHARE = 0.15
_FARTHEST_BEHIND = 5.0  # a path's score counts as no lower than this below the best


def juror_weights(weights: Weights, juror: int) -> dict[str, Floats]:
    """Under the reranker's own names."""
    return {name: weights[f"jury.{juror}.{name}"] for name in reranker.SHAPES}


@kernel
def list_finalists(ranking: Ranking, most: int) -> Ints:
    order = descending(ranking.odds)[:most]
    count = min(len(order), 1)
    while count < len(order) and ranking.odds[order[count]] > _LEAST_ODDS:
        count += 1
    return order[:count]


@kernel
def finalists_sheet(
    ranker: Ranker, peaks: Peaks, precursors: Precursors, ranking: Ranking, finalists: Ints
) -> Sheet:
    pool = new_pool(len(finalists))
    for each in finalists:
        add_one(pool, ranking.candidates, each)
    candidates = contents(pool)
    return fill_sheet(ranker, peaks, precursors, candidates, spell(candidates, ranker.table))[0]


@kernel
def share_out(ranking: Ranking, finalists: Ints, votes: Floats) -> None:
    """Divide the finalists' odds anew. `votes` are the scores [juror, finalist]."""
    of_paths = path_scores(ranking.candidates)
    floor, total = of_paths.max() - _FARTHEST_BEHIND, 0.0
    logits: Masses = np.empty(len(finalists))
    for place, each in enumerate(finalists):
        summed = float(ranking.verdict.score[each])
        for juror in range(len(votes)):
            summed += votes[juror, place]
        logits[place] = (1 - _PATH_SHARE) * summed / (1 + len(votes))
        logits[place] += _PATH_SHARE * max(of_paths[each], floor)
        total += ranking.odds[each]
    normalise_logs(logits)
    for place, each in enumerate(finalists):
        ranking.odds[each] = total * math.exp(logits[place])
