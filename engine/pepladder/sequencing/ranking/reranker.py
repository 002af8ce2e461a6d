"""The second model, which scores whole candidate peptides.

From the residues around a cleavage it predicts which ions to expect. That part also learns from
every cleavage of every label, which counts for much with few spectra. It then scores the evidence
against the prediction. A last layer sees each cleavage in its place: beside its neighbours, and
with the peaks that the rest of the candidate has left to it. All that is summed, with what only the
whole peptide shows.
"""

import math
from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Floats, Ints
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.layers import (
    NO_RELU,
    RELU,
    Weights,
    add_rows,
    dense,
    layer_shapes,
    padded,
    run_stack,
    stack,
)
from pepladder.sequencing.graph.evidence import (
    CLOSENESS,
    EVIDENCE,
    HEIGHT_COLUMNS,
    MAIN_IONS,
    POSITION,
    POSITIONS,
    PREDICTED_IONS,
    STRENGTH,
)
from pepladder.sequencing.ranking.cleavages import CONTEXT_VALUES, LOCAL_IONS, NEIGHBOURING_IONS
from pepladder.sequencing.ranking.whole_peptide import IN_PLACE, WHOLE_PEPTIDE

_WIDTH = 96
_CLEAVAGE_WIDTHS = 128, 64
PLACE_WIDTH = 32
SUMMARY = 16
_PREDICTIONS = 2 * PREDICTED_IONS + MAIN_IONS
_COMPARISONS = 4 * PREDICTED_IONS + MAIN_IONS
_PRODUCTS = 2 + SUMMARY
_POOLED_PLACES = WHOLE_PEPTIDE + SUMMARY + 2
_PEPTIDE_INPUTS = _POOLED_PLACES + PLACE_WIDTH
SHAPES = {
    "context.embedding": (CONTEXT_VALUES, _WIDTH),
    **layer_shapes("context.position", POSITIONS, _WIDTH),
    **layer_shapes("context.around", NEIGHBOURING_IONS, _WIDTH),
    **layer_shapes("context.hidden", _WIDTH, _WIDTH),
    **layer_shapes("context.ions", _WIDTH, _PREDICTIONS),
    **layer_shapes("cleavage.evidence", EVIDENCE, _CLEAVAGE_WIDTHS[0]),
    **layer_shapes("cleavage.context", _WIDTH + _COMPARISONS + LOCAL_IONS, _CLEAVAGE_WIDTHS[0]),
    **layer_shapes("cleavage.hidden", *_CLEAVAGE_WIDTHS, 2 + SUMMARY),
    **layer_shapes("place.cleavages", _CLEAVAGE_WIDTHS[1], 3 * PLACE_WIDTH),
    **layer_shapes("place.own", IN_PLACE, PLACE_WIDTH),
    **layer_shapes("peptide.direct", _PEPTIDE_INPUTS, 1),
    **layer_shapes("peptide.hidden", _PEPTIDE_INPUTS, 48, 1),
}

# What softplus adds to a ReLU, as a table: exp and log would take as long as two layers.
_SOFTPLUS_END, _SOFTPLUS_STEPS = 12.0, 32
_SOFTPLUS_REST = np.logaddexp(0, -np.arange(_SOFTPLUS_END * _SOFTPLUS_STEPS + 2) / _SOFTPLUS_STEPS)
_SOFTPLUS_SLOPE = np.diff(_SOFTPLUS_REST)


class Features(NamedTuple):
    """The candidates of a spectrum, or of a batch of spectra, as the reranker's inputs."""

    evidence: Floats  # [site, EVIDENCE]
    site: Ints  # [cleavage, 1]
    context: Ints  # [cleavage, CONTEXT_SLOTS]
    local: Floats  # [cleavage, LOCAL_IONS]
    around: Floats  # [cleavage, NEIGHBOURING_IONS]
    of_candidate: Ints  # [candidate, position]: its cleavages, then -1
    whole: Floats  # [candidate, WHOLE_PEPTIDE]
    prior: Floats  # [candidate]
    in_place: Floats  # [place, IN_PLACE]; a place is one cleavage of one candidate
    beside: Ints  # [place, 3]: 3 * its cleavage, + 1 for the one before, + 2 for the next; then -1
    places: Ints  # [candidate, position]: its places, then -1


class Reranker(NamedTuple):
    """The weights of SHAPES, in that order, padded."""

    embedding: Floats
    position: Floats
    around: Floats
    context: Floats
    ions: Floats
    evidence: Floats
    compared: Floats
    cleavage: tuple[Floats, ...]
    place_cleavages: Floats
    place_own: Floats
    peptide_direct: Floats
    peptide: tuple[Floats, ...]


class Scores(NamedTuple):
    score: Floats  # [candidate]; its softmax is the odds among the candidates
    similarity: Floats  # [candidate]: cosine of the predicted and the observed b and y ions
    cleavage_logit: Floats  # [cleavage]: that the cleavage is a true one


def load_reranker(weights: Weights) -> Reranker:
    return Reranker(
        embedding=padded(weights["context.embedding"]),
        position=padded(weights["context.position.0"]),
        around=padded(weights["context.around.0"]),
        context=padded(weights["context.hidden.0"]),
        ions=padded(weights["context.ions.0"]),
        evidence=padded(weights["cleavage.evidence.0"]),
        compared=padded(weights["cleavage.context.0"]),
        cleavage=stack(weights, "cleavage.hidden"),
        place_cleavages=padded(weights["place.cleavages.0"]),
        place_own=padded(weights["place.own.0"]),
        peptide_direct=padded(weights["peptide.direct.0"]),
        peptide=stack(weights, "peptide.hidden"),
    )


@kernel
def rerank(network: Reranker, features: Features) -> Scores:
    """training/networks.py has the same in array operations, which are easier to read."""
    evidence, site, of_candidate = features.evidence, features.site, features.of_candidate
    position = np.empty((len(evidence), POSITIONS), np.float32)
    for each in range(len(evidence)):
        for column in range(POSITIONS):
            position[each, column] = evidence[each, POSITION + column]
    context = dense(features.around, network.around, NO_RELU)
    add_rows(context, network.embedding, features.context)
    add_rows(context, dense(position, network.position, NO_RELU), site)
    context = dense(context, network.context, RELU)
    predicted = dense(context, network.ions, RELU)

    compared = np.empty((len(site), _WIDTH + _COMPARISONS + LOCAL_IONS), np.float32)
    for i in range(len(site)):
        _compare(compared[i], context[i], predicted[i], evidence[site[i, 0]], features.local[i])
    hidden = dense(compared, network.compared, NO_RELU)
    add_rows(hidden, dense(evidence, network.evidence, NO_RELU), site)
    hidden = dense(hidden, network.cleavage[0], RELU)
    outputs = dense(hidden, network.cleavage[1], RELU)
    in_place = dense(features.in_place, network.place_own, NO_RELU)
    as_neighbour = dense(hidden, network.place_cleavages, RELU)
    add_rows(in_place, as_neighbour.reshape(3 * len(site), PLACE_WIDTH), features.beside)
    for place in range(len(in_place)):
        for unit in range(PLACE_WIDTH):
            in_place[place, unit] = np.fmax(in_place[place, unit], np.float32(0))
    of_places = np.zeros((len(of_candidate), PLACE_WIDTH), np.float32)
    add_rows(of_places, in_place, features.places)

    cleavage_logit = np.empty(len(site), np.float32)
    for i in range(len(site)):
        cleavage_logit[i] = outputs[i, 1]
        _add_products(outputs[i], predicted[i], evidence[site[i, 0]])
    pooled = np.zeros((len(of_candidate), outputs.shape[1]), np.float32)
    add_rows(pooled, outputs, of_candidate)

    whole = np.empty((len(pooled), _PEPTIDE_INPUTS), np.float32)
    score, similarity = np.empty(len(pooled), np.float32), np.empty(len(pooled), np.float32)
    for c in range(len(pooled)):
        similarity[c] = _summarise(whole[c], features.whole[c], pooled[c])
        for unit in range(PLACE_WIDTH):
            whole[c, _POOLED_PLACES + unit] = of_places[c, unit] * np.float32(0.2)
    direct = dense(whole, network.peptide_direct, NO_RELU)
    extra = run_stack(whole, network.peptide, NO_RELU)
    for c in range(len(pooled)):
        score[c] = features.prior[c] + pooled[c, 0] + 3 * direct[c, 0] + extra[c, 0]
    return Scores(score, similarity, cleavage_logit)


@leaf
def _compare(
    compared: Floats, context: Floats, predicted: Floats, evidence: Floats, local: Floats
) -> None:
    for unit in range(_WIDTH):
        compared[unit] = np.fmax(context[unit], np.float32(0))
    for ion in range(PREDICTED_IONS):
        seen = np.fmin(np.float32(3) * evidence[CLOSENESS + ion], np.float32(1))
        excess = (evidence[STRENGTH + ion] - predicted[PREDICTED_IONS + ion]) * seen
        compared[_WIDTH + ion] = _softplus(predicted[ion])
        compared[_WIDTH + PREDICTED_IONS + ion] = predicted[ion] * seen
        compared[_WIDTH + 2 * PREDICTED_IONS + ion] = excess * np.float32(3)
        compared[_WIDTH + 3 * PREDICTED_IONS + ion] = excess * excess * np.float32(6)
    for ion in range(MAIN_IONS):
        excess = evidence[HEIGHT_COLUMNS[ion]] - predicted[2 * PREDICTED_IONS + ion]
        compared[_WIDTH + 4 * PREDICTED_IONS + ion] = excess * np.float32(2)
    for ion in range(LOCAL_IONS):
        compared[_WIDTH + _COMPARISONS + ion] = local[ion]


@leaf
def _softplus(logit: float) -> float:
    place = min(abs(logit), _SOFTPLUS_END) * _SOFTPLUS_STEPS
    below = np.uint32(place)
    rest = _SOFTPLUS_REST[below] + (place - below) * _SOFTPLUS_SLOPE[below]
    return float(max(logit, 0) + rest)


@leaf
def _add_products(outputs: Floats, predicted: Floats, evidence: Floats) -> None:
    """The terms of the cosine go into the padding, to be summed along with the outputs."""
    for ion in range(MAIN_IONS):
        height, observed = predicted[2 * PREDICTED_IONS + ion], evidence[HEIGHT_COLUMNS[ion]]
        outputs[_PRODUCTS] += height * observed
        outputs[_PRODUCTS + 1] += height * height
        outputs[_PRODUCTS + 2] += observed * observed


@leaf
def _summarise(whole: Floats, described: Floats, pooled: Floats) -> float:
    """Fill the inputs of the peptide's layers. Returns the similarity."""
    squares = (pooled[_PRODUCTS + 1] + 1e-3) * (pooled[_PRODUCTS + 2] + 1e-3)
    similarity = float((pooled[_PRODUCTS] + 1e-3) / math.sqrt(squares))
    for column in range(WHOLE_PEPTIDE):
        whole[column] = described[column]
    for column in range(SUMMARY):
        whole[WHOLE_PEPTIDE + column] = pooled[2 + column] * np.float32(0.1)
    whole[WHOLE_PEPTIDE + SUMMARY] = similarity * 5 - 3
    whole[WHOLE_PEPTIDE + SUMMARY + 1] = similarity**4 * 3
    return similarity
