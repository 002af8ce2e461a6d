"""Compute-M: feasible solutions, which use exactly one node of each complementary pair.

M(i, j) is true if a path x_0 .. x_i and a path y_j .. y_0 together hold exactly one of x_p and
y_p for every 0 < p <= max(i, j). With M(0, 0) true, and for i < j - 1,

    M(j, j-1) if M(i, j-1) and E(x_i, x_j)        M(j, i) if M(j-1, i) and E(x_{j-1}, x_j)
    M(j-1, j) if M(j-1, i) and E(y_j, y_i)        M(i, j) if M(i, j-1) and E(y_j, y_{j-1})

This takes O(|V|^2) time and space. `lce_dia` holds the same table in O(|V|) space.
"""

import numpy as np

from pepladder.kernels.arrays import Flags
from pepladder.kernels.jit import kernel
from pepladder.solvers.graph import Graph


def adjacency(graph: Graph) -> Flags:
    """The paper's E, as a matrix [source, target]."""
    node_count = len(graph.offsets) - 1
    edge = np.zeros((node_count, node_count), np.bool_)
    edge[graph.source, graph.target] = True
    return edge


@kernel
def compute_m(edge: Flags) -> Flags:
    """M, of shape (k+1, k+1), from the adjacency matrix."""
    half, last = len(edge) // 2, len(edge) - 1
    m = np.zeros((half, half), np.bool_)
    m[0, 0] = True
    if half > 1:
        m[1, 0], m[0, 1] = edge[0, 1], edge[last - 1, last]
    for j in range(2, half):
        for i in range(j - 1):
            if m[i, j - 1]:
                m[j, j - 1] |= edge[i, j]
                m[i, j] = edge[last - j, last - j + 1]
            if m[j - 1, i]:
                m[j, i] = edge[j - 1, j]
                m[j - 1, j] |= edge[last - j, last - i]
    return m
