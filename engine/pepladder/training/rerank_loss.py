"""The reranker's loss: the label against the search's other candidates, and its ions foretold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from autograd.tracer import getval

from pepladder.kernels.arrays import Flags, Floats, Ints, Masses
from pepladder.kernels.jit import kernel
from pepladder.sequencing.candidates.pool import (
    SCORED,
    Spelt,
    add_readings,
    contents,
    merged,
    new_pool,
)
from pepladder.sequencing.ranking.cleavages import spell
from pepladder.sequencing.ranking.odds import fill_sheet
from pepladder.sequencing.ranking.reranker import Sheet
from pepladder.training.lessons import Lesson
from pepladder.training.networks import ion_losses, rerank
from pepladder.training.operations import Tensor, Traced, softplus

_ION_LOSS_WEIGHT = 0.05
_CLEAVAGE_LOSS_WEIGHT = 0.02


class Contest(NamedTuple):
    """The label and its rivals; for a batch, those of several spectra one after the other."""

    sheet: Sheet
    starts: Ints  # each spectrum's first candidate, which is its label
    is_right: Flags  # [candidate]
    of_label: Floats  # [cleavage]: 1 for the label's own
    is_true: Floats  # [cleavage]: 1 where the label has a cleavage at this mass


def set_contest(lesson: Lesson) -> Contest | None:
    pipeline, peaks, precursors, which, label, masses = lesson
    assert which is not None
    pool = new_pool(1)
    add_readings([Spelt(tuple(label))], which, SCORED, pipeline.table, precursors, pool)
    if not pool.size[0]:
        return None
    candidates = merged(contents(pool), pipeline.candidates(peaks, precursors))
    spelling = spell(candidates, pipeline.table)
    sheet = fill_sheet(pipeline.ranker, peaks, precursors, candidates, spelling)
    is_true = _true_cleavages(spelling.mass, sheet.of_candidate, masses, len(sheet.site))
    # Stricter than the metric, which takes K for Q and F for oxidised M.
    is_right = np.abs(spelling.mass - spelling.mass[0]).max(axis=1) < 0.005
    of_label = np.zeros(len(sheet.site), np.float32)
    of_label[sheet.of_candidate[0, : len(label) - 1]] = 1
    return Contest(sheet, np.zeros(1, np.int32), is_right, of_label, is_true)


@kernel
def _true_cleavages(mass: Masses, of_candidate: Ints, label: Masses, cleavages: int) -> Floats:
    is_true = np.zeros(cleavages, np.float32)
    for c in range(len(mass)):
        prefix, true_prefix, passed = 0.0, 0.0, 0
        for i in range(mass.shape[1]):
            if of_candidate[c, i] < 0:
                break
            prefix += mass[c, i]
            while passed < len(label) and true_prefix < prefix - 0.1:
                true_prefix += label[passed]
                passed += 1
            is_true[of_candidate[c, i]] = abs(true_prefix - prefix) < 0.1
    return is_true


def batched(contests: Sequence[Contest]) -> Contest:
    sheets = [contest.sheet for contest in contests]
    sites = np.cumsum([0, *(len(sheet.evidence) for sheet in sheets)]).tolist()
    cleavages = np.cumsum([0, *(len(sheet.site) for sheet in sheets)]).tolist()
    starts = np.cumsum([0, *(len(sheet.prior) for sheet in sheets)]).astype(np.int32)
    longest = max(sheet.of_candidate.shape[1] for sheet in sheets)
    of_candidate = np.full((starts[-1], longest), -1, np.int32)
    for i, sheet in enumerate(sheets):
        own = sheet.of_candidate
        of_candidate[starts[i] : starts[i + 1], : own.shape[1]] = own + cleavages[i] * (own >= 0)
    return Contest(
        Sheet(
            evidence=np.concatenate([sheet.evidence for sheet in sheets]),
            site=np.concatenate([sheet.site + sites[i] for i, sheet in enumerate(sheets)]),
            context=np.concatenate([sheet.context for sheet in sheets]),
            local=np.concatenate([sheet.local for sheet in sheets]),
            around=np.concatenate([sheet.around for sheet in sheets]),
            of_candidate=of_candidate,
            whole=np.concatenate([sheet.whole for sheet in sheets]),
            prior=np.concatenate([sheet.prior for sheet in sheets]),
        ),
        starts[:-1],
        np.concatenate([contest.is_right for contest in contests]),
        np.concatenate([contest.of_label for contest in contests]),
        np.concatenate([contest.is_true for contest in contests]),
    )


def rerank_loss(weights: Traced, contest: Contest) -> Tensor:
    verdict = rerank(dict(weights.items()), contest.sheet)
    scores = getval(verdict.score)
    # The gradient of the log probability of the right candidates, by their scores.
    slope = _softmax(scores, contest.starts)
    slope -= _softmax(np.where(contest.is_right, scores, np.float32(-np.inf)), contest.starts)
    logit = verdict.cleavage_logit
    loss = (verdict.score * slope).sum()
    loss += _ION_LOSS_WEIGHT * (contest.of_label @ ion_losses(verdict)).sum()
    loss += _CLEAVAGE_LOSS_WEIGHT * (softplus(logit) - logit * contest.is_true).sum()
    return loss / len(contest.starts)


def _softmax(scores: Floats, starts: Ints) -> Floats:
    sizes = np.diff(starts, append=len(scores))
    return np.asarray(np.exp(scores - np.repeat(np.logaddexp.reduceat(scores, starts), sizes)))
