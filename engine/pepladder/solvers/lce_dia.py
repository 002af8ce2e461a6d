"""The linear-time solver, which keeps table M as the two arrays lce and dia.

lce(z) counts the consecutive edges that lead on from node z, and dia holds M's two diagonals:
dia(x_j) = M(j, j-1) and dia(y_j) = M(j-1, j). Every other entry follows in O(1): for i < j,

    M(j, i) = dia(x_{i+1}) and lce(x_{i+1}) >= j - i - 1
    M(i, j) = dia(y_{i+1}) and lce(y_j) >= j - i - 1

The arrays and a first feasible solution take O(|V| + |E|) time and O(|V|) space. Further solutions
come one at a time in the same space, and backtracking never meets a dead end. A solution is its
k + 2 nodes, from the N to the C terminus.
"""

from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Flags, Ints
from pepladder.kernels.jit import kernel
from pepladder.solvers.graph import Graph, has_edge


class LceDia(NamedTuple):
    """Both by node number."""

    lce: Ints
    dia: Flags


@kernel
def lce_dia(graph: Graph) -> LceDia:
    source, _, offsets = graph
    half, last = (len(offsets) - 1) // 2, len(offsets) - 2
    lce, dia = np.empty(last + 1, np.int32), np.empty(last + 1, np.bool_)
    for node in range(last, -1, -1):
        lce[node], dia[node] = 0, node == 0 or node == last
        # The edge from a node's neighbour, if there is one, is the last that ends there.
        is_inside = node != last and node != half - 1
        if is_inside and offsets[node + 2] > offsets[node + 1]:
            lce[node] = lce[node + 1] + 1 if source[offsets[node + 2] - 1] == node else 0
    table = LceDia(lce, dia)
    if half > 1:
        dia[1], dia[last - 1] = lce[0] > 0, lce[last - 1] > 0
    for j in range(1, half):
        for edge in range(offsets[j], offsets[j + 1]):
            if source[edge] < j - 1 and m_entry(table, int(source[edge]), j - 1):
                dia[j] = True
        # Edges are listed by target, so the y side hands dia(x_j) on to the nodes that need it.
        for edge in range(offsets[last - j + 1], offsets[last - j + 2]):
            inner = last - source[edge]
            if j < inner < half and m_entry(table, inner - 1, j - 1):
                dia[source[edge]] = True
    return table


@kernel
def m_entry(table: LceDia, i: int, j: int) -> bool:
    """M(i, j)."""
    last = len(table.dia) - 1
    if i > j:
        return bool(table.dia[j + 1] and table.lce[j + 1] >= i - j - 1)
    if i < j:
        return bool(table.dia[last - i - 1] and table.lce[last - j] >= j - i - 1)
    return i == 0


@kernel
def feasible_paths(graph: Graph, limit: int) -> Ints:
    """The feasible solutions, one a row. There may be 2^k, so only the first `limit`."""
    table = lce_dia(graph)
    half = len(table.dia) // 2
    paths, cuts = np.empty((limit, half + 1), np.int32), np.empty(half + 1, np.int32)
    found = 0
    for middle_is_y in range(min(half, 2)):
        cuts.fill(half - 1)
        runs = 1
        while runs and found < limit:
            runs = _next_solution(graph, table, middle_is_y, cuts, runs, paths[found])
            found += runs > 0
    return paths[:found]


@kernel
def _next_solution(
    graph: Graph, table: LceDia, middle_is_y: int, cuts: Ints, runs: int, nodes: Ints
) -> int:
    """Write the next solution to `nodes`, and return its number of runs; 0 if there is none.

    From the middle outwards, a solution takes runs of pairs on one side and the other by turns.
    Run r has the pairs cuts[r] < p <= cuts[r-1]. Start with one run, and every cut at k.
    """
    last = len(table.dia) - 1
    if last == 1:
        nodes[0], nodes[1] = 0, 1
        cuts[1] -= 1
        return 1 if cuts[1] == -1 and graph.offsets[2] > 0 else 0
    while runs:
        cuts[runs] -= 1
        high, low = int(cuts[runs - 1]), int(cuts[runs])
        is_y = (middle_is_y + runs) % 2 == 0
        if low < 0 or table.lce[last - high if is_y else low + 1] < high - low - 1:
            runs -= 1
            continue
        # The other side passes over the run in one edge.
        source, target = (low, high + 1) if is_y else (last - high - 1, last - low)
        if table.dia[last - low - 1 if is_y else low + 1] and has_edge(graph, source, target):
            if low == 0:
                break
            runs += 1
            cuts[runs] = low
    left, right = 0, len(nodes) - 1
    nodes[left], nodes[right] = 0, last
    for run in range(runs, 0, -1):
        for pair in range(cuts[run] + 1, cuts[run - 1] + 1):
            if (middle_is_y + run) % 2 == 0:
                right -= 1
                nodes[right] = last - pair
            else:
                left += 1
                nodes[left] = pair
    return runs
