"""The odds among the candidates of one spectrum."""

import math
from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Floats, Masses
from pepladder.kernels.jit import kernel
from pepladder.kernels.layers import normalise_logs
from pepladder.sequencing.candidates.pool import Candidates, path_scores
from pepladder.sequencing.graph.evidence import gather_evidence
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.graph.residues import ResidueTable
from pepladder.sequencing.ranking.cleavages import (
    Spelling,
    list_cleavages,
    neighbouring_ions,
    spell,
)
from pepladder.sequencing.ranking.reranker import Reranker, Sheet, Verdict, rerank
from pepladder.sequencing.ranking.whole_peptide import describe_peptides
from pepladder.spectra.cleaning import Peaks

# The two models err differently, so a blend of their scores ranks better than the reranker's.
_PATH_SHARE = 0.4


class Ranker(NamedTuple):
    table: ResidueTable
    triplets: Floats  # the sequence prior
    network: Reranker


class Ranking(NamedTuple):
    candidates: Candidates
    spelling: Spelling
    sheet: Sheet
    verdict: Verdict
    odds: Masses  # sum to 1


@kernel
def rank(ranker: Ranker, peaks: Peaks, precursors: Precursors, candidates: Candidates) -> Ranking:
    spelling = spell(candidates, ranker.table)
    sheet = fill_sheet(ranker, peaks, precursors, candidates, spelling)
    verdict = rerank(ranker.network, sheet)
    odds = _blended_odds(verdict.score, path_scores(candidates))
    return Ranking(candidates, spelling, sheet, verdict, odds)


@kernel
def fill_sheet(
    ranker: Ranker, peaks: Peaks, precursors: Precursors, candidates: Candidates, spelling: Spelling
) -> Sheet:
    cleavages = list_cleavages(peaks, candidates, spelling, precursors.charge)
    evidence, matches, errors = gather_evidence(peaks, cleavages.sites, cleavages.charges)
    whole, prior = describe_peptides(
        peaks, ranker.table, ranker.triplets, precursors, candidates, spelling, cleavages,
        matches, errors,
    )  # fmt: skip
    _, _, site, context, local, of_candidate = cleavages
    around = neighbouring_ions(cleavages, evidence)
    return Sheet(evidence, site, context, local, around, of_candidate, whole, prior)


@kernel
def _blended_odds(reranked: Floats, of_paths: Floats) -> Masses:
    odds = np.empty(len(reranked))
    for c in range(len(odds)):
        odds[c] = (1 - _PATH_SHARE) * reranked[c] + _PATH_SHARE * of_paths[c]
    normalise_logs(odds)
    for c in range(len(odds)):
        odds[c] = math.exp(odds[c])
    return odds
