"""A spectrum's graph and the best peptide's way through it, for people to look at."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.peptide import Peptide, Residue
from pepladder.kernels.arrays import Masses
from pepladder.kernels.layers import sigmoid
from pepladder.results.rows import Row
from pepladder.sequencing.candidates.graph_search import ScoredGraph
from pepladder.sequencing.graph.evidence import PREFIX
from pepladder.sequencing.graph.links import NO_RESIDUE
from pepladder.sequencing.graph.nodes import IS_CLEAVAGE
from pepladder.solvers.edge_order import PLAIN


class Node(NamedTuple):
    mass: float  # of the residues before it
    probability: float  # that it is a cleavage, by its own evidence
    complement: int


class Edge(NamedTuple):
    source: int
    target: int
    label: str
    score: float


class Explanation(NamedTuple):
    rows: list[Row]
    nodes: list[Node]
    edges: list[Edge]  # those of one residue, and those of the path
    path: list[int]  # the peptide's nodes, N to C


def explain_graph(
    rows: list[Row],
    peptide: Peptide,
    graph: ScoredGraph,
    alphabet: tuple[Residue, ...],
    reach: float,
) -> Explanation:
    """`reach` is how far a node may lie from a cleavage of the peptide."""
    masses = graph.nodes.sites[:, PREFIX]
    last = len(masses) - 1
    probabilities = sigmoid(graph.outputs[:, IS_CLEAVAGE])
    probabilities[[0, last]] = 1
    nodes = [Node(float(masses[n]), float(probabilities[n]), last - n) for n in range(last + 1)]
    edges: dict[tuple[int, int], Edge] = {}
    best_scores: dict[tuple[int, int], float] = {}
    for edge in np.argsort(graph.scores):
        ends = int(graph.edges.source[edge]), int(graph.edges.target[edge])
        first, second, _ = graph.edges.residues[edge]
        best_scores[ends] = float(graph.scores[edge])
        if graph.edges.kind[edge] == PLAIN and first != NO_RESIDUE and second == NO_RESIDUE:
            edges[ends] = Edge(*ends, str(alphabet[first]), best_scores[ends])
    residues = peptide.residues
    steps = _walk(residues, masses, probabilities.tolist(), reach)
    for (source, start), (target, end) in pairwise(steps):
        label = "".join(map(str, residues[start:end]))
        edges[source, target] = Edge(source, target, label, best_scores.get((source, target), 0.0))
    return Explanation(rows, nodes, sorted(edges.values()), [node for node, _ in steps])


def _walk(
    residues: tuple[Residue, ...], masses: Masses, probabilities: list[float], reach: float
) -> list[tuple[int, int]]:
    """The peptide's nodes, one at most of each pair, each with the number of residues before it."""
    last = len(masses) - 1
    near = []
    for count, prefix in enumerate(np.cumsum([residue.mass for residue in residues[:-1]]), 1):
        node = int(np.abs(masses - prefix).argmin())
        if abs(masses[node] - prefix) <= reach and 0 < node < last:
            near.append((node, count))
    steps = {0: 0, last: len(residues)}
    for node, count in sorted(near, key=lambda step: -probabilities[step[0]]):
        if last - node not in steps:
            steps[node] = count
    return sorted(steps.items())
