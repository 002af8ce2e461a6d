"""The Python client, against the real API."""

import os
import threading
from contextlib import ExitStack
from dataclasses import fields

import pytest

from pepladder import InputError, PepladderError, Settings, SettingsError
from pepladder_api import schemas
from pepladder_cli.client import Client, Job, ServiceError
from pepladder_models.errors import StoreUnavailableError
from pepladder_models.state.jobs import Jobs
from pepladder_models.state.results import Results
from tests.api.fixtures import api, guarded_api
from tests.api.server import SPECTRUM, closed_port, running_api
from tests.models.filling import chunk_ids, claim, complete, finish, ingested
from tests.service.processes import free_port

__all__ = ["api", "guarded_api"]


@pytest.fixture
def run(tmp_path):
    (tmp_path / "run.mgf").write_bytes(SPECTRUM)
    return tmp_path / "run.mgf"


def test_the_job_has_the_fields_of_the_api():
    assert {each.name for each in fields(Job)} == set(schemas.Job.model_fields)


def test_a_submission_carries_its_settings_and_reports_progress(api, run):
    sent = []
    with Client(api.url) as client:
        job = client.submit(run, Settings(fixed_mod="none"), priority=2, on_progress=sent.append)

        assert (job.file, job.priority, job.settings["fixed_mod"]) == ("run.mgf", 2, [])
        assert sent[-1] == len(SPECTRUM)
        assert client.jobs() == [job]
        assert "cancelled" in client.cancel(job.id).problem


def test_rows_come_back_as_the_librarys_rows(api):
    job_id = finish(api.store, ingested(api.store))
    with Client(api.url) as client:
        assert list(client.rows(job_id)) == list(api.store.results.stream(job_id))


def test_the_rows_of_a_cancelled_job_end_in_an_error(api):
    job_id, rows = ingested(api.store), []
    complete(api.store, claim(api.store, chunk_ids(api.store, job_id)[0]))
    api.store.jobs.cancel(job_id)

    with Client(api.url) as client, pytest.raises(PepladderError, match="cancelled"):
        rows.extend(client.rows(job_id))
    assert rows[-1].index == 9


def test_a_submission_waits_for_a_server_that_is_not_up_yet(tmp_path, run):
    port = free_port()
    with ExitStack() as stack:

        def start_server(_cause):
            stack.enter_context(running_api(tmp_path / "data", port=port))

        with Client(f"http://127.0.0.1:{port}", on_outage=start_server) as client:
            assert client.submit(run).state == "queued"


def test_a_submission_whose_answer_was_lost_makes_one_job(api, run, monkeypatch):
    create, is_lost = Jobs.create, threading.Event()

    def create_and_lose_the_answer(*arguments, **options):
        made = create(*arguments, **options)
        if not is_lost.is_set():
            is_lost.set()
            raise StoreUnavailableError("connection lost")
        return made

    monkeypatch.setattr(Jobs, "create", create_and_lose_the_answer)
    with Client(api.url) as client:
        job = client.submit(run)
        assert is_lost.is_set()
        assert client.jobs() == [job]


def test_pauses_between_tries_grow_and_the_client_gives_up(monkeypatch):
    pauses = []
    monkeypatch.setattr("pepladder_cli.client.transport.time", Clock(pauses))

    with (
        closed_port() as port,
        Client(f"http://lab:secret@127.0.0.1:{port}", retry_seconds=120) as client,
        pytest.raises(ServiceError, match=f"no answer from http://127.0.0.1:{port}"),
    ):
        client.jobs()

    assert sum(pauses) == pytest.approx(120)
    assert pauses[:6] == sorted(pauses[:6])
    assert pauses[0] < 1 < max(pauses) <= 15


class Clock:
    def __init__(self, pauses):
        self.sleep = pauses.append
        self.monotonic = lambda: sum(pauses)


def test_a_download_that_breaks_off_spares_the_old_file_and_is_repeated(api, tmp_path, monkeypatch):
    job_id, output = finish(api.store, ingested(api.store)), tmp_path / "out.tsv"
    output.write_text("old")
    seen = []

    def break_off(*_):
        raise StoreUnavailableError("connection lost")

    def recover(_cause):
        seen.append(output.read_text())
        monkeypatch.undo()

    monkeypatch.setattr(Results, "stream", break_off)
    with Client(api.url, on_outage=recover) as client:
        client.download(job_id, output)

    assert seen == ["old"]
    assert output.read_bytes() == api.http.get(f"/v1/jobs/{job_id}/results?format=tsv").content


def test_a_refusal_is_raised_at_once_with_its_fields(guarded_api, run, tmp_path):
    secret = guarded_api.store.tokens.create("qtof")
    with Client(guarded_api.url, secret, on_outage=pytest.fail) as client:
        with pytest.raises(ServiceError) as refusal:
            client.submit(run, Settings(model="absent"))
        assert (refusal.value.status, list(refusal.value.fields)) == (422, ["model"])
        with pytest.raises(InputError, match=r"absent\.mgf"):
            client.submit(tmp_path / "absent.mgf")
        with pytest.raises(ServiceError, match="cannot be the name"):
            client.delete("../models/ours")
    with Client(guarded_api.url, "wrong") as client, pytest.raises(ServiceError, match="_TOKEN"):
        client.jobs()


def test_a_bad_address_or_token_is_refused_without_being_shown():
    for url, token in [("lab:secret@server:8000", None), ("http://127.0.0.1", "secret\nline")]:
        with pytest.raises(SettingsError) as error:
            Client(url, token)
        assert "secret" not in str(error.value)


def test_without_a_service_or_an_address_the_error_says_what_to_do(monkeypatch):
    monkeypatch.delenv("PEPLADDER_URL", raising=False)
    with closed_port() as port:
        monkeypatch.setattr(
            "pepladder_cli.client.transport.DEFAULT_URL", f"http://127.0.0.1:{port}"
        )
        with Client(retry_seconds=0) as client, pytest.raises(ServiceError) as error:
            client.jobs()
    assert f"{port}: Connection refused (start `pepladder serve`, or set" in str(error.value)


def test_a_wrong_address_is_named_and_an_unknown_job_is_not_blamed_on_it(api):
    with Client(f"{api.url}/v1") as client, pytest.raises(ServiceError, match="/v1 answered 404"):
        client.jobs()
    with Client(api.url) as client, pytest.raises(ServiceError, match=r"^there is no job 'f00'$"):
        client.job("f00")


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("SSL_CERT_FILE", "absent.pem"),
        ("SSL_CERT_FILE", __file__),
        ("HTTPS_PROXY", "ftp://lab:secret@127.0.0.1"),
        ("ALL_PROXY", "http://lab:secret@127.0.0.1:port"),
    ],
    ids=["absent", "no certificate", "scheme", "port"],
)
def test_a_bad_variable_of_the_connection_is_named(monkeypatch, variable, value):
    for name in [each for each in os.environ if each.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv(variable, value)
    with pytest.raises(SettingsError, match=variable) as error:
        Client("https://127.0.0.1")
    assert "secret" not in str(error.value)
