"""`pepladder serve`, as someone with one machine runs it."""

import json
import os
import re
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager

import httpx
import pytest

from pepladder_models.deployment import Deployment
from pepladder_models.store import Store
from pepladder_worker.broker import INGEST_QUEUE, sequence_queue
from pepladder_worker.build import this_build
from tests.service.cluster import Client
from tests.service.processes import PEPLADDER, Process, free_port, living, wait_for
from tests.service.runs import Run, local_tsv
from tests.shared_data import shared_file


def serve(folder, port=0):
    command = [*PEPLADDER, "serve", "--data-dir", folder / "data", "--port", port, "--workers", 1]
    folder.mkdir(exist_ok=True)
    return Process(command, folder / "serve.log", {"PEPLADDER_LEASE_SECONDS": "4"})


@contextmanager
def serving(process):
    """The API's client, and Flower's."""
    with ExitStack() as stack:
        stack.callback(process.kill)
        process.start().wait_for_log("Ctrl-C")
        printed = dict(re.findall(r"^(API|Flower) +(\S+)", process.log, re.MULTILINE))
        clients = Client(printed["API"]), Client(printed["Flower"])
        for client in clients:
            stack.enter_context(client.http)
        yield clients[0], clients[1].http


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serve")
    process = serve(folder, free_port())
    with serving(process) as (api, flower):
        yield process, folder, api, flower


@pytest.mark.parametrize("name", ["runs/velos-hcd-human.mzML.gz", "spectra/hcd-dev.mgf.gz"])
def test_a_real_run_posted_with_curl_gives_the_local_rows_and_shows_in_flower(running, name):
    _, _, api, flower = running
    path = shared_file(name)
    curl = ["curl", "--silent", "--fail", "--noproxy", "*", "-F", f"file=@{path}"]
    job_id = json.loads(subprocess.check_output([*curl, f"{api.url}/v1/jobs"]))["id"]
    assert api.tsv(job_id) == local_tsv(path)

    def spectra_in_flower():
        tasks = flower.get("/api/tasks?taskname=pepladder.sequence&state=SUCCESS").json().values()
        said = [task["result"].strip("'").split() for task in tasks if job_id in task["kwargs"]]
        return [
            sum(int(each[1]) for each in said if each[0] == did) for did in ("sequenced", "judged")
        ]

    wait_for(lambda: spectra_in_flower() == [api.job(job_id)["total"]] * 2, "the chunks in Flower")
    said = "".join(str(task["result"]) for task in flower.get("/api/tasks").json().values())
    assert all(f"{did} {api.job(job_id)['total']} spectra" in said for did in ("read", "surveyed"))


def test_flower_knows_our_queues_and_workers_without_being_asked_to_look(running):
    *_, flower = running
    wait_for(lambda: len(flower.get("/api/workers").json()) == 2, "both workers in Flower")
    queues = flower.get("/api/queues/length").json()["active_queues"]
    assert [each["name"] for each in queues] == [INGEST_QUEUE, sequence_queue(this_build())]


def test_flower_is_read_only_and_for_this_machine_s_own_pages(running):
    *_, flower = running
    assert flower.get("/").status_code == 200
    assert flower.get("/", headers={"Host": "elsewhere.example"}).status_code == 403
    assert flower.get("/api/tasks", headers={"Origin": "http://other.example"}).status_code == 403
    workers = wait_for(lambda: flower.get("/api/workers?refresh=1").json(), "a worker in Flower")
    assert flower.post(f"/api/worker/shutdown/{next(iter(workers))}").status_code == 403


def test_a_folder_or_port_in_use_is_refused_in_plain_words(running, tmp_path):
    same_folder = serve(running[1])
    same_folder.log_path = tmp_path / "log"
    assert same_folder.start().wait() == 1
    assert same_folder.log.startswith("error: another `pepladder serve` is using")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        same_port = serve(tmp_path, taken.getsockname()[1]).start()
        assert same_port.wait() == 1
    assert same_port.log.startswith("error: cannot listen on 127.0.0.1")


def test_a_second_one_runs_beside_it_and_survives_kill_9_with_no_orphan(running, tmp_path):
    run = Run.write(tmp_path / "run.mgf", 1000)
    process = serve(tmp_path)
    with serving(process) as (api, _):
        family = process.descendants()
        job_id = api.submit(run.path)
        wait_for(lambda: api.job(job_id)["progress"], "the first chunk")
        process.signal(signal.SIGKILL)
        wait_for(lambda: not family.keys() & living().keys(), "the children to go")
    with Store(Deployment(tmp_path / "data")) as store:
        assert store.jobs.get(job_id).state == "running"
    assert running[2].http.get(f"/v1/jobs/{job_id}").status_code == 404

    with serving(process) as (api, _):
        assert api.tsv(job_id) == run.tsv
        family = process.descendants()
        process.signal_group(signal.SIGINT)  # as Ctrl-C does
        assert process.wait() == 0
    assert not family.keys() & living().keys()
    assert "Traceback" not in process.log


def test_every_child_that_dies_is_started_again(running, small_run):
    process, _, api, flower = running
    children = [pid for pid, (parent, _) in living().items() if parent == process.pid]
    assert len(children) == 6  # broker, API, ingest, worker, Flower and the reaper
    family = process.descendants()
    for pid in children:
        os.kill(pid, signal.SIGKILL)
    wait_for(lambda: not family.keys() & living().keys(), "their pools to go too")

    def answers():
        try:
            return api.health()["broker"] and flower.get("/healthcheck").is_success
        except httpx.TransportError:
            return False

    process.wait_until(answers, "the API and Flower")
    assert api.tsv(api.submit(small_run.path)) == small_run.tsv
