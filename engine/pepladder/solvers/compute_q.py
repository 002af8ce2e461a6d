"""Compute-Q: the best paths that use at most one node of each complementary pair.

Q(i, j) is the best score of a path x_0 .. x_i together with a path y_j .. y_0. For i < j,

    Q(0, 0) = 0
    Q(j, i) = max over edges x_p -> x_j of Q(p, i) + s(x_p, x_j)
    Q(i, j) = max over edges y_j -> y_p of Q(i, p) + s(y_j, y_p)

and a whole path scores Q(i, j) + s(x_i, y_j). This takes O(|V||E|) time and O(|V|^2) space.
Unreachable entries are minus infinity, not the paper's 0, so scores may be negative.

Each entry has a layer for each net number of waters, -1 to 1, and a whole path has none. When
asked, a second set of layers holds the paths that have used their one unexplained edge.
"""

from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Floats, Ints
from pepladder.kernels.jit import kernel
from pepladder.solvers.edge_order import (
    CROSS,
    GAINS_WATER,
    KIND_COUNT,
    LOSES_WATER,
    PLAIN,
    UNEXPLAINED,
    EdgeGroups,
    Kinds,
    group_edges,
)

_BLOCK = 32  # rows are padded to this many entries, so that vector loops leave no remainder
_NO_LAYER = -1


class QTable(NamedTuple):
    # [0, layer, i, j] is Q(i, j) and [1, layer, j, i] its copy: both recurrences run along rows.
    q: Floats
    layer_before: Ints  # [kind, layer]: the layer from which such an edge leads to this one
    end_layer: int
    groups: EdgeGroups


class Paths(NamedTuple):
    """Best first. Path n is edges[n, :lengths[n]], from the N to the C terminus."""

    edges: Ints
    lengths: Ints
    scores: Floats


@kernel
def _link_layers(waters: int, layers: int) -> Ints:
    before = np.empty((KIND_COUNT, layers), np.int32)
    for layer in range(layers):
        before[PLAIN, layer] = layer
        before[LOSES_WATER, layer] = layer + 1 if layer % waters < waters - 1 else _NO_LAYER
        before[GAINS_WATER, layer] = layer - 1 if layer % waters > 0 else _NO_LAYER
        before[UNEXPLAINED, layer] = layer - waters if layer >= waters else _NO_LAYER
    return before


@kernel
def compute_q(
    node_count: int, source: Ints, target: Ints, score: Floats, kind: Kinds, unexplained: bool
) -> QTable:
    """With `unexplained`, a path has exactly one UNEXPLAINED edge; without, it has none."""
    water_edges = 0
    for edge in range(len(kind)):
        water_edges += (kind[edge] == LOSES_WATER) | (kind[edge] == GAINS_WATER)
    waters = 3 if water_edges else 1
    layers = 2 * waters if unexplained else waters
    layer_before = _link_layers(waters, layers)
    groups = group_edges(node_count, source, target)
    starts, edges, outer = groups
    half = node_count // 2
    q = np.empty((2, layers, half, (half + _BLOCK - 1) // _BLOCK * _BLOCK), np.float32)
    q.fill(-np.inf)
    q[0, waters // 2, 0, 0] = q[1, waters // 2, 0, 0] = 0
    for j in range(1, half):
        # Entries from j on are still minus infinity in every row, so the padding changes nothing.
        width = (j + _BLOCK - 1) // _BLOCK * _BLOCK
        for side in range(2):
            for layer in range(layers):
                for slot in range(starts[2 * j + side], starts[2 * j + side + 1]):
                    before = layer_before[kind[edges[slot]], layer]
                    if before == _NO_LAYER:
                        continue
                    p, gain = outer[slot], score[edges[slot]]
                    for i in range(width):
                        # `max` would compile to masked stores, which are slow on AMD's AVX2.
                        reached = q[side, before, p, i] + gain
                        q[side, layer, j, i] = np.fmax(q[side, layer, j, i], reached)
        for side in range(2):
            for layer in range(layers):
                for i in range(j):
                    q[1 - side, layer, i, j] = q[side, layer, j, i]
    return QTable(q, layer_before, layers - 1 - waters // 2, groups)


@kernel
def best_paths(
    node_count: int,
    source: Ints,
    target: Ints,
    score: Floats,
    kind: Kinds,
    unexplained: bool,
    k: int,
    margin: float,
) -> Paths:
    """The k best paths, but none more than `margin` below the best. Edges may be in any order.

    Q gives the exact worth of every turn not taken while backtracking. The next best path
    follows an earlier one from the middle outwards, takes the best such turn, and goes on
    greedily. So each path costs one look at the edges of its own nodes.
    """
    q, layer_before, end_layer, groups = compute_q(
        node_count, source, target, score, kind, unexplained
    )
    starts, edges, outer = groups
    half, last = node_count // 2, node_count - 1
    taken = np.empty((k, half), np.int32)  # in the order of backtracking, until the end
    lengths = np.empty(k, np.int32)
    # The queue, best first: a path's score, and the earlier path, depth and edge of its turn.
    worth = np.empty(k, np.float32)
    worth.fill(-np.inf)
    turns = np.empty((k, 3), np.int32)
    for slot in range(starts[CROSS], starts[CROSS + 1] if k else 0):
        edge = edges[slot]
        before = layer_before[kind[edge], end_layer]
        if before != _NO_LAYER:
            value = np.float64(q[0, before, source[edge], last - target[edge]] + score[edge])
            if value > worth[k - 1]:
                _enqueue(worth, turns, 0, value, 0, 0, edge)
    found = 0
    while found < k and worth[found] > -np.inf and worth[found] >= worth[0] - margin:
        parent, turn_depth = turns[found, 0], turns[found, 1]
        i, j, layer, depth = half, half, end_layer, 0
        while i > 0 or j > 0:
            edge = taken[parent, depth] if depth < turn_depth else turns[found, 2]
            if depth > turn_depth:
                side, own, other = (0, i, j) if i > j else (1, j, i)
                best, is_chosen = q[side, layer, own, other], False
                for slot in range(starts[2 * own + side], starts[2 * own + side + 1]):
                    before = layer_before[kind[edges[slot]], layer]
                    if before == _NO_LAYER:
                        continue
                    # The very sum that filled the table, so one edge gives a loss of exactly 0.
                    reached = q[side, before, outer[slot], other] + score[edges[slot]]
                    value = np.float64(worth[found]) - (np.float64(best) - np.float64(reached))
                    if reached == best and not is_chosen:
                        edge, is_chosen = edges[slot], True
                    elif value > worth[k - 1] and value >= worth[0] - margin:
                        _enqueue(worth, turns, found + 1, value, found, depth, edges[slot])
            taken[found, depth] = edge
            layer = layer_before[kind[edge], layer]
            i = source[edge] if source[edge] < half else i
            j = last - target[edge] if target[edge] >= half else j
            depth += 1
        lengths[found] = depth
        found += 1
    for path in range(found):
        for depth in range(1, lengths[path]):
            edge, place = taken[path, depth], depth
            while place > 0 and target[taken[path, place - 1]] > target[edge]:
                taken[path, place] = taken[path, place - 1]
                place -= 1
            taken[path, place] = edge
    return Paths(taken[:found], lengths[:found], worth[:found])


@kernel
def _enqueue(
    worth: Floats, turns: Ints, head: int, value: float, parent: int, depth: int, edge: int
) -> None:
    """Insert at `head` or later. The last entry drops out, as it cannot be among the k best."""
    place = len(worth) - 1
    if place < head:
        return
    while place > head and worth[place - 1] < value:
        worth[place] = worth[place - 1]
        for column in range(3):
            turns[place, column] = turns[place - 1, column]
        place -= 1
    worth[place] = value
    turns[place, 0], turns[place, 1], turns[place, 2] = parent, depth, edge
