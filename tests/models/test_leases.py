from concurrent.futures import ThreadPoolExecutor

import pytest

from pepladder_models.deployment import Deployment
from pepladder_models.errors import LeaseLostError, StoreUnavailableError
from pepladder_models.state.chunks import DEATHS_TO_FORGO_SURVEY, DEATHS_TO_SKIP, FATAL_REASON
from pepladder_models.state.ingestion import INGEST_SLOTS, LARGE_UPLOAD_BYTES, MAX_DEATHS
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
    read,
    start_ingest,
    submit,
    surveyed,
)

SPECTRA = [made_up_spectrum(index) for index in range(20)]


def test_racing_workers_do_each_chunk_once(store):
    job_id = ingested(store, 200, chunk_size=10)

    def work(chunk_id):
        if lease := claim(store, chunk_id):
            complete(store, lease)
        return lease is not None

    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(work, sorted(chunk_ids(store, job_id) * 3))) == 20
    undisturbed = finish(store, ingested(store, 200, chunk_size=200))
    assert store.jobs.get(job_id).state == "succeeded"
    assert list(store.results.stream(job_id)) == list(store.results.stream(undisturbed))
    assert store.results.summary(job_id) == store.results.summary(undisturbed)


def test_a_lease_runs_out_unless_it_is_renewed(store):
    renewed, silent, _ = (claim(store, each) for each in chunk_ids(store, ingested(store)))
    assert not any(has_expired for _, has_expired in store.chunks.leases())
    pass_time(store, 31)
    store.chunks.renew(renewed)
    has_expired = dict(store.chunks.leases())
    assert (has_expired[renewed], has_expired[silent]) == (False, True)


def test_a_stale_claimant_cannot_commit(store):
    job_id = ingested(store, 10)
    stale = claim(store, *chunk_ids(store, job_id))
    store.chunks.revoke(stale)
    fresh = claim(store, stale.chunk_id)
    for action in (
        store.chunks.revoke,
        lambda lease: complete(store, lease),
        lambda lease: store.chunks.fail(lease, "late"),
    ):
        with pytest.raises(LeaseLostError):
            action(stale)
    assert store.jobs.get(job_id).done == 0
    complete(store, fresh)
    with pytest.raises(LeaseLostError):
        complete(store, fresh)
    assert (store.jobs.get(job_id).done, store.metrics().interruptions) == (10, 1)


def test_a_worker_frozen_inside_a_transaction_loses_its_locks(postgres, tmp_path):
    with Store(Deployment(tmp_path, postgres.new_database(), lease_seconds=2)) as store:
        store.migrate()
        job_id = ingested(store)
        with pytest.raises(StoreUnavailableError), store.database.write() as frozen:
            frozen.exec_driver_sql("UPDATE jobs SET done = 999")
            finish(store, job_id)
        assert store.jobs.get(job_id).done == 30


def test_another_build_cannot_claim(store):
    job_id = ingested(store, build=NEXT_BUILD)
    assert claim(store, chunk_ids(store, job_id)[0]) is None


def test_splitting_skips_only_the_spectra_that_kill(store):
    job_id = ingested(store, 100, chunk_size=100)
    while waiting := chunk_ids(store, job_id):
        lease = claim(store, waiting[0])
        if {0, 57, 99} & set(range(lease.start, lease.stop)):
            store.chunks.revoke(lease)
        else:
            complete(store, lease)
    rows = [row for row in store.results.stream(job_id) if row.rank != 2]
    assert [row.index for row in rows] == list(range(100))
    assert [row.index for row in rows if row.reason == FATAL_REASON] == [0, 57, 99]
    assert store.jobs.get(job_id).state == "succeeded"


def test_a_few_unlucky_deaths_skip_nothing(store):
    job_id = ingested(store, 1)
    for _ in range(DEATHS_TO_SKIP - 1):
        store.chunks.revoke(claim(store, *chunk_ids(store, job_id)))
    assert store.jobs.get(finish(store, job_id)).skipped == 0


def test_a_second_reader_carries_on_where_the_first_fell_silent(store):
    job_id = submit(store)
    first = start_ingest(store, job_id)
    store.ingestion.append(first, SPECTRA[:10])
    store.ingestion.append(first, SPECTRA[:10])  # as after a commit whose answer was lost
    assert store.ingestion.claim(job_id, "second/1/0") is None
    assert store.ingestion.due() == []
    pass_time(store, 31)
    assert store.ingestion.leases() == [(first, True)]
    store.ingestion.revoke(first)
    assert store.ingestion.due() == [job_id]
    second = store.ingestion.claim(job_id, "second/1/0")
    assert store.ingestion.begin(second, BUILD) == ("run.mgf", 10)
    with pytest.raises(LeaseLostError):
        store.ingestion.append(first, SPECTRA[10:15])
    store.ingestion.append(second, SPECTRA[10:])
    store.ingestion.finish(second, "mgf")
    assert store.jobs.get(finish(store, surveyed(store, job_id))).done == 20
    assert not store.uploads.path(job_id).exists()


def test_a_reader_of_another_build_starts_the_file_again(store):
    job_id = submit(store)
    first = start_ingest(store, job_id)
    store.ingestion.append(first, SPECTRA[:15])
    store.ingestion.release(first)
    second = store.ingestion.claim(job_id, "other/1/0")
    assert store.ingestion.begin(second, NEXT_BUILD).stored == 0
    store.ingestion.append(second, SPECTRA[:5])
    store.ingestion.finish(second, "mgf")
    assert store.jobs.get(finish(store, surveyed(store, job_id))).done == 5


def test_a_job_is_read_then_surveyed_then_sequenced_and_says_if_its_file_was_cut(store):
    job_id = submit(store)
    lease = start_ingest(store, job_id)
    store.ingestion.append(lease, SPECTRA)
    assert (store.jobs.get(job_id).phase, chunk_ids(store, job_id)) == ("read", [])
    store.ingestion.finish(lease, "mgf", cut="run.mgf is cut short")
    assert (store.jobs.get(job_id).phase, store.results.survey(job_id)) == ("survey", None)
    assert store.jobs.get(surveyed(store, job_id)).phase == "sequence"
    job = store.jobs.get(finish(store, job_id))
    assert (job.state, job.phase, job.done) == ("succeeded", None, 20)
    assert (job.truncated, job.error) == (True, "run.mgf is cut short")


def test_a_survey_is_never_split_and_cannot_kill_workers_for_ever(store):
    job_id = read(store)
    (chunk_id,) = chunk_ids(store, job_id)
    for deaths in range(2 * DEATHS_TO_FORGO_SURVEY):
        lease = claim(store, chunk_id)
        assert (lease.phase, lease.start, lease.stop, lease.deaths) == ("survey", 0, 30, deaths)
        store.chunks.revoke(lease)
    assert "surveying the file stopped" in store.jobs.get(job_id).error


def test_a_file_that_kills_every_reader_fails_its_job(store):
    job_id = submit(store)
    for _ in range(MAX_DEATHS):
        store.ingestion.revoke(start_ingest(store, job_id))
    job = store.jobs.get(job_id)
    assert job.state == "failed"
    assert "stopped its worker" in job.error


def test_a_cancelled_job_takes_no_more_chunks(store):
    job_id = submit(store)
    lease = start_ingest(store, job_id)
    store.jobs.cancel(job_id)
    with pytest.raises(LeaseLostError):
        store.ingestion.append(lease, SPECTRA)
    assert (store.jobs.get(job_id).total, chunk_ids(store, job_id)) == (0, [])


def test_large_files_leave_a_reader_free_for_a_small_one(store):
    large = [submit(store, bytes(LARGE_UPLOAD_BYTES + 1)) for _ in range(INGEST_SLOTS)]
    leases = [store.ingestion.claim(job_id, f"w/1/{job_id}") for job_id in large]
    assert [lease is not None for lease in leases] == [True] * (INGEST_SLOTS - 1) + [False]
    small = submit(store)
    assert store.ingestion.due() == [small]
    assert store.ingestion.due() == []
    store.ingestion.finish(store.ingestion.claim(small, "w/1/small"), "mgf")
    store.ingestion.finish(leases[0], "mgf")
    assert store.ingestion.due() == large[-1:]


def test_one_owner_s_many_files_do_not_keep_another_s_from_being_read(store):
    for _ in range(3 * INGEST_SLOTS):
        submit(store, owner="robot")
    late = submit(store, owner="ana")
    assert late in store.ingestion.due()
