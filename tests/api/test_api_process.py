"""`pepladder api` as a real process, for what cannot be done to a thread."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import closing

import httpx
import pytest

from tests.api.server import SPECTRUM, part, problem, started_upload
from tests.service.cluster import Cluster
from tests.service.processes import PEPLADDER, is_listening, living, require, wait_for


@pytest.fixture
def cluster(tmp_path):
    with closing(Cluster(tmp_path)) as stopped:
        stopped.store.migrate()
        yield stopped


def start(cluster, *flags, prefix=()):
    process = cluster.process("api", [*prefix, *PEPLADDER, "api", "--port", cluster.port, *flags])
    return process.start().wait_for_log("listening on")


def test_an_upload_that_finds_no_room_leaves_nothing_behind(cluster):
    # To this process the disk is full at 4 MB a file; sh counts in blocks of 512 bytes.
    start(cluster, "--no-ingest", prefix=["sh", "-c", 'ulimit -f 8192 && exec "$@"', "sh"])

    response = cluster.http.post("/v1/jobs", files={"file": ("a.mgf", SPECTRUM * 150_000)})

    assert "no room" in problem(response, 507)["detail"]
    assert not cluster.uploads
    assert cluster.store.jobs.page() == ([], 0)
    assert cluster.http.post("/v1/jobs", files={"file": ("a.mgf", SPECTRUM)}).status_code == 202


def test_what_a_killed_api_was_receiving_is_gone_after_a_restart(cluster):
    killed = start(cluster, "--no-ingest")
    with started_upload(cluster.url, part("file", SPECTRUM * 50_000, "a.mgf")):
        wait_for(lambda: any(path.stat().st_size for path in cluster.uploads), "the first write")
        killed.kill()
    (left,) = cluster.uploads
    os.utime(left, (time.time() - 60,) * 2)

    cluster.broker.start()
    restarted = start(cluster)
    restarted.wait_until(lambda: not cluster.uploads, "the sweep")
    assert cluster.store.jobs.page() == ([], 0)

    children = restarted.descendants()
    restarted.signal(signal.SIGTERM)
    assert restarted.wait() == 0
    assert children
    assert not children.keys() & living().keys()
    assert not is_listening(cluster.port)


def test_no_secret_reaches_the_log(cluster):
    secret = cluster.store.tokens.create("orbitrap")
    process = start(cluster, "--no-ingest", "--require-tokens")
    headers = {"Authorization": f"Bearer {secret}"}

    problem(cluster.http.get(f"/v1/jobs?access_token={secret}"), 401)
    job = cluster.http.post("/v1/jobs", files={"file": ("a.mgf", SPECTRUM)}, headers=headers).json()
    process.wait_for_log("the broker is unavailable")

    assert job["id"] in process.log
    assert secret not in process.log
    assert httpx.URL(cluster.broker.url).password not in process.log


def test_off_loopback_tokens_are_required_unasked(cluster):
    """In a network namespace of its own, so that the test opens nothing to the outside."""
    isolated = ["unshare", "--net", "--map-root-user"]
    can_isolate = shutil.which("unshare") and not subprocess.call([*isolated, "true"])
    require(can_isolate, "network namespaces")

    process = start(cluster, "--no-ingest", "--host", "0.0.0.0", prefix=isolated)

    assert "tokens are required" in process.log
