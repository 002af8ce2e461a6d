"""What a worker cannot do carries its cause, goes to others, and does not wait for ever."""

import io

import pytest
import sqlalchemy as sa

from pepladder.settings import Settings
from pepladder_models.records import Obstacle, Order, Worker
from pepladder_models.state.obstacles import LEASES_TO_FAIL
from pepladder_models.storage import tables
from pepladder_worker.ingest import ingest_source
from tests.models.conftest import deployment, postgres, store  # noqa: F401
from tests.models.filling import BUILD, chunk_ids, complete, finish, ingested, read, submit
from tests.service.runs import write_run

# ruff: noqa: F811

FULL = Obstacle("disk", "no room")


def hand_back(store, job_id, worker):
    lease = store.chunks.claim(chunk_ids(store, job_id)[0], f"{worker}/1/0", BUILD)
    return store.chunks.hand_back(lease, FULL)


def pass_leases(store, job_id, leases):
    seconds = leases * store.database.lease_seconds
    with store.database.write() as connection:
        noted = connection.scalar(sa.select(tables.jobs.c.obstacle).filter_by(id=job_id))
        earlier = {"obstacle": noted | {"at": noted["at"] - seconds}, "paused_until": None}
        connection.execute(sa.update(tables.jobs).filter_by(id=job_id).values(earlier))


def beat(store, *names):
    for name in names:
        store.workers.beat(Worker(name, "sequence", 1, BUILD))


@pytest.mark.parametrize("new_job", [read, ingested], ids=["survey", "sequence"])
def test_a_lasting_cause_ends_the_job_once_every_worker_has_tried(store, new_job):
    beat(store, "a@small", "b@large")
    job_id = new_job(store)
    for _ in range(LEASES_TO_FAIL + 1):
        assert hand_back(store, job_id, "a@small") == "others try"
        pass_leases(store, job_id, 1)
    assert store.jobs.get(job_id).waiting_reason == "no room (on small); it will be tried again"
    assert store.obstacles() == {"disk": 1}
    assert hand_back(store, job_id, "b@large") == "failed"
    job = store.jobs.get(job_id)
    assert (job.state, job.waiting_reason, store.obstacles()) == ("failed", None, {})
    assert job.error.startswith("no room (on large)")
    assert store.jobs.rerun(job, Order())[0].phase == "survey"


def test_a_job_that_none_can_do_pauses_and_leaves_the_workers_to_others(store):
    beat(store, "a@small")
    stuck, other = ingested(store), ingested(store)
    assert hand_back(store, stuck, "a@small") == "paused"
    assert {ticket.job_id for ticket in store.schedule.next(BUILD)} == {other}
    finish(store, other)
    pass_leases(store, stuck, 1)
    assert {ticket.job_id for ticket in store.schedule.next(BUILD)} == {stuck}


def test_neither_a_long_stop_of_the_service_nor_a_cause_that_passes_ends_a_job(store):
    beat(store, "a@small")
    job_id = ingested(store)
    hand_back(store, job_id, "a@small")
    pass_leases(store, job_id, 1000)
    assert hand_back(store, job_id, "a@small") == "paused"
    complete(store, store.chunks.claim(chunk_ids(store, job_id)[0], "a@small/1/1", BUILD))
    assert (store.jobs.get(job_id).waiting_reason, store.obstacles()) == (None, {})
    assert store.metrics().totals["handed back: disk"] == 2


def test_workers_that_are_killed_while_they_index_proteins_cost_no_spectrum(store):
    beat(store, "a@small")
    store.fastas.add(io.BytesIO(b">a\nPEPTIDEK\n"), "a.fasta", "lab", may_replace=False)
    job_id = ingested(store, 1, settings=Settings(fasta="lab"))
    for number in range(8):
        lease = store.chunks.claim(*chunk_ids(store, job_id), f"a@small/1/{number}", BUILD)
        store.chunks.set_loading(lease, True)
        store.chunks.revoke(lease)
    job = store.jobs.get(job_id)
    assert (job.done, store.obstacles()) == (0, {"memory": 1})
    assert "indexed the job's proteins" in job.waiting_reason


@pytest.mark.parametrize("deployment", ["postgresql"], indirect=True)
def test_a_reader_that_meets_a_full_database_says_so_and_then_goes_on(store, tmp_path):
    def run(statement):
        with store.database.write() as connection:
            connection.exec_driver_sql(statement)

    beat(store, "a@small")
    store.workers.beat(Worker("reader@server", "ingest", 1, BUILD))
    run("""CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN RAISE disk_full; END'""")
    run("CREATE TRIGGER no_room BEFORE INSERT ON spectrum_blocks EXECUTE FUNCTION refuse()")
    job_id = submit(store, write_run(tmp_path / "run.mgf", 3).read_bytes())
    assert ingest_source(store, job_id, "reader@server/1/0").startswith("handed back: disk")
    assert store.jobs.get(job_id).waiting_reason.startswith("the database's disk is full")
    run("DROP TRIGGER no_room ON spectrum_blocks")
    ingest_source(store, job_id, "reader@server/1/1")
    job = store.jobs.get(job_id)
    assert (job.total, job.phase, job.waiting_reason) == (3, "survey", None)
