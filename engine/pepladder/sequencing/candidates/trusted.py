"""The paper's linear-time solver, run on the nodes that the model trusts.

It must use every pair that it is given, so it cannot run on all the peaks of a real spectrum.
"""

import numpy as np

from pepladder.kernels.arrays import Floats
from pepladder.kernels.jit import kernel
from pepladder.sequencing.graph.edges import Edges
from pepladder.sequencing.graph.links import NO_RESIDUE
from pepladder.sequencing.graph.nodes import IS_CLEAVAGE
from pepladder.solvers.compute_q import Paths
from pepladder.solvers.edge_order import PLAIN
from pepladder.solvers.graph import Graph, edge_offsets
from pepladder.solvers.lce_dia import feasible_paths

_MOST_PATHS = 4


@kernel
def trusted_paths(edges: Edges, scores: Floats, outputs: Floats) -> Paths:
    """Feasible paths, in steps of one or two residues, through every likely pair of nodes."""
    last = len(outputs) - 1
    renumbered = np.full(last + 1, -1, np.int32)
    count = 0
    for node in range(last + 1):
        logit = max(outputs[node, IS_CLEAVAGE], outputs[last - node, IS_CLEAVAGE])
        if logit > 0 or node in (0, last):
            renumbered[node] = count
            count += 1
    best_edge = np.full((count, count), -1, np.int32)
    source, target = np.empty(len(scores), np.int32), np.empty(len(scores), np.int32)
    kept = 0
    for edge in range(len(scores)):
        u, v = renumbered[edges.source[edge]], renumbered[edges.target[edge]]
        if min(u, v) < 0 or edges.kind[edge] != PLAIN or edges.residues[edge, 0] == NO_RESIDUE:
            continue
        if best_edge[u, v] < 0:
            source[kept], target[kept] = u, v
            kept += 1
        if best_edge[u, v] < 0 or scores[edge] > scores[best_edge[u, v]]:
            best_edge[u, v] = edge
    graph = Graph(source[:kept], target[:kept], edge_offsets(count, target[:kept]))
    found = feasible_paths(graph, _MOST_PATHS)
    steps = found.shape[1] - 1
    paths = Paths(
        np.empty((len(found), steps), np.int32),
        np.full(len(found), steps, np.int32),
        np.zeros(len(found), np.float32),
    )
    for path in range(len(found)):
        for step in range(steps):
            paths.edges[path, step] = best_edge[found[path, step], found[path, step + 1]]
            paths.scores[path] += scores[paths.edges[path, step]]
    return paths
