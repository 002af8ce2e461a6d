"""The sum-product twin of Compute-Q, over plain edges.

With w = exp(score), S(0, 0) = 1 and, for i < j,

    S(j, i) = sum over edges x_p -> x_j of S(p, i) w(x_p, x_j)
    S(i, j) = sum over edges y_j -> y_p of S(i, p) w(y_j, y_p)
    Z       = sum over edges x_i -> y_j of S(i, j) w(x_i, y_j)

The same steps in reverse give each edge's posterior, which is the derivative of log Z by its
score. Both take O(|V||E|) time and O(|V|^2) space. Sums are kept as doubles and not as logs, which
is several times faster. That holds while no part of a path scores over 700 and the best scores over
-700; paths far below the best just vanish.
"""

import math

import numpy as np

from pepladder.kernels.arrays import Floats, Ints
from pepladder.kernels.jit import kernel
from pepladder.solvers.edge_order import CROSS, PLAIN, Kinds, group_edges

_BLOCK = 16  # rows are padded to this many entries, so that vector loops leave no remainder


@kernel
def path_sum(
    node_count: int, source: Ints, target: Ints, score: Floats, kind: Kinds
) -> tuple[float, Floats]:
    """Log Z and each edge's posterior; minus infinity and zeros where there is no path."""
    starts, edges, outer = group_edges(node_count, source, target)
    half, last = node_count // 2, node_count - 1
    weight = np.empty(len(edges), np.float64)
    posterior = np.empty(len(edges), np.float32)
    for slot in range(len(edges)):
        weight[slot] = math.exp(np.float64(score[edges[slot]])) * (kind[edges[slot]] == PLAIN)
        posterior[slot] = 0
    # As in Compute-Q, [0, i, j] is S(i, j) and [1, j, i] its copy.
    shape = (2, half, (half + _BLOCK - 1) // _BLOCK * _BLOCK)
    sums = np.zeros(shape, np.float64)
    sums[0, 0, 0] = sums[1, 0, 0] = 1
    for j in range(1, half):
        width = (j + _BLOCK - 1) // _BLOCK * _BLOCK
        for side in range(2):
            for slot in range(starts[2 * j + side], starts[2 * j + side + 1]):
                p, factor = outer[slot], weight[slot]
                for i in range(width):
                    sums[side, j, i] += sums[side, p, i] * factor
        for side in range(2):
            for i in range(j):
                sums[1 - side, i, j] = sums[side, j, i]
    total = 0.0
    for slot in range(starts[CROSS], starts[CROSS + 1]):
        total += sums[0, outer[slot], last - target[edges[slot]]] * weight[slot]
    if total == 0:
        return -math.inf, posterior

    slopes = np.zeros(shape, np.float64)  # of Z, by each entry of `sums`
    for slot in range(starts[CROSS], starts[CROSS + 1]):
        i, j = outer[slot], last - target[edges[slot]]
        slopes[0, i, j] += weight[slot]
        posterior[edges[slot]] = sums[0, i, j] * weight[slot] / total
    for j in range(half - 1, 0, -1):
        width = (j + _BLOCK - 1) // _BLOCK * _BLOCK
        for side in range(2):
            for i in range(width):
                slopes[side, j, i] = slopes[side, j, i] + slopes[1 - side, i, j] if i < j else 0.0
        for side in range(2):
            for slot in range(starts[2 * j + side], starts[2 * j + side + 1]):
                p, factor, through = outer[slot], weight[slot], 0.0
                for i in range(width):
                    slope = slopes[side, j, i] * factor
                    through += sums[side, p, i] * slope
                    slopes[side, p, i] += slope
                posterior[edges[slot]] = through / total
    return math.log(total), posterior
