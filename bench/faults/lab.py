"""The users: they submit, run again and delete all the while, and check every row they get."""

import random
import threading
import time
from collections import Counter
from contextlib import suppress
from functools import cache
from itertools import zip_longest

import httpx

from bench.faults.stalls import Stalls
from pepladder import Settings
from pepladder.version import ENGINE_VERSION
from pepladder_cli.client import Client, ServiceError
from tests.planted import repeated, write_mgf, write_planted
from tests.release.releases import pepladder
from tests.service.runs import write_run

SIZES = (40, 230, 560)  # simulated spectra: one, three and six chunks
TOPS = (1, 2)
# The first release took these for granted, and its jobs keep them.
_SPELT_OUT = {"enzyme": "trypsin", "fixed_mod": "Carbamidomethyl@C", "variable_mod": "Oxidation@M"}
_JOBS_AT_ONCE = 3


class Lab:
    def __init__(self, folder, seed, site):
        self.problems = []
        self.counts = Counter()
        self.stalls = Stalls()
        self.open = {}  # the file and the settings of each job that is not yet checked, by id
        self.kept = {}  # the same, of checked jobs that have not been deleted
        self.has_job_running = False
        self._folder, self._site = folder, site
        self._rng = random.Random(seed)
        self._paths = [write_run(folder / f"{size}.mgf", size) for size in SIZES]
        self._paths.append(write_mgf(repeated(170, 4), folder / "repeats.mgf"))
        write_planted(folder)
        self._undisturbed = cache(self._sequence_locally)
        self._spectra_total = 0
        self._is_winding_down = threading.Event()

    def start(self):
        self._url = self._site.cluster.url
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def finish(self, seconds):
        self._is_winding_down.set()
        self._thread.join(seconds)
        self.problems += [f"job {job_id} was never checked" for job_id in self.open]
        self.problems += self.stalls.problems()

    def _work(self):
        try:
            with Client(self._url) as client:
                while self.open or not self._is_winding_down.is_set():
                    self._take_turn(client)
        except Exception as error:
            self.problems.append(f"a client gave up: {error!r}")

    def _take_turn(self, client):
        if len(self.open) < _JOBS_AT_ONCE and not self._is_winding_down.is_set():
            try:
                self._order(client)
            except ServiceError as error:
                if error.status != 507:
                    raise
                self.counts["uploads refused by a full disk"] += 1
        jobs, is_healthy = list(map(client.job, list(self.open))), self._is_healthy()
        self.has_job_running = any(job.state == "running" for job in jobs)
        for job in jobs:
            self.stalls.note(job, is_healthy)
            if job.is_finished:
                self._check(client, job, *self.open[job.id])
                self.kept[job.id] = self.open.pop(job.id)
        self._check_counter()
        time.sleep(0.5)

    def _order(self, client):
        settings, draw = {"top": self._rng.choice(TOPS)}, self._rng.random()
        is_first = self._site.release.is_first and not self._site.is_upgraded
        if self.kept and draw < 0.3 and not is_first:
            old = self._rng.choice(list(self.kept))
            job = client.rerun(old, Settings(**settings))
            path, earlier = self.kept.pop(old)
            settings = earlier | settings
            with suppress(ServiceError):  # a 404, if the first answer was lost
                client.delete(old)
            self.counts["reruns, each of a job that was then deleted"] += 1
        else:
            path = self._rng.choice(self._paths)
            if is_first:
                settings |= _SPELT_OUT
            elif draw > 0.65:
                path, settings["fasta"] = self._folder / "run.mgf", self._folder / "lab.fasta"
            job = client.submit(path, Settings(**settings))
        self.open[job.id] = path, settings

    def _check(self, client, job, path, settings):
        upgrades = max((job.engine_version or 0) - ENGINE_VERSION, 0)
        self.counts["jobs"] += 1
        self.counts["jobs with a FASTA"] += "fasta" in settings
        self.counts["jobs that the release finished"] += not upgrades
        self.counts["jobs started again by an upgrade"] += job.restarts
        if job.problem or job.warnings or job.restarts > upgrades:
            self.problems.append(f"{job.id}: {job.problem or job.warnings or 'it flapped'}")
        if job.state != "succeeded":
            return
        client.download(job.id, self._folder / "rows.tsv")
        rows = _table((self._folder / "rows.tsv").read_bytes().decode())
        expected = self._undisturbed(path, tuple(sorted(settings.items())), not upgrades)
        # Each upgrade marks its rows, so that a row of another one differs.
        mark = f"/{job.engine_version}" if upgrades else ""
        marked = (row | {"method": row["method"] + mark} for row in expected)
        pairs = list(zip_longest(rows, marked))
        # Today's export of a release's rows may have more columns.
        wrong = sum(not (got and wanted and wanted.items() <= got.items()) for got, wanted in pairs)
        self.counts.update({"rows compared": len(pairs), "rows that differ": wrong})
        if wrong:
            self.problems.append(f"{job.id}: {wrong} of {len(pairs)} rows differ")

    def _sequence_locally(self, path, settings, by_release):
        flags = (f"--{name.replace('_', '-')}={value}" for name, value in settings)
        environment = self._site.release.environment if by_release else {}
        return _table(pepladder("sequence", path, "--workers", 1, *flags, **environment))

    def _is_healthy(self):
        with suppress(httpx.HTTPError):
            return httpx.get(f"{self._url}/healthz", trust_env=False).json()["status"] == "ok"
        return False

    def _check_counter(self):
        with suppress(httpx.HTTPError):
            text = httpx.get(f"{self._url}/metrics", trust_env=False).raise_for_status().text
            # The first release has no such counter.
            total = float((text.partition("\npepladder_spectra_total ")[2] or "0").split()[0])
            if total < self._spectra_total:
                self.problems.append(f"the counter fell from {self._spectra_total} to {total}")
            self._spectra_total = total


def _table(tsv):
    header, *lines = (line.split("\t") for line in tsv.splitlines())
    return [dict(zip(header, line, strict=True)) for line in lines]
