"""A label among hard negatives: those that the search finds with the reranker as it is now."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Flags, Floats, Ints, Masses
from pepladder.kernels.jit import kernel
from pepladder.sequencing.candidates.buffer import (
    SCORED,
    Candidates,
    Spelt,
    add_peptides,
    contents,
    merged,
    new_buffer,
)
from pepladder.sequencing.candidates.graph_search import find_candidates
from pepladder.sequencing.editing.edits import add_edits
from pepladder.sequencing.editing.rounds import new_speller, rank_and_edit
from pepladder.sequencing.ranking.cleavages import spell
from pepladder.sequencing.ranking.odds import Ranking, extract_features, rank
from pepladder.sequencing.ranking.reranker import Features, Reranker
from pepladder.training.data.prepared import PreparedExample

_EDITS = 28  # of the label
_FOUND = 8  # of the search's own candidates
_NEGATIVES = 11  # the others would add next to nothing to the gradient


class RankingGroup(NamedTuple):
    """The label and its hard negatives; for a batch, those of one spectrum after another."""

    features: Features
    starts: Ints  # each spectrum's first candidate, which is its label
    is_right: Flags  # [candidate]
    of_label: Floats  # [cleavage]: 1 for the label's own
    is_true: Floats  # [cleavage]: 1 where the label has a cleavage at this mass
    was_found: Floats  # [cleavage]: 1 if the search came upon it without the label's help


def ranking_group(
    example: PreparedExample, network: Reranker, with_search: bool
) -> RankingGroup | None:
    """The negatives are edits of the label, and with `with_search` also the search's answers."""
    tables, peaks, composition, precursors, which, label, masses = example
    assert which is not None
    ranker = tables.ranker._replace(network=network)
    editor = tables.editor._replace(ranker=ranker)
    buffer = new_buffer(1 + _EDITS)
    add_peptides([Spelt(tuple(label))], which, SCORED, tables.table, precursors, buffer)
    if not buffer.size[0]:
        return None
    alone = rank(ranker, peaks, precursors, contents(buffer))
    add_edits(
        buffer,
        new_speller(editor, peaks, composition),
        editor.parameters,
        precursors,
        alone,
        0,
        _EDITS,
        np.True_,
    )
    candidates, found_keys = contents(buffer), set()
    if with_search and len(
        (paths := find_candidates(tables.grapher, peaks, composition, precursors)).keys
    ):
        found = _best(rank_and_edit(editor, peaks, composition, precursors, paths), _FOUND)
        found_keys = set(found.keys.tolist())
        candidates = merged(candidates, found)
    if len(candidates.keys) > 1 + _NEGATIVES:
        ranking = rank(ranker, peaks, precursors, candidates)
        ranking.odds[0] = np.inf
        candidates = _best(ranking, 1 + _NEGATIVES)
    spelling = spell(candidates, tables.table)
    features, _ = extract_features(ranker, peaks, precursors, candidates, spelling)
    is_true = _true_cleavages(spelling.mass, features.of_candidate, masses, len(features.site))
    # Stricter than the metric, which takes K for Q and F for oxidised M.
    is_right = np.abs(spelling.mass - spelling.mass[0]).max(axis=1) < 0.005
    of_label, was_found = np.zeros((2, len(features.site)), np.float32)
    of_label[features.of_candidate[0, : len(label) - 1]] = 1
    own = features.of_candidate[[key in found_keys for key in candidates.keys.tolist()]]
    was_found[own[own >= 0]] = 1
    return RankingGroup(features, np.zeros(1, np.int32), is_right, of_label, is_true, was_found)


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


def batched(groups: Sequence[RankingGroup]) -> RankingGroup:
    parts = [group.features for group in groups]
    sites = np.cumsum([0, *(len(each.evidence) for each in parts)]).tolist()
    cleavages = np.cumsum([0, *(len(each.site) for each in parts)]).tolist()
    starts = np.cumsum([0, *(len(each.prior) for each in parts)]).astype(np.int32)
    places = np.cumsum([0, *(len(each.in_place) for each in parts)]).tolist()
    return RankingGroup(
        Features(
            evidence=np.concatenate([each.evidence for each in parts]),
            site=np.concatenate([each.site + sites[i] for i, each in enumerate(parts)]),
            context=np.concatenate([each.context for each in parts]),
            local=np.concatenate([each.local for each in parts]),
            around=np.concatenate([each.around for each in parts]),
            of_candidate=_stacked([each.of_candidate for each in parts], cleavages),
            whole=np.concatenate([each.whole for each in parts]),
            prior=np.concatenate([each.prior for each in parts]),
            in_place=np.concatenate([each.in_place for each in parts]),
            beside=_stacked([each.beside for each in parts], [3 * each for each in cleavages]),
            places=_stacked([each.places for each in parts], places),
        ),
        starts[:-1],
        np.concatenate([group.is_right for group in groups]),
        np.concatenate([group.of_label for group in groups]),
        np.concatenate([group.is_true for group in groups]),
        np.concatenate([group.was_found for group in groups]),
    )


def _stacked(tables: Sequence[Ints], offsets: Sequence[int]) -> Ints:
    """Tables of row numbers, whose lines end at a -1, as one."""
    shape = sum(map(len, tables)), max(table.shape[1] for table in tables)
    whole, start = np.full(shape, -1, np.int32), 0
    for table, offset in zip(tables, offsets, strict=False):
        whole[start : start + len(table), : table.shape[1]] = table + offset * (table >= 0)
        start += len(table)
    return whole
