"""The odds among the candidates of one spectrum."""

import math
from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.jit import kernel
from pepladder.kernels.layers import normalise_logs
from pepladder.sequencing.candidates.buffer import Candidates, path_scores
from pepladder.sequencing.graph.evidence import gather_evidence
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.graph.residues import ResidueTable
from pepladder.sequencing.ranking.cleavages import (
    Spelling,
    list_cleavages,
    neighbouring_ions,
    spell,
)
from pepladder.sequencing.ranking.reranker import Features, Reranker, Scores, rerank
from pepladder.sequencing.ranking.whole_peptide import describe_peptides
from pepladder.spectra.cleaning import Peaks


class Ranker(NamedTuple):
    table: ResidueTable
    triplets: Floats  # the sequence prior
    network: Reranker
    path_share: float  # of the score; not 0 only for models that rank nothing but paths


class Ranking(NamedTuple):
    candidates: Candidates
    spelling: Spelling
    features: Features
    matches: Ints  # [site, GENUINE_IONS]: the peak of each ion, or -1
    scores: Scores
    odds: Masses  # sum to 1


@kernel
def rank(ranker: Ranker, peaks: Peaks, precursors: Precursors, candidates: Candidates) -> Ranking:
    spelling = spell(candidates, ranker.table)
    features, matches = extract_features(ranker, peaks, precursors, candidates, spelling)
    scores = rerank(ranker.network, features)
    odds = _blended_odds(scores.score, path_scores(candidates), ranker.path_share)
    return Ranking(candidates, spelling, features, matches, scores, odds)


@kernel
def extract_features(
    ranker: Ranker, peaks: Peaks, precursors: Precursors, candidates: Candidates, spelling: Spelling
) -> tuple[Features, Ints]:
    cleavages = list_cleavages(peaks, candidates, spelling, precursors)
    evidence, matches, errors = gather_evidence(peaks, cleavages.sites, ranker.table.is_tagged)
    whole, prior, in_place = describe_peptides(
        peaks, ranker.table, ranker.triplets, precursors, candidates, spelling, cleavages,
        matches, errors,
    )  # fmt: skip
    _, site, context, local, of_candidate = cleavages
    around = neighbouring_ions(cleavages, evidence)
    beside, places = _list_places(of_candidate, len(in_place))
    features = Features(
        evidence, site, context, local, around, of_candidate, whole, prior, in_place, beside, places
    )
    return features, matches


@kernel
def _list_places(of_candidate: Ints, count: int) -> tuple[Ints, Ints]:
    beside, places = np.full((count, 3), -1, np.int32), np.full(of_candidate.shape, -1, np.int32)
    place = 0
    for c in range(len(of_candidate)):
        i = 0
        while of_candidate[c, i] >= 0:
            places[c, i], beside[place, 0] = place, 3 * of_candidate[c, i]
            if i:
                beside[place, 1] = 3 * of_candidate[c, i - 1] + 1
            if of_candidate[c, i + 1] >= 0:
                beside[place, 2 if i else 1] = 3 * of_candidate[c, i + 1] + 2
            place, i = place + 1, i + 1
    return beside, places


@kernel
def _blended_odds(reranked: Floats, of_paths: Floats, path_share: float) -> Masses:
    odds = np.empty(len(reranked))
    for c in range(len(odds)):
        odds[c] = (1 - path_share) * reranked[c] + path_share * of_paths[c]
    normalise_logs(odds)
    for c in range(len(odds)):
        odds[c] = math.exp(odds[c])
    return odds
