"""Edits mend a candidate that the graph got nearly right. The spectra are simulated."""

from dataclasses import replace

import numpy as np
import pytest

from pepladder.chemistry.peptide import Peptide
from pepladder.sequencing.candidates.pool import SCORED, Spelt, add_readings, contents, new_pool
from pepladder.sequencing.editing.edits import add_crosses
from pepladder.sequencing.effort import WIDTHS
from pepladder.sequencing.graph.edges import read_composition
from pepladder.sequencing.model import shipped_model
from pepladder.sequencing.pipeline import Pipeline
from pepladder.sequencing.ranking.odds import rank
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.simulate import ORBITRAP, simulate
from pepladder.training.examples import spell_label

TRUE = "LVSEAGDTYFPNAELK"


class Bench:
    def __init__(self):
        settings = with_defaults(Settings(instrument="hcd"))
        width = WIDTHS["normal"]._replace(least_doubt=0.0)
        self.pipeline = pipeline = Pipeline(settings, shipped_model("hcd").weights, width)
        spectrum = simulate(Peptide.parse(TRUE), 2, replace(ORBITRAP, missing=0))
        self.peaks = pipeline.clean(spectrum)
        self.precursors = pipeline.precursors(self.peaks, spectrum.precursor_mz, [2])

    def pool(self, *sequences):
        pipeline, pool = self.pipeline, new_pool(20)
        for peptide in map(Peptide.parse, sequences):
            label = spell_label(pipeline.residues, np.isfinite(pipeline.table.prior), peptide)
            which = int(np.abs(self.precursors.mass - peptide.mass).argmin())
            add_readings(
                [Spelt(tuple(label))], which, SCORED, pipeline.table, self.precursors, pool
            )
        assert pool.size[0] == len(sequences)
        return pool

    def sequences(self, candidates):
        return [
            "".join(self.pipeline.residues[each].letter for each in residues[: facts[0]])
            for residues, facts in zip(candidates.residues, candidates.facts, strict=True)
        ]


@pytest.fixture(scope="module")
def bench():
    return Bench()


@pytest.mark.parametrize(
    "start",
    ["LVSEAGDYTFPNAELK", "LVSEQDTYFPNAELK", "LVAESGDTYFPNAELK", "LVESAGDTYFPANELK"],
    ids=["swap", "one for two", "three", "two places"],
)
def test_edits_lead_from_a_near_miss_to_the_peptide(bench, start):
    composition = read_composition(bench.peaks, bench.pipeline.table)
    candidates = contents(bench.pool(start))
    ranking = bench.pipeline.rank(bench.peaks, composition, bench.precursors, candidates)
    assert bench.sequences(ranking.candidates)[ranking.odds.argmax()] == TRUE


def test_two_candidates_are_crossed_at_each_stretch_in_which_they_differ(bench):
    pool = bench.pool("LVESAGDTYFPNAELK", "LVSEAGDTYFPAGGELK")
    ranking = rank(bench.pipeline.editor.ranker, bench.peaks, bench.precursors, contents(pool))
    add_crosses(pool, bench.pipeline.table.mass, bench.precursors, ranking, 0, 1)
    assert bench.sequences(contents(pool))[2:] == [TRUE, "LVESAGDTYFPAGGELK"]
