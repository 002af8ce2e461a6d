"""The loss of the first stage: the label's path against all paths (a conditional random field).

The precursor network and the nodes' own logits are fitted along with it.
"""

from collections.abc import Sequence

import numpy as np
from autograd.tracer import getval

from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.jit import kernel
from pepladder.kernels.layers import sigmoid
from pepladder.sequencing.candidates.graph_search import all_nodes, connect
from pepladder.sequencing.effort import scaled
from pepladder.sequencing.graph import edges, nodes, precursor
from pepladder.sequencing.graph.edges import Edges
from pepladder.sequencing.graph.evidence import PREFIX
from pepladder.sequencing.graph.links import NO_RESIDUE
from pepladder.sequencing.graph.nodes import IS_CLEAVAGE, Nodes, best_nodes
from pepladder.solvers.compute_q import best_paths
from pepladder.solvers.edge_order import PLAIN
from pepladder.solvers.path_sum import path_sum
from pepladder.training.autodiff.operations import Tensor, Traced
from pepladder.training.data.prepared import PreparedExample
from pepladder.training.networks import node_outputs, precursor_logits

SHAPES = precursor.SHAPES | nodes.SHAPES | edges.SHAPES

_NODE_LOSS_WEIGHT = 0.3


def path_loss(weights: Traced, examples: Sequence[PreparedExample]) -> Tensor:
    """Not the loss itself, but a sum with the same gradient: each output times its slope."""
    weights = dict(weights.items())  # each look-up in autograd's box is traced, so do them once
    table, immonium = getval(weights["edges.table"]), getval(weights["edges.immonium"])
    proposed = [
        all_nodes(each.tables.grapher, each.peaks, each.precursors, each.true_precursor or 0)
        for each in examples
    ]
    outputs = node_outputs(weights, np.concatenate([evidence for _, evidence in proposed]))
    logits = precursor_logits(
        weights, np.concatenate([each.precursors.features for each in examples])
    )
    by_output, by_logit = np.zeros_like(getval(outputs)), np.zeros_like(getval(logits))
    by_table, by_immonium = np.zeros_like(table), np.zeros_like(immonium)
    first_node = first_precursor = 0
    for example, (own_nodes, _) in zip(examples, proposed, strict=True):
        rows = slice(first_precursor, first_precursor + len(example.precursors.mass))
        own, first_precursor = getval(logits)[rows], rows.stop
        by_logit[rows] = np.exp(own - np.logaddexp.reduce(own))
        by_logit[rows][example.true_precursor] -= 1
        rows = slice(first_node, first_node + len(own_nodes.frame))
        own, first_node = getval(outputs)[rows], rows.stop
        slopes = by_output[rows], by_table, by_immonium
        _add_slopes(example, own_nodes, own, table, immonium, *slopes)
    total = (outputs * by_output).sum() + (logits * by_logit).sum()
    total += (weights["edges.table"] * by_table).sum()
    return (total + (weights["edges.immonium"] * by_immonium).sum()) / len(examples)


def _add_slopes(
    example: PreparedExample, proposed: Nodes, outputs: Floats, table: Floats, immonium: Floats,
    by_output: Floats, by_table: Floats, by_immonium: Floats,
) -> None:  # fmt: skip
    tables, peaks, composition, precursors, which, label, masses = example
    assert which is not None
    error = abs(float(proposed.sites[-1, PREFIX] - masses.sum()))
    reach = 0.5 if tables.accuracy.is_low else 12 * tables.accuracy.spread + error
    cleavage = _true_cleavages(proposed.sites, masses, reach)
    by_output[:, IS_CLEAVAGE] = _NODE_LOSS_WEIGHT * (
        sigmoid(outputs[:, IS_CLEAVAGE]) - (cleavage >= 0)
    )

    parameters, slack = tables.grapher.parameters, float(precursors.slack[which])
    pairs = scaled(parameters.pairs, precursors.mass[which])
    chosen, kept, outputs = best_nodes(proposed, outputs, pairs, parameters.node_floor)
    found, (terms_of, factors, prior) = connect(
        tables.grapher, peaks, composition, kept, outputs, slack
    )
    terms = edges.score_terms(table, immonium, composition, outputs)
    graph = len(chosen), found.source, found.target
    merit = _agreement(found, cleavage[chosen], np.array(label, np.int32))
    truth = best_paths(*graph, merit, found.kind, False, 1, 1.0)
    if not len(truth.scores):
        return
    # The gradient of log Z less the label's score is the posterior less the label's path.
    _, slope = path_sum(*graph, edges.edge_scores(terms, terms_of, factors, prior), found.kind)
    slope[truth.edges[0, : truth.lengths[0]]] -= 1
    by_term = _spread_terms(slope.astype(np.float32), terms_of, factors, len(terms))
    of_table, of_residues, of_nodes = np.split(by_term, [len(table), len(terms) - outputs.size])
    by_table += of_table
    np.add.at(by_immonium, composition.rows[:, 0], of_residues[:, None] * composition.immonium)
    by_output[chosen] += of_nodes.reshape(outputs.shape)


@kernel
def _spread_terms(slope: Floats, which: Ints, factors: Floats, count: int) -> Floats:
    terms = np.zeros(count, np.float32)
    for i in range(len(which)):
        for slot in range(which.shape[1]):
            terms[which[i, slot]] += slope[i] * factors[i, slot]
    return terms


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
