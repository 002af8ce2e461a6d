"""The weights of a model of format 1, as today's networks take them.

Every input and unit that has been added since gets zero weight, so the scores stay as they were.
"""

import numpy as np

from pepladder.kernels.arrays import Floats
from pepladder.kernels.layers import Weights
from pepladder.sequencing.effort import EFFORTS, SearchParameters, paths_only
from pepladder.sequencing.graph import evidence
from pepladder.sequencing.ranking import ensemble
from pepladder.sequencing.ranking.whole_peptide import WHOLE_PEPTIDE
from pepladder.sequencing.weight_shapes import SHAPES

_IONS, _DETAILS, _POSITIONS, _WHOLE_PEPTIDE, _POOLED = 30, 7, 16, 60, 18
_EVIDENCE_ROWS = np.r_[
    evidence.CLOSENESS + np.arange(_IONS),
    evidence.STRENGTH + np.arange(_IONS),
    *(evidence.DETAIL + ion * evidence.DETAILS + np.arange(_DETAILS) for ion in range(4)),
    evidence.POSITION + np.arange(_POSITIONS),
]
_PEPTIDE_ROWS = np.r_[np.arange(_WHOLE_PEPTIDE), WHOLE_PEPTIDE + np.arange(_POOLED)]
# Where the old inputs now stand. In every other layer they are the first.
_ROWS = {
    "nodes.0": _EVIDENCE_ROWS,
    "cleavage.evidence.0": _EVIDENCE_ROWS,
    "peptide.direct.0": _PEPTIDE_ROWS,
    "peptide.hidden.0": _PEPTIDE_ROWS,
}
_ADDED = ("place.", "ranking.", ensemble.PREFIX, "match.", "second.")
_PATH_SHARE = 0.4  # its reranker's scores were blended with those of the paths


def upgraded(old: Weights) -> dict[str, Floats]:
    """Raises KeyError, IndexError or ValueError if a weight is missing or does not fit."""
    weights = {name: np.zeros(shape, np.float32) for name, shape in SHAPES.items()}
    for name, new in weights.items():
        if name.startswith(_ADDED):
            continue
        array = old[name]
        if name.rpartition(".")[2].isdigit():  # a layer, whose last row is its bias
            rows = _ROWS.get(name, np.arange(len(array) - 1))
            new[np.append(rows, -1), : array.shape[1]] = array
        else:
            new[: len(array) if name == "context.embedding" else None] = array
    weights["ranking.path_share"][:] = _PATH_SHARE
    # For fine-tuning, each member of the ensemble starts as the reranker.
    return weights | {name: weights[name.split(".", 2)[2]] for name in ensemble.SHAPES}


def parameters(effort: str) -> SearchParameters:
    """Its reranker was fitted on paths alone, from a search of its own, and is fooled by edits."""
    own = SearchParameters(
        pairs=56, node_floor=-5.0, paths=40, margin=7.0, candidates=32, precursor_margin=2.0
    )
    return paths_only(own if effort == "normal" else EFFORTS[effort])
