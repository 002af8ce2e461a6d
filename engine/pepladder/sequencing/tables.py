"""What follows from the settings and the model, as the kernels take it."""

import math

from pepladder.chemistry.masses import PHOSPHORIC_ACID
from pepladder.chemistry.tolerance import Tolerance
from pepladder.kernels.layers import Weights, stack
from pepladder.sequencing.candidates.graph_search import Grapher
from pepladder.sequencing.editing.rounds import Editor
from pepladder.sequencing.effort import EFFORTS, SearchParameters, paths_only
from pepladder.sequencing.graph.links import build_gaps, pack_links, plain_links
from pepladder.sequencing.graph.open_modifications import open_links
from pepladder.sequencing.graph.residues import residue_table
from pepladder.sequencing.ranking.confidence import load_confidence
from pepladder.sequencing.ranking.ensemble import member_weights
from pepladder.sequencing.ranking.odds import Ranker
from pepladder.sequencing.ranking.reranker import load_reranker
from pepladder.sequencing.reporter_ions import reporter_ions
from pepladder.settings import Settings
from pepladder.spectra.mass_error import fragment_accuracy


class SearchTables:
    def __init__(
        self, settings: Settings, weights: Weights, parameters: SearchParameters | None = None
    ) -> None:
        """`parameters` stand in for those of the settings' effort."""
        assert settings.fragment_tol and settings.precursor_tol, "settings must be resolved"
        self.settings, self.weights = settings, weights
        self.accuracy = fragment_accuracy(Tolerance.parse(settings.fragment_tol))
        self.precursor_tol = Tolerance.parse(settings.precursor_tol)
        self.residues, self.table = residue_table(settings, weights["prior.letters"])
        self.reporter_ions = reporter_ions(self.residues)
        self.precursor_network = stack(weights, "precursor")
        # Water edges triple the table. The learned scores see a lone water loss anyway, so the
        # default method does without them.
        links = plain_links(self.table, with_water=settings.method == "scored")
        if settings.open_mod:
            links += open_links(self.residues, self.table)
        parameters = parameters or EFFORTS[settings.effort]
        self.parameters = paths_only(parameters) if settings.method == "exact" else parameters
        # The confidence networks are told how wide the search was.
        self.breadth = math.log(parameters.edits / EFFORTS["normal"].edits) / 2
        edge_weights = weights["edges.table"], weights["edges.immonium"]
        self.grapher = Grapher(
            table=self.table,
            links=pack_links(self.table, links),
            gaps=build_gaps(self.table, self.accuracy),
            # Phosphate leaves so readily that the intact fragment is often not seen at all.
            loss=PHOSPHORIC_ACID if PHOSPHORIC_ACID in self.table.loss else 0.0,
            open_mod=settings.open_mod,
            tries_trusted=settings.method == "auto",
            parameters=self.parameters,
            node_network=stack(weights, "nodes"),
            edge_table=edge_weights[0],
            immonium_weights=edge_weights[1],
        )
        path_share = float(weights["ranking.path_share"][0])
        self.ranker = Ranker(
            self.table, weights["prior.triplets"], load_reranker(weights), path_share
        )
        self.editor = Editor(self.ranker, self.parameters, self.grapher.gaps, *edge_weights)
        members = range(self.parameters.ensemble_members)
        self.ensemble = [load_reranker(member_weights(weights, each)) for each in members]
        self.confidence = load_confidence(weights)
