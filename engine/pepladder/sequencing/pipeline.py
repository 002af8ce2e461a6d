"""The tables that follow from the settings and the model. Sequencing and training share them.

A spectrum takes three calls of compiled code, as Python between smaller ones would take longer than
they do.
"""

from collections.abc import Sequence

import numpy as np

from pepladder.chemistry.masses import PHOSPHORIC_ACID
from pepladder.chemistry.tolerance import Tolerance
from pepladder.kernels.layers import Weights, stack
from pepladder.sequencing.candidates.graph_search import Effort, Grapher, find_candidates
from pepladder.sequencing.candidates.pool import Candidates
from pepladder.sequencing.graph.links import build_gaps, pack_links, plain_links
from pepladder.sequencing.graph.open_modifications import open_links
from pepladder.sequencing.graph.precursor import Precursors, weigh_precursors
from pepladder.sequencing.graph.residues import residue_table
from pepladder.sequencing.ranking.assessment import Assessment, assess
from pepladder.sequencing.ranking.confidence import load_confidence
from pepladder.sequencing.ranking.odds import Ranker
from pepladder.sequencing.ranking.reranker import load_reranker
from pepladder.settings import Settings
from pepladder.spectra.cleaning import Peaks
from pepladder.spectra.mass_error import fragment_accuracy


class Pipeline:
    def __init__(self, settings: Settings, weights: Weights) -> None:
        assert settings.fragment_tol and settings.precursor_tol, "settings must be resolved"
        self.settings = settings
        self.accuracy = fragment_accuracy(Tolerance.parse(settings.fragment_tol))
        self.precursor_tol = Tolerance.parse(settings.precursor_tol)
        self.residues, self.table = residue_table(settings, weights["prior.letters"])
        # Water edges triple the table. The learned scores see a lone water loss anyway, so the
        # default method does without them.
        links = plain_links(self.table, with_water=settings.method == "scored")
        if settings.open_mod:
            links += open_links(self.residues, self.table)
        self.grapher = Grapher(
            table=self.table,
            links=pack_links(self.table, links),
            gaps=build_gaps(self.table, self.accuracy),
            # Phosphate leaves so readily that the intact fragment is often not seen at all.
            loss=PHOSPHORIC_ACID if PHOSPHORIC_ACID in self.table.loss else 0.0,
            open_mod=settings.open_mod,
            tries_trusted=settings.method == "auto",
            effort=Effort(),
            node_network=stack(weights, "nodes"),
            edge_table=weights["edges.table"],
            immonium_weights=weights["edges.immonium"],
        )
        self.ranker = Ranker(self.table, weights["prior.triplets"], load_reranker(weights))
        self._precursor_network = stack(weights, "precursor")
        self._confidence = load_confidence(weights)

    def precursors(self, peaks: Peaks, precursor_mz: float, charges: Sequence[int]) -> Precursors:
        return weigh_precursors(
            peaks, self.table, self._precursor_network, precursor_mz, np.array(charges, np.int32),
            self.precursor_tol.daltons, self.precursor_tol.ppm,
        )  # fmt: skip

    def candidates(self, peaks: Peaks, precursors: Precursors) -> Candidates:
        return find_candidates(self.grapher, peaks, precursors)

    def assess(
        self, peaks: Peaks, precursors: Precursors, candidates: Candidates, top: int
    ) -> Assessment:
        """Under `--method exact` the candidates keep their order."""
        is_exact = self.settings.method == "exact"
        return assess(self.ranker, self._confidence, peaks, precursors, candidates, top, is_exact)
