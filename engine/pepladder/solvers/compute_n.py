"""Compute-N, the mirror of Compute-M, and the search for one modified residue.

N(i, j) is true if a path x_i .. y_j holds exactly one of x_p and y_p for every p >= min(i, j).
The paper leaves the start to the reader: it is the cross edge, which has x_k or y_k at one end.
From the middle outwards, for i > j + 1,

    N(j, j+1) if N(i, j+1) and E(x_j, x_i)        N(j, i) if N(j+1, i) and E(x_j, x_{j+1})
    N(j+1, j) if N(j+1, i) and E(y_i, y_j)        N(i, j) if N(i, j+1) and E(y_{j+1}, y_j)

and also N(j, j+1) if E(x_j, y_k) and y_k .. y_{j+1} are joined one by one; N(j+1, j) likewise.
(The paper prints E(y_i, y_{j+1}) for the third rule's edge, which adds no node y_j.)
N takes O(|V|^2) time and space, and the search O(|V|^2 + |V||E|) time.
"""

import numpy as np

from pepladder.kernels.arrays import Flags, Ints
from pepladder.kernels.jit import kernel
from pepladder.solvers.compute_m import adjacency, compute_m
from pepladder.solvers.graph import Graph


@kernel
def compute_n(edge: Flags) -> Flags:
    """N, of shape (k+1, k+1), from the adjacency matrix. Its diagonal is false."""
    half, last = len(edge) // 2, len(edge) - 1
    n = np.zeros((half, half), np.bool_)
    x_joined = y_joined = True  # x_{j+1} .. x_k, and y_k .. y_{j+1}
    for j in range(half - 2, -1, -1):
        n[j, j + 1] = y_joined and edge[j, half]
        n[j + 1, j] = x_joined and edge[half - 1, last - j]
        x_step, y_step = edge[j, j + 1], edge[last - j - 1, last - j]
        for i in range(j + 2, half):
            if n[i, j + 1]:
                n[j, j + 1] |= edge[j, i]
                n[i, j] = y_step
            if n[j + 1, i]:
                n[j, i] = x_step
                n[j + 1, j] |= edge[last - i, last - j]
        x_joined, y_joined = x_joined and x_step, y_joined and y_step
    return n


def find_modifications(graph: Graph) -> list[tuple[int, int]]:
    """Every missing edge (source, target) that would be part of a feasible solution if added."""
    edge = adjacency(graph)
    last = len(edge) - 1
    m, n = compute_m(edge), compute_n(edge)
    fits = _from_x(edge, m, n, graph.source, graph.target)
    # Reflected about its middle, the graph has its y side where the x side was.
    mirror = edge[::-1, ::-1].T.copy()
    reflected = _from_x(mirror, m.T.copy(), n.T.copy(), last - graph.target, last - graph.source)
    fits |= reflected[::-1, ::-1].T
    return [(source, target) for source, target in np.argwhere(fits & ~edge).tolist()]


@kernel
def _from_x(edge: Flags, m: Flags, n: Flags, source: Ints, target: Ints) -> Flags:
    """Mark the links x_i -> x_j and x_k -> y_j that complete a feasible solution."""
    half, last = len(edge) // 2, len(edge) - 1
    k = half - 1
    fits = np.zeros((len(edge), len(edge)), np.bool_)
    for j in range(half):
        fits[k, last - j] = m[k, j]
    # A link that skips pairs leaves y_{j-1} .. y_{i+1} to the other side.
    for i in range(k - 1):
        for j in range(i + 2, half):
            fits[i, j] = m[i, j - 1] and n[j, j - 1]
    # The link x_i -> x_{i+1} lies under one edge that skips y_{i+1} and y_i and ends at y_p.
    joined_from = k  # x_{joined_from} .. x_k are joined one by one
    while joined_from > 0 and edge[joined_from - 1, joined_from]:
        joined_from -= 1
    for each in range(len(source)):
        p = last - target[each]
        if p < half and source[each] == k:
            for i in range(max(p, joined_from - 1), k):
                fits[i, i + 1] |= m[i, p]
        elif source[each] >= half:
            q = last - source[each]
            for i in range(p, q - 1):
                fits[i, i + 1] |= m[i, p] and n[i + 1, q]
    return fits
