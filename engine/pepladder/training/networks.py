"""The networks of sequencing/ once more, in operations that autograd can differentiate.

A test holds the two to the same outputs.
"""

from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Floats, Ints
from pepladder.kernels.jit import kernel
from pepladder.sequencing.graph.evidence import (
    CLOSENESS,
    HEIGHT_COLUMNS,
    MAIN_IONS,
    POSITION,
    PREDICTED_IONS,
    STRENGTH,
)
from pepladder.sequencing.ranking.reranker import PLACE_WIDTH, SUMMARY, Features
from pepladder.training.autodiff.operations import (
    Tensor,
    Traced,
    columns,
    dense,
    join,
    layers,
    relu,
    softplus,
    sum_rows,
)

_POOLED = 2 + SUMMARY + 3 * MAIN_IONS
_SUM_BY_PRODUCT = np.repeat(np.eye(3, dtype=np.float32), MAIN_IONS, axis=0)


class TracedScores(NamedTuple):
    score: Tensor
    similarity: Tensor  # [candidate, 1]
    cleavage_logit: Tensor
    ion_errors: tuple[Tensor, Tensor, Tensor, Tensor]  # see `ion_losses`


def precursor_logits(weights: Traced, features: Floats) -> Tensor:
    return layers(weights, "precursor", features)[:, 0]


def node_outputs(weights: Traced, evidence: Floats) -> Tensor:
    return layers(weights, "nodes", evidence)


def peptide_logits(weights: Traced, features: Floats) -> Tensor:
    direct = layers(weights, "confidence.direct", features)
    return (direct + layers(weights, "confidence.hidden", features))[:, 0]


def residue_logits(weights: Traced, features: Floats) -> Tensor:
    return layers(weights, "confidence.residue", features)[:, 0]


def rerank(weights: Traced, features: Features) -> TracedScores:
    position = np.ascontiguousarray(features.evidence[:, POSITION:])
    context = sum_rows(weights["context.embedding"], features.context)
    context += sum_rows(layers(weights, "context.position", position), features.site)
    context += layers(weights, "context.around", features.around)
    context = dense(relu(context), weights["context.hidden.0"], True)
    predicted = layers(weights, "context.ions", context)

    logit = columns(predicted, 0, PREDICTED_IONS)
    height = columns(predicted, 2 * PREDICTED_IONS, 2 * PREDICTED_IONS + MAIN_IONS)
    seen, strength, observed_height = _observed(features.evidence, features.site)
    expected, fulfilled = softplus(logit), logit * seen
    excess = (strength - columns(predicted, PREDICTED_IONS, 2 * PREDICTED_IONS)) * seen
    misfit, height_excess = excess * excess, observed_height - height
    compared = join(
        context, expected, fulfilled, excess * 3, misfit * 6, height_excess * 2, features.local
    )

    hidden = sum_rows(layers(weights, "cleavage.evidence", features.evidence), features.site)
    hidden = relu(hidden + layers(weights, "cleavage.context", compared))
    hidden = dense(hidden, weights["cleavage.hidden.0"], True)
    outputs = dense(hidden, weights["cleavage.hidden.1"], False)
    as_neighbour = layers(weights, "place.cleavages", hidden).reshape(-1, PLACE_WIDTH)
    in_place = layers(weights, "place.own", features.in_place) + sum_rows(
        as_neighbour, features.beside
    )
    of_places = sum_rows(relu(in_place), features.places) * 0.2
    products = height * observed_height, height * height, observed_height * observed_height
    pooled = sum_rows(join(outputs, *products), features.of_candidate)

    sums = columns(pooled, 2 + SUMMARY, _POOLED) @ _SUM_BY_PRODUCT + np.float32(1e-3)
    similarity = columns(sums, 0, 1) * (columns(sums, 1, 2) * columns(sums, 2, 3)) ** -0.5
    summary = columns(pooled, 2, 2 + SUMMARY) * 0.1
    whole = join(
        features.whole, summary, similarity * 5 - 3, (similarity * similarity) ** 2 * 3, of_places
    )
    extra = 3 * layers(weights, "peptide.direct", whole) + layers(weights, "peptide.hidden", whole)
    return TracedScores(
        score=features.prior + pooled[:, 0] + extra[:, 0],
        similarity=similarity,
        cleavage_logit=outputs[:, 1],
        ion_errors=(expected, fulfilled, misfit, height_excess),
    )


def ion_losses(scores: TracedScores) -> Tensor:
    """[cleavage, prediction]: how badly presence, strength and height were predicted."""
    expected, fulfilled, misfit, height_excess = scores.ion_errors
    return join(expected - fulfilled, misfit * 10, height_excess * height_excess * 8)


@kernel
def _observed(evidence: Floats, site: Ints) -> tuple[Floats, Floats, Floats]:
    seen = np.empty((len(site), PREDICTED_IONS), np.float32)
    strength = np.empty((len(site), PREDICTED_IONS), np.float32)
    height = np.empty((len(site), MAIN_IONS), np.float32)
    for i in range(len(site)):
        for ion in range(PREDICTED_IONS):
            seen[i, ion] = min(3 * evidence[site[i, 0], CLOSENESS + ion], 1)
            strength[i, ion] = evidence[site[i, 0], STRENGTH + ion]
        for ion in range(MAIN_IONS):
            height[i, ion] = evidence[site[i, 0], HEIGHT_COLUMNS[ion]]
    return seen, strength, height
