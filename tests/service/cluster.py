"""A cluster of real processes: Valkey, the API, an ingest and workers, on a given database."""

import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx

from pepladder_models.deployment import Deployment
from pepladder_models.store import Store
from tests.service.processes import DEADLINE, PEPLADDER, Process, free_port, is_listening, wait_for
from tests.service.servers import Valkey

RIGGED = [sys.executable, "-P", Path(__file__).with_name("rigged.py")]
LEASE_SECONDS = 4


class Client:
    """The HTTP API, as a lab's script would use it."""

    def __init__(self, url, token=None):
        self.url = url
        self.http = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=DEADLINE,
            trust_env=False,
            limits=httpx.Limits(max_keepalive_connections=0),  # the server may be killed
        )

    def post(self, path, **fields):
        with path.open("rb") as file:
            return self.http.post("/v1/jobs", files={"file": (path.name, file)}, data=fields)

    def submit(self, path, **fields):
        response = self.post(path, **fields)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def job(self, job_id):
        return self.http.get(f"/v1/jobs/{job_id}").raise_for_status().json()

    def wait(self, job_id):
        wait_for(lambda: self.job(job_id)["state"] not in ("queued", "running"), "the job to end")
        return self.job(job_id)

    def tsv(self, job_id):
        """Of a job that succeeds."""
        job = self.wait(job_id)
        assert job["state"] == "succeeded", job
        assert job["done"] == job["total"]
        return self.http.get(f"/v1/jobs/{job_id}/results?format=tsv").raise_for_status().text

    def health(self):
        return self.http.get("/healthz").json()


class Cluster(Client):
    def __init__(self, folder, database_url="", broker=None, lease_seconds=LEASE_SECONDS):
        """With no `database_url` it uses SQLite. Nothing runs until `start`."""
        self.folder = folder
        self.port = free_port()
        super().__init__(f"http://127.0.0.1:{self.port}")
        self.broker = broker or Valkey(folder)
        self.deployment = Deployment(
            folder / "data", database_url, self.broker.url, lease_seconds=lease_seconds
        )
        self.store = Store(self.deployment)
        self._processes = []
        self.api = self.process("api", [*PEPLADDER, "api", "--port", self.port, "--no-ingest"])
        self.ingest = self.process("ingest", [*RIGGED, "ingest"])
        self.worker = self.new_worker(2)

    def process(self, name, command, **environment):
        """Another process of this deployment, not yet started."""
        ours = self.deployment.to_environment() | {"RIG_FOLDER": str(self.folder)}
        log = self.folder / f"{name}-{len(self._processes)}.log"
        self._processes.append(Process(command, log, ours | environment))
        return self._processes[-1]

    def new_worker(self, processes=1, **environment):
        command = [*RIGGED, "worker", "--workers", processes]
        return self.process("worker", command, **environment)

    def start(self):
        """Start whichever of the broker, the API, the ingest and the worker is not running."""
        if not self.broker.process.is_running:
            self.broker.start()
        self.store.migrate()
        for process in (self.api, self.ingest, self.worker):
            if not process.is_running:
                process.start()
        self.api.wait_until(lambda: is_listening(self.port), "the API to listen")
        self.ingest.wait_for_log("is ready")
        self.worker.wait_for_log("is ready")
        return self

    def kill_extras(self):
        for process in self._processes:
            if process not in (self.api, self.ingest, self.worker):
                process.kill()

    def close(self):
        for process in self._processes:
            process.kill()
        self.broker.close()
        self.store.close()
        self.http.close()

    @property
    def logs(self):
        return "".join(path.read_text() for path in sorted(self.folder.glob("*.log")))

    @property
    def uploads(self):
        return list((self.deployment.data_dir / "uploads").glob("*"))

    @contextmanager
    def holding(self):
        """Within this block, processes stop at the spectra titled HOLD and HOLD-READ."""
        for mark in [*self.folder.glob("held-*"), *self.folder.glob("pass-*")]:
            mark.unlink()
        (self.folder / "hold").touch()
        try:
            yield
        finally:
            (self.folder / "hold").unlink()

    def let_pass(self, title):
        """For the rest of the `holding` block, no further process stops at this title."""
        (self.folder / f"pass-{title}").touch()

    @contextmanager
    def mid_job(self, run, held=2):
        """Submit a run and give its job's id once it is part done, with processes held in it."""
        with self.holding():
            job_id = self.submit(run.path)
            self.held(held)
            # Dispatchers overlap, so now and then the held chunks overtake the first one.
            until = time.monotonic() + 15
            wait_for(
                lambda: self.job(job_id)["progress"] or time.monotonic() > until, "the first chunk"
            )
            job = self.job(job_id)
            assert job["state"] == "running"
            assert job["done"] < job["total"]
            yield job_id

    @contextmanager
    def mid_file(self, run):
        """Submit a run and give its job's id once its reader is held."""
        with self.holding():
            job_id = self.submit(run.path)
            self.held()
            assert self.job(job_id)["reading"]
            yield job_id

    def held(self, count=1):
        """Wait until so many processes have stopped at a spectrum, and give their ids."""
        wait_for(lambda: len(list(self.folder.glob("held-*"))) >= count, "the held spectrum")
        return [int(mark.name.removeprefix("held-")) for mark in self.folder.glob("held-*")]
