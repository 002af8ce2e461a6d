"""Each fault strikes real processes in mid-job, and the rows must be those of a local run."""

import os
import signal
import subprocess
import time

import pytest

from pepladder_models.state.chunks import FATAL_REASON
from pepladder_worker.broker import INGEST_QUEUE, INGEST_TASK, SEQUENCE_TASK, sequence_queue
from pepladder_worker.build import this_build
from pepladder_worker.publisher import Publisher
from tests.api.server import SPECTRUM, part, started_upload
from tests.models.filling import chunk_ids
from tests.service.cluster import LEASE_SECONDS, Client
from tests.service.processes import PEPLADDER, free_port, wait_for
from tests.service.runs import Run


def wait_for_queued_chunks(cluster):
    with cluster.broker.client() as redis:
        wait_for(lambda: redis.llen(sequence_queue(this_build())), "chunks in the queue")


def test_a_killed_pool_process_costs_no_row(cluster, run):
    with cluster.mid_job(run) as job_id:
        os.kill(cluster.held()[0], signal.SIGKILL)
    assert cluster.tsv(job_id) == run.tsv
    assert f"job={job_id} chunk=" in cluster.worker.log
    assert cluster.store.metrics().interruptions >= 1


def test_a_killed_worker_s_chunks_pass_to_another(cluster, run):
    with cluster.mid_job(run) as job_id:
        pool = cluster.held()
        cluster.worker.kill()
    cluster.start()
    assert cluster.tsv(job_id) == run.tsv
    assert all(f"/{pid}/" in cluster.worker.log for pid in pool)  # named as the lost holders


def test_a_killed_api_loses_no_job_and_its_half_upload_is_swept(cluster, run):
    with cluster.mid_job(run) as job_id:
        wait_for(lambda: not cluster.uploads, "the job's own upload to be read")
        with started_upload(cluster.url, part("file", SPECTRUM * 50_000, "half.mgf")):
            wait_for(lambda: any(path.stat().st_size for path in cluster.uploads), "a first write")
            cluster.api.kill()
    wait_for(lambda: cluster.store.jobs.get(job_id).state == "succeeded", "the job, with no API")
    assert cluster.start().tsv(job_id) == run.tsv
    wait_for(lambda: not cluster.uploads, "the sweep")
    assert cluster.store.jobs.page()[1] == 1


def test_a_killed_ingest_carries_on_in_mid_file(cluster, slowly_read_run):
    with cluster.mid_file(slowly_read_run) as job_id:
        cluster.ingest.kill()
    assert cluster.start().tsv(job_id) == slowly_read_run.tsv
    assert "from spectrum 200" in cluster.ingest.log


def test_killing_everything_at_once_loses_nothing(cluster, postgres, run, slowly_read_run):
    with cluster.mid_job(run) as job_id:
        half_read = cluster.submit(slowly_read_run.path)
        cluster.held(3)
        for process in (cluster.worker, cluster.ingest, cluster.api, cluster.broker.process):
            process.kill()
        postgres.kill()
    postgres.start()
    assert cluster.start().tsv(job_id) == run.tsv
    assert cluster.tsv(half_read) == slowly_read_run.tsv


def test_workers_outlive_a_restart_of_the_broker(cluster, run):
    with cluster.mid_job(run) as job_id:
        wait_for_queued_chunks(cluster)
        cluster.broker.close()
        assert not cluster.health()["broker"]
    cluster.worker.wait_until(lambda: cluster.job(job_id)["progress"] > 0.4, "the chunks in hand")
    cluster.broker.start()
    assert cluster.tsv(job_id) == run.tsv


def test_flushed_messages_are_sent_again(cluster, run):
    with cluster.mid_job(run) as job_id, cluster.broker.client() as redis:
        wait_for_queued_chunks(cluster)
        seen = len(cluster.worker.log)
        redis.flushall()
        wait_for(lambda: "messages are gone" in cluster.worker.log[seen:], "the dispatcher")
    assert cluster.tsv(job_id) == run.tsv


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["dead", "frozen"])
def test_a_job_is_accepted_while_the_broker_is_down(cluster, small_run, fault):
    cluster.broker.process.signal(fault)
    try:
        job_id = cluster.submit(small_run.path)
        assert (cluster.job(job_id)["state"], cluster.health()["broker"]) == ("queued", False)
    finally:
        cluster.broker.close()
    cluster.broker.start()
    assert cluster.tsv(job_id) == small_run.tsv


def test_work_waits_out_a_restart_of_the_database(cluster, postgres, run, slowly_read_run):
    with cluster.mid_job(run) as job_id:
        half_read = cluster.submit(slowly_read_run.path)
        cluster.held(3)
        postgres.stop()
    assert not cluster.health()["database"]
    assert cluster.post(run.path).status_code == 503
    for process in (cluster.worker, cluster.ingest):
        wait_for(lambda log=process: "waits, as the database" in log.log, "a failed commit")
    postgres.start()
    assert (cluster.tsv(job_id), cluster.tsv(half_read)) == (run.tsv, slowly_read_run.tsv)
    wait_for(lambda: not cluster.uploads, "the uploads to go")
    assert cluster.store.jobs.page()[1] == 2


def test_an_outage_of_the_database_that_outlasts_the_leases_costs_none(cluster, postgres, run):
    with cluster.mid_job(run) as job_id:
        postgres.stop()
        time.sleep(LEASE_SECONDS)
        postgres.start()
        wait_for(lambda: not any(over for _, over in cluster.store.chunks.leases()), "renewals")
    assert cluster.tsv(job_id) == run.tsv
    assert cluster.store.metrics().interruptions == 0


def test_a_worker_frozen_past_its_lease_adds_nothing_when_it_wakes(cluster, run):
    with cluster.mid_job(run) as job_id:
        cluster.worker.signal_group(signal.SIGSTOP)
        try:
            cluster.new_worker(2).start()
            cluster.held(4)  # both workers are now inside the same two chunks
        finally:
            cluster.worker.signal_group(signal.SIGCONT)
    assert cluster.tsv(job_id) == run.tsv
    cluster.worker.wait_for_log("dropped: it was cancelled, or another worker has it")


def test_duplicate_messages_change_nothing(cluster, run):
    publisher, queue = Publisher(cluster.deployment), sequence_queue(this_build())
    spare = cluster.new_worker().start()  # so that duplicates arrive while the first are held
    with cluster.mid_job(run) as job_id, cluster.broker.client() as redis:
        ids = chunk_ids(cluster.store, job_id)
        for chunk_id in [ids[0] - 1, *ids] * 3:
            assert publisher.send(SEQUENCE_TASK, queue, job_id=job_id, chunk_id=chunk_id)
            assert publisher.send(INGEST_TASK, INGEST_QUEUE, job_id=job_id)
        publisher.close()
        spare.wait_until(lambda: not redis.llen(queue) + redis.llen(INGEST_QUEUE), "the duplicates")
    assert cluster.tsv(job_id) == run.tsv


def test_a_spectrum_that_kills_its_worker_is_the_only_one_skipped(cluster, tmp_path):
    run = Run.write(tmp_path / "fatal.mgf", 108, {103: "FATAL"})
    rows, expected = (
        [line.split("\t") for line in text.splitlines()]
        for text in (cluster.tsv(cluster.submit(run.path)), run.tsv)
    )
    fatal = dict(zip(rows[0], rows.pop(104), strict=True))
    assert (fatal["index"], fatal["status"], fatal["reason"]) == ("103", "skipped", FATAL_REASON)
    del expected[104]
    q_value = rows[0].index("q_value")  # these depend on the row that is missing
    for row in rows + expected:
        del row[q_value]
    assert rows == expected


def test_an_upload_to_a_full_disk_is_refused_and_leaves_nothing(cluster, run):
    if subprocess.run("unshare -m true", shell=True, capture_output=True, check=False).returncode:
        pytest.skip("mounting a small disk needs Linux and root")
    folder, port = cluster.folder / "small-disk", free_port()
    folder.mkdir()
    on_small_disk = ["unshare", "-m", "sh", "-c", 'mount -t tmpfs -o size=64k x "$0" && exec "$@"']
    command = [*on_small_disk, folder, *PEPLADDER, "api", "--port", port, "--no-ingest"]
    api = cluster.process("full", command, PEPLADDER_DATA_DIR=str(folder)).start()
    api.wait_for_log("listening")
    client = Client(f"http://127.0.0.1:{port}")
    with client.http:
        assert client.post(run.path).status_code == 507
    assert os.listdir(f"/proc/{api.pid}/root{folder}/uploads") == []  # noqa: PTH208
    assert cluster.store.jobs.page()[1] == 0
