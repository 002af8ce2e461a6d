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
from pepladder.sequencing.effort import Width, scaled
from pepladder.sequencing.graph.edges import (
    Composition,
    Edges,
    edge_recipe,
    edge_scores,
    find_edges,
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


class Grapher(NamedTuple):
    """What follows from the settings and the model, for every graph."""

    table: ResidueTable
    links: Links
    gaps: Gaps
    loss: float  # a neutral loss that may stand in for any fragment, or 0
    open_mod: bool
    tries_trusted: bool  # the linear-time solver adds its paths
    width: Width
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
    mass, charge, steps = precursors.mass[which], precursors.charge[which], precursors.steps[which]
    most_peaks = scaled(grapher.width.peaks, mass)
    nodes = propose_nodes(peaks, mass, int(charge), int(steps), grapher.loss, most_peaks)
    return nodes, gather_evidence(peaks, nodes.sites, grapher.table.is_tagged)[0]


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
    width = grapher.width
    pairs = scaled(width.pairs, precursors.mass[which])
    _, nodes, outputs = best_nodes(proposed, outputs, pairs, width.node_floor)
    edges, recipe = connect(grapher, peaks, composition, nodes, outputs, precursors.slack[which])
    terms = score_terms(grapher.edge_table, grapher.immonium_weights, composition, outputs)
    return ScoredGraph(nodes, outputs, edges, terms, edge_scores(terms, *recipe))


@kernel
def find_candidates(
    grapher: Grapher, peaks: Peaks, composition: Composition, precursors: Precursors
) -> Candidates:
    """The best peptides of the likely precursors, by each pass that the settings ask for."""
    table, width, log_probability = grapher.table, grapher.width, precursors.log_probability
    order = descending(log_probability)[: width.precursors]
    found = new_pool(2 * width.precursors * max(width.candidates, _FEWEST_CANDIDATES))
    pool = new_pool(6 * width.candidates)
    best = -np.inf  # of the closed paths so far, with their precursors' odds
    for rank in range(len(order)):
        which = order[rank]
        behind = log_probability[order[0]] - log_probability[which]
        is_convinced = best > width.convincing * precursors.mass[which] / 1000
        if behind > width.precursor_margin / (1 + is_convinced) and found.size[0]:
            break
        nodes, outputs, edges, terms, scores = score_graph(
            grapher, peaks, composition, precursors, which
        )
        liking = gap_preferences(table, terms, composition.pairs, peaks.accuracy.is_low)
        most = max(int(width.candidates / (1 + behind)), _FEWEST_CANDIDATES)
        first_pass = EXACT if grapher.tries_trusted else SCORED
        for found_by in range(first_pass, (OPEN_MOD if grapher.open_mod else SCORED) + 1):
            if found_by == EXACT:
                paths = trusted_paths(edges, scores, outputs)
            else:
                paths = best_paths(
                    len(outputs), edges.source, edges.target, scores, edges.kind,
                    found_by == OPEN_MOD, width.paths * most // width.candidates, width.margin,
                )  # fmt: skip
            if len(paths.scores) and found_by != OPEN_MOD:
                if paths.scores[0] - behind < best - width.margin and found.size[0]:
                    pool.size[0] = 0
                    continue
                best = max(best, paths.scores[0] - behind)
            spell_paths(
                pool, peaks, table, grapher.gaps, liking, precursors, which, nodes, outputs,
                edges, paths, width.margin, found_by,
            )  # fmt: skip
            if found_by != EXACT:  # whose peptides compete with the scored ones
                add_best(found, pool, most)
                pool.size[0] = 0
    return contents(found)
