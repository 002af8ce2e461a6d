"""Repeats are read together in the service as they are locally. The spectra are simulated."""

import os
import signal

import pytest
import sqlalchemy as sa

from pepladder_models.state.chunks import FATAL_REASON
from pepladder_models.storage.tables import NOTE_TABLES
from tests.planted import repeated, write_mgf
from tests.service.processes import wait_for
from tests.service.runs import Run, local_tsv

PEPTIDES, TIMES = 170, 4  # enough for two chunks of pooling


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("repeats") / "repeats.mgf"
    write_mgf(repeated(PEPTIDES, TIMES), path, {5: "HOLD-POOLING", 400: "HOLD-JUDGING"})
    return Run(path, local_tsv(path))


def test_killed_workers_in_the_later_passes_change_no_row_and_leave_no_note(cluster, run):
    seen = []
    with cluster.holding():
        job_id = cluster.submit(run.path)
        for title in ("HOLD-POOLING", "HOLD-JUDGING"):
            (pid,) = cluster.held()
            seen.append(cluster.job(job_id))
            cluster.let_pass(title)
            (cluster.folder / f"held-{pid}").unlink()
            os.kill(pid, signal.SIGKILL)
    assert cluster.tsv(job_id) == run.tsv
    pooling, judging = seen
    assert pooling["done"] == 0
    assert 0.7 <= pooling["progress"] < 0.8 <= judging["progress"] < cluster.job(job_id)["progress"]

    rows = cluster.http.get(f"/v1/jobs/{job_id}/results").json()["rows"]
    index = next(row["index"] for row in rows if row["repeats"] == TIMES)
    repeats = cluster.http.get(f"/v1/jobs/{job_id}/spectra/{index}").json()["repeats"]
    assert [index, *repeats] == list(range(index, PEPTIDES * TIMES, PEPTIDES))

    def notes():
        with cluster.store.database.read() as connection:
            return sum(connection.scalar(sa.select(sa.func.count(t.c.start))) for t in NOTE_TABLES)

    wait_for(lambda: not notes(), "the notes to be purged")
    changes = {"settings": {"consensus": False}}
    again = cluster.http.post(f"/v1/jobs/{job_id}/rerun", json=changes).json()["id"]
    assert cluster.tsv(again) == local_tsv(run.path, "--no-consensus") != run.tsv


def test_a_spectrum_that_kills_a_later_pass_costs_no_other_its_row(cluster, tmp_path):
    titles = {0: "FATAL-POOLING", 1: "FATAL-JUDGING"}
    job_id = cluster.submit(write_mgf(repeated(3, 2), tmp_path / "fatal.mgf", titles))
    assert cluster.wait(job_id)["state"] == "succeeded"
    rows = cluster.http.get(f"/v1/jobs/{job_id}/results").json()["rows"]
    assert [row["reason"] for row in rows] == ["", FATAL_REASON, "", "", "", ""]
    assert rows[0]["repeats"] == 1
