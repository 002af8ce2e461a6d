"""Edits mend a candidate that the graph got nearly right. The spectra are simulated."""

from dataclasses import replace

import numpy as np
import pytest

from pepladder.chemistry.peptide import Peptide
from pepladder.sequencing.candidates.buffer import SCORED, Spelt, add_peptides, contents, new_buffer
from pepladder.sequencing.editing.edits import add_crosses
from pepladder.sequencing.effort import EFFORTS
from pepladder.sequencing.model import shipped_model
from pepladder.sequencing.pipeline import Pipeline, Search, run
from pepladder.sequencing.ranking.odds import rank
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.simulate import ORBITRAP, simulate
from pepladder.training.data.examples import spell_label

TRUE = "LVSEAGDTYFPNAELK"


class Editing:
    def __init__(self):
        settings = with_defaults(Settings(instrument="hcd"))
        parameters = EFFORTS["normal"]._replace(least_doubt=0.0)
        self.pipeline = Pipeline(settings, shipped_model("hcd").weights, parameters)
        self.search = Search(simulate(Peptide.parse(TRUE), 2, replace(ORBITRAP, missing=0)))
        run([self.search], self.pipeline.clean, self.pipeline.weigh_precursors)
        self.tables = self.pipeline.tables
        self.peaks, self.precursors = self.search.peaks, self.search.precursors

    def buffer(self, *sequences):
        tables, buffer = self.tables, new_buffer(20)
        for peptide in map(Peptide.parse, sequences):
            label = spell_label(tables.residues, np.isfinite(tables.table.prior), peptide)
            which = int(np.abs(self.precursors.mass - peptide.mass).argmin())
            add_peptides(
                [Spelt(tuple(label))], which, SCORED, tables.table, self.precursors, buffer
            )
        assert buffer.size[0] == len(sequences)
        return buffer

    def sequences(self, candidates):
        return [
            "".join(self.tables.residues[each].letter for each in residues[: facts[0]])
            for residues, facts in zip(candidates.residues, candidates.facts, strict=True)
        ]


@pytest.fixture(scope="module")
def editing():
    return Editing()


@pytest.mark.parametrize(
    "start",
    ["LVSEAGDYTFPNAELK", "LVSEQDTYFPNAELK", "LVAESGDTYFPNAELK", "LVESAGDTYFPANELK"],
    ids=["swap", "one for two", "three", "two places"],
)
def test_edits_lead_from_a_near_miss_to_the_peptide(editing, start):
    editing.search.candidates = contents(editing.buffer(start))
    editing.pipeline.rank(editing.search)
    ranking = editing.search.ranking
    assert editing.sequences(ranking.candidates)[ranking.odds.argmax()] == TRUE


def test_two_candidates_are_crossed_at_each_segment_in_which_they_differ(editing):
    buffer = editing.buffer("LVESAGDTYFPNAELK", "LVSEAGDTYFPAGGELK")
    ranking = rank(editing.tables.ranker, editing.peaks, editing.precursors, contents(buffer))
    add_crosses(buffer, editing.tables.table.mass, editing.precursors, ranking, 0, 1)
    assert editing.sequences(contents(buffer))[2:] == [TRUE, "LVESAGDTYFPAGGELK"]
