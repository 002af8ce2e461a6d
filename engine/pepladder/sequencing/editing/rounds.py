"""Rank, edit the best, and rank again, for as long as that finds a better peptide."""

import math
from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Floats
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.ordering import descending
from pepladder.sequencing.candidates.path_spelling import gap_preferences
from pepladder.sequencing.candidates.pool import LENGTH, Candidates, add_one, contents, new_pool
from pepladder.sequencing.editing.edits import add_crosses, add_edits
from pepladder.sequencing.editing.respelling import Speller
from pepladder.sequencing.effort import Width
from pepladder.sequencing.graph.edges import Composition, score_terms
from pepladder.sequencing.graph.links import Gaps
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.ranking.odds import Ranker, Ranking, rank
from pepladder.spectra.cleaning import Peaks

_SURVIVORS = 8  # of a round, for each base
_CROSSED = 6  # of those
_HOPELESS_ODDS = 1e-4


class Editor(NamedTuple):
    """What follows from the settings and the model, for every edit."""

    ranker: Ranker
    width: Width
    gaps: Gaps
    edge_table: Floats
    immonium_weights: Floats


@kernel
def new_speller(editor: Editor, peaks: Peaks, composition: Composition) -> Speller:
    table, no_nodes = editor.ranker.table, np.empty((0, 0), np.float32)
    terms = score_terms(editor.edge_table, editor.immonium_weights, composition, no_nodes)
    liking = gap_preferences(table, terms, composition.pairs, peaks.accuracy.is_low)
    return Speller(peaks, table, editor.gaps, editor.ranker.triplets, liking, editor.width.beam)


@kernel
def rank_and_edit(
    editor: Editor, peaks: Peaks, composition: Composition, precursors: Precursors,
    candidates: Candidates,
) -> Ranking:  # fmt: skip
    ranker, width = editor.ranker, editor.width
    ranking = rank(ranker, peaks, precursors, candidates)
    speller = new_speller(editor, peaks, composition)
    edited, count = np.empty(width.rounds * width.bases, np.int64), 0
    for _ in range(width.rounds):
        order, keys = descending(ranking.odds), ranking.candidates.keys
        if not width.least_doubt < _doubt(ranking, order[0]) < width.most_doubt:
            break
        survivors = order[: _SURVIVORS * width.bases]
        pool = new_pool(len(survivors) + 2 * width.edits)
        for each in survivors:
            if ranking.odds[each] > _HOPELESS_ODDS:
                add_one(pool, ranking.candidates, each)
        known = pool.size[0]
        for place, base in enumerate(order[: width.bases]):
            is_new = ranking.odds[base] > _HOPELESS_ODDS
            for key in edited[:count]:
                is_new &= key != keys[base]
            if not is_new:
                continue
            edited[count], count = keys[base], count + 1
            for other in survivors[: _CROSSED * width.bases]:
                add_crosses(pool, ranker.table.mass, precursors, ranking, base, other)
            most = width.edits // (1 + place) // (1 + (width.bases > 1))
            add_edits(pool, speller, width, precursors, ranking, base, most, np.False_)
        if pool.size[0] == known:
            break
        ranking = rank(ranker, peaks, precursors, contents(pool))
    return ranking


@leaf
def _doubt(ranking: Ranking, which: int) -> float:
    """How many of a candidate's cleavages are expected to be false."""
    total = 0.0
    for i in range(ranking.candidates.facts[which, LENGTH] - 1):
        logit = ranking.verdict.cleavage_logit[ranking.sheet.of_candidate[which, i]]
        total += 1 / (1 + math.exp(float(logit)))
    return total
