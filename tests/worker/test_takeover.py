from types import SimpleNamespace

import pytest

from pepladder_models.deployment import Deployment
from pepladder_models.records import Worker
from pepladder_models.store import Store
from pepladder_worker import takeover
from tests.models.filling import BUILD, NEXT_BUILD, ingested

LEASE = 3000


@pytest.fixture
def store(tmp_path):
    with Store(Deployment(tmp_path, lease_seconds=LEASE)) as store:
        store.migrate()
        yield store


@pytest.fixture
def watch(monkeypatch):
    clock = SimpleNamespace(now=1e6, monotonic=lambda: clock.now)
    monkeypatch.setattr(takeover, "time", clock)

    def watch(watcher, leases, steps_a_lease=4):
        for _ in range(round(leases * steps_a_lease)):
            clock.now += LEASE / steps_a_lease
            watcher.step()

    return watch


def test_a_newer_worker_takes_over_once_the_old_ones_have_stayed_away(store, watch):
    job_id, watcher = ingested(store), takeover.Takeover(store, NEXT_BUILD)
    for _ in range(3):  # the last old worker is restarted now and then
        watch(watcher, 0.75)
        store.workers.beat(Worker("old", "sequence", 1, BUILD))
        watch(watcher, 3)
        store.workers.leave("old")
    watch(watcher, 0.75)
    assert store.jobs.get(job_id).restarts == 0
    watch(watcher, 5)
    assert store.jobs.get(job_id).restarts == 1


def test_an_older_worker_waits_far_longer_but_a_rollback_strands_nothing(store, watch):
    job_id, watcher = ingested(store, build=NEXT_BUILD), takeover.Takeover(store, BUILD)
    watch(watcher, 19)
    assert store.jobs.get(job_id).restarts == 0
    watch(watcher, 2)
    assert store.jobs.get(job_id).restarts == 1


def test_time_in_which_the_database_was_away_counts_for_nothing(store, watch):
    job_id = ingested(store)
    watch(takeover.Takeover(store, NEXT_BUILD), 10, steps_a_lease=0.5)
    assert store.jobs.get(job_id).restarts == 0
