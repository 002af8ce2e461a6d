"""The compiled networks against plain arithmetic, and against the twins that training fits."""

from dataclasses import replace

import numpy as np
import pytest

from pepladder.chemistry.peptide import Peptide
from pepladder.kernels.layers import NO_RELU, RELU, add_rows, dense, padded
from pepladder.sequencing.candidates import graph_search
from pepladder.sequencing.model import shipped_model
from pepladder.sequencing.pipeline import Pipeline, Search
from pepladder.sequencing.ranking import confidence
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.simulate import simulate
from pepladder.training import networks


@pytest.mark.parametrize("inputs", [1, 7, 8, 9, 104, 150])
@pytest.mark.parametrize("outputs", [1, 16, 24, 50, 96, 200])
def test_a_layer_is_the_sum_in_order_to_the_last_bit(inputs, outputs):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(inputs + 1, outputs)).astype(np.float32)
    given = (rng.normal(size=(9, inputs)) * (rng.random((9, inputs)) < 0.6)).astype(np.float32)
    for rectify, taken in ((NO_RELU, given), (RELU, np.maximum(given, 0))):
        expected = np.tile(matrix[-1], (9, 1))
        for column in range(inputs):
            expected += taken[:, column, None] * matrix[column]
        found = dense(given, padded(matrix), rectify)
        assert (found[:, :outputs] == expected).all()
        assert not found[:, outputs:].any()


def test_rows_are_added_up_to_the_first_minus_one():
    table = padded(np.array([[1], [10], [100]], np.float32))
    sums = padded(np.full((3, 1), 0.5, np.float32))
    add_rows(sums, table, np.array([[0, 2, 2], [1, -1, 0], [-1, 1, 1]], np.int32))
    assert sums[:, 0].tolist() == [201.5, 10.5, 0.5]


def close(values):
    return pytest.approx(values, abs=2e-3, rel=1e-4)


@pytest.mark.parametrize("instrument", ["hcd", "cid"])
def test_training_fits_the_networks_that_sequencing_runs(instrument):
    weights = shipped_model(instrument).weights
    pipeline = Pipeline(with_defaults(Settings(instrument=instrument)), weights)
    search = Search(replace(simulate(Peptide.parse("SAMPLEDPEPTLDEK")), charges=(2, 3)))
    pipeline.search(search)
    peaks, composition, precursors = search.peaks, search.composition, search.precursors

    logits = networks.precursor_logits(weights, precursors.features)
    assert precursors.log_probability == close(logits - np.logaddexp.reduce(logits))

    grapher, which = pipeline.tables.grapher, int(logits.argmax())
    graph = graph_search.score_graph(grapher, peaks, composition, precursors, which)
    proposed, evidence = graph_search.all_nodes(grapher, peaks, precursors, which)
    kept = np.isin(proposed.sites[:, 0], graph.nodes.sites[:, 0])
    assert graph.outputs == close(networks.node_outputs(weights, evidence)[kept])

    ranked = search.ranking
    scores = networks.rerank(weights, ranked.features)
    assert len(scores.score) > 1
    assert ranked.scores.score == close(scores.score)
    assert ranked.scores.similarity == close(scores.similarity[:, 0])
    assert ranked.scores.cleavage_logit == close(scores.cleavage_logit)

    peptide, residues = confidence.describe(peaks, ranked, int(ranked.odds.argmax()), 0.0)
    logit = float(networks.peptide_logits(weights, peptide)[0])
    residues[:, -1] = confidence.peptide_input(logit)
    assessment = search.assessment
    whole = 1 / (1 + np.exp(-logit))
    of_residues = np.maximum(1 / (1 + np.exp(-networks.residue_logits(weights, residues))), whole)
    assert assessment.probability[0] == close(whole)
    assert assessment.of_residues[0, : len(residues)] == close(of_residues)
