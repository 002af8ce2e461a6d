"""From a spectrum's precursor hypotheses to candidate peptides, by way of their graphs."""

from typing import NamedTuple

import numpy as np

from pepladder.kernels.arrays import Floats, Ints
from pepladder.kernels.jit import kernel
from pepladder.kernels.layers import NO_RELU, run_stack
from pepladder.kernels.ordering import descending
from pepladder.sequencing.candidates.buffer import (
    EXACT,
    OPEN_MOD,
    SCORED,
    Candidates,
    add_best,
    contents,
    new_buffer,
)
from pepladder.sequencing.candidates.path_spelling import gap_preferences, spell_paths
from pepladder.sequencing.candidates.trusted import trusted_paths
from pepladder.sequencing.effort import SearchParameters, scaled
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
    parameters: SearchParameters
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
    most_peaks = scaled(grapher.parameters.peaks, mass)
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
    parameters = grapher.parameters
    pairs = scaled(parameters.pairs, precursors.mass[which])
    _, nodes, outputs = best_nodes(proposed, outputs, pairs, parameters.node_floor)
    edges, recipe = connect(grapher, peaks, composition, nodes, outputs, precursors.slack[which])
    terms = score_terms(grapher.edge_table, grapher.immonium_weights, composition, outputs)
    return ScoredGraph(nodes, outputs, edges, terms, edge_scores(terms, *recipe))


@kernel
def find_candidates(
    grapher: Grapher, peaks: Peaks, composition: Composition, precursors: Precursors
) -> Candidates:
    """The best peptides of the likely precursors, by each pass that the settings ask for."""
    table, parameters, log_probability = (
        grapher.table,
        grapher.parameters,
        precursors.log_probability,
    )
    order = descending(log_probability)[: parameters.precursors]
    found = new_buffer(2 * parameters.precursors * max(parameters.candidates, _FEWEST_CANDIDATES))
    buffer = new_buffer(6 * parameters.candidates)
    best = -np.inf  # of the closed paths so far, with their precursors' odds
    for rank in range(len(order)):
        which = order[rank]
        behind = log_probability[order[0]] - log_probability[which]
        is_convinced = best > parameters.convincing_score * precursors.mass[which] / 1000
        if behind > parameters.precursor_margin / (1 + is_convinced) and found.size[0]:
            break
        nodes, outputs, edges, terms, scores = score_graph(
            grapher, peaks, composition, precursors, which
        )
        liking = gap_preferences(table, terms, composition.pairs, peaks.accuracy.is_low)
        most = max(int(parameters.candidates / (1 + behind)), _FEWEST_CANDIDATES)
        first_pass = EXACT if grapher.tries_trusted else SCORED
        for found_by in range(first_pass, (OPEN_MOD if grapher.open_mod else SCORED) + 1):
            if found_by == EXACT:
                paths = trusted_paths(edges, scores, outputs)
            else:
                paths = best_paths(
                    len(outputs), edges.source, edges.target, scores, edges.kind,
                    found_by == OPEN_MOD, parameters.paths * most // parameters.candidates,
                    parameters.margin,
                )  # fmt: skip
            if len(paths.scores) and found_by != OPEN_MOD:
                if paths.scores[0] - behind < best - parameters.margin and found.size[0]:
                    buffer.size[0] = 0
                    continue
                best = max(best, paths.scores[0] - behind)
            spell_paths(
                buffer, peaks, table, grapher.gaps, liking, precursors, which, nodes, outputs,
                edges, paths, parameters.margin, found_by,
            )  # fmt: skip
            if found_by != EXACT:  # whose peptides compete with the scored ones
                add_best(found, buffer, most)
                buffer.size[0] = 0
    return contents(found)
