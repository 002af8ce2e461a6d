"""Jobs that a release left unfinished end by themselves, with one engine's rows. Simulated."""

import json
from contextlib import closing

import pytest

from pepladder.version import ENGINE_VERSION
from tests.release.releases import pepladder
from tests.service.cluster import Cluster
from tests.service.processes import PEPLADDER, is_listening, wait_for
from tests.service.runs import local_tsv, write_run

# In the first release what was left open meant these, and a stored job keeps its meaning.
ITS_DEFAULTS = ["--fixed-mod", "Carbamidomethyl@C", "--variable-mod", "Oxidation@M"]


@pytest.fixture(scope="module")
def runs(release, tmp_path_factory):
    """The release stores nothing of a file before it has read 500 spectra."""
    folder = tmp_path_factory.mktemp("runs")
    paths = {
        "running": write_run(folder / "running.mgf", 220, {150: "HOLD"}),
        "queued": write_run(folder / "queued.mgf", 30),
        "half read": write_run(folder / "half.mgf", 505, {503: "HOLD-READ"}),
    }
    paths["unread"] = paths["queued"]
    flags = ["--enzyme", "lysc", *ITS_DEFAULTS * release.is_first]
    rows = {path: local_tsv(path, *flags) for path in set(paths.values())}
    return {name: (path, rows[path]) for name, path in paths.items()}


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_the_backlog_finishes_though_the_old_worker_runs_on(
    request, release, runs, database, tmp_path
):
    url = "" if database == "sqlite" else request.getfixturevalue("postgres").new_database()
    with closing(Cluster(tmp_path, url, lease_seconds=30)) as cluster:
        cluster.broker.start()
        old = release.environment
        pepladder("migrate", **cluster.deployment.to_environment() | old)
        serve = [*PEPLADDER, "api", "--port", cluster.port, "--no-ingest"]
        api = cluster.process("old-api", serve, **old).start()
        ingest = cluster.process("old-ingest", [*release.rigged, "ingest"], **old).start()
        worker = cluster.process("old-worker", [*release.rigged, "worker", "--workers", 1], **old)
        worker.start().wait_for_log("is ready")
        api.wait_until(lambda: is_listening(cluster.port), "the release's API")

        def submit(name):
            with runs[name][0].open("rb") as file:
                form = {
                    "data": {"settings": json.dumps({"enzyme": "lysc"})},
                    "files": {"file": file},
                }
                answer = cluster.http.post("/v1/jobs", headers={"Idempotency-Key": name}, **form)
            return answer.raise_for_status().json()["id"]

        with cluster.holding():
            jobs = {"running": submit("running")}
            cluster.held()
            jobs |= {name: submit(name) for name in ("queued", "half read")}
            cluster.held(2)
            wait_for(lambda: not cluster.job(jobs["queued"])["reading"], "the small file")
            ingest.kill()
            jobs["unread"] = submit("unread")
            left = [cluster.job(job_id) for job_id in jobs.values()]
            assert [(job["state"], job["done"], job["total"]) for job in left] == [
                ("running", 100, 220),
                ("queued", 0, 30),
                ("queued", 0, 500),
                ("queued", 0, 0),
            ]
            api.kill()
            cluster.store.migrate()
        cluster.start()

        for name, job_id in jobs.items():
            rows, job = cluster.tsv(job_id), cluster.job(job_id)
            if job["engine_version"] == ENGINE_VERSION:
                assert rows == runs[name][1], name
                # The old worker may begin another job before it sees the migration.
                assert job["restarts"] in ((1,) if name == "running" else (0, 1))
            else:  # the old worker got to its end before it saw the migration
                own = pepladder("sequence", runs[name][0], "--enzyme", "lysc", **old)
                pairs = zip(rows.splitlines(), own.splitlines(), strict=True)
                assert all(now.startswith(then) for now, then in pairs), name
        assert worker.is_running == release.is_first  # later ones exit once they are migrated
        assert cluster.health()["workers"] == 2  # today's alone
        assert submit("queued") == jobs["queued"]  # as a client does whose answer was lost
        wait_for(lambda: not cluster.uploads, "the uploads to go")
