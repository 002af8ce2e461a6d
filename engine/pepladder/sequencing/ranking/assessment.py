"""From candidates to the few that are reported, with their probabilities."""

import math
from typing import NamedTuple

import numpy as np

from pepladder.inference.psm_fdr import CONFIDENCE_DECIMALS
from pepladder.kernels.arrays import Flags, Floats, Ints, Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.layers import NO_RELU, run_stack
from pepladder.kernels.ordering import descending
from pepladder.sequencing.graph.evidence import CLOSENESS, MAIN_IONS
from pepladder.sequencing.ranking.confidence import (
    Confidence,
    describe,
    describe_residues,
    peptide_input,
    peptide_logit,
)
from pepladder.sequencing.ranking.odds import Ranking
from pepladder.sequencing.ranking.reranker import Features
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
    network: Confidence,
    peaks: Peaks,
    ranking: Ranking,
    breadth: float,
    top: int,
    in_given_order: bool,
) -> Assessment:
    """The `top` likeliest candidates, or else the first `top`."""
    odds, order = ranking.odds, descending(ranking.odds)
    best = order[0]
    best_probability = _probability(
        peptide_logit(network, describe(peaks, ranking, best, breadth)[0])
    )
    best_probability = min(best_probability, _SUREST)
    # The others share by their odds, in what the best one leaves.
    scale = min(best_probability / odds[best], (1 - best_probability) / max(1 - odds[best], 1e-9))
    chosen, wholes = order[:top], np.empty(min(top, len(order)))
    for row in range(len(chosen)):
        chosen[row] = row if in_given_order else order[row]
        wholes[row] = best_probability if chosen[row] == best else scale * odds[chosen[row]]
    return assess_residues(network, ranking, chosen, wholes)


@kernel
def assess_residues(
    network: Confidence, ranking: Ranking, chosen: Ints, wholes: Masses
) -> Assessment:
    """Of these candidates, given the probability that each is wholly right."""
    shape = len(chosen), ranking.spelling.mass.shape[1]
    result = Assessment(
        chosen, np.empty(shape[0]), np.empty(shape), np.empty(shape), np.zeros(shape, np.bool_)
    )
    for row, which in enumerate(chosen):
        whole, own = min(wholes[row], 1 - 1 / _ROUNDING), describe_residues(ranking, which)
        of_peptide = peptide_input(math.log((whole + 1e-9) / (1 - whole)))
        for i in range(len(own)):
            own[i, -1] = of_peptide
            result.mass[row, i] = ranking.spelling.mass[which, i]
        result.probability[row] = round(whole * _ROUNDING) / _ROUNDING
        logits = run_stack(own, network.residue, NO_RELU)
        _bound(result.of_residues[row], logits, result.probability[row])
        _mark_seen(result.is_seen[row], ranking.features, which)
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
def _mark_seen(is_seen: Flags, features: Features, candidate: int) -> None:
    for i, cleavage in enumerate(features.of_candidate[candidate]):
        for ion in range(MAIN_IONS if cleavage >= 0 else 0):
            is_seen[i] |= features.evidence[features.site[cleavage, 0], CLOSENESS + ion] > 0.1
