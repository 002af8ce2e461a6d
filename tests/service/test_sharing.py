"""Workers come and go, and jobs share them."""

import gzip
import json
import signal
import time

import pytest

from pepladder.consensus.cells import PASS_SHARES
from pepladder.sequencing.model import shipped_model
from pepladder_worker.broker import INGEST_QUEUE, INGEST_TASK, celery_app
from tests.service.cluster import LEASE_SECONDS, RIGGED
from tests.service.processes import wait_for
from tests.service.runs import local_tsv


def test_a_small_job_overtakes_one_of_20_000_spectra(cluster, small_run, tmp_path):
    large_run = tmp_path / "large.mgf.gz"
    large_run.write_bytes(gzip.compress(small_run.path.read_bytes()) * 200)
    large = cluster.submit(large_run)
    wait_for(lambda: cluster.job(large)["progress"], "the first chunk")
    before = cluster.job(large)["progress"]
    assert cluster.tsv(cluster.submit(small_run.path)) == small_run.tsv
    assert cluster.job(large)["progress"] - before < 0.2  # served in turn, it would wait for all

    assert cluster.http.delete(f"/v1/jobs/{large}").status_code == 204
    assert cluster.uploads == []


def test_cancelling_stops_the_chunks_in_hand(cluster, run, small_run):
    with cluster.mid_job(run) as job_id:
        ended = cluster.http.post(f"/v1/jobs/{job_id}/cancel").json()
    assert cluster.tsv(cluster.submit(small_run.path)) == small_run.tsv

    def lines():
        return [line for line in cluster.worker.log.splitlines() if f"job={job_id}" in line]

    wait_for(lambda: sum("dropped" in line for line in lines()) == 2, "both chunks to be dropped")
    job = cluster.job(job_id)
    assert (job["state"], job["progress"]) == ("cancelled", ended["progress"])


def test_sigterm_drains_a_worker_and_another_joins(cluster, run):
    with cluster.mid_job(run) as job_id:
        cluster.worker.signal(signal.SIGTERM)
        cluster.worker.wait_until(lambda: cluster.health()["workers"] == 0, "it to sign off")
    assert cluster.worker.wait() == 0
    read_alone = cluster.job(job_id)["progress"] * 520 / PASS_SHARES.alone
    assert round(read_alone) == 300  # the two chunks in hand, and no more
    assert cluster.start().tsv(job_id) == run.tsv


def test_sigterm_makes_the_ingest_hand_its_file_back(cluster, slowly_read_run):
    with cluster.mid_file(slowly_read_run) as job_id:
        cluster.ingest.signal(signal.SIGTERM)
        wait_for(lambda: not cluster.store.ingestion.leases(), "the lease to be handed back")
    assert cluster.ingest.wait() == 0
    assert cluster.start().tsv(job_id) == slowly_read_run.tsv


def test_a_job_stays_with_its_release_while_that_runs_and_then_starts_again(cluster, run):
    with cluster.mid_job(run) as job_id:
        newer = cluster.new_worker(RIG_ENGINE_VERSION="999").start().wait_for_log("is ready")
        time.sleep(1.5 * LEASE_SECONDS)
        assert (cluster.job(job_id)["restarts"], cluster.health()["status"]) == (0, "ok")
        cluster.worker.kill()
    newer.wait_for_log(f"job={job_id} starts again")
    cluster.start()  # an old worker that comes back gets nothing

    rows = cluster.tsv(job_id)
    assert (rows.count("/999\t"), rows.replace("/999\t", "\t")) == (520, run.tsv)
    assert (cluster.job(job_id)["restarts"], cluster.job(job_id)["engine_version"]) == (1, 999)


def test_a_worker_stops_when_a_later_release_migrates_the_database(cluster):
    def set_revision(revision):
        with cluster.store.database.write() as connection:
            connection.exec_driver_sql(f"UPDATE alembic_version SET version_num = '{revision}'")

    ours = cluster.store.database.revision()
    set_revision("9999")
    try:
        assert (cluster.worker.wait(), cluster.ingest.wait()) == (1, 1)
    finally:
        set_revision(ours)
    assert "a later release has migrated" in cluster.worker.log


def test_a_broken_worker_costs_no_row(cluster, small_run):
    cluster.worker.kill()
    job_id = cluster.submit(small_run.path)
    cluster.new_worker(2, RIG_BROKEN="1").start().wait_for_log("is handed back")
    assert cluster.start().tsv(job_id) == small_run.tsv


def test_a_registered_model_and_settings_reach_the_workers(cluster, small_run, tmp_path):
    path = tmp_path / "ours.model"
    path.write_bytes(shipped_model("tof").to_bytes())
    digest = cluster.store.models.add("ours", path.read_bytes()).digest
    settings = {"model": "ours", "top": 3, "enzyme": "none"}
    job_id = cluster.submit(small_run.path, settings=json.dumps(settings))
    flags = ["--model", path, "--top", "3", "--enzyme", "none"]
    assert cluster.tsv(job_id) == local_tsv(small_run.path, *flags)
    assert cluster.job(job_id)["model_digest"] == digest


def test_a_cut_file_gives_its_whole_spectra_and_says_so(cluster, small_run, tmp_path):
    path = tmp_path / "cut.mgf"
    whole, _, _ = small_run.path.read_bytes().rpartition(b"END IONS")
    path.write_bytes(whole.replace(b"spectrum 7\n", b'nul\0 tab\t "\xff\xc3\xa9\n'))
    job_id = cluster.submit(path)
    assert cluster.tsv(job_id) == local_tsv(path, status=1)
    job = cluster.job(job_id)
    assert (job["truncated"], job["total"]) == (True, 99)
    assert job["error"].startswith("cut.mgf")


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # Celery keeps a pool of connections
def test_workers_accept_only_json(cluster):
    with celery_app(cluster.deployment) as app:
        app.send_task(INGEST_TASK, kwargs={"job_id": "x"}, queue=INGEST_QUEUE, serializer="pickle")
    cluster.ingest.wait_for_log("Refusing to deserialize")


def test_retention_removes_finished_jobs_and_no_others(cluster, run, small_run):
    finished = cluster.submit(small_run.path)
    cluster.wait(finished)
    with cluster.mid_job(run) as running:
        cluster.process("ingest", [*RIGGED, "ingest"], PEPLADDER_RETENTION_DAYS="1e-6").start()
        wait_for(lambda: cluster.http.get(f"/v1/jobs/{finished}").status_code == 404, "expiry")
        assert cluster.job(running)["state"] == "running"
    wait_for(
        lambda: f"job={finished} ('small.mgf' of '') deleted by retention" in cluster.logs, "it"
    )
