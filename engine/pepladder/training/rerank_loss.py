"""The reranker's loss: the label against the search's other candidates, and its ions foretold."""

import numpy as np
from autograd.tracer import getval

from pepladder.kernels.arrays import Floats, Ints
from pepladder.training.autodiff.operations import Tensor, Traced, softplus
from pepladder.training.networks import ion_losses, rerank
from pepladder.training.ranking_groups import RankingGroup

_ION_LOSS_WEIGHT = 0.1
_CLEAVAGE_LOSS_WEIGHT = 0.04
_WRONG_LABELS = 0.002  # a label that is far less likely than this is doubted, and teaches little


def rerank_loss(weights: Traced, group: RankingGroup) -> Tensor:
    traced = rerank(dict(weights.items()), group.features)
    scores = getval(traced.score)
    # The gradient of the log probability of the right candidates, by their scores.
    slope = _softmax(scores, group.starts)
    right = np.add.reduceat(slope * group.is_right, group.starts)
    slope -= _softmax(np.where(group.is_right, scores, np.float32(-np.inf)), group.starts)
    trust = 0.3 + 0.7 * right / (right + _WRONG_LABELS)
    slope *= np.repeat(trust, np.diff(group.starts, append=len(scores)))
    logit = traced.cleavage_logit
    loss = (traced.score * slope).sum()
    loss += _ION_LOSS_WEIGHT * (group.of_label @ ion_losses(traced)).sum()
    loss += _CLEAVAGE_LOSS_WEIGHT * (group.was_found @ (softplus(logit) - logit * group.is_true))
    return loss / len(group.starts)


def _softmax(scores: Floats, starts: Ints) -> Floats:
    sizes = np.diff(starts, append=len(scores))
    return np.asarray(np.exp(scores - np.repeat(np.logaddexp.reduceat(scores, starts), sizes)))
