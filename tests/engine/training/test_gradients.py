"""Hand-written gradients against finite differences."""

import numpy as np
import pytest
from autograd import grad

from pepladder.chemistry.peptide import Peptide
from pepladder.sequencing.candidates.graph_search import score_graph
from pepladder.sequencing.model import shipped_model
from pepladder.settings import Settings
from pepladder.solvers.path_sum import path_sum
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.simulate import simulate
from pepladder.training import path_loss
from pepladder.training.autodiff import operations
from pepladder.training.autodiff.optimiser import optimise
from pepladder.training.data.examples import Example, Pipelines
from pepladder.training.data.prepared import prepare

ROWS = np.array([[0, 2, 2], [1, -1, 0], [3, 0, -1]], np.int32)


@pytest.mark.parametrize(
    "operation",
    [
        lambda x: operations.dense(x[:, :3] * 1, x, False),
        lambda x: operations.dense(x[:, :3] * 1, x, True),
        operations.relu,
        operations.softplus,
        lambda x: operations.join(x, operations.columns(x, 1, 3), x * x),
        lambda x: operations.sum_rows(x, ROWS),
    ],
    ids=[
        "dense",
        "rectified",
        "relu",
        "softplus",
        "join",
        "sum_rows",
    ],
)
def test_the_gradient_is_the_slope(operation):
    inputs = np.random.default_rng(1).normal(size=(4, 5)).astype(np.float32)

    def loss(x):
        return (operation(x) ** 2).sum()

    steps = np.eye(inputs.size, dtype=np.float32).reshape(-1, *inputs.shape) * 0.005
    slopes = [(loss(inputs + step) - loss(inputs - step)) / 0.01 for step in steps]
    assert grad(loss)(inputs).ravel() == pytest.approx(slopes, abs=0.02, rel=0.01)


def test_the_path_loss_has_the_gradient_of_the_labels_log_probability():
    peptide = Peptide.parse("SAMPLEDPEPTLDEK")
    example = Example(simulate(peptide), peptide, with_defaults(Settings(instrument="cid")))
    start = dict(shipped_model("cid").weights)

    def prepared(weights):
        return prepare(example, Pipelines(weights), np.random.default_rng(0), 0.0)

    def loss(weights):
        tables, peaks, composition, precursors, which, label, masses = prepared(weights)
        nodes, _, edges, _, scores = score_graph(
            tables.grapher, peaks, composition, precursors, which
        )
        cleavage = path_loss._true_cleavages(nodes.sites, masses, 0.5)
        merit = path_loss._agreement(edges, cleavage, np.array(label, np.int32))
        graph = len(cleavage), edges.source, edges.target
        truth = path_loss.best_paths(*graph, merit, edges.kind, False, 1, 1.0)
        return (
            path_sum(*graph, scores, edges.kind)[0]
            - scores[truth.edges[0, : truth.lengths[0]]].sum()
        )

    found = grad(path_loss.path_loss)(
        {name: start[name] for name in path_loss.SHAPES}, [prepared(start)]
    )
    for name in ("edges.table", "edges.immonium"):
        step = found[name] * np.float32(0.02 / np.linalg.norm(found[name]))
        rise = loss(start | {name: start[name] + step}) - loss(start | {name: start[name] - step})
        assert rise / 2 == pytest.approx((found[name] * step).sum(), rel=0.05)


def test_the_optimiser_solves_a_problem_whose_inputs_are_correlated():
    rng = np.random.default_rng(0)
    inputs = (rng.normal(size=(200, 1)) + 0.05 * rng.normal(size=(200, 8))).astype(np.float32)
    truth = rng.normal(size=(8, 3)).astype(np.float32)
    weights = {"matrix": np.zeros_like(truth)}

    def loss(traced, _):
        return ((inputs @ traced["matrix"] - inputs @ truth) ** 2).mean()

    optimise(weights, loss, range(400), 400, 0.05, 0.0)
    assert weights["matrix"] == pytest.approx(truth, abs=0.05)
