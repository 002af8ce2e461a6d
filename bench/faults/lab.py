"""The users: they submit, run again and delete all the while, and check every row they get."""

import random
import threading
import time
from collections import Counter
from contextlib import suppress
from itertools import product, zip_longest

import httpx

from pepladder import Settings
from pepladder.version import ENGINE_VERSION
from pepladder_cli.client import Client, ServiceError
from tests.service.runs import local_tsv, write_run

SIZES = (40, 230, 560)  # simulated spectra: one, three and six chunks
TOPS = (1, 2)
_JOBS_AT_ONCE = 3


class Lab:
    def __init__(self, folder, seed):
        self.problems = []
        self.counts = Counter()
        self.open = {}  # the file and the `top` of each job that is not yet checked, by id
        self.kept = {}  # the same, of checked jobs that have not been deleted
        self._folder = folder
        self._rng = random.Random(seed)
        self._paths = [write_run(folder / f"{size}.mgf", size) for size in SIZES]
        self._undisturbed = {
            (path, top): local_tsv(path, "--top", str(top))
            for path, top in product(self._paths, TOPS)
        }
        self._spectra_total = 0
        self._is_winding_down = threading.Event()

    def start(self, url):
        self._url = url
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def finish(self, seconds):
        self._is_winding_down.set()
        self._thread.join(seconds)
        self.problems += [f"job {job_id} was never checked" for job_id in self.open]

    def _work(self):
        try:
            with Client(self._url) as client:
                while self.open or not self._is_winding_down.is_set():
                    self._take_turn(client)
        except Exception as error:
            self.problems.append(f"a client gave up: {error!r}")

    def _take_turn(self, client):
        if len(self.open) < _JOBS_AT_ONCE and not self._is_winding_down.is_set():
            self._order(client)
        for job in map(client.job, list(self.open)):
            if job.is_finished:
                self._check(client, job, *self.open[job.id])
                self.kept[job.id] = self.open.pop(job.id)
        self._check_counter()
        time.sleep(0.5)

    def _order(self, client):
        top = self._rng.choice(TOPS)
        if self.kept and self._rng.random() < 0.3:
            old = self._rng.choice(list(self.kept))
            job, path = client.rerun(old, Settings(top=top)), self.kept.pop(old)[0]
            with suppress(ServiceError):  # a 404, if the first answer was lost
                client.delete(old)
            self.counts["reruns, each of a job that was then deleted"] += 1
        else:
            path = self._rng.choice(self._paths)
            job = client.submit(path, Settings(top=top))
        self.open[job.id] = path, top

    def _check(self, client, job, path, top):
        self.counts["jobs"] += 1
        self.counts["jobs started again by an upgrade"] += job.restarts
        upgrades = (job.engine_version or ENGINE_VERSION) - ENGINE_VERSION
        if job.problem or job.warnings or job.restarts > upgrades:
            self.problems.append(f"{job.id}: {job.problem or job.warnings or 'it flapped'}")
        if job.state != "succeeded":
            return
        client.download(job.id, self._folder / "rows.tsv")
        # Each release marks its rows, so that a row of another one differs.
        rows = (self._folder / "rows.tsv").read_bytes().decode()
        mark = f"/{job.engine_version}\t"
        lines = [
            line.replace(mark, "\t") if mark in line else None for line in rows.split("\n")[1:-1]
        ]
        pairs = list(zip_longest(lines, self._undisturbed[path, top].split("\n")[1:-1]))
        wrong = sum(got != wanted for got, wanted in pairs)
        self.counts.update({"rows compared": len(pairs), "rows that differ": wrong})
        if wrong:
            self.problems.append(f"{job.id}: {wrong} of {len(pairs)} rows differ")

    def _check_counter(self):
        with suppress(httpx.HTTPError):
            text = httpx.get(f"{self._url}/metrics", trust_env=False).raise_for_status().text
            total = float(text.partition("\npepladder_spectra_total ")[2].split()[0])
            if total < self._spectra_total:
                self.problems.append(f"the counter fell from {self._spectra_total} to {total}")
            self._spectra_total = total
