from collections import Counter, deque

import pytest

from pepladder_models.records import Worker
from tests.models.filling import (
    BUILD,
    NEXT_BUILD,
    SURVEY,
    claim,
    complete,
    ingested,
    pass_time,
    read,
)

WORKER = Worker("one@host", "sequence", 2, BUILD)


@pytest.fixture(autouse=True)
def _one_worker(store):
    store.workers.beat(WORKER)


def serve(store, queue, turns):
    """Do the queue's chunks in order, as a worker does, and give each one's job."""
    served = []
    for _ in range(turns):
        store.workers.beat(WORKER)
        queue.extend(store.schedule.next(BUILD))
        assert len(queue) <= 2 * WORKER.slots
        ticket = queue.popleft()
        lease = claim(store, ticket.chunk_id)
        if ticket.phase == "survey":
            store.chunks.settle(lease, SURVEY, "0" * 16, BUILD)
        else:
            complete(store, lease)
        served.append(ticket.job_id)
    return served


def test_the_queue_grows_with_the_workers_and_not_with_the_jobs(store):
    for _ in range(10):
        ingested(store)
    assert len(store.schedule.next(BUILD)) == 4
    assert store.schedule.next(BUILD) == []
    store.workers.beat(Worker("two@host", "sequence", 3, BUILD))
    store.workers.beat(Worker("other@host", "sequence", 8, NEXT_BUILD))
    store.workers.beat(Worker("reader@host", "ingest", 4, BUILD))
    assert len(store.schedule.next(BUILD)) == 6


def test_a_small_job_waits_for_one_round_however_many_large_ones_run(store):
    for _ in range(6):
        ingested(store, 20, chunk_size=1)
    queue = deque()
    serve(store, queue, 12)
    small = ingested(store, 1)
    assert small in serve(store, queue, 4)


def test_equal_priorities_share_evenly(store):
    job_ids = [ingested(store, 20, chunk_size=1) for _ in range(3)]
    turns = Counter(serve(store, deque(), 30))
    assert all(8 <= turns[job_id] <= 12 for job_id in job_ids)


def test_a_stream_of_small_jobs_leaves_a_large_one_half_of_the_workers(store):
    large, queue = ingested(store, 600), deque()
    serve(store, queue, 4)
    before = store.jobs.get(large).done
    small = []
    for _ in range(40):  # twice as fast as they can be served
        small.append(read(store, 10))
        serve(store, queue, 2)
    assert store.jobs.get(large).done - before >= 350
    assert [store.jobs.get(job_id).state for job_id in small[:12]] == ["succeeded"] * 12


def test_owners_get_equal_numbers_of_spectra_whatever_their_jobs_and_chunks(store):
    many = [ingested(store, 60, chunk_size=5, owner="robot") for _ in range(8)]
    one = ingested(store, 400, chunk_size=20, owner="ana")
    serve(store, deque(), 60)
    robot = sum(store.jobs.get(job_id).done for job_id in many)
    assert abs(store.jobs.get(one).done - robot) <= 40


def test_an_idle_owner_saves_up_nothing_and_a_busy_one_owes_nothing(store):
    busy, queue = ingested(store, 60, chunk_size=1, owner="busy"), deque()
    serve(store, queue, 30)
    ingested(store, 30, chunk_size=1, owner="new")
    assert 9 <= serve(store, queue, 20).count(busy) <= 13


def test_a_higher_priority_goes_first(store):
    low, usual, high = (ingested(store, 5, chunk_size=1, priority=each) for each in (-1, 0, 5))
    assert serve(store, deque(), 15) == [high] * 5 + [usual] * 5 + [low] * 5


def test_chunks_are_sent_again_only_when_messages_are_missing_and_overdue(store):
    ingested(store, 40)
    sent = store.schedule.next(BUILD)
    assert store.schedule.recall_lost(BUILD, messages=0) == 0
    pass_time(store, 6)
    assert store.schedule.recall_lost(BUILD, messages=4) == 0
    claim(store, sent[0].chunk_id)
    assert store.schedule.recall_lost(BUILD, messages=2) == 3
    assert store.schedule.next(BUILD) == sent[1:]


def test_a_worker_that_leaves_or_falls_silent_is_not_counted(store):
    ingested(store)
    assert store.workers.alive() == [WORKER]
    pass_time(store, 16)
    assert (store.workers.alive(), store.schedule.next(BUILD)) == ([], [])
    store.workers.beat(WORKER)
    assert store.workers.alive() == [WORKER]
    store.workers.leave(WORKER.name)
    assert store.workers.alive() == []
