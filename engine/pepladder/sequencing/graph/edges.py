"""The edges of the NC-spectrum graph, and their scores.

An edge's score is a fixed prior plus a weighted sum of terms. The terms are, in one vector: the
learned edge table, a score for each residue in this spectrum, and the node network's outputs.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pepladder.chemistry.masses import CARBON_MONOXIDE, PROTON
from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.columns import Columns
from pepladder.kernels.jit import kernel, leaf
from pepladder.sequencing.graph import nodes as node
from pepladder.sequencing.graph.evidence import PREFIX, peak_strength
from pepladder.sequencing.graph.links import (
    BINS_PER_DALTON,
    IMPOSSIBLE,
    LOG_WEIGHT_UNIT,
    NO_RESIDUE,
    Gaps,
    Links,
)
from pepladder.sequencing.graph.nodes import Nodes
from pepladder.sequencing.graph.residues import FIRST, INNER, KINDS, LAST, ResidueTable
from pepladder.solvers.edge_order import PLAIN, UNEXPLAINED
from pepladder.spectra.cleaning import Peaks

# Offsets into the edge table.
_term = Columns()
UNSEEN_AFTER = _term(KINDS)  # by the kind of residue before a cleavage that no peak shows
UNSEEN_BEFORE = _term(KINDS)
_MASS_ERROR = _term(4)  # by resolution, and whether the two nodes share a frame
INTERNAL_ION = _term(2)  # by resolution
_GAP_WEIGHT = _term()
RESIDUE_SCORES = _term.count

SHAPES = {"edges.table": (RESIDUE_SCORES,), "edges.immonium": (2 * KINDS, 2)}

UNKNOWN_SHIFT_PRIOR = -13.0  # log odds; below those of any shift that Unimod lists
_TERMS = 11  # in the score of an edge of two residues, which has the most
_MOST_EDGES_IN = 400  # for each node, to size the arrays
# How likely a cleavage (as a logit) both nodes must be for an edge to join them.
_NODE_FLOOR, _PAIR_FLOOR, _GAP_FLOOR, _WIDE_GAP_FLOOR, _OPEN_FLOOR = -7.0, -4.0, -3.0, -1.0, -2.0
_WIDE_GAP = 520.0  # Da; about five residues, which are seldom filled right
_RARE_LINK = -4.8  # a link with a lower prior needs nodes above _OPEN_FLOOR


class Edges(NamedTuple):
    source: Ints
    target: Ints
    kind: NDArray[np.int8]
    residues: Ints  # [edge, first / second / shift_on]; no first residue marks a long gap
    shift: Masses
    link_prior: Masses
    misfit: Masses  # how badly the mass fits; for a long gap, its log weight


class Composition(NamedTuple):
    """What the low end of a spectrum says of the residues, wherever they stand."""

    immonium: Floats  # [residue, the ion's strength / whether the scan reaches it]
    rows: Ints  # [residue, 1]: its row in the immonium weights
    pairs: Floats  # [residue, residue]: the strength of their internal ions


@kernel
def read_composition(peaks: Peaks, table: ResidueTable) -> Composition:
    count = len(table.mass)
    immonium, rows = np.empty((count, 2), np.float32), np.empty((count, 1), np.int32)
    pairs = np.zeros((count, count), np.float32)
    for first in range(count):
        immonium[first, 0] = peak_strength(peaks, table.immonium[first])
        immonium[first, 1] = table.immonium[first] > peaks.mz[0] - 8
        rows[first, 0] = table.kind[first] + KINDS * peaks.accuracy.is_low
        for second in range(first + 1):
            if max(table.prior[INNER, first], table.prior[INNER, second]) > -np.inf:
                b = table.mass[first] + table.mass[second] + PROTON
                strength = peak_strength(peaks, b) + 0.6 * peak_strength(peaks, b - CARBON_MONOXIDE)
                pairs[first, second] = pairs[second, first] = strength
    return Composition(immonium, rows, pairs)


@kernel
def score_terms(
    edge_table: Floats, immonium_weights: Floats, composition: Composition, outputs: Floats
) -> Floats:
    immonium, rows, _ = composition
    terms = np.empty(RESIDUE_SCORES + len(rows) + outputs.size, np.float32)
    for term in range(RESIDUE_SCORES):
        terms[term] = edge_table[term]
    for residue in range(len(rows)):
        ion, weights = immonium[residue], immonium_weights[rows[residue, 0]]
        terms[RESIDUE_SCORES + residue] = weights[0] * ion[0] + weights[1] * ion[1]
    of_nodes, flat = terms[RESIDUE_SCORES + len(rows) :], outputs.ravel()
    for term in range(len(flat)):
        of_nodes[term] = flat[term]
    return terms


@kernel
def edge_scores(terms: Floats, which: Ints, factors: Floats, prior: Floats) -> Floats:
    """For each edge, its prior and the sum of `terms[which] * factors`."""
    scores = np.empty(len(which), np.float32)
    for edge in range(len(which)):
        total = np.float32(0)
        for slot in range(which.shape[1]):
            total += terms[which[edge, slot]] * factors[edge, slot]
        scores[edge] = total + prior[edge]
    return scores


@leaf
def edge_reach(peaks: Peaks, nodes: Nodes, slack: float, u: int, v: int) -> tuple[float, float]:
    """The typical and the largest error of the mass between two nodes."""
    accuracy = peaks.accuracy
    if accuracy.is_low:
        return 0.2, 0.45
    total = nodes.sites[len(nodes.frame) - 1, PREFIX]
    heaviest = 0.0
    for end in (np.int64(u), np.int64(v)):
        prefix = nodes.sites[end, PREFIX]
        heaviest = max(heaviest, prefix if nodes.frame[end] == node.FROM_N else total - prefix)
    crossing = slack if nodes.frame[u] != nodes.frame[v] else 0.0
    spread = accuracy.spread + accuracy.spread_slope * heaviest
    reach = max(accuracy.window + accuracy.window_slope * heaviest, 3 * spread)
    return spread + crossing / 2, reach + crossing


@kernel
def find_edges(
    peaks: Peaks,
    table: ResidueTable,
    links: Links,
    gaps: Gaps,
    nodes: Nodes,
    outputs: Floats,
    slack: float,
    open_mod: bool,
) -> Edges:
    last = len(nodes.frame) - 1
    room = (last + 1) * _MOST_EDGES_IN
    source, target = np.empty(room, np.int32), np.empty(room, np.int32)
    kind, residues = np.empty(room, np.int8), np.empty((room, 3), np.int32)
    shift, link_prior, misfit = np.empty(room), np.empty(room), np.empty(room)
    link_mass, link_bins, link_residues, link_kind, link_priors, link_shift = links
    prior, sites, long = table.prior, nodes.sites, gaps.long
    logit = np.empty(last + 1)
    for v in range(last + 1):
        logit[v] = outputs[v, node.IS_CLEAVAGE] if 0 < v < last else np.inf
    heaviest = 0.0
    for mass in table.mass:
        heaviest = max(heaviest, mass + 1)
    heaviest_link = link_mass[len(link_mass) - 2] + 1
    sources = np.empty(last + 1, np.int32)
    count = 0
    for v in range(1, last + 1):
        for u in sources[: _list_sources(sources, sites, logit, v, heaviest, heaviest_link)]:
            if count > room - _MOST_EDGES_IN:
                break
            mass, weaker = sites[v, PREFIX] - sites[u, PREFIX], min(logit[u], logit[v])
            spread, reach = edge_reach(peaks, nodes, slack, u, v)
            begins, ends = FIRST if u == 0 else INNER, LAST if v == last else INNER
            place = begins if u == 0 else ends
            before, is_explained = count, False
            link = link_bins[min(int((mass - reach) * BINS_PER_DALTON), len(link_bins) - 1)] - 1
            while link_mass[link + 1] <= mass + reach and count < before + _MOST_EDGES_IN - 2:
                link += 1
                first, second = link_residues[link, 0], link_residues[link, 1]
                if second == NO_RESIDUE:
                    fits = prior[place, first] > -np.inf
                else:
                    fits = weaker > _PAIR_FLOOR
                    fits = fits and prior[begins, first] + prior[ends, second] > -np.inf
                is_far_fetched = link_priors[link] < _RARE_LINK and weaker < _OPEN_FLOOR
                if is_far_fetched or (u and link_residues[link, 3]):
                    continue
                if fits and link_mass[link] >= mass - reach:
                    is_explained |= link_kind[link] == PLAIN
                    kind[count], shift[count] = link_kind[link], link_shift[link]
                    for column in range(3):
                        residues[count, column] = link_residues[link, column]
                    link_prior[count] = link_priors[link]
                    misfit[count] = math.log1p(((mass - link_mass[link]) / spread) ** 2)
                    count += 1
            if open_mod and not is_explained and weaker > 0 and mass < _WIDE_GAP:
                carrier = _likeliest_carrier(table, place, mass)
                kind[count], shift[count] = UNEXPLAINED, mass - table.mass[carrier]
                residues[count, 0], residues[count, 1], residues[count, 2] = carrier, NO_RESIDUE, 0
                link_prior[count], misfit[count] = UNKNOWN_SHIFT_PRIOR, 0.0
                count += 1
            slot = int(mass / gaps.step + 0.5)
            is_wanted = weaker > _GAP_FLOOR or min(u, last - v) == 0
            if is_wanted and slot < long.shape[1] and long[place, slot] != IMPOSSIBLE:
                kind[count], shift[count], link_prior[count] = PLAIN, 0.0, 0.0
                residues[count, 0], residues[count, 1], residues[count, 2] = -1, -1, 0
                misfit[count] = long[place, slot] * LOG_WEIGHT_UNIT
                count += 1
            for edge in range(before, count):
                source[edge], target[edge] = u, v
    return Edges(
        source[:count],
        target[:count],
        kind[:count],
        residues[:count],
        shift[:count],
        link_prior[:count],
        misfit[:count],
    )


@leaf
def _list_sources(
    sources: Ints, sites: Masses, logit: Masses, v: int, residue: float, link: float
) -> int:
    """The nodes that an edge to v may come from; how many. Written to compile without branches.

    The longer an edge, the likelier both its nodes must be, unless one is an end of the peptide.
    `residue` and `link` are the masses of the heaviest of each.
    """
    count, last = 0, len(logit) - 1
    for u in range(v if logit[v] > _NODE_FLOOR else 0):
        mass, weaker = sites[v, PREFIX] - sites[u, PREFIX], min(logit[u], logit[v])
        is_likely = (weaker > _PAIR_FLOOR) | (mass <= residue)
        is_likely &= (weaker > _GAP_FLOOR) | (mass <= link)
        is_likely &= (weaker > _WIDE_GAP_FLOOR) | (mass <= _WIDE_GAP)
        is_likely |= (u == 0) | (v == last)
        sources[count] = u
        count += is_likely & (weaker > _NODE_FLOOR) & (u + v != last) & (mass >= 39)
    return count


@leaf
def _likeliest_carrier(table: ResidueTable, place: int, mass: float) -> int:
    """The mass of an edge does not say which residue is modified; prefer a small gain."""
    best, best_score = 0, -np.inf
    for residue in range(len(table.mass)):
        shift = mass - table.mass[residue]
        score = table.prior[place, residue] - (shift / 25 if shift > 0 else -shift / 8)
        if score > best_score and abs(shift) > 0.5:
            best, best_score = residue, score
    return best


@kernel
def edge_recipe(
    edges: Edges, nodes: Nodes, table: ResidueTable, pairs: Floats, is_low: bool
) -> tuple[Ints, Floats, Floats]:
    """For each edge, which terms make its score, their factors, and its fixed prior."""
    source, target, _, residues, _, link_prior, misfit = edges
    sites, frame = nodes
    priors, kinds = table.prior, table.kind
    count, last = len(source), len(frame) - 1
    which = np.zeros((count, _TERMS), np.int32)
    factors = np.zeros((count, _TERMS), np.float32)
    prior = np.empty(count, np.float32)
    for edge in range(count):
        u, v = source[edge], target[edge]
        at_u = RESIDUE_SCORES + len(kinds) + u * node.OUTPUTS
        at_v = RESIDUE_SCORES + len(kinds) + v * node.OUTPUTS
        first, second = residues[edge, 0], residues[edge, 1]
        size = 2 if first == NO_RESIDUE else 0 if second == NO_RESIDUE else 1
        for term in range(7 if size == 0 else _TERMS if size == 1 else 6):
            factors[edge, term] = 1
        which[edge, 0] = at_v + node.PATH_SCORE
        which[edge, 1] = at_u + node.LEAVING + size
        which[edge, 2] = at_v + node.ARRIVING + size
        if size == 2:
            which[edge, 3] = at_u + node.GAP_MASS_AFTER
            which[edge, 4] = at_v + node.GAP_MASS_BEFORE
            factors[edge, 3] = factors[edge, 4] = (sites[v, PREFIX] - sites[u, PREFIX]) / 400 - 0.7
            which[edge, 5], factors[edge, 5] = _GAP_WEIGHT, misfit[edge] / 5 + 1
            prior[edge] = misfit[edge]
            continue
        which[edge, 3] = at_u + node.NEXT_KIND + kinds[first]
        which[edge, 4] = at_v + node.PREVIOUS_KIND + kinds[second if size else first]
        which[edge, 5] = _MASS_ERROR + 2 * is_low + (frame[u] != frame[v])
        factors[edge, 5] = misfit[edge]
        which[edge, 6] = RESIDUE_SCORES + first
        begins, ends = FIRST if u == 0 else INNER, LAST if v == last else INNER
        prior[edge] = link_prior[edge] - misfit[edge]
        if size == 0:
            prior[edge] += priors[begins if u == 0 else ends, first]
            continue
        prior[edge] += priors[begins, first] + priors[ends, second]
        which[edge, 7] = RESIDUE_SCORES + second
        which[edge, 8] = UNSEEN_AFTER + kinds[first]
        which[edge, 9] = UNSEEN_BEFORE + kinds[second]
        which[edge, 10] = INTERNAL_ION + is_low
        factors[edge, 10] = pairs[first, second] if u > 0 and v < last else 0.0
    return which, factors, prior
