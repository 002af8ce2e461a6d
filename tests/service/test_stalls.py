"""Real workers on machines that are too small for a job's proteins."""

import json
from contextlib import closing

import pytest

from tests.service.cluster import RIGGED, Cluster
from tests.service.processes import wait_for
from tests.service.runs import local_tsv, write_run
from tests.service.small_machines import leave_memory, on_small_disk, write_proteins


@pytest.fixture
def cluster(tmp_path):
    """Its one worker has no room for any index."""
    with closing(Cluster(tmp_path, lease_seconds=1.5)) as cluster:
        cache = tmp_path / "small"
        command = [*on_small_disk(cache, "1m"), *RIGGED, "worker", "--workers", 1]
        cluster.worker = cluster.process("worker", command, XDG_CACHE_HOME=str(cache))
        yield cluster.start()


def submit(cluster, run, fasta):
    name = cluster.http.post("/v1/fastas", content=fasta.read_bytes()).json()["name"]
    return cluster.submit(run, settings=json.dumps({"fasta": name}))


def reason(cluster, job_id, words):
    wait_for(lambda: words in (cluster.job(job_id)["waiting_reason"] or ""), words)


def test_a_job_that_no_worker_can_do_says_why_then_fails_and_can_be_run_again(cluster, tmp_path):
    run, fasta = write_run(tmp_path / "run.mgf", 20), write_proteins(tmp_path / "a.fasta", 5000)
    job_id = submit(cluster, run, fasta)
    reason(cluster, job_id, "cannot keep the protein index")
    health = cluster.health()
    assert (health["status"], health["handed_back"]) == ("degraded", {"disk": 1})
    assert 'pepladder_jobs_handed_back{cause="disk"} 1.0' in cluster.http.get("/metrics").text
    assert cluster.wait(cluster.submit(run))["state"] == "succeeded"

    job = cluster.wait(job_id)
    assert (job["state"], job["skipped"]) == ("failed", 0)
    assert "no room" in job["error"]
    assert "run the job again" in job["error"]
    assert cluster.health()["handed_back"] == {}

    roomy = cluster.new_worker(XDG_CACHE_HOME=str(tmp_path / "roomy")).start()
    roomy.wait_for_log("is ready")
    again = cluster.http.post(f"/v1/jobs/{job_id}/rerun").json()["id"]
    assert cluster.tsv(again) == local_tsv(run, "--fasta", fasta)

    for pid in roomy.descendants():
        leave_memory(pid, 100)
    cluster.worker.kill()
    large = submit(cluster, run, write_proteins(tmp_path / "b.fasta", 30_000_000))
    reason(cluster, large, "too little memory for the protein index")
    assert cluster.health()["handed_back"] == {"memory": 1}
