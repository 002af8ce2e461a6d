"""The service gives the quantities that the command does. The run is simulated."""

import csv
from statistics import median

import pytest

from bench.simulated_runs import Eluting, run_scans, write_scans
from pepladder.chemistry.peptide import Peptide
from pepladder.spectra.simulate import tryptic_peptides
from tests.service.runs import local_tsv

REPORTERS = (114.1107, 1e4), (115.1077, 2e4), (116.1111, 3e4), (117.1144, 4e4)


def test_a_job_and_its_rerun_have_the_areas_and_reporter_ions_of_a_local_run(cluster, tmp_path):
    labelled = (f"[iTRAQ4plex]-{str(each)[:-1]}R" for each in tryptic_peptides(60))
    sample = [  # in two chunks, and over longer than the reader holds
        Eluting(Peptide.parse(each), 1e8, 30 + 5 * at, (-3, 3), reporters=REPORTERS)
        for at, each in enumerate(labelled)
    ]
    run = write_scans(tmp_path / "run.mzML", run_scans(sample, with_ms3=True))
    job_id = cluster.submit(run)
    assert cluster.tsv(job_id) == local_tsv(run)
    changes = {"settings": {"consensus": False}}
    again = cluster.http.post(f"/v1/jobs/{job_id}/rerun", json=changes).json()["id"]
    text = cluster.tsv(again)
    rows = list(csv.DictReader(text.splitlines(), delimiter="\t"))
    assert len(rows) == 120
    assert median(float(row["precursor_area"]) for row in rows) == pytest.approx(1e8, rel=0.05)
    assert {row["reporter_intensities"] for row in rows} == {"10000.0,20000.0,30000.0,40000.0"}
