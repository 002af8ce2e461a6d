"""The NC-spectrum graph.

Nodes are numbered 0 to 2k+1 by rising coordinate: x_j is j and y_j is 2k+1-j, so the complement
of node n is 2k+1-n. A coordinate is the mass of the residues before a cleavage. With W the
neutral mass of the peptide, a singly charged peak at m/z w stands for a cleavage at

    w - proton          if it is a b ion,
    W - (w - proton)    if it is a y ion,

and the ends are x_0 = 0 and y_0 = W - water.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pepladder.arrays import Ints
from pepladder.jit import kernel


class Graph(NamedTuple):
    """Edges point to higher nodes, are sorted by target and then source, and may be parallel."""

    source: Ints
    target: Ints
    offsets: Ints  # the edges into node n are offsets[n]:offsets[n + 1]


def graph_from_edges(node_count: int, edges: Iterable[tuple[int, int]]) -> Graph:
    """`edges` are (source, target), in any order."""
    pairs = np.array(list(edges), np.int32).reshape(-1, 2)
    source, target = pairs[np.lexsort(pairs.T)].T.copy()
    if node_count < 2 or node_count % 2:
        raise ValueError(f"nodes come in complementary pairs, so there cannot be {node_count}")
    if not np.all((source >= 0) & (source < target) & (target < node_count)):
        raise ValueError("every edge must lead from a node of the graph to a higher one")
    return Graph(source, target, edge_offsets(node_count, target))


@kernel
def edge_offsets(node_count: int, target: Ints) -> Ints:
    """`Graph.offsets` for edges sorted by target."""
    offsets = np.empty(node_count + 1, np.int32)
    edge = 0
    for node in range(node_count + 1):
        while edge < len(target) and target[edge] < node:
            edge += 1
        offsets[node] = edge
    return offsets


@kernel
def has_edge(graph: Graph, source: int, target: int) -> bool:
    """The paper's E(source, target), by bisection of the edges into the target."""
    low, high = int(graph.offsets[target]), int(graph.offsets[target + 1])
    while low < high:
        middle = (low + high) // 2
        if graph.source[middle] == source:
            return True
        if graph.source[middle] < source:
            low = middle + 1
        else:
            high = middle
    return False
