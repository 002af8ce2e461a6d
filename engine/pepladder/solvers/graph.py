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
from numpy.typing import NDArray

from pepladder.chemistry.masses import PROTON, WATER
from pepladder.chemistry.tolerance import Tolerance
from pepladder.kernels.arrays import Flags, Ints, Masses
from pepladder.kernels.jit import kernel
from pepladder.solvers.mass_array import NO_SUM, MassArray, fewest_residues


class Graph(NamedTuple):
    """Edges point to higher nodes, are sorted by target and then source, and may be parallel."""

    source: Ints
    target: Ints
    offsets: Ints  # the edges into node n are offsets[n]:offsets[n + 1]


class Nodes(NamedTuple):
    """The peaks behind each node. Every peak is listed twice: as a b ion and as a y ion."""

    starts: Ints  # node n has starts[n]:starts[n + 1] of the next three
    ion_mass: Masses  # m/z less the proton
    tolerance: Masses
    is_y: Flags
    peptide_mass: float
    peptide_tolerance: float  # an error in the peptide's mass moves all y ions together


def build_nodes(
    mz: Masses, peptide_mass: float, fragment_tol: Tolerance, precursor_tol: Tolerance
) -> Nodes:
    """Two nodes for each peak, or for each group of peaks that may be complementary.

    Peaks are singly charged. Each, and its complement, must be heavier than water.
    """
    ion_mass = mz - PROTON
    tolerance = np.array([fragment_tol.at(each) for each in mz.tolist()])
    peptide_tolerance = precursor_tol.at(peptide_mass)
    lighter = np.minimum(ion_mass, peptide_mass - ion_mass)
    if np.any(lighter <= WATER):
        raise ValueError(f"a peak cannot be a fragment of a peptide of {peptide_mass:.4f} Da")
    order = np.argsort(lighter, kind="stable")
    ion_mass, tolerance, lighter = ion_mass[order], tolerance[order], lighter[order]
    # A peak near the middle may be the heavier of two complements, though it seems the lighter.
    may_be_heavy = 2 * (ion_mass + tolerance) >= peptide_mass - peptide_tolerance
    reach = tolerance + peptide_tolerance * may_be_heavy
    # Cut wherever no window to the left reaches any to the right.
    highest = np.maximum.accumulate(lighter + reach)
    lowest = np.minimum.accumulate((lighter - reach)[::-1])[::-1]
    pair = np.cumsum(lowest > np.append(-np.inf, highest)[:-1])
    last = 2 * int(pair.max(initial=0)) + 1
    node = np.concatenate(([0], pair, last - pair[::-1], [last]))
    x_is_y = lighter != ion_mass
    return Nodes(
        np.searchsorted(node, np.arange(last + 2)).astype(np.int32),
        np.concatenate(([0], ion_mass, ion_mass[::-1], [WATER])),
        np.concatenate(([0], tolerance, tolerance[::-1], [0])),
        np.concatenate(([False], x_is_y, ~x_is_y[::-1], [True])),
        float(peptide_mass),
        float(peptide_tolerance),
    )


def build_edges(nodes: Nodes, inner: MassArray, outer: MassArray) -> tuple[Graph, Ints]:
    """Join the nodes that lie a sum of residues apart; also give each edge's fewest residues.

    `outer` serves the edges at the two ends, where terminal modifications may stand. O(k^2).
    """
    fewest = _fewest_between(nodes, inner, outer)
    target, source = np.array(np.nonzero(fewest != NO_SUM), np.int32)
    graph = Graph(source, target, edge_offsets(len(fewest), target))
    return graph, fewest[target, source].astype(np.int32)


@kernel
def _fewest_between(nodes: Nodes, inner: MassArray, outer: MassArray) -> NDArray[np.uint8]:
    starts, ion_mass, tolerance, is_y, peptide_mass, peptide_tolerance = nodes
    last = len(starts) - 2
    fewest = np.empty((last + 1, last + 1), np.uint8)
    fewest.fill(NO_SUM)
    for target in range(last + 1):
        for source in range(target):
            if source > 0 and source + target == last:
                continue
            array = outer if source == 0 or target == last else inner
            for after in range(starts[target], starts[target + 1]):
                for before in range(starts[source], starts[source + 1]):
                    end = peptide_mass - ion_mass[after] if is_y[after] else ion_mass[after]
                    start = peptide_mass - ion_mass[before] if is_y[before] else ion_mass[before]
                    slack = tolerance[before] + tolerance[after]
                    slack += peptide_tolerance if is_y[before] != is_y[after] else 0.0
                    count = fewest_residues(array, end - start, slack)
                    if 0 < count < fewest[target, source]:
                        fewest[target, source] = count
    return fewest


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
