"""From the paths of Compute-Q to candidate peptides, their long gaps filled."""

import numpy as np

from pepladder.kernels.arrays import Floats
from pepladder.kernels.jit import kernel
from pepladder.sequencing.candidates.buffer import (
    FOUND_BY,
    LENGTH,
    LONGEST_PEPTIDE,
    NO_SHIFT,
    PATH_SCORE,
    PRECURSOR,
    SHIFT,
    SHIFT_AT,
    SHIFT_PRIOR,
    CandidateBuffer,
    admit,
)
from pepladder.sequencing.candidates.gap_filling import FILLS, LONGEST_FILL, Preferences, fill_gap
from pepladder.sequencing.graph import nodes as node
from pepladder.sequencing.graph.edges import (
    INTERNAL_ION,
    RESIDUE_SCORES,
    UNSEEN_AFTER,
    UNSEEN_BEFORE,
    Edges,
    edge_reach,
)
from pepladder.sequencing.graph.evidence import PREFIX
from pepladder.sequencing.graph.links import NO_RESIDUE, Gaps
from pepladder.sequencing.graph.nodes import Nodes
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.graph.residues import ResidueTable
from pepladder.solvers.compute_q import Paths
from pepladder.solvers.edge_order import UNEXPLAINED
from pepladder.spectra.cleaning import Peaks

_MOST_GAPS = 12  # that are filled for one graph


@kernel
def gap_preferences(table: ResidueTable, terms: Floats, pairs: Floats, is_low: bool) -> Preferences:
    count, kinds = len(table.kind), table.kind
    anywhere, neighbours = np.empty(count), np.empty((count, count))
    for first in range(count):
        anywhere[first] = terms[RESIDUE_SCORES + first]
        for second in range(count):
            unseen = terms[UNSEEN_AFTER + kinds[first]] + terms[UNSEEN_BEFORE + kinds[second]]
            neighbours[first, second] = unseen + terms[INTERNAL_ION + is_low] * pairs[first, second]
    return Preferences(anywhere, neighbours, np.zeros(count), np.zeros(count))


@kernel
def spell_paths(
    buffer: CandidateBuffer,
    peaks: Peaks,
    table: ResidueTable,
    gaps: Gaps,
    liking: Preferences,
    precursors: Precursors,
    precursor: int,
    nodes: Nodes,
    outputs: Floats,
    edges: Edges,
    paths: Paths,
    margin: float,
    found_by: int,
) -> None:
    """Add each path's peptide. Long gaps get their best fills, and then, one by one, the others.

    A fill may put a peptide up to `margin` below the best.
    """
    residues, facts, values, _ = buffer.slots
    sites, total = nodes.sites, nodes.sites[len(nodes.frame) - 1, PREFIX]
    filled_as = np.full(len(edges.source), -1, np.int32)
    fills = np.empty((_MOST_GAPS, FILLS, LONGEST_FILL + 1), np.int32)
    fill_scores = np.full((_MOST_GAPS, FILLS), -np.inf)
    filled = 0
    for path in range(len(paths.scores)):
        route = paths.edges[path, : paths.lengths[path]]
        score, long_gaps = float(paths.scores[path]), 0
        for edge in route:
            if edges.residues[edge, 0] != NO_RESIDUE:
                continue
            if filled_as[edge] < 0 and filled < _MOST_GAPS:
                u, v = edges.source[edge], edges.target[edge]
                for residue in range(len(table.kind)):
                    liking.first[residue] = outputs[u, node.NEXT_KIND + table.kind[residue]]
                    liking.final[residue] = outputs[v, node.PREVIOUS_KIND + table.kind[residue]]
                span = sites[u, PREFIX], sites[v, PREFIX], total
                error = edge_reach(peaks, nodes, precursors.slack[precursor], u, v)
                charge = int(precursors.charge[precursor])
                found = fill_gap(peaks, table, gaps, liking, span, error, charge, 3)
                for fill in range(len(found.scores)):
                    fill_scores[filled, fill] = found.scores[fill]
                    for column in range(found.residues[fill, 0] + 1):
                        fills[filled, fill, column] = found.residues[fill, column]
                filled_as[edge] = filled
                filled += 1
            score += fill_scores[filled_as[edge], 0] if filled_as[edge] >= 0 else -np.inf
            long_gaps += 1
        if score == -np.inf:
            continue
        for variant in range(max(long_gaps * FILLS, 1)):
            varied, choice = variant // FILLS, variant % FILLS
            if varied and not choice:
                continue
            slot, length, gap, varied_score = buffer.size[0], 0, 0, score
            facts[slot, SHIFT_AT], values[slot, SHIFT], values[slot, SHIFT_PRIOR] = NO_SHIFT, 0, 0
            for edge in route:
                if edges.residues[edge, 0] == NO_RESIDUE:
                    which, fill = filled_as[edge], choice if gap == varied else 0
                    varied_score += fill_scores[which, fill] - fill_scores[which, 0]
                    if varied_score == -np.inf:
                        break
                    piece = fills[which, fill, 1 : fills[which, fill, 0] + 1]
                    gap += 1
                else:
                    piece = edges.residues[edge, : 1 + (edges.residues[edge, 1] != NO_RESIDUE)]
                if edges.kind[edge] == UNEXPLAINED:
                    facts[slot, SHIFT_AT] = length + edges.residues[edge, 2]
                    values[slot, SHIFT] = edges.shift[edge]
                    values[slot, SHIFT_PRIOR] = edges.link_prior[edge]
                for residue in piece:
                    residues[slot, min(length, LONGEST_PEPTIDE - 1)] = residue
                    length += 1
            is_wanted = not choice or varied_score > paths.scores[0] - margin
            if is_wanted and length <= LONGEST_PEPTIDE:
                facts[slot, LENGTH], facts[slot, PRECURSOR] = length, precursor
                facts[slot, FOUND_BY], values[slot, PATH_SCORE] = found_by, varied_score
                admit(buffer, table.mass, precursors)
