"""From a cleaned spectrum to scored candidate peptides. Sequencing and training share it."""

from typing import NamedTuple

import numpy as np

from pepladder.accuracy import fragment_accuracy
from pepladder.arrays import Floats, Ints
from pepladder.cleaning import Peaks
from pepladder.masses import PHOSPHORIC_ACID
from pepladder.scoring.candidates import (
    EXACT,
    OPEN_MOD,
    SCORED,
    Candidates,
    best_candidates,
    merged,
    new_pool,
    path_scores,
)
from pepladder.scoring.cleavages import Spelling, list_cleavages, neighbouring_ions, spell
from pepladder.scoring.confidence import Ranking
from pepladder.scoring.edges import (
    Composition,
    Edges,
    edge_recipe,
    edge_scores,
    find_edges,
    read_composition,
    score_terms,
)
from pepladder.scoring.evidence import gather_evidence
from pepladder.scoring.links import build_gaps, pack_links, plain_links
from pepladder.scoring.network import Weights
from pepladder.scoring.nodes import Nodes, best_nodes, node_outputs, propose_nodes
from pepladder.scoring.open_modifications import open_links
from pepladder.scoring.path_spelling import gap_preferences, spell_paths
from pepladder.scoring.precursor import Precursors, list_precursors, precursor_logits
from pepladder.scoring.reranker import Sheet, rerank
from pepladder.scoring.residues import residue_table
from pepladder.scoring.trusted import trusted_paths
from pepladder.scoring.whole_peptide import describe_peptides
from pepladder.settings import Settings
from pepladder.solvers.compute_q import best_paths
from pepladder.tolerance import Tolerance

# The two models err differently, so a blend of their scores ranks better than the reranker's.
_PATH_SHARE = 0.4


class Effort(NamedTuple):
    """How wide the search is. Margins are in log odds below the best."""

    pairs: int = 56  # of complementary nodes in a graph
    node_floor: float = -5.0
    paths: int = 40
    margin: float = 7.0
    candidates: int = 32
    precursors: int = 3
    precursor_margin: float = 2.0


class ScoredGraph(NamedTuple):
    nodes: Nodes
    outputs: Floats  # of the node network
    edges: Edges
    terms: Floats
    scores: Floats  # of the edges


class Weighed(NamedTuple):
    """The precursor hypotheses of a spectrum, and how likely each is."""

    precursors: Precursors
    log_probability: Floats


class Search:
    """Holds the tables that follow from resolved settings."""

    def __init__(self, settings: Settings, priors: Weights) -> None:
        assert settings.fragment_tol and settings.precursor_tol, "settings must be resolved"
        self.settings = settings
        self.effort = Effort()
        self.accuracy = fragment_accuracy(Tolerance.parse(settings.fragment_tol))
        self.precursor_tol = Tolerance.parse(settings.precursor_tol)
        self.residues, self.table = residue_table(settings, priors["prior.letters"])
        self._triplets = priors["prior.triplets"]
        # Water edges triple the table. The learned scores see a lone water loss anyway, so the
        # default method does without them.
        links = plain_links(self.table, with_water=settings.method == "scored")
        if settings.open_mod:
            links += open_links(self.residues, self.table)
        self._links = pack_links(self.table, links)
        self._gaps = build_gaps(self.table, self.accuracy)
        # Phosphate leaves so readily that the intact fragment is often not seen at all.
        self._loss = PHOSPHORIC_ACID if PHOSPHORIC_ACID in self.table.loss else 0.0

    def precursors(self, peaks: Peaks, precursor_mz: float, charges: Ints) -> Precursors:
        return list_precursors(peaks, self.table, precursor_mz, charges, self.precursor_tol)

    def weigh(self, weights: Weights, precursors: Precursors) -> Weighed:
        logits = precursor_logits(weights, precursors.features)
        return Weighed(precursors, logits - np.logaddexp.reduce(logits))

    def all_nodes(self, peaks: Peaks, precursors: Precursors, which: int) -> tuple[Nodes, Floats]:
        """The nodes under one precursor hypothesis, and their evidence."""
        charge = int(precursors.charge[which])
        nodes = propose_nodes(peaks, float(precursors.mass[which]), charge, self._loss)
        charges = np.full(len(nodes.frame), charge, np.int32)
        return nodes, gather_evidence(peaks, nodes.sites, charges)[0]

    def prune(self, nodes: Nodes, outputs: Floats) -> tuple[Ints, Nodes]:
        chosen = best_nodes(outputs, self.effort.pairs, self.effort.node_floor)
        return chosen, Nodes(nodes.sites.take(chosen, axis=0), nodes.frame.take(chosen))

    def connect(
        self, peaks: Peaks, composition: Composition, nodes: Nodes, outputs: Floats, slack: float
    ) -> tuple[Edges, tuple[Ints, Floats, Floats]]:
        """The edges between the nodes, and the recipe for their scores."""
        edges = find_edges(
            peaks,
            self.table,
            self._links,
            self._gaps,
            nodes,
            outputs,
            slack,
            self.settings.open_mod,
        )
        return edges, edge_recipe(edges, nodes, self.table, composition.pairs, self.accuracy.is_low)

    def graph(
        self,
        weights: Weights,
        peaks: Peaks,
        composition: Composition,
        precursors: Precursors,
        which: int,
    ) -> ScoredGraph:
        nodes, evidence = self.all_nodes(peaks, precursors, which)
        outputs = node_outputs(weights, evidence)
        chosen, nodes = self.prune(nodes, outputs)
        outputs = outputs.take(chosen, axis=0)
        slack = float(precursors.slack[which])
        edges, recipe = self.connect(peaks, composition, nodes, outputs, slack)
        terms = score_terms(weights, composition, outputs)
        return ScoredGraph(nodes, outputs, edges, terms, edge_scores(terms, recipe))

    def candidates(self, weights: Weights, peaks: Peaks, weighed: Weighed) -> Candidates:
        """The best peptides of the likely precursors, by each pass that the settings ask for."""
        precursors, log_probability = weighed
        effort, open_mod = self.effort, self.settings.open_mod
        composition = read_composition(peaks, self.table)
        order = np.argsort(-log_probability, kind="stable")[: effort.precursors].tolist()
        found: list[Candidates] = []
        for which in order:
            behind = float(log_probability[order[0]] - log_probability[which])
            if behind > effort.precursor_margin and any(each.keys.size for each in found):
                break
            graph = self.graph(weights, peaks, composition, precursors, which)
            most = max(int(effort.candidates / (1 + behind)), 8)
            found.append(self._read(peaks, composition, precursors, which, graph, False, most))
            if open_mod:
                found.append(self._read(peaks, composition, precursors, which, graph, True, most))
        return merged(found)

    def _read(
        self,
        peaks: Peaks,
        composition: Composition,
        precursors: Precursors,
        which: int,
        graph: ScoredGraph,
        is_open: bool,
        most: int,
    ) -> Candidates:
        nodes, outputs, edges, terms, scores = graph
        effort = self.effort
        paths = best_paths(
            len(outputs), edges.source, edges.target, scores, edges.kind, is_open,
            effort.paths * most // effort.candidates, effort.margin,
        )  # fmt: skip
        passes = [(paths, OPEN_MOD if is_open else SCORED)]
        if self.settings.method == "auto" and not is_open:
            passes.insert(0, (trusted_paths(edges, scores, outputs, 4), EXACT))
        pool = new_pool(6 * effort.candidates)
        liking = gap_preferences(self.table, terms, composition.pairs, self.accuracy.is_low)
        for paths, found_by in passes:
            if len(paths.scores):
                spell_paths(
                    pool, peaks, self.table, self._gaps, liking, precursors, which, nodes,
                    outputs, edges, paths, effort.margin, found_by,
                )  # fmt: skip
        return best_candidates(pool, most)

    def sheet(
        self, peaks: Peaks, weighed: Weighed, candidates: Candidates
    ) -> tuple[Sheet, Spelling]:
        """Describe the candidates for the reranker."""
        spelling = spell(candidates, self.table)
        cleavages = list_cleavages(peaks, candidates, spelling, weighed.precursors.charge)
        evidence, matches, errors = gather_evidence(peaks, cleavages.sites, cleavages.charges)
        whole, prior = describe_peptides(
            peaks, self.table, self._triplets, *weighed, candidates, spelling, cleavages,
            matches, errors,
        )  # fmt: skip
        _, _, site, context, local, of_candidate = cleavages
        around = neighbouring_ions(cleavages, evidence)
        return Sheet(evidence, site, context, local, around, of_candidate, whole, prior), spelling

    def rank(
        self, weights: Weights, peaks: Peaks, weighed: Weighed, candidates: Candidates
    ) -> Ranking:
        sheet, spelling = self.sheet(peaks, weighed, candidates)
        verdict = rerank(weights, sheet)
        scores = (1 - _PATH_SHARE) * verdict.score + _PATH_SHARE * path_scores(candidates)
        odds = np.exp(scores - scores.max())
        odds /= odds.sum()
        return Ranking(peaks, candidates, spelling, sheet, verdict, odds)
