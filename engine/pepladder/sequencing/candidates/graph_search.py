"""From a spectrum's precursor hypotheses to candidate peptides, by way of their graphs."""

from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Floats, Ints
from pepladder.kernels.jit import kernel
from pepladder.kernels.layers import NO_RELU, run_stack
from pepladder.kernels.ordering import descending
from pepladder.sequencing.candidates.path_spelling import gap_preferences, spell_paths
from pepladder.sequencing.candidates.pool import (
    EXACT,
    OPEN_MOD,
    SCORED,
    Candidates,
    add_best,
    contents,
    new_pool,
)
from pepladder.sequencing.candidates.trusted import trusted_paths
from pepladder.sequencing.graph.edges import (
    Composition,
    Edges,
    edge_recipe,
    edge_scores,
    find_edges,
    read_composition,
    score_terms,
)
from pepladder.sequencing.graph.evidence import gather_evidence
from pepladder.sequencing.graph.links import Gaps, Links
from pepladder.sequencing.graph.nodes import Nodes, best_nodes, propose_nodes
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.graph.residues import ResidueTable
from pepladder.solvers.compute_q import best_paths
from pepladder.spectra.cleaning import Peaks

_FEWEST_CANDIDATES = 8  # of a precursor that is searched at all


class Effort(NamedTuple):
    """How wide the search is. Margins are in log odds below the best."""

    pairs: int = 56  # of complementary nodes in a graph
    node_floor: float = -5.0
    paths: int = 40
    margin: float = 7.0
    candidates: int = 32
    precursors: int = 3
    precursor_margin: float = 2.0


class Grapher(NamedTuple):
    """What follows from the settings and the model, for every graph."""

    table: ResidueTable
    links: Links
    gaps: Gaps
    loss: float  # a neutral loss that may stand in for any fragment, or 0
    open_mod: bool
    tries_trusted: bool  # the linear-time solver adds its paths
    effort: Effort
    node_network: tuple[Floats, ...]
    edge_table: Floats
    immonium_weights: Floats


class ScoredGraph(NamedTuple):
    nodes: Nodes
    outputs: Floats  # of the node network
    edges: Edges
    terms: Floats
    scores: Floats  # of the edges


@kernel
def all_nodes(
    grapher: Grapher, peaks: Peaks, precursors: Precursors, which: int
) -> tuple[Nodes, Floats]:
    """The nodes under one precursor hypothesis, and their evidence."""
    charge = int(precursors.charge[which])
    nodes = propose_nodes(peaks, precursors.mass[which], charge, grapher.loss)
    charges = np.full(len(nodes.frame), charge, np.int32)
    return nodes, gather_evidence(peaks, nodes.sites, charges)[0]


@kernel
def connect(
    grapher: Grapher,
    peaks: Peaks,
    composition: Composition,
    nodes: Nodes,
    outputs: Floats,
    slack: float,
) -> tuple[Edges, tuple[Ints, Floats, Floats]]:
    """The edges between the nodes, and the recipe for their scores."""
    table, links, gaps = grapher.table, grapher.links, grapher.gaps
    edges = find_edges(peaks, table, links, gaps, nodes, outputs, slack, grapher.open_mod)
    return edges, edge_recipe(edges, nodes, table, composition.pairs, peaks.accuracy.is_low)


@kernel
def score_graph(
    grapher: Grapher, peaks: Peaks, composition: Composition, precursors: Precursors, which: int
) -> ScoredGraph:
    proposed, evidence = all_nodes(grapher, peaks, precursors, which)
    outputs = run_stack(evidence, grapher.node_network, NO_RELU)
    effort = grapher.effort
    _, nodes, outputs = best_nodes(proposed, outputs, effort.pairs, effort.node_floor)
    edges, recipe = connect(grapher, peaks, composition, nodes, outputs, precursors.slack[which])
    terms = score_terms(grapher.edge_table, grapher.immonium_weights, composition, outputs)
    return ScoredGraph(nodes, outputs, edges, terms, edge_scores(terms, *recipe))


@kernel
def find_candidates(grapher: Grapher, peaks: Peaks, precursors: Precursors) -> Candidates:
    """The best peptides of the likely precursors, by each pass that the settings ask for."""
    table, effort, log_probability = grapher.table, grapher.effort, precursors.log_probability
    composition = read_composition(peaks, table)
    order = descending(log_probability)[: effort.precursors]
    found = new_pool(2 * effort.precursors * max(effort.candidates, _FEWEST_CANDIDATES))
    pool = new_pool(6 * effort.candidates)
    for rank in range(len(order)):
        which = order[rank]
        behind = log_probability[order[0]] - log_probability[which]
        if behind > effort.precursor_margin and found.size[0]:
            break
        nodes, outputs, edges, terms, scores = score_graph(
            grapher, peaks, composition, precursors, which
        )
        liking = gap_preferences(table, terms, composition.pairs, peaks.accuracy.is_low)
        most = max(int(effort.candidates / (1 + behind)), _FEWEST_CANDIDATES)
        first_pass = EXACT if grapher.tries_trusted else SCORED
        for found_by in range(first_pass, (OPEN_MOD if grapher.open_mod else SCORED) + 1):
            if found_by == EXACT:
                paths = trusted_paths(edges, scores, outputs)
            else:
                paths = best_paths(
                    len(outputs), edges.source, edges.target, scores, edges.kind,
                    found_by == OPEN_MOD, effort.paths * most // effort.candidates, effort.margin,
                )  # fmt: skip
            spell_paths(
                pool, peaks, table, grapher.gaps, liking, precursors, which, nodes, outputs,
                edges, paths, effort.margin, found_by,
            )  # fmt: skip
            if found_by != EXACT:  # whose peptides compete with the scored ones
                add_best(found, pool, most)
                pool.size[0] = 0
    return contents(found)
