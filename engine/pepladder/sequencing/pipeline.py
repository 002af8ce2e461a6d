"""The tables that follow from the settings and the model. Sequencing and training share them.

A spectrum takes a few calls of compiled code, as Python between smaller ones would take longer than
they do.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pepladder.chemistry.masses import PHOSPHORIC_ACID
from pepladder.chemistry.tolerance import Tolerance
from pepladder.kernels.jit import with_fixed_types
from pepladder.kernels.layers import Weights, stack
from pepladder.sequencing.candidates.graph_search import Grapher, find_candidates
from pepladder.sequencing.candidates.pool import Candidates
from pepladder.sequencing.editing.rounds import Editor, rank_and_edit
from pepladder.sequencing.effort import WIDTHS, Width
from pepladder.sequencing.graph.edges import Composition
from pepladder.sequencing.graph.links import build_gaps, pack_links, plain_links
from pepladder.sequencing.graph.open_modifications import open_links
from pepladder.sequencing.graph.precursor import Precursors, weigh_precursors
from pepladder.sequencing.graph.residues import residue_table
from pepladder.sequencing.ranking.assessment import Assessment, assess
from pepladder.sequencing.ranking.confidence import load_confidence
from pepladder.sequencing.ranking.jury import (
    finalists_sheet,
    juror_weights,
    list_finalists,
    share_out,
)
from pepladder.sequencing.ranking.odds import Ranker, Ranking
from pepladder.sequencing.ranking.reranker import load_reranker, rerank
from pepladder.sequencing.reporter_ions import reporter_ions
from pepladder.settings import Settings
from pepladder.spectra.cleaning import Peaks, clean
from pepladder.spectra.mass_error import fragment_accuracy
from pepladder.spectra.spectrum import Spectrum

# The search that such a model was fitted with.
_AS_FOR_FORMAT_1: dict[str, Any] = {
    "pairs": 56, "node_floor": -5.0, "paths": 40, "margin": 7.0, "candidates": 32,
    "precursor_margin": 2.0,
}  # fmt: skip

_weigh_precursors = with_fixed_types(weigh_precursors)
_find_candidates = with_fixed_types(find_candidates)
_rank_and_edit = with_fixed_types(rank_and_edit)
_list_finalists = with_fixed_types(list_finalists)
_finalists_sheet = with_fixed_types(finalists_sheet)
_rerank = with_fixed_types(rerank)
_share_out = with_fixed_types(share_out)
_assess = with_fixed_types(assess)


class Pipeline:
    def __init__(self, settings: Settings, weights: Weights, width: Width | None = None) -> None:
        """`width` stands in for that of the settings' effort."""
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
        width = width or WIDTHS[settings.effort]
        path_share = float(weights["ranking.path_share"][0])
        if path_share or settings.method == "exact":
            # A reranker that was fitted on paths alone is fooled by edits, and has no jury.
            width = width._replace(rounds=0, finalists=0, jurors=0)
        if path_share and settings.effort == "normal":
            width = width._replace(**_AS_FOR_FORMAT_1)
        self.breadth = math.log(width.edits / WIDTHS["normal"].edits) / 2
        self.grapher = Grapher(
            table=self.table,
            links=pack_links(self.table, links),
            gaps=build_gaps(self.table, self.accuracy),
            # Phosphate leaves so readily that the intact fragment is often not seen at all.
            loss=PHOSPHORIC_ACID if PHOSPHORIC_ACID in self.table.loss else 0.0,
            open_mod=settings.open_mod,
            tries_trusted=settings.method == "auto",
            width=width,
            node_network=stack(weights, "nodes"),
            edge_table=weights["edges.table"],
            immonium_weights=weights["edges.immonium"],
        )
        ranker = Ranker(self.table, weights["prior.triplets"], load_reranker(weights), path_share)
        self.editor = Editor(
            ranker, width, self.grapher.gaps, weights["edges.table"], weights["edges.immonium"]
        )
        self._jury = [load_reranker(juror_weights(weights, n)) for n in range(width.jurors)]
        self._precursor_network = stack(weights, "precursor")
        self.confidence = load_confidence(weights)
        self._reporter_ions = reporter_ions(self.residues)

    def clean(self, spectrum: Spectrum) -> Peaks:
        return clean(spectrum, self.accuracy, self._reporter_ions)

    def precursors(self, peaks: Peaks, precursor_mz: float, charges: Sequence[int]) -> Precursors:
        return _weigh_precursors(
            peaks, self.table, self._precursor_network, precursor_mz, np.array(charges, np.int32),
            self.precursor_tol.daltons, self.precursor_tol.ppm,
        )  # fmt: skip

    def candidates(
        self, peaks: Peaks, composition: Composition, precursors: Precursors
    ) -> Candidates:
        return _find_candidates(self.grapher, peaks, composition, precursors)

    def rank(
        self, peaks: Peaks, composition: Composition, precursors: Precursors, candidates: Candidates
    ) -> Ranking:
        ranking = _rank_and_edit(self.editor, peaks, composition, precursors, candidates)
        finalists = _list_finalists(ranking, self.editor.width.finalists)
        if len(finalists) > 1:
            votes = np.empty((len(self._jury), len(finalists)), np.float32)
            if self._jury:
                sheet = _finalists_sheet(self.editor.ranker, peaks, precursors, ranking, finalists)
                votes[:] = [_rerank(juror, sheet).score for juror in self._jury]
            _share_out(ranking, finalists, votes)
        return ranking

    def assess(self, peaks: Peaks, ranking: Ranking, top: int) -> Assessment:
        """Under `--method exact` the candidates keep their order."""
        is_exact = self.settings.method == "exact"
        return _assess(self.confidence, peaks, ranking, self.breadth, top, is_exact)
