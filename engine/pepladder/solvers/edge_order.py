"""Kinds of edge, and the order in which the scored solvers visit edges."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pepladder.kernels.arrays import Ints
from pepladder.kernels.jit import kernel

PLAIN = 0
LOSES_WATER = 1  # its length is residues less one water
GAINS_WATER = 2  # residues, or none, plus one water
UNEXPLAINED = 3  # holds a modification of unknown mass
KIND_COUNT = 4

Kinds = NDArray[np.int8]

CROSS = 0  # the group of the edges from an x to a y


class EdgeGroups(NamedTuple):
    """Group 2j has the edges x_p -> x_j, and group 2j+1 the edges y_j -> y_p, for j > 0."""

    starts: Ints  # group g is starts[g]:starts[g + 1] of the next two
    edge: Ints
    outer: Ints  # p; for a cross edge, its source


@kernel
def group_edges(node_count: int, source: Ints, target: Ints) -> EdgeGroups:
    """A counting sort, in O(|V| + |E|)."""
    half, last = node_count // 2, node_count - 1
    group = np.empty(len(source), np.int32)
    starts = np.empty(node_count + 2, np.int32)
    for each in range(len(starts)):
        starts[each] = 0
    for each in range(len(source)):
        on_y = 2 * (last - source[each]) + 1 if source[each] >= half else CROSS
        group[each] = 2 * target[each] if target[each] < half else on_y
    for each in range(len(source)):
        starts[group[each] + 2] += 1
    for each in range(1, len(starts)):
        starts[each] += starts[each - 1]
    edge = np.empty(len(source), np.int32)
    outer = np.empty(len(source), np.int32)
    for each in range(len(source)):
        slot = starts[group[each] + 1]
        starts[group[each] + 1] = slot + 1
        edge[slot] = each
        outer[slot] = last - target[each] if source[each] >= half else source[each]
    return EdgeGroups(starts, edge, outer)
