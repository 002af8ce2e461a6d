"""The second model, which scores whole candidate peptides.

From the residues around a cleavage it predicts which ions to expect. That part also learns from
every cleavage of every label, which counts for much with few spectra. It then scores the evidence
against the prediction, sums over the cleavages, and adds what only the whole peptide shows.
"""

from typing import NamedTuple

import numpy as np

from pepladder.arrays import Floats, Ints
from pepladder.jit import kernel
from pepladder.scoring.cleavages import CONTEXT_VALUES, LOCAL_IONS, NEIGHBOURING_IONS
from pepladder.scoring.evidence import (
    CLOSENESS,
    EVIDENCE,
    HEIGHT_COLUMNS,
    MAIN_IONS,
    POSITION,
    POSITIONS,
    PREDICTED_IONS,
    STRENGTH,
)
from pepladder.scoring.network import (
    Tensor,
    Weights,
    columns,
    dense,
    join,
    layer_shapes,
    layers,
    relu,
    softplus,
    sum_rows,
)
from pepladder.scoring.whole_peptide import WHOLE_PEPTIDE

_WIDTH = 96
_SUMMARY = 16
_PREDICTIONS = 2 * PREDICTED_IONS + MAIN_IONS
_COMPARISONS = 4 * PREDICTED_IONS + MAIN_IONS
_POOLED = 2 + _SUMMARY + 3 * MAIN_IONS
SHAPES = {
    "context.embedding": (CONTEXT_VALUES, _WIDTH),
    **layer_shapes("context.position", POSITIONS, _WIDTH),
    **layer_shapes("context.around", NEIGHBOURING_IONS, _WIDTH),
    **layer_shapes("context.hidden", _WIDTH, _WIDTH),
    **layer_shapes("context.ions", _WIDTH, _PREDICTIONS),
    **layer_shapes("cleavage.evidence", EVIDENCE, _WIDTH),
    **layer_shapes("cleavage.context", _WIDTH + _COMPARISONS + LOCAL_IONS, _WIDTH),
    **layer_shapes("cleavage.hidden", _WIDTH, 32, 2 + _SUMMARY),
    **layer_shapes("peptide.direct", WHOLE_PEPTIDE + _SUMMARY + 2, 1),
    **layer_shapes("peptide.hidden", WHOLE_PEPTIDE + _SUMMARY + 2, 32, 1),
}


class Sheet(NamedTuple):
    """The candidates of a spectrum, or of a batch of spectra, as the reranker's inputs."""

    evidence: Floats  # [site, EVIDENCE]
    site: Ints  # [cleavage, 1]
    context: Ints  # [cleavage, CONTEXT_SLOTS]
    local: Floats  # [cleavage, LOCAL_IONS]
    around: Floats  # [cleavage, NEIGHBOURING_IONS]
    of_candidate: Ints  # [candidate, position]: its cleavages, then -1
    whole: Floats  # [candidate, WHOLE_PEPTIDE]
    prior: Floats  # [candidate]


class Verdict(NamedTuple):
    score: Tensor  # [candidate]; its softmax is the odds among the candidates
    similarity: Tensor  # [candidate, 1]: cosine of the predicted and the observed b and y ions
    cleavage_logit: Tensor  # [cleavage]: that the cleavage is a true one
    ion_errors: tuple[Tensor, Tensor, Tensor, Tensor]  # see `ion_losses`


def rerank(weights: Weights, sheet: Sheet) -> Verdict:
    position = np.ascontiguousarray(sheet.evidence[:, POSITION:])
    context = sum_rows(weights["context.embedding"], sheet.context)
    context += sum_rows(layers(weights, "context.position", position), sheet.site)
    context += layers(weights, "context.around", sheet.around)
    context = dense(relu(context), weights["context.hidden.0"], True)
    predicted = layers(weights, "context.ions", context)

    logit = columns(predicted, 0, PREDICTED_IONS)
    height = columns(predicted, 2 * PREDICTED_IONS, _PREDICTIONS)
    seen, strength, observed_height = _observed(sheet.evidence, sheet.site)
    expected, fulfilled = softplus(logit), logit * seen
    excess = (strength - columns(predicted, PREDICTED_IONS, 2 * PREDICTED_IONS)) * seen
    misfit, height_excess = excess * excess, observed_height - height
    compared = join(
        context, expected, fulfilled, excess * 3, misfit * 6, height_excess * 2, sheet.local
    )

    hidden = sum_rows(layers(weights, "cleavage.evidence", sheet.evidence), sheet.site)
    hidden = relu(hidden + layers(weights, "cleavage.context", compared))
    outputs = layers(weights, "cleavage.hidden", hidden)
    products = height * observed_height, height * height, observed_height * observed_height
    pooled = sum_rows(join(outputs, *products), sheet.of_candidate)

    sums = columns(pooled, 2 + _SUMMARY, _POOLED) @ _SUM_BY_PRODUCT + np.float32(1e-3)
    similarity = columns(sums, 0, 1) * (columns(sums, 1, 2) * columns(sums, 2, 3)) ** -0.5
    summary = columns(pooled, 2, 2 + _SUMMARY) * 0.1
    whole = join(sheet.whole, summary, similarity * 5 - 3, (similarity * similarity) ** 2 * 3)
    extra = 3 * layers(weights, "peptide.direct", whole) + layers(weights, "peptide.hidden", whole)
    return Verdict(
        score=sheet.prior + pooled[:, 0] + extra[:, 0],
        similarity=similarity,
        cleavage_logit=outputs[:, 1],
        ion_errors=(expected, fulfilled, misfit, height_excess),
    )


def ion_losses(verdict: Verdict) -> Tensor:
    """[cleavage, _PREDICTIONS]: how badly presence, strength and height were predicted."""
    expected, fulfilled, misfit, height_excess = verdict.ion_errors
    return join(expected - fulfilled, misfit * 10, height_excess * height_excess * 8)


_SUM_BY_PRODUCT = np.repeat(np.eye(3, dtype=np.float32), MAIN_IONS, axis=0)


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
