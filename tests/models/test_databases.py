"""The databases as labs run them: pooled, read-only, and outgrown."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest

from pepladder.sequencing.model import shipped_model
from pepladder_models.deployment import Deployment
from pepladder_models.errors import DeploymentError, StoreFaultError, StoreUnavailableError
from pepladder_models.records import Worker
from pepladder_models.store import Store
from tests.models.filling import BUILD, chunk_ids, claim, complete, finish, ingested, submit
from tests.service.servers import PgBouncer


def test_jobs_run_behind_pgbouncer_in_transaction_mode(postgres, tmp_path):
    with (
        closing(PgBouncer(postgres).start()) as pooler,
        Store(Deployment(tmp_path, pooler.new_database())) as store,
        ThreadPoolExecutor(3) as pool,
    ):
        store.migrate()
        job_ids = list(pool.map(lambda _: finish(store, ingested(store, 100)), range(3)))
        assert [store.jobs.get(job_id).done for job_id in job_ids] == [100] * 3
        store.jobs.delete(job_ids[0])
        store.removal.purge()
        with store.database.read() as connection:  # nothing is left for the pool's other users
            setting = connection.exec_driver_sql("SHOW idle_in_transaction_session_timeout")
            assert setting.scalar() == "0"


def test_a_read_only_postgresql_is_an_outage_that_ends_with_its_cause(postgres, tmp_path):
    url = postgres.new_database()

    def set_read_only(value):
        with psycopg.connect(postgres.url("postgres"), autocommit=True) as connection:
            name = url.rpartition("/")[2]
            connection.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = {value}")

    with Store(Deployment(tmp_path, url)) as store:
        store.migrate()
        set_read_only("on")
        store.close()
        for action in (store.database.require_writable, lambda: submit(store)):
            with pytest.raises(StoreUnavailableError, match="read-only"):
                action()
        set_read_only("off")
        assert submit(store)


def test_a_statement_that_is_refused_is_not_taken_for_an_outage(store):
    for statement in ("SELEKT 1", "SELECT absent FROM jobs"):
        with pytest.raises(StoreFaultError), store.database.read() as connection:
            connection.exec_driver_sql(statement)


@pytest.fixture
def old_and_new(postgres, tmp_path):
    with (
        Store(Deployment(tmp_path / "a b?")) as old,
        Store(Deployment(tmp_path / "a b?", postgres.new_database())) as new,
    ):
        old.migrate()
        yield old, new, tmp_path / "a b?" / "pepladder.db"


def test_a_sqlite_service_moves_to_postgresql_whole_and_carries_on(old_and_new):
    old, new, file = old_and_new
    done, begun, unread = finish(old, ingested(old, name="Leber")), ingested(old), submit(old)
    complete(old, claim(old, chunk_ids(old, begun)[0]))
    secret = old.tokens.create("ana", groups=["lab"], max_priority=3)
    old.models.add("ours", shipped_model("tof").to_bytes())

    assert new.move_in(file)["jobs"] == 3

    assert new.jobs.get(done) == old.jobs.get(done)
    assert list(new.results.stream(finish(new, begun))) == list(old.results.stream(done))
    assert (new.tokens.verify(secret), new.tokens.groups()) == (
        old.tokens.all()[0],
        {"ana": ["lab"]},
    )
    assert new.models.all() == old.models.all()
    assert new.uploads.path(unread).exists()
    assert min(chunk_ids(new, ingested(new))) > max(chunk_ids(old, begun))
    with pytest.raises(DeploymentError, match="already has"):
        new.move_in(file)


def test_a_service_that_still_runs_is_not_moved(old_and_new):
    old, new, file = old_and_new
    old.workers.beat(Worker("one", "ingest", 1, BUILD))
    for store, path, cause in [
        (new, file, "stop it"),
        (new, file.with_name("typo.db"), "no database at"),
        (old, file, "PEPLADDER_DATABASE_URL"),
    ]:
        with pytest.raises(DeploymentError, match=cause):
            store.move_in(path)
