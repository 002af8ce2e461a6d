"""Lists of contaminants in the service, and its default one."""

import pytest

from pepladder.settings import Settings
from pepladder_cli.client import Client
from pepladder_models.deployment import Deployment
from tests.api.server import SPECTRUM, problem, running_api
from tests.models.filling import finish, ingested

KERATIN = b">keratin\nPEPTIDEKSAMPLER\n"


@pytest.fixture
def lab(tmp_path):
    with running_api(tmp_path / "data", contaminants=("crap",)) as running:
        running.http.put("/v1/fastas/crap", content=KERATIN)
        yield running


def test_the_default_list_reaches_a_child_process():
    given = Deployment.from_environment({"PEPLADDER_CONTAMINANTS": "crap, sera"})
    assert Deployment.from_environment(given.to_environment()).contaminants == ("crap", "sera")


def test_a_job_gets_the_default_list_unless_it_says_otherwise(lab, tmp_path):
    (run := tmp_path / "run.mgf").write_bytes(SPECTRUM)
    assert lab.post().json()["settings"]["contaminants"] == ["crap"]
    assert lab.http.get("/v1/service").json()["default_settings"]["contaminants"] == ["crap"]
    with Client(lab.url) as client:
        for settings, expected in (
            (Settings().replace(top=2), ("crap",)),
            (Settings(contaminants="none").replace(top=2), ()),
            (Settings(method="exact"), ()),
        ):
            job = client.submit(run, settings)
            assert lab.store.jobs.get(job.id).settings.contaminants == expected


def test_a_default_list_that_is_not_registered_is_named_as_the_cause(lab):
    lab.http.delete("/v1/fastas/crap")
    assert "service's default" in problem(lab.post(), 422)["fields"]["contaminants"]
    assert lab.post(settings='{"contaminants": "none"}').status_code == 202


def test_a_sent_list_is_private_and_goes_with_its_last_job(guarded_api):
    http, ana, bo = guarded_api.http, guarded_api.login("ana"), guarded_api.login("bo")
    name = http.post("/v1/fastas?file=mine", content=KERATIN, headers=ana).json()["name"]
    settings = f'{{"contaminants": "{name}"}}'
    refused = problem(guarded_api.post(headers=bo, settings=settings), 422)
    assert "none is registered" in refused["fields"]["contaminants"]
    job_id = guarded_api.post(headers=ana, settings=settings).json()["id"]
    store = guarded_api.store
    assert store.fastas.index_for(store.jobs.get(job_id)).is_contaminant(0)
    http.delete(f"/v1/jobs/{job_id}", headers=ana)
    store.removal.purge()
    assert store.fastas.all() == []


def test_the_client_sends_a_list_with_a_job_and_with_a_rerun(lab, tmp_path):
    (listed := tmp_path / "sera.fasta").write_bytes(b">albumin\nLVNELTEFAK\n")
    with Client(lab.url) as client:
        first = finish(lab.store, ingested(lab.store, settings=Settings(fasta="crap")))
        job = lab.store.jobs.get(client.rerun(first, Settings(contaminants=listed)).id)
        index = lab.store.fastas.index_for(job)
        assert [index.is_contaminant(n) for n in range(len(index))] == [False, True]
        (run := tmp_path / "run.mgf").write_bytes(SPECTRUM)
        other = lab.store.jobs.get(client.submit(run, Settings(contaminants=listed)).id)
        assert other.settings.contaminants == job.settings.contaminants != ("crap",)
