import os
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import sqlalchemy as sa

from pepladder.errors import SettingsError
from pepladder.settings import Settings
from pepladder_models.deployment import Deployment
from pepladder_models.errors import ConflictError, LeaseLostError, NotFoundError
from pepladder_models.records import JobQuery, Worker
from pepladder_models.storage import tables
from pepladder_models.store import Store
from tests.models.filling import (
    BUILD,
    NEXT_BUILD,
    chunk_ids,
    claim,
    complete,
    finish,
    ingested,
    made_up_spectrum,
    pass_time,
    submit,
)


def uploads(deployment):
    return sorted((deployment.data_dir / "uploads").iterdir())


def bytes_on_disk(store, deployment):
    if not deployment.database_url:
        return sum(file.stat().st_size for file in deployment.data_dir.glob("pepladder.db*"))
    with store.database.read() as connection:
        return connection.scalar(sa.text("SELECT pg_database_size(current_database())"))


def test_a_job_goes_from_queued_to_succeeded_and_counts_on_the_way(store):
    store.workers.beat(Worker("one", "sequence", 1, BUILD))
    job_id = ingested(store, 30, settings=Settings(top=2))
    job = store.jobs.get(job_id)
    assert (job.state, job.total, job.done, job.rate, job.settings.top) == (
        "queued",
        30,
        0,
        None,
        2,
    )

    complete(store, claim(store, chunk_ids(store, job_id)[0]))
    job = store.jobs.get(job_id)
    assert (job.state, job.done, job.skipped) == ("running", 10, 1)
    assert job.seconds_left == round(20 / job.rate, 1)
    metrics = store.metrics()
    assert (metrics.backlog, metrics.done, metrics.jobs["running"]) == (20, 10, 1)
    assert metrics.spectra_per_second > 0

    job = store.jobs.get(finish(store, job_id))
    assert (job.state, job.done, job.skipped, job.seconds_left) == ("succeeded", 30, 4, 0)
    assert job.created_at <= job.started_at <= job.finished_at


def test_a_job_says_which_worker_it_lacks(store):
    def reasons():
        return [store.jobs.get(job_id).waiting_reason for job_id in (unread, pinned)]

    no_worker = (
        "no `pepladder worker` is running; a new installation first compiles for about a minute"
    )
    unread, pinned = submit(store), ingested(store)
    assert reasons() == ["no `pepladder ingest` is running", no_worker]
    store.workers.beat(Worker("reader", "ingest", 4, NEXT_BUILD))
    store.workers.beat(Worker("new", "sequence", 4, NEXT_BUILD))
    assert reasons()[0] is None
    assert f"version {BUILD}, and the workers now have {NEXT_BUILD}" in reasons()[1]
    store.workers.beat(Worker("old", "sequence", 4, BUILD))
    assert reasons() == [None, None]
    pass_time(store, 16)
    store.jobs.cancel(unread)
    assert reasons() == [None, no_worker]


def test_a_file_s_name_is_only_a_label(store, deployment):
    job_id = submit(store, b"peaks", file="../r\0n\udc80 é.mgf")
    assert store.jobs.get(job_id).file == "../r\ufffdn\ufffd é.mgf"
    assert uploads(deployment) == [store.uploads.path(job_id)]
    assert store.uploads.path(job_id).read_bytes() == b"peaks"


def test_owners_reach_only_their_own_jobs(store):
    ours = [submit(store, owner="orbi") for _ in range(3)]
    theirs = submit(store, owner="tof")
    pages = (store.jobs.page("orbi", JobQuery(offset=offset, limit=2))[0] for offset in (0, 2))
    listed = [job.id for page in pages for job in page]
    assert sorted(listed) == sorted(ours)
    assert (store.jobs.page("orbi")[1], store.jobs.page()[1]) == (3, 4)
    assert store.jobs.page(query=JobQuery(state="failed")) == ([], 0)
    assert store.jobs.page(query=JobQuery(offset=10**30)) == ([], 4)
    for job_id in (theirs, theirs[:8], "no\0such"):
        with pytest.raises(NotFoundError):
            store.jobs.get(job_id, "orbi")


def test_one_key_makes_one_job_even_when_sent_at_once(store, deployment):
    with ThreadPoolExecutor(4) as pool:
        job_ids = set(pool.map(lambda _: submit(store, idempotency_key="k"), range(8)))
    assert len(job_ids) == len(uploads(deployment)) == 1
    assert submit(store, idempotency_key="k", owner="other") not in job_ids


def test_a_key_cannot_be_used_for_something_else_until_its_job_is_deleted(store):
    job_id = submit(store, idempotency_key="k")
    for change in ({"data": b"other"}, {"settings": Settings(top=3)}):
        with pytest.raises(ConflictError, match=job_id):
            submit(store, idempotency_key="k", **change)
    store.jobs.delete(job_id)
    assert submit(store, b"other", idempotency_key="k") != job_id


def test_a_refused_upload_leaves_nothing(store, deployment):
    with pytest.raises(SettingsError, match="no model is registered"):
        submit(store, settings=Settings(model="absent"))
    assert uploads(deployment) == []
    assert store.jobs.page() == ([], 0)


def test_the_sweep_takes_only_uploads_that_nobody_needs(store, deployment):
    awaited = store.uploads.path(submit(store))
    with Store(Deployment(deployment.data_dir, f"sqlite:///{deployment.data_dir}/2.db")) as other:
        other.migrate()
        foreign = other.uploads.path(submit(other))
    store.uploads.path("left-by-a-killed-api").touch()
    with store.uploads.receive() as arriving:
        for path in uploads(deployment):
            os.utime(path, (0, 0))
        store.uploads.sweep()
        assert uploads(deployment) == sorted([awaited, foreign, arriving.path])


def test_cancelling_keeps_finished_rows_and_takes_every_lease(store):
    job_id = ingested(store)
    first, second, third = chunk_ids(store, job_id)
    complete(store, claim(store, first))
    lease = claim(store, second)
    assert store.jobs.cancel(job_id).state == "cancelled"
    for action in (store.chunks.renew, lambda lease: complete(store, lease)):
        with pytest.raises(LeaseLostError):
            action(lease)
    assert claim(store, third) is None
    assert {row.index for row in store.results.stream(job_id)} == set(range(10))


def test_cancelling_leaves_a_finished_job_as_it_is(store):
    job_id = finish(store, ingested(store))
    assert store.jobs.cancel(job_id).state == "succeeded"


def test_deleting_frees_the_disk(store, deployment):
    kept = finish(store, ingested(store))
    before = bytes_on_disk(store, deployment)
    large = [made_up_spectrum(index, peaks=2000) for index in range(500)]
    job_id = finish(store, ingested(store, large, chunk_size=50))
    assert bytes_on_disk(store, deployment) > before + 10e6
    store.jobs.delete(job_id)
    store.jobs.delete(submit(store))
    store.removal.purge()
    assert bytes_on_disk(store, deployment) < before + 1e6
    assert uploads(deployment) == []
    with store.database.read() as connection:
        for table in (tables.sources, tables.spectrum_blocks, tables.row_blocks, tables.row_keys):
            assert set(connection.scalars(sa.select(table.c[0]))) == {kept}


def test_only_jobs_that_finished_long_ago_expire(store):
    old, unfinished = finish(store, ingested(store)), ingested(store)
    pass_time(store, 3 * 86400)
    recent = finish(store, ingested(store))
    assert store.jobs.get(recent).expires_at is None
    store.removal.announce_retention(2)
    job = store.jobs.get(recent)
    assert (job.expires_at - job.finished_at).total_seconds() == pytest.approx(2 * 86400)
    assert store.jobs.get(unfinished).expires_at is None
    assert store.removal.expire(days=2) == [(old, "run.mgf", "")]
    assert {job.id for job in store.jobs.page()[0]} == {unfinished, recent}
    store.removal.purge()
    with pytest.raises(NotFoundError):
        store.results.summary(old)


def test_jobs_are_found_by_words_owner_date_and_the_start_of_their_id(store):
    def found(**query):
        return {job.id for job in store.jobs.page(query=JobQuery(**query))[0]}

    liver = submit(store, name="März/Leber 100%", file="a_1.mgf", owner="orbi")
    other = submit(store, file="ab1.mgf", owner="tof")
    assert found(text="leber MÄRZ") == found(text="a_1") == found(text="%") == {liver}
    assert found(text="ORBI") == found(owner="orbi") == found(text=liver[:8]) == {liver}
    assert found(text="leber tof") == found(owner="orb") == set()
    made, hour = store.jobs.get(liver[:6]).created_at, timedelta(hours=1)
    assert found(since=made - hour, before=made + hour) == {liver, other}
    assert found(since=made + hour) == found(before=made - hour) == set()


def test_a_short_id_that_fits_two_jobs_names_neither(store):
    ids = submit(store), submit(store)
    with store.database.write() as connection:
        for number, job_id in enumerate(ids):
            rename = sa.update(tables.jobs).filter_by(id=job_id)
            connection.execute(rename.values(id=f"abcdef{number}".ljust(32, "0")))
    with pytest.raises(NotFoundError, match="give more of the id"):
        store.jobs.get("abcdef")
    assert store.jobs.get("abcdef1").id.startswith("abcdef1")


def test_the_rate_counts_short_jobs_that_have_already_ended(store):
    for _ in range(4):
        finish(store, ingested(store, 300, 100))
    with store.database.write() as connection:  # as if they had taken the last ten seconds
        for number, job in enumerate(connection.execute(sa.select(tables.jobs.c.id)).all()):
            end = store.database.now - 2.5 * number
            update = sa.update(tables.jobs).filter_by(id=job.id)
            connection.execute(update.values(started_at=end - 2.5, progress_at=end))
    assert store.rate() == pytest.approx(120, rel=0.2)


def test_totals_outlast_deletion_expiry_and_restarts(store):
    deleted, _ = (finish(store, ingested(store)) for _ in range(2))
    begun = ingested(store)
    complete(store, claim(store, chunk_ids(store, begun)[0]))
    store.chunks.revoke(claim(store, chunk_ids(store, begun)[0]))
    totals = {"spectra": 70, "skipped": 9, "interruptions": 1, "succeeded": 2}
    assert store.metrics().totals == totals
    store.jobs.delete(deleted)
    pass_time(store, 86400)
    store.removal.expire(days=0.5)
    store.removal.purge()
    store.schedule.restart(begun, BUILD)
    assert (store.metrics().done, store.metrics().totals) == (0, totals)
