"""A label among its hardest rivals: those that the search finds with the reranker as it is now."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Flags, Floats, Ints, Masses
from pepladder.kernels.jit import kernel
from pepladder.sequencing.candidates.pool import (
    SCORED,
    Candidates,
    Spelt,
    add_readings,
    contents,
    merged,
    new_pool,
)
from pepladder.sequencing.editing.edits import add_edits
from pepladder.sequencing.editing.rounds import new_speller, rank_and_edit
from pepladder.sequencing.ranking.cleavages import spell
from pepladder.sequencing.ranking.odds import Ranking, fill_sheet, rank
from pepladder.sequencing.ranking.reranker import Reranker, Sheet
from pepladder.training.lessons import Lesson

_EDITS = 28  # of the label
_FOUND = 8  # of the search's own candidates
_RIVALS = 11  # the others would add next to nothing to the gradient


class Contest(NamedTuple):
    """The label and its rivals; for a batch, those of several spectra one after the other."""

    sheet: Sheet
    starts: Ints  # each spectrum's first candidate, which is its label
    is_right: Flags  # [candidate]
    of_label: Floats  # [cleavage]: 1 for the label's own
    is_true: Floats  # [cleavage]: 1 where the label has a cleavage at this mass
    was_found: Floats  # [cleavage]: 1 if the search came upon it without the label's help


def set_contest(lesson: Lesson, network: Reranker, with_search: bool) -> Contest | None:
    """The rivals are edits of the label, and with `with_search` also the search's answers."""
    pipeline, peaks, composition, precursors, which, label, masses = lesson
    assert which is not None
    ranker = pipeline.editor.ranker._replace(network=network)
    editor = pipeline.editor._replace(ranker=ranker)
    pool = new_pool(1 + _EDITS)
    add_readings([Spelt(tuple(label))], which, SCORED, pipeline.table, precursors, pool)
    if not pool.size[0]:
        return None
    alone = rank(ranker, peaks, precursors, contents(pool))
    add_edits(
        pool,
        new_speller(editor, peaks, composition),
        editor.width,
        precursors,
        alone,
        0,
        _EDITS,
        np.True_,
    )
    candidates, found_keys = contents(pool), set()
    if with_search and len((paths := pipeline.candidates(peaks, composition, precursors)).keys):
        found = _best(rank_and_edit(editor, peaks, composition, precursors, paths), _FOUND)
        found_keys = set(found.keys.tolist())
        candidates = merged(candidates, found)
    if len(candidates.keys) > 1 + _RIVALS:
        ranking = rank(ranker, peaks, precursors, candidates)
        ranking.odds[0] = np.inf
        candidates = _best(ranking, 1 + _RIVALS)
    spelling = spell(candidates, pipeline.table)
    sheet, _ = fill_sheet(ranker, peaks, precursors, candidates, spelling)
    is_true = _true_cleavages(spelling.mass, sheet.of_candidate, masses, len(sheet.site))
    # Stricter than the metric, which takes K for Q and F for oxidised M.
    is_right = np.abs(spelling.mass - spelling.mass[0]).max(axis=1) < 0.005
    of_label, was_found = np.zeros((2, len(sheet.site)), np.float32)
    of_label[sheet.of_candidate[0, : len(label) - 1]] = 1
    own = sheet.of_candidate[[key in found_keys for key in candidates.keys.tolist()]]
    was_found[own[own >= 0]] = 1
    return Contest(sheet, np.zeros(1, np.int32), is_right, of_label, is_true, was_found)


def _best(ranking: Ranking, count: int) -> Candidates:
    order = np.argsort(-ranking.odds, kind="stable")[:count]
    return Candidates._make(array[order] for array in ranking.candidates)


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
    places = np.cumsum([0, *(len(sheet.in_place) for sheet in sheets)]).tolist()
    return Contest(
        Sheet(
            evidence=np.concatenate([sheet.evidence for sheet in sheets]),
            site=np.concatenate([sheet.site + sites[i] for i, sheet in enumerate(sheets)]),
            context=np.concatenate([sheet.context for sheet in sheets]),
            local=np.concatenate([sheet.local for sheet in sheets]),
            around=np.concatenate([sheet.around for sheet in sheets]),
            of_candidate=_stacked([sheet.of_candidate for sheet in sheets], cleavages),
            whole=np.concatenate([sheet.whole for sheet in sheets]),
            prior=np.concatenate([sheet.prior for sheet in sheets]),
            in_place=np.concatenate([sheet.in_place for sheet in sheets]),
            beside=_stacked([sheet.beside for sheet in sheets], [3 * each for each in cleavages]),
            places=_stacked([sheet.places for sheet in sheets], places),
        ),
        starts[:-1],
        np.concatenate([contest.is_right for contest in contests]),
        np.concatenate([contest.of_label for contest in contests]),
        np.concatenate([contest.is_true for contest in contests]),
        np.concatenate([contest.was_found for contest in contests]),
    )


def _stacked(tables: Sequence[Ints], offsets: Sequence[int]) -> Ints:
    """Tables of row numbers, whose lines end at a -1, as one."""
    shape = sum(map(len, tables)), max(table.shape[1] for table in tables)
    whole, start = np.full(shape, -1, np.int32), 0
    for table, offset in zip(tables, offsets, strict=False):
        whole[start : start + len(table), : table.shape[1]] = table + offset * (table >= 0)
        start += len(table)
    return whole
