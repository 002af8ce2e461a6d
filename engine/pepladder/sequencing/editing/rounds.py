"""Rank, edit the best, and rank again, for as long as that finds a better peptide."""

import math
from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Floats
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.ordering import descending
from pepladder.sequencing.candidates.buffer import LENGTH, Candidates, add_one, contents, new_buffer
from pepladder.sequencing.candidates.path_spelling import gap_preferences
from pepladder.sequencing.editing.edits import add_crosses, add_edits
from pepladder.sequencing.editing.respelling import Speller
from pepladder.sequencing.effort import SearchParameters
from pepladder.sequencing.graph.edges import Composition, score_terms
from pepladder.sequencing.graph.links import Gaps
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.ranking.odds import Ranker, Ranking, rank
from pepladder.spectra.cleaning import Peaks

_SURVIVORS = 8  # of a round, for each base
_CROSSED = 6  # of those
_HOPELESS_ODDS = 1e-4  # such a candidate is not carried into the next round, to save time


class Editor(NamedTuple):
    """What follows from the settings and the model, for every edit."""

    ranker: Ranker
    parameters: SearchParameters
    gaps: Gaps
    edge_table: Floats
    immonium_weights: Floats


@kernel
def new_speller(editor: Editor, peaks: Peaks, composition: Composition) -> Speller:
    table, no_nodes = editor.ranker.table, np.empty((0, 0), np.float32)
    terms = score_terms(editor.edge_table, editor.immonium_weights, composition, no_nodes)
    liking = gap_preferences(table, terms, composition.pairs, peaks.accuracy.is_low)
    return Speller(
        peaks, table, editor.gaps, editor.ranker.triplets, liking, editor.parameters.beam
    )


@kernel
def rank_and_edit(
    editor: Editor, peaks: Peaks, composition: Composition, precursors: Precursors,
    candidates: Candidates,
) -> Ranking:  # fmt: skip
    ranker, parameters = editor.ranker, editor.parameters
    ranking = rank(ranker, peaks, precursors, candidates)
    speller = new_speller(editor, peaks, composition)
    edited, count = np.empty(parameters.edit_rounds * parameters.edited_candidates, np.int64), 0
    for _ in range(parameters.edit_rounds):
        order, keys = descending(ranking.odds), ranking.candidates.keys
        if not parameters.least_doubt < _doubt(ranking, order[0]) < parameters.most_doubt:
            break
        survivors = order[: _SURVIVORS * parameters.edited_candidates]
        buffer = new_buffer(len(survivors) + 2 * parameters.edits)
        for each in survivors:
            if ranking.odds[each] > _HOPELESS_ODDS:
                add_one(buffer, ranking.candidates, each)
        known = buffer.size[0]
        for place, base in enumerate(order[: parameters.edited_candidates]):
            is_new = ranking.odds[base] > _HOPELESS_ODDS
            for key in edited[:count]:
                is_new &= key != keys[base]
            if not is_new:
                continue
            edited[count], count = keys[base], count + 1
            for other in survivors[: _CROSSED * parameters.edited_candidates]:
                add_crosses(buffer, ranker.table.mass, precursors, ranking, base, other)
            most = parameters.edits // (1 + place) // (1 + (parameters.edited_candidates > 1))
            add_edits(buffer, speller, parameters, precursors, ranking, base, most, np.False_)
        if buffer.size[0] == known:
            break
        ranking = rank(ranker, peaks, precursors, contents(buffer))
    return ranking


@leaf
def _doubt(ranking: Ranking, which: int) -> float:
    """How many of a candidate's cleavages are expected to be false."""
    total = 0.0
    for i in range(ranking.candidates.facts[which, LENGTH] - 1):
        logit = ranking.scores.cleavage_logit[ranking.features.of_candidate[which, i]]
        total += 1 / (1 + math.exp(float(logit)))
    return total
