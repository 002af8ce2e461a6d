from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given

from pepladder.solvers.compute_m import adjacency, compute_m
from pepladder.solvers.compute_n import compute_n, find_modifications
from pepladder.solvers.graph import graph_from_edges, has_edge
from pepladder.solvers.lce_dia import feasible_paths, lce_dia, m_entry
from tests.engine.solvers.small_graphs import (
    choices,
    count_nodes,
    edge_set,
    full_paths,
    graphs,
    is_path,
    seeded,
)


def m_by_definition(graph, i, j):
    edges, last = edge_set(graph), count_nodes(graph) - 1
    for chosen in choices(last + 1, range(1, max(i, j) + 1)):
        left = [0, *sorted(node for node in chosen if 2 * node < last)]
        right = [*sorted(node for node in chosen if 2 * node > last), last]
        if (left[-1], right[0]) == (i, last - j) and is_path(edges, left) and is_path(edges, right):
            return True
    return False


def n_by_definition(graph, i, j):
    edges, count = edge_set(graph), count_nodes(graph)
    inside = map(sorted, choices(count, range(min(i, j), count // 2)))
    return any(
        (path[0], path[-1]) == (i, count - 1 - j) and is_path(edges, path) for path in inside
    )


@seeded(150)
@given(graphs())
def test_compute_m_and_lce_dia_both_hold_table_m(graph):
    m, table = compute_m(adjacency(graph)), lce_dia(graph)
    for i, j in product(range(len(m)), repeat=2):
        assert m[i, j] == m_entry(table, i, j) == m_by_definition(graph, i, j), (i, j)


@seeded(150)
@given(graphs())
def test_compute_n_holds_table_n(graph):
    n = compute_n(adjacency(graph))
    for i, j in product(range(len(n)), repeat=2):
        assert n[i, j] == n_by_definition(graph, i, j), (i, j)


@seeded(400)
@given(graphs(most_pairs=7))
def test_every_feasible_solution_is_listed_once(graph):
    edges = edge_set(graph)
    expected = [path for path in full_paths(count_nodes(graph)) if is_path(edges, path)]
    listed = list(map(tuple, feasible_paths(graph, 200).tolist()))
    assert sorted(listed) == sorted(expected)
    for limit in (0, 1, 3):
        assert list(map(tuple, feasible_paths(graph, limit).tolist())) == listed[:limit]


@seeded(500)
@given(graphs(most_pairs=7))
def test_modifications_are_the_missing_edges_that_complete_a_solution(graph):
    edges = edge_set(graph)
    lacking = [set(pairwise(path)) - edges for path in full_paths(count_nodes(graph))]
    assert find_modifications(graph) == sorted({each.pop() for each in lacking if len(each) == 1})


def test_a_modification_is_found_at_every_place_of_every_solution():
    for path in full_paths(12):
        for missing in pairwise(path):
            graph = graph_from_edges(12, set(pairwise(path)) - {missing})
            assert find_modifications(graph) == [missing]


def test_a_thousand_solutions_are_listed_when_there_are_2_to_the_100():
    graph = graph_from_edges(202, [(u, v) for v in range(202) for u in range(v)])
    assert len(np.unique(feasible_paths(graph, 1000), axis=0)) == 1000


def test_the_linear_solver_takes_a_graph_whose_table_m_would_fill_40_gigabytes():
    count = 400_002
    path = sorted({0, count - 1, *(p if p % 2 else count - 1 - p for p in range(1, count // 2))})
    assert feasible_paths(graph_from_edges(count, pairwise(path)), 2).tolist() == [path]


@seeded(50)
@given(graphs())
def test_has_edge_agrees_with_the_list_of_edges(graph):
    nodes = range(count_nodes(graph))
    assert {pair for pair in product(nodes, nodes) if has_edge(graph, *pair)} == edge_set(graph)


@pytest.mark.parametrize(("count", "edges"), [(3, []), (4, [(2, 1)]), (4, [(0, 4)])])
def test_a_malformed_graph_is_refused(count, edges):
    with pytest.raises(ValueError, match="node"):
        graph_from_edges(count, edges)
