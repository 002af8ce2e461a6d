import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from pepladder.chemistry.peptide import Peptide
from pepladder.results.survey import ScanGroup, Survey
from pepladder.runs.run_sequencer import RunSequencer
from pepladder.sequencing.model import shipped_model
from pepladder.sequencing.sequencer import Sequencer
from pepladder.spectra.recalibration import Curve, MassError
from pepladder.spectra.simulate import IDEAL, simulate
from tests.api.server import problem
from tests.models.filling import (
    BUILD,
    RESOLVED,
    chunk_ids,
    claim,
    complete,
    ingested,
    made_up_spectrum,
    read,
    surveyed,
)

PEPTIDE = "LVNEM[Oxidation]TEFAK"


@pytest.fixture(scope="module")
def sequencer():
    return Sequencer(RESOLVED, shipped_model("hcd"))


def sequenced(api, rows_of, spectrum=None, build=BUILD, **outcome):
    """The address of a simulated spectrum, stored as a worker would store it."""
    job_id = read(api.store, [spectrum or simulate(Peptide.parse(PEPTIDE), 2, IDEAL)])
    surveyed(api.store, job_id, build, **{"digest": shipped_model("hcd").digest} | outcome)
    complete(api.store, claim(api.store, *chunk_ids(api.store, job_id), build), rows_of)
    return f"/v1/jobs/{job_id}/spectra/0"


def test_a_miscalibrated_scan_is_labelled_and_explained_as_it_was_sequenced(api):
    true = simulate(Peptide.parse(PEPTIDE), 2, IDEAL)
    recorded = replace(true, mz=true.mz * (1 + 50e-6), analyzer="orbitrap")
    error = MassError(by_clock=Curve(knots=(0,), ppm=(50,)))
    groups = (
        ScanGroup(analyzer="ion trap", settings=RESOLVED.replace(fragment_tol="0.5Da")),
        ScanGroup(analyzer="orbitrap", settings=RESOLVED, recalibration={"fragments": error}),
    )
    survey = Survey(groups=groups)
    address = sequenced(
        api, lambda one: RunSequencer(survey).sequence_all([one]), recorded, survey=survey
    )

    spectrum = api.http.get(address).json()

    fragments = spectrum["candidates"][0]["fragments"]
    assert (spectrum["fragment_tol"], spectrum["recalibrated"]) == ("0.02Da", True)
    assert spectrum["mz"] == sorted(recorded.mz)
    assert len({each["observed_mz"] for each in fragments} & set(spectrum["mz"])) >= 18
    assert (
        max(abs(each["error_ppm"]) for each in fragments if each["ion"] == "y" and not each["loss"])
        < 1
    )
    assert api.http.get(f"{address}/graph").json()["candidates"][0] == spectrum["candidates"][0]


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
    assert [each["row"]["rank"] for each in graph["candidates"]][:2] == [1, 2]


@pytest.mark.parametrize(
    ("provenance", "cause"),
    [({"build": "999-test"}, "another version"), ({"digest": "f" * 16}, "model")],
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

    assert (answer["mz"], answer["intensity"], answer["candidates"]) == ([100, 300], [2, 3], [])
    problem(api.http.get(f"{spectra}/1"), 404)


def test_the_api_starts_without_loading_numba():
    script = "import sys, pepladder_api.server; sys.exit('numba' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", script]) == 0
