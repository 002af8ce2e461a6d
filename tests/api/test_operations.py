from contextlib import closing

import pytest
from prometheus_client.parser import text_string_to_metric_families

from pepladder_models.errors import StoreUnavailableError
from pepladder_models.records import Worker
from pepladder_models.storage import database
from pepladder_worker.broker import INGEST_QUEUE
from tests.api.server import problem, running_api
from tests.models.filling import (
    NEXT_BUILD,
    finish,
    ingested,
    made_up_spectrum,
    start_ingest,
    submit,
)
from tests.service.processes import wait_for
from tests.service.servers import Postgres, Valkey


def test_health_tells_database_broker_and_workers_apart(tmp_path):
    def health():
        response = api.http.get("/healthz")
        answer = response.json()
        assert answer.pop("handed_back") == {}
        return response.status_code, *answer.values()

    with closing(Postgres()) as postgres, closing(Valkey(tmp_path)) as broker:
        urls = {"database_url": postgres.start().new_database(), "broker_url": broker.url}
        with running_api(tmp_path, lease_seconds=3600, **urls) as api:
            assert health() == (200, "degraded", True, False, 0, 0)
            broker.start()
            assert health() == (200, "degraded", True, True, 0, 0)
            api.store.workers.beat(Worker("a", "sequence", 4, NEXT_BUILD))
            api.store.workers.beat(Worker("b", "ingest", 2, NEXT_BUILD))
            stranded = ingested(api.store)
            assert health() == (200, "degraded", True, True, 4, 2)
            api.http.delete(f"/v1/jobs/{stranded}")
            assert health() == (200, "ok", True, True, 4, 2)

            postgres.stop()
            postgres.process.command += ["-c", "default_transaction_read_only=on"]
            postgres.start()
            assert health() == (503, "down", False, True, 0, 0)
            problem(api.post(), 503)
            del postgres.process.command[-2:]

            postgres.stop()
            assert health() == (503, "down", False, True, 0, 0)
            assert str(postgres.port) not in problem(api.post(), 503)["detail"]
            postgres.start()
            assert not api.leftovers
            assert api.post().status_code == 202


def test_a_new_job_rings_for_an_ingest_worker(tmp_path):
    with closing(Valkey(tmp_path).start()) as broker, broker.client() as queues:
        with running_api(tmp_path, broker_url=broker.url) as api:
            api.post()
            wait_for(lambda: queues.llen(INGEST_QUEUE), "the message")
        assert queues.llen(INGEST_QUEUE) == 1


def test_metrics_give_backlog_and_failures(api):
    deleted = finish(api.store, ingested(api.store, 6))
    api.http.delete(f"/v1/jobs/{deleted}")
    finish(api.store, ingested(api.store, 14))
    ingested(api.store, 25)
    api.store.jobs.fail(api.post().json()["id"], "unreadable")

    families = text_string_to_metric_families(api.http.get("/metrics").text)

    values = {(s.name, *s.labels.values()): s.value for each in families for s in each.samples}
    assert values["pepladder_backlog_spectra",] == 25
    assert values["pepladder_done_spectra",] == 14
    assert values["pepladder_skipped_spectra",] == 2
    assert values["pepladder_jobs", "failed"] == 1
    assert values["pepladder_spectra_total",] == 20
    assert values["pepladder_spectra_skipped_total",] == 3
    assert values["pepladder_jobs_ended_total", "succeeded"] == 2
    assert values["pepladder_spectra_per_second",] > values["pepladder_broker_up",] == 0


def test_work_stops_short_of_a_full_disk_so_that_jobs_can_still_be_deleted(api, monkeypatch):
    read, unread = ingested(api.store), submit(api.store)
    lease = start_ingest(api.store, unread)
    monkeypatch.setattr(database, "RESERVE_BYTES", 1 << 62)

    with pytest.raises(StoreUnavailableError, match="nearly full"):
        api.store.ingestion.append(lease, [made_up_spectrum(0)])
    with pytest.raises(StoreUnavailableError, match="nearly full"):
        finish(api.store, read)
    problem(api.post(), 507)
    for job_id in (read, unread):
        assert "nearly full" in api.http.get(f"/v1/jobs/{job_id}").json()["waiting_reason"]
        assert api.http.delete(f"/v1/jobs/{job_id}").status_code == 204
    assert not api.leftovers
