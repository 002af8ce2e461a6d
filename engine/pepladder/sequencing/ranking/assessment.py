"""From candidates to the few that are reported, with their probabilities."""

import math
from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Flags, Floats, Ints, Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.layers import NO_RELU, run_stack
from pepladder.kernels.ordering import descending
from pepladder.results.qvalues import CONFIDENCE_DECIMALS
from pepladder.sequencing.candidates.pool import Candidates
from pepladder.sequencing.graph.evidence import CLOSENESS, MAIN_IONS
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.ranking.confidence import (
    Confidence,
    describe,
    peptide_input,
    peptide_logit,
)
from pepladder.sequencing.ranking.odds import Ranker, rank
from pepladder.sequencing.ranking.reranker import Sheet
from pepladder.spectra.cleaning import Peaks

_SUREST = 0.999  # the labels that calibrated it are not more certain than this
_ROUNDING = 10.0**CONFIDENCE_DECIMALS


class Assessment(NamedTuple):
    """One entry for each row to report. Probabilities come rounded."""

    candidate: Ints
    probability: Masses
    of_residues: Masses  # [row, position]
    mass: Masses  # [row, position], with any open modification
    is_seen: Flags  # [row, position]: a b or y ion shows the cleavage after this residue


@kernel
def assess(
    ranker: Ranker,
    network: Confidence,
    peaks: Peaks,
    precursors: Precursors,
    candidates: Candidates,
    top: int,
    in_given_order: bool,
) -> Assessment:
    """The `top` likeliest candidates, or else the first `top`."""
    ranking = rank(ranker, peaks, precursors, candidates)
    odds, order = ranking.odds, descending(ranking.odds)
    best, shape = order[0], (min(top, len(order)), ranking.spelling.mass.shape[1])
    result = Assessment(
        order[: shape[0]], np.empty(shape[0]), np.empty(shape), np.empty(shape),
        np.zeros(shape, np.bool_),
    )  # fmt: skip
    features, of_best = describe(peaks, ranking, best)
    best_probability = _probability(peptide_logit(network, features))
    # The others share by their odds, in what the best one leaves.
    scale = min(best_probability / odds[best], (1 - best_probability) / max(1 - odds[best], 1e-9))
    for row in range(shape[0]):
        result.candidate[row] = row if in_given_order else order[row]
        which = result.candidate[row]
        whole = min(best_probability if which == best else scale * odds[which], _SUREST)
        own = of_best if which == best else describe(peaks, ranking, which)[1]
        of_peptide = peptide_input(math.log((whole + 1e-9) / (1 - whole)))
        for i in range(len(own)):
            own[i, -1] = of_peptide
            result.mass[row, i] = ranking.spelling.mass[which, i]
        result.probability[row] = round(whole * _ROUNDING) / _ROUNDING
        logits = run_stack(own, network.residue, NO_RELU)
        _bound(result.of_residues[row], logits, result.probability[row])
        _mark_seen(result.is_seen[row], ranking.sheet, which)
    return result


@leaf
def _probability(logit: float) -> float:
    return 1 / (1 + math.exp(-float(logit)))


@leaf
def _bound(probabilities: Masses, logits: Floats, whole: float) -> None:
    """A right peptide has only right residues, so none is less likely than the whole."""
    for i in range(len(logits)):
        own = min(_probability(logits[i, 0]), _SUREST)
        probabilities[i] = max(round(own * 1000) / 1000, whole)


@leaf
def _mark_seen(is_seen: Flags, sheet: Sheet, candidate: int) -> None:
    for i, cleavage in enumerate(sheet.of_candidate[candidate]):
        for ion in range(MAIN_IONS if cleavage >= 0 else 0):
            is_seen[i] |= sheet.evidence[sheet.site[cleavage, 0], CLOSENESS + ion] > 0.1
