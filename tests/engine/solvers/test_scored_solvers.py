from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepladder.solvers.compute_q import best_paths
from pepladder.solvers.edge_order import GAINS_WATER, LOSES_WATER, PLAIN, UNEXPLAINED
from pepladder.solvers.graph import graph_from_edges
from pepladder.solvers.path_sum import path_sum
from tests.engine.solvers.small_graphs import antisymmetric_paths, count_nodes, graphs, seeded

ALL_KINDS = [PLAIN, PLAIN, LOSES_WATER, GAINS_WATER, UNEXPLAINED]


@st.composite
def scored_graphs(draw):
    """Scores are quarters, so sums are exact and ties are common."""
    graph = draw(graphs(most_pairs=5))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    kinds = draw(st.sampled_from([[PLAIN], [PLAIN, PLAIN, UNEXPLAINED], ALL_KINDS]))
    score = (random.integers(-20, 13, len(graph.source)) / 4).astype(np.float32)
    score[random.random(len(score)) < 0.05] = -np.inf
    return graph, score, random.choice(kinds, len(score)).astype(np.int8)


def is_allowed(graph, kind, path, unexplained):
    """The table takes in a path's edges from the ends inwards, and the cross edge last."""
    last = count_nodes(graph) - 1
    inwards = sorted(path, key=lambda edge: min(graph.target[edge], last - graph.source[edge]))
    inwards.sort(key=lambda edge: 2 * graph.source[edge] < last < 2 * graph.target[edge])
    waters = list(accumulate({LOSES_WATER: -1, GAINS_WATER: 1}.get(kind[e], 0) for e in inwards))
    is_balanced = max(map(abs, waters)) <= 1 and waters[-1] == 0
    return is_balanced and sum(kind[edge] == UNEXPLAINED for edge in path) == unexplained


def solve(graph, score, kind, unexplained=False, k=1, margin=np.inf):
    count = count_nodes(graph)
    paths = best_paths(count, graph.source, graph.target, score, kind, unexplained, k, margin)
    edges = [tuple(row[:n].tolist()) for row, n in zip(paths.edges, paths.lengths, strict=True)]
    return edges, paths.scores.tolist()


@seeded(500)
@given(
    scored_graphs(),
    st.booleans(),
    st.sampled_from([0, 1, 2, 7, 30, 3000]),
    st.sampled_from([0.0, 2.5, np.inf]),
)
def test_compute_q_gives_exactly_the_k_best_paths(scored, unexplained, k, margin):
    graph, score, kind = scored
    worth = {
        path: score[list(path)].sum()
        for path in antisymmetric_paths(graph)
        if is_allowed(graph, kind, path, unexplained)
    }
    ranked = sorted((each for each in worth.values() if each > -np.inf), reverse=True)
    paths, scores = solve(graph, score, kind, unexplained, k, margin)
    assert scores == [each for each in ranked if each >= ranked[0] - margin][:k]
    assert [worth[path] for path in paths] == scores
    assert len(set(paths)) == len(paths)


@seeded(200)
@given(scored_graphs(), st.sampled_from([1, 16]))
def test_path_sum_gives_log_z_and_posteriors_over_plain_edges(scored, scale):
    graph, score, kind = scored
    score = score * np.float32(scale)
    paths = [list(path) for path in antisymmetric_paths(graph) if not kind[list(path)].any()]
    worth = [float(score[path].sum()) for path in paths]
    log_z, expected = np.logaddexp.reduce(worth), np.zeros(len(score))
    for path, each in zip(paths, worth, strict=True):
        expected[path] += np.exp(each - log_z) if each > -np.inf else 0
    found, posterior = path_sum(count_nodes(graph), graph.source, graph.target, score, kind)
    assert found == pytest.approx(log_z)
    assert posterior == pytest.approx(expected, abs=1e-6)


@pytest.fixture
def wide():
    """Its rows span several vector blocks, which those of the small graphs do not."""
    random = np.random.default_rng(7)
    edges = [(u, v) for v in range(150) for u in range(max(v - 40, 0), v) if random.random() < 0.5]
    score = random.normal(-1, 2, len(edges)).astype(np.float32)
    return graph_from_edges(150, edges), score, np.zeros(len(edges), np.int8)


def test_the_best_path_of_a_wide_graph_agrees_with_the_papers_plain_loop(wide):
    graph, score, kind = wide
    edges = list(zip(graph.source.tolist(), graph.target.tolist(), score.tolist(), strict=True))
    q = np.full((75, 75), -np.inf)
    q[0, 0] = 0
    for j in range(1, 75):
        for source, target, gain in edges:
            if target == j:
                q[j, :j] = np.maximum(q[j, :j], q[source, :j] + gain)
            if source == 149 - j:
                q[:j, j] = np.maximum(q[:j, j], q[:j, 149 - target] + gain)
    best = max(q[u, 149 - v] + gain for u, v, gain in edges if u < 75 <= v)
    paths, scores = solve(graph, score, kind, k=50)
    assert scores[0] == pytest.approx(best, abs=1e-3)
    assert scores == sorted(scores, reverse=True)
    assert [score[list(path)].sum() for path in paths] == pytest.approx(scores, abs=1e-3)
    assert len(set(paths)) == 50


@pytest.mark.parametrize("offset", [-350, 0, 250])
def test_posteriors_are_the_gradient_of_log_z_at_any_level_of_score(wide, offset):
    graph, score, kind = wide
    score[graph.source == 0] += offset
    nudge = np.random.default_rng(8).choice([-1, 1], len(score)).astype(np.float32) / 128
    low, (_, posterior), high = (
        path_sum(150, graph.source, graph.target, score + sign * nudge, kind) for sign in (-1, 0, 1)
    )
    assert (high[0] - low[0]) / 2 == pytest.approx(posterior @ nudge, abs=1e-4)
    assert posterior[graph.target == 149].sum() == pytest.approx(1)
