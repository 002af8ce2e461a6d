"""The timed runs."""

import json
import pickle
import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pepladder
from bench.compnovo import run_compnovo
from bench.speed import inputs
from bench.speed.usage import cpu_seconds, ended_cpu_seconds, peak_megabytes
from pepladder.readers.reading import read_spectra
from tests.release.releases import RELEASES, Release
from tests.service.cluster import Client, Cluster
from tests.service.processes import PEPLADDER, Process, clean_environment, wait_for
from tests.service.servers import Postgres

POLL_SECONDS = 0.25
ROUNDS = 5
# The long files are copies of a short one. bench/against_release.py measures the consensus.
ALONE = "--no-consensus"


@dataclass
class Run:
    spectra: int
    seconds: float = 0.0
    megabytes: float = 0.0  # the peak of the largest process
    latencies: dict = field(default_factory=dict)  # seconds, of each kind of request
    cpu_seconds: dict = field(default_factory=dict)  # of each role

    @property
    def rate(self):
        return self.spectra / self.seconds


class Workbench:
    def __init__(self, data, folder, scale):
        self.folder = folder
        self.fasta = data.resolve() / "proteins/human-partial.fasta.gz"
        self._data = data
        self._scale = scale
        self._rival_runs = 0
        self.local(50, 1)  # so that no timed run compiles

    @cached_property
    def release(self):
        """The environment in which the first release runs. The tests share its kernels."""
        (cache := Path(__file__).parents[2] / ".pytest_cache/d/releases").mkdir(
            parents=True, exist_ok=True
        )
        environment = Release(RELEASES[0], cache).environment
        self.local(50, 1, environment=environment)
        return environment

    def scaled(self, count):
        return max(round(count * self._scale), 20)

    def in_turns(self, *sides, rounds=ROUNDS):
        """The runs of each side. They alternate, as a shared machine's speed drifts."""
        runs = {side: [] for side in sides}
        for turn in range(rounds):
            for side in reversed(sides) if turn % 2 else sides:
                runs[side].append(side())
        return runs.values()

    def spectra(self, count):
        return list(read_spectra(self.file(count)))

    def file(self, count, kind=inputs.USUAL):
        path = self.folder / f"{count}-{kind}"
        if not path.exists():
            inputs.write_file(self._data, kind, count, path)
        return path

    def local(
        self,
        count,
        workers,
        *flags,
        kind=inputs.USUAL,
        output="local.tsv",
        program=PEPLADDER,
        environment=None,
    ):
        output, log = self.folder / output, self.folder / "local.log"
        command = [*program, "sequence", self.file(count, kind), "-o", output, "--workers", workers]
        command += [] if environment else [ALONE]  # a release has no such flag
        environment = clean_environment() | (environment or {})
        run, started, used = Run(count), time.perf_counter(), ended_cpu_seconds()
        with log.open("w") as errors:
            process = subprocess.Popen(map(str, [*command, *flags]), stderr=errors, env=environment)
        with process:
            while process.returncode is None:
                run.megabytes = max(run.megabytes, peak_megabytes(process.pid))
                with suppress(subprocess.TimeoutExpired):
                    process.wait(POLL_SECONDS)
        run.seconds = time.perf_counter() - started
        run.cpu_seconds["all"] = ended_cpu_seconds() - used
        assert process.returncode == 0, log.read_text()
        with output.open("rb") as rows:
            lines = sum(1 for _ in rows)
        assert lines == count + 1 if output.suffixes == [".tsv"] else lines > 1
        return run

    def rival(self, count):
        """CompNovoCID on an even sample of the spectra, another each time."""
        spectra = self.spectra(len(inputs.parts(self._data, inputs.USUAL)[1]))
        sample = spectra[self._rival_runs :: max(len(spectra) // count, 1)][:count]
        self._rival_runs += 1
        return Run(len(sample), run_compnovo(sample, 0.02, 0.05).seconds)

    def side_by_side(self, count):
        """Two runs that share nothing but the machine."""
        command = [*PEPLADDER, "sequence", self.file(count), "--workers", "1", ALONE]
        started = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, **quiet) as one, subprocess.Popen(command, **quiet) as two:
            assert one.wait() == two.wait() == 0
        return Run(2 * count, time.perf_counter() - started)

    @contextmanager
    def serving(self, name):
        """A new `pepladder serve` with two workers, once they are ready."""
        folder = self.folder / name
        command = [*PEPLADDER, "serve", "--data-dir", folder, "--port", 0, "--workers", 2]
        with ExitStack() as stack:
            stack.callback(shutil.rmtree, folder)
            log = folder.with_suffix(".log")
            log.unlink(missing_ok=True)
            process = Process(command, log).start()
            stack.callback(process.kill)
            process.wait_for_log("Ctrl-C")
            client = Client(re.search(r"(?m)^API +(\S+)", process.log)[1])
            stack.enter_context(client.http)
            wait_for(lambda: client.health()["status"] == "ok", "the workers")
            yield process, client

    def service(self, count, with_fasta=False):
        """From the upload's first byte to the TSV's last, watched as a lab would watch it."""
        path, run = self.file(count), Run(count, latencies={"status": [], "page": []})

        def timed(kind, address):
            started = time.perf_counter()
            answer = client.http.get(address).raise_for_status().json()
            run.latencies[kind].append(time.perf_counter() - started)
            return answer

        with self.serving(f"service-{count}") as (process, client):
            if with_fasta:
                add = [*PEPLADDER, "fasta", "add", "human", self.fasta, "--url", client.url]
                subprocess.run(add, check=True, capture_output=True)
            settings = json.dumps({"consensus": False, "fasta": ["human"] * with_fasta})
            started = time.perf_counter()
            job = f"/v1/jobs/{client.submit(path, settings=settings)}"
            while (status := timed("status", job))["state"] in ("queued", "running"):
                if len(run.latencies["status"]) % 4 == 1:
                    timed("page", f"{job}/results?start={status['done'] // 2}&limit=100")
                time.sleep(POLL_SECONDS)
            with client.http.stream("GET", f"{job}/results?format=tsv") as export:
                lines = sum(part.count(b"\n") for part in export.raise_for_status().iter_bytes())
            run.seconds = time.perf_counter() - started
            run.megabytes = peak_megabytes(process.pid)
        assert lines == count + 1
        return run

    def release_coordination(self, count):
        """As `coordination`, with the first release's own stand-ins for the reader and engine."""
        tree = self.folder / "first-release"
        if not tree.exists():
            tree.mkdir()
            archive = ["git", "archive", RELEASES[0], "bench", "tests"]
            packed = subprocess.check_output(archive, cwd=Path(__file__).parents[2])
            subprocess.run(["tar", "-x"], input=packed, cwd=tree, check=True)
        paths = {"PYTHONPATH": f"{tree}:{self.release['PYTHONPATH']}"}
        script = Path(__file__).with_name("release_coordination.py")
        command = [sys.executable, "-P", script, self._data.resolve(), tree, str(count)]
        printed = subprocess.check_output(command, cwd=tree, env=clean_environment() | paths)
        return Run(count, **json.loads(printed))

    def coordination(self, count):
        """One job through PostgreSQL with its usual fsync, Valkey, an ingest and two processes."""
        folder = self.folder / "coordination"
        folder.mkdir(exist_ok=True)
        rows = list(pepladder.sequence(self.file(500)))
        (folder / "no-op").write_bytes(pickle.dumps((self.spectra(500), rows, count)))
        with ExitStack() as stack:
            postgres = stack.enter_context(closing(Postgres(options=["-c", "fsync=on"]))).start()
            cluster = Cluster(folder, postgres.new_database(), lease_seconds=30)
            stack.enter_context(closing(cluster))
            no_op = [sys.executable, "-m", "bench.speed.no_op"]
            cluster.ingest, cluster.worker = (
                cluster.process(role[0], [*no_op, *role], NO_OP_FILE=str(folder / "no-op"))
                for role in (["ingest"], ["worker", "--workers", 2])
            )
            cluster.start()
            roles = {
                "workers": cluster.worker,
                "ingest": cluster.ingest,
                "PostgreSQL": postgres.process,
                "broker": cluster.broker.process,
            }
            before = {name: cpu_seconds(process.pid) for name, process in roles.items()}
            started = time.perf_counter()
            job_id = cluster.submit(self.file(10))
            while (job := cluster.job(job_id))["state"] in ("queued", "running"):
                time.sleep(POLL_SECONDS)
            run = Run(count, time.perf_counter() - started)
            for name, process in roles.items():
                run.cpu_seconds[name] = cpu_seconds(process.pid) - before[name]
        assert (job["state"], job["done"]) == ("succeeded", count), job
        return run
