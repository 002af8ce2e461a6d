"""The same stored spectra, sequenced again: at the user's wish, or after an upgrade."""

import pytest
import sqlalchemy as sa

from pepladder.sequencing.model import shipped_model
from pepladder.settings import Settings
from pepladder_models.errors import ConflictError, LeaseLostError, NotFoundError
from pepladder_models.records import Order, Worker
from pepladder_models.storage import tables
from tests.models.filling import (
    BUILD,
    NEXT_BUILD,
    chunk_ids,
    claim,
    complete,
    finish,
    ingested,
    made_up_spectrum,
    read,
    start_ingest,
    submit,
    surveyed,
)


def rerun(store, job_id, **order):
    return store.jobs.rerun(store.jobs.get(job_id), Order(**order))[0].id


def blocks(store):
    with store.database.read() as connection:
        return connection.scalar(sa.select(sa.func.count()).select_from(tables.spectrum_blocks))


def test_a_rerun_shares_the_spectra_and_outlives_the_old_job(store):
    old = store.jobs.get(finish(store, ingested(store)))
    rows = list(store.results.stream(old.id))
    new = rerun(store, old.id, idempotency_key="k")
    assert rerun(store, old.id, idempotency_key="k") == new
    store.jobs.delete(old.id)
    store.removal.purge()

    assert list(store.results.stream(finish(store, surveyed(store, new)))) == rows
    assert (store.results.spectrum(new, 29)[0].index, blocks(store)) == (29, 3)

    store.jobs.delete(new)
    store.removal.purge()
    assert blocks(store) == 0
    with pytest.raises(NotFoundError):
        store.jobs.rerun(old, Order())


def test_a_file_is_read_on_for_a_rerun_when_its_first_job_is_deleted(store):
    old = submit(store)
    lease = start_ingest(store, old)
    new = rerun(store, old)
    store.jobs.delete(old)
    store.removal.purge()
    assert store.uploads.path(old).exists()
    store.ingestion.append(lease, [made_up_spectrum(0)])
    store.ingestion.finish(lease, "mgf")
    assert store.jobs.get(finish(store, surveyed(store, new))).state == "succeeded"


def test_half_a_file_is_never_passed_off_as_the_whole(store):
    job_id = submit(store)
    store.ingestion.append(start_ingest(store, job_id), [made_up_spectrum(0)])
    store.jobs.cancel(job_id)
    with pytest.raises(ConflictError, match="submit the file again"):
        rerun(store, job_id)
    assert rerun(store, store.jobs.cancel(read(store)).id)


def test_a_restart_keeps_no_row_and_no_lease_of_the_old_build(store):
    job_id = ingested(store)
    first, second, _ = chunk_ids(store, job_id)
    complete(store, claim(store, first))
    late, export = claim(store, second), store.results.stream(job_id)
    next(export)
    store.workers.beat(Worker("new", "sequence", 1, NEXT_BUILD))
    assert store.schedule.stranded() == {job_id: BUILD}
    assert store.jobs.get(job_id).seconds_left is None

    assert store.schedule.restart(job_id, BUILD)

    with pytest.raises(LeaseLostError):
        complete(store, late)
    with pytest.raises(ConflictError, match="started again"):
        list(export)
    job = store.jobs.get(job_id)
    assert (job.phase, job.done, job.restarts, job.model_digest) == ("survey", 0, 1, None)
    assert store.results.page(job_id) == ([], 0, 1)
    surveyed(store, job_id, NEXT_BUILD)
    assert not store.schedule.restart(job_id, BUILD)  # as a second worker would try


def test_in_a_rolling_upgrade_begun_jobs_stay_and_new_ones_go_to_the_new_build(store):
    begun, waiting = ingested(store), read(store)
    for build in (BUILD, NEXT_BUILD):
        store.workers.beat(Worker(build, "sequence", 4, build))
    assert {ticket.job_id for ticket in store.schedule.next(BUILD)} == {begun}
    assert {ticket.job_id for ticket in store.schedule.next(NEXT_BUILD)} == {waiting}
    assert store.schedule.stranded() == {}


def test_a_job_is_outdated_by_a_new_engine_or_by_new_weights_under_its_model_s_name(store):
    digest = store.models.add("ours", shipped_model("hcd").to_bytes()).digest
    shipped, own = ingested(store), read(store, settings=Settings(model="ours"))
    surveyed(store, own, digest=digest)

    def outdated():
        return [store.jobs.get(job_id).outdated for job_id in (shipped, own)]

    store.workers.beat(Worker("old", "sequence", 1, BUILD))
    assert outdated() == [False, False]
    store.models.add("ours", shipped_model("tof").to_bytes())
    assert outdated() == [False, True]
    store.workers.beat(Worker("new", "sequence", 1, NEXT_BUILD))
    assert outdated() == [True, True]
