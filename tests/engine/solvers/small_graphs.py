"""Small random graphs, and the brute force that the solvers are held to."""

from itertools import pairwise, product
from random import Random

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from pepladder.solvers.graph import graph_from_edges


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


@st.composite
def graphs(draw, most_pairs=6):
    """Some edges are parallel, and some join complementary nodes, which no solver may use."""
    node_count = 2 * draw(st.integers(0, most_pairs)) + 2
    density = draw(st.sampled_from([0.3, 0.5, 0.65, 0.8, 1.0]))
    random = Random(draw(st.integers(0, 2**32)))
    edges = [(u, v) for v in range(node_count) for u in range(v) if random.random() < density]
    return graph_from_edges(node_count, edges + random.sample(edges, len(edges) // 6))


def count_nodes(graph):
    return len(graph.offsets) - 1


def edge_set(graph):
    return set(zip(graph.source.tolist(), graph.target.tolist(), strict=True))


def choices(node_count, pairs):
    """Every way to take one node of each of these pairs."""
    return product(*((pair, node_count - 1 - pair) for pair in pairs))


def is_path(edges, nodes):
    return all(step in edges for step in pairwise(nodes))


def full_paths(node_count):
    """Every list of nodes that would be a feasible solution if it had its edges."""
    inner = choices(node_count, range(1, node_count // 2))
    return [(0, *sorted(chosen), node_count - 1) for chosen in inner]


def antisymmetric_paths(graph):
    """Every path from end to end, as edge ids, that has no two complementary nodes."""
    last = count_nodes(graph) - 1

    def extend(path, nodes):
        if nodes[-1] == last:
            yield path
        for edge in np.flatnonzero(graph.source == nodes[-1]).tolist():
            node = int(graph.target[edge])
            if last - node not in nodes[1:]:
                yield from extend((*path, edge), (*nodes, node))

    return list(extend((), (0,)))
