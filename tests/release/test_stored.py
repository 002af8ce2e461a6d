"""What a release wrote opens whole with today's code. The spectra are simulated."""

import csv
import io
import json
from contextlib import closing
from types import SimpleNamespace

import pytest

from pepladder import Settings, survey_file
from pepladder.version import ENGINE_VERSION
from tests.release.releases import pepladder, python
from tests.service.cluster import Client, Cluster
from tests.service.processes import PEPLADDER, is_listening
from tests.service.runs import local_tsv, write_run
from tests.shared_data import shared_file

# Training ends in this call. To train in earnest would compile for minutes more.
WRITE_MODEL = """
import pathlib, sys
from {module} import Model, shipped_model
model = Model.build("hcd", shipped_model("hcd").weights, dict(spectra=1))
pathlib.Path(sys.argv[1]).write_bytes(model.to_bytes())
"""


@pytest.fixture(scope="module")
def model(release, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "lab.pepmodel"
    module = "pepladder.model" if release.is_first else "pepladder.sequencing.model"
    python("-c", WRITE_MODEL.format(module=module), path, **release.environment)
    return path


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def upgraded(request, release, model, tmp_path_factory):
    """Today's service on what the release's left, and what that one answered."""
    folder = tmp_path_factory.mktemp("upgrade")
    url = "" if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()
    (folder / "runs").mkdir()
    run = write_run(folder / "runs" / "run.mgf", 150)
    with closing(Cluster(folder, url, lease_seconds=30)) as cluster:
        cluster.broker.start()
        old = cluster.deployment.to_environment() | release.environment
        pepladder("migrate", **old)
        token = pepladder("token", "create", "qtof", **old).split()[0]
        serve = [*PEPLADDER, "api", "--port", cluster.port]
        api = cluster.process("old-api", serve, **old).start()
        worker = cluster.process("old-worker", [*PEPLADDER, "worker", "--workers", 1], **old)
        worker.start().wait_for_log("is ready")
        api.wait_until(lambda: is_listening(cluster.port), "the release's API")
        login = {"PEPLADDER_URL": cluster.url, "PEPLADDER_TOKEN": token}
        watch = ["watch", run.parent, "--once", "--settle", 0, "-o", folder / "out"]
        pepladder("model", "add", "lab", model, **old | login)
        pepladder(*watch, **old | login)
        client = Client(cluster.url, token)
        with client.http:
            job_id = client.submit(run, settings='{"model": "lab", "top": 2, "enzyme": "lysc"}')
            before = SimpleNamespace(tsv=client.tsv(job_id), answers=answers(client, job_id))
            with_proteins = {} if release.is_first else jobs_with_proteins(client, run, job_id)
            cluster.kill_extras()
            cluster.start()
            yield SimpleNamespace(
                client=client, job_id=job_id, before=before, watch=watch, login=login, run=run,
                with_proteins=with_proteins,
            )  # fmt: skip


def jobs_with_proteins(client, run, job_id):
    """A job with a registered FASTA, and a rerun with a sent one; by id, what they answered."""
    peptides = [row["sequence"] for row in table(client.tsv(job_id)) if row["rank"] == "1"]
    fasta = "".join(f">P{n}\n{''.join(peptides[n::10][:12])}\n" for n in range(10))
    client.http.put("/v1/fastas/lab", content=fasta).raise_for_status()
    sent = client.http.post("/v1/fastas?file=own.fasta", content=f"{fasta}>X\nSAMPLER\n").json()
    changes = {"settings": {"fasta": [sent["name"]], "model": None}}
    jobs = [
        client.submit(run, settings='{"fasta": ["lab"]}'),
        client.http.post(f"/v1/jobs/{job_id}/rerun", json=changes).json()["id"],
    ]
    return {each: (table(client.tsv(each)), proteins(client, each)) for each in jobs}


def proteins(client, job_id):
    export = client.http.get(f"/v1/jobs/{job_id}/results?format=proteins").raise_for_status()
    return {row["accession"]: (row["peptides"], row["coverage"]) for row in table(export.text)}


def answers(client, job_id):
    job = f"/v1/jobs/{job_id}"
    paths = [job, f"{job}/summary", f"{job}/results?limit=20", "/v1/models"]
    return {path: client.http.get(path).raise_for_status().json() for path in paths}


def within(now, then):
    """`now` without the fields that have been added since."""
    if isinstance(then, dict):
        return {name: within(now[name], value) for name, value in then.items()}
    if isinstance(then, list):
        return [within(*pair) for pair in zip(now, then, strict=True)]
    return now


def table(tsv):
    return list(csv.DictReader(io.StringIO(tsv), delimiter="\t"))


def test_a_finished_job_keeps_its_rows_settings_and_summary(upgraded):
    client, job_id, before = upgraded.client, upgraded.job_id, upgraded.before
    assert len(table(before.tsv)) > 150
    assert within(table(client.tsv(job_id)), table(before.tsv)) == table(before.tsv)
    for path, now in answers(client, job_id).items():
        then = before.answers[path]
        if "outdated" in then:
            then = then | {"outdated": then["engine_version"] != ENGINE_VERSION}
        assert within(now, then) == then


def test_its_stored_spectra_are_still_shown(upgraded):
    response = upgraded.client.http.get(f"/v1/jobs/{upgraded.job_id}/spectra/149")
    assert response.raise_for_status().json()["mz"]


def test_it_is_listed_with_its_yield_and_claims_no_recalibration(release, upgraded):
    client, job_id = upgraded.client, upgraded.job_id
    (job,) = client.http.get(f"/v1/jobs?q=RUN.mgf+{job_id[:8]}").json()["jobs"]
    passing = upgraded.before.answers[f"/v1/jobs/{job_id}/summary"]["passing_5_percent"]
    assert job["passing_5_percent"] == passing > 0
    errors = client.http.get(f"/v1/jobs/{job_id}/survey").json()["mass_errors"]
    was_surveyed = bool(job["findings"]), job["resolved_settings"]["recalibrate"], bool(errors)
    assert was_surveyed == (not release.is_first,) * 3


def test_jobs_with_proteins_keep_their_rows_and_proteins_and_run_again(release, upgraded):
    client = upgraded.client
    assert len(upgraded.with_proteins) == (0 if release.is_first else 2)
    for job_id, (rows, found) in upgraded.with_proteins.items():
        assert within(table(client.tsv(job_id)), rows) == rows
        assert proteins(client, job_id) == found
        assert len(found) == 10
        again = client.http.post(f"/v1/jobs/{job_id}/rerun", json={"settings": {"top": 3}}).json()
        assert sum(row["match"] == "exact" for row in table(client.tsv(again["id"]))) > 100


def test_its_stored_spectra_can_be_run_again(release, upgraded):
    client, changes = upgraded.client, {"settings": {"model": None}}
    job = client.http.post(f"/v1/jobs/{upgraded.job_id}/rerun", json=changes).json()
    mods = ["--fixed-mod", "Carbamidomethyl@C", "--variable-mod", "Oxidation@M"] * release.is_first
    assert client.tsv(job["id"]) == local_tsv(upgraded.run, "--top", "2", "--enzyme", "lysc", *mods)


def test_a_registered_model_still_sequences(upgraded):
    job_id = upgraded.client.submit(upgraded.run, settings='{"model": "lab"}')
    assert sum(row["status"] == "sequenced" for row in table(upgraded.client.tsv(job_id))) > 140


def test_watch_does_not_submit_again_what_its_ledger_holds(upgraded):
    def jobs():
        return [job["id"] for job in upgraded.client.http.get("/v1/jobs").json()["jobs"]]

    before = jobs()
    result = upgraded.watch[-1] / "run.mgf.tsv"
    written = result.stat().st_mtime_ns
    pepladder(*upgraded.watch, **upgraded.login)
    assert (jobs(), result.stat().st_mtime_ns) == (before, written)


def test_a_model_that_cannot_read_second_peptides_says_so(release, model, tmp_path):
    settings = Settings(model=str(model), chimeric=True)
    warnings = survey_file(write_run(tmp_path / "run.mgf", 5), settings).warnings
    assert any("the shipped one does that" in each for each in warnings) == release.is_first


def test_a_model_keeps_its_recall_on_real_spectra(release, model):
    command = ["evaluate", shared_file("spectra/hcd-dev.mgf.gz"), "--model", model, "--json"]
    then, now = (
        json.loads(pepladder(*command, **environment))["overall"]["peptide_recall"]
        for environment in (release.environment, {})
    )
    assert now >= then - 0.005
