"""The reranker's loss: the label against the search's other candidates, and its ions foretold."""

import numpy as np
from autograd.tracer import getval

from pepladder.kernels.arrays import Floats, Ints
from pepladder.training.contests import Contest
from pepladder.training.networks import ion_losses, rerank
from pepladder.training.operations import Tensor, Traced, softplus

_ION_LOSS_WEIGHT = 0.1
_CLEAVAGE_LOSS_WEIGHT = 0.04
_WRONG_LABELS = 0.002  # a label that is far less likely than this is doubted, and teaches little


def rerank_loss(weights: Traced, contest: Contest) -> Tensor:
    verdict = rerank(dict(weights.items()), contest.sheet)
    scores = getval(verdict.score)
    # The gradient of the log probability of the right candidates, by their scores.
    slope = _softmax(scores, contest.starts)
    right = np.add.reduceat(slope * contest.is_right, contest.starts)
    slope -= _softmax(np.where(contest.is_right, scores, np.float32(-np.inf)), contest.starts)
    trust = 0.3 + 0.7 * right / (right + _WRONG_LABELS)
    slope *= np.repeat(trust, np.diff(contest.starts, append=len(scores)))
    logit = verdict.cleavage_logit
    loss = (verdict.score * slope).sum()
    loss += _ION_LOSS_WEIGHT * (contest.of_label @ ion_losses(verdict)).sum()
    loss += _CLEAVAGE_LOSS_WEIGHT * (
        contest.was_found @ (softplus(logit) - logit * contest.is_true)
    )
    return loss / len(contest.starts)


def _softmax(scores: Floats, starts: Ints) -> Floats:
    sizes = np.diff(starts, append=len(scores))
    return np.asarray(np.exp(scores - np.repeat(np.logaddexp.reduceat(scores, starts), sizes)))
