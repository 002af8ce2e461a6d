"""The loss of the first stage: the label's path against all paths (a conditional random field).

The precursor network and the nodes' own logits are fitted along with it.
"""

from collections.abc import Sequence

import numpy as np
from autograd.tracer import getval

from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.jit import kernel
from pepladder.sequencing.candidates.graph_search import all_nodes, connect
from pepladder.sequencing.graph import edges, nodes, precursor
from pepladder.sequencing.graph.edges import Edges, read_composition
from pepladder.sequencing.graph.evidence import PREFIX
from pepladder.sequencing.graph.links import NO_RESIDUE
from pepladder.sequencing.graph.nodes import IS_CLEAVAGE, best_nodes
from pepladder.solvers.compute_q import best_paths
from pepladder.solvers.edge_order import PLAIN
from pepladder.solvers.path_sum import path_sum
from pepladder.training.lessons import Lesson
from pepladder.training.networks import edge_scores, node_outputs, precursor_logits
from pepladder.training.operations import Tensor, Traced, columns, log_sum_exp, softplus, sum_rows

SHAPES = precursor.SHAPES | nodes.SHAPES | edges.SHAPES

_NODE_LOSS_WEIGHT = 0.3


def path_loss(weights: Traced, lessons: Sequence[Lesson]) -> Tensor:
    weights = dict(weights.items())  # each look-up in autograd's box is traced, so do them once
    return sum(_loss(weights, lesson) for lesson in lessons) / len(lessons)


def _loss(weights: Traced, lesson: Lesson) -> Tensor:
    pipeline, peaks, precursors, which, label, masses = lesson
    assert which is not None
    logits = precursor_logits(weights, precursors.features)
    loss = log_sum_exp(logits) - logits[which]

    proposed, evidence = all_nodes(pipeline.grapher, peaks, precursors, which)
    outputs = node_outputs(weights, evidence)
    slack = float(precursors.slack[which])
    error = abs(float(proposed.sites[-1, PREFIX] - masses.sum()))
    reach = 0.5 if pipeline.accuracy.is_low else 12 * pipeline.accuracy.spread + error
    cleavage = _true_cleavages(proposed.sites, masses, reach)
    own_logits = columns(outputs, IS_CLEAVAGE, IS_CLEAVAGE + 1)
    is_true = (cleavage >= 0).astype(np.float32)[:, None]
    loss += _NODE_LOSS_WEIGHT * (softplus(own_logits) - own_logits * is_true).sum()

    effort = pipeline.grapher.effort
    chosen, kept, _ = best_nodes(proposed, getval(outputs), effort.pairs, effort.node_floor)
    outputs = sum_rows(outputs, chosen[:, None])
    composition = read_composition(peaks, pipeline.table)
    found, recipe = connect(pipeline.grapher, peaks, composition, kept, getval(outputs), slack)
    scores = edge_scores(weights, composition, outputs, recipe)
    graph = len(chosen), found.source, found.target
    merit = _agreement(found, cleavage[chosen], np.array(label, np.int32))
    truth = best_paths(*graph, merit, found.kind, False, 1, 1.0)
    if not len(truth.scores):
        return loss
    # The gradient of log Z less the label's score is the posterior less the label's path.
    _, slope = path_sum(*graph, getval(scores), found.kind)
    slope[truth.edges[0, : truth.lengths[0]]] -= 1
    return loss + (scores * slope).sum()


@kernel
def _true_cleavages(sites: Masses, masses: Masses, reach: float) -> Ints:
    """For each node, how many of the label's residues lie before it, or -1."""
    cleavage = np.full(len(sites), -1, np.int32)
    cleavage[0], cleavage[-1] = 0, len(masses)
    prefix = 0.0
    for count in range(1, len(masses)):
        prefix += masses[count - 1]
        for node in range(1, len(sites) - 1):
            if abs(sites[node, PREFIX] - prefix) < reach:
                cleavage[node] = count
    return cleavage


@kernel
def _agreement(found: Edges, cleavage: Ints, label: Ints) -> Floats:
    """About 1 for each edge that agrees with the label, so the best path sees most cleavages."""
    merit = np.full(len(found.source), -np.inf, np.float32)
    for edge in range(len(merit)):
        start, end = cleavage[found.source[edge]], cleavage[found.target[edge]]
        first, second = found.residues[edge, 0], found.residues[edge, 1]
        if start < 0 or end <= start or found.kind[edge] != PLAIN:
            continue
        if first == NO_RESIDUE:
            if end - start > 2:
                merit[edge] = 1 - 0.01 * (end - start)
            continue
        is_as_long = end - start == 1 + (second != NO_RESIDUE)
        if is_as_long and first == label[start] and (second < 0 or second == label[end - 1]):
            merit[edge] = 1 - 0.01 * found.misfit[edge]
    return merit
