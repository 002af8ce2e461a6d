import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from pepladder import Settings
from pepladder.chemistry.peptide import Peptide
from pepladder.results.provenance import RunInfo
from pepladder.sequencing.model import shipped_model
from pepladder.sequencing.sequencer import Sequencer
from pepladder.spectra.simulate import IDEAL, simulate
from tests.api.server import problem
from tests.models.filling import BUILD, finish, ingested, made_up_spectrum, submit

PEPTIDE = "LVNEM[Oxidation]TEFAK"
SETTINGS = Settings(instrument="hcd", fragment_tol="0.02Da", precursor_tol="20ppm")


@pytest.fixture(scope="module")
def sequencer():
    return Sequencer(SETTINGS, shipped_model("hcd"))


def sequenced(api, rows_of, **provenance):
    """The address of a simulated spectrum, stored as a worker would store it."""
    job_id = submit(api.store)
    lease = api.store.ingestion.claim(job_id, "test/1/0", BUILD)
    run = RunInfo("run.mgf", "mgf", SETTINGS, shipped_model("hcd").digest)
    api.store.ingestion.pin(lease, replace(run, **provenance), BUILD)
    api.store.ingestion.append(lease, [simulate(Peptide.parse(PEPTIDE), 2, IDEAL)])
    api.store.ingestion.finish(lease)
    return f"/v1/jobs/{finish(api.store, job_id, rows_of)}/spectra/0"


def test_a_spectrum_comes_with_the_ions_of_its_peptide(api, sequencer):
    spectrum = api.http.get(sequenced(api, sequencer.sequence)).json()

    (best,) = spectrum["candidates"]
    assert best["row"]["peptidoform"] == PEPTIDE
    assert best["residues"][4]["modifications"] == ["Oxidation"]
    intact = {(each["ion"], each["number"]): each for each in best["fragments"] if not each["loss"]}
    assert intact.keys() >= {(ion, number) for ion in "by" for number in range(1, 10)}
    assert intact["y", 1]["mz"] == pytest.approx(147.1128, abs=1e-4)
    assert {each["observed_mz"] for each in best["fragments"]} <= set(spectrum["mz"])


def test_the_graph_has_a_path_that_spells_the_peptide_and_more_candidates(api, sequencer):
    address = sequenced(api, sequencer.sequence)

    graph = api.http.get(f"{address}/graph").json()

    labels = {(edge["source"], edge["target"]): edge["label"] for edge in graph["edges"]}
    assert "".join(labels[step] for step in pairwise(graph["path"])) == PEPTIDE
    assert graph["candidates"][0] == api.http.get(address).json()["candidates"][0]
    assert [each["row"]["rank"] for each in graph["candidates"]][:3] == [1, 2, 3]


@pytest.mark.parametrize(
    ("provenance", "cause"),
    [({"engine_version": 999}, "another version"), ({"model_digest": "f" * 16}, "model")],
)
def test_a_job_of_another_engine_or_model_keeps_its_rows_and_has_no_graph(
    api, sequencer, provenance, cause
):
    address = sequenced(api, sequencer.sequence, **provenance)

    graph = api.http.get(f"{address}/graph").json()

    assert cause in graph["unavailable"]
    assert graph["nodes"] == graph["path"] == []
    assert api.http.get(address).json()["candidates"][0]["fragments"]


def test_a_graph_that_leads_to_another_peptide_is_not_shown(api, sequencer):
    def other_rows(spectrum):
        return [sequencer.sequence(spectrum)[0]._replace(peptidoform="VLNEM[Oxidation]TEFAK")]

    graph = api.http.get(f"{sequenced(api, other_rows)}/graph").json()

    assert "differently" in graph["unavailable"]


def test_peaks_are_sorted_and_those_that_json_cannot_spell_are_left_out(api):
    spectrum = replace(
        made_up_spectrum(0),
        mz=np.array([300, np.nan, 100, 200, 400]),
        intensity=np.array([3, 1, 2, np.inf, 0], np.float32),
    )
    spectra = f"/v1/jobs/{ingested(api.store, [spectrum])}/spectra"

    answer = api.http.get(f"{spectra}/0").json()

    assert answer == {"index": 0, "mz": [100, 300], "intensity": [2, 3], "candidates": []}
    problem(api.http.get(f"{spectra}/1"), 404)


def test_the_api_starts_without_loading_numba():
    script = "import sys, pepladder_api.server; sys.exit('numba' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", script]) == 0
