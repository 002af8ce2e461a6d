from multiprocessing import get_context

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from pepladder_models.errors import DeploymentError
from pepladder_models.storage.tables import metadata
from pepladder_models.store import Store
from tests.models.filling import submit


def test_the_migrations_give_exactly_the_tables(store):
    with store.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_migrating_again_keeps_the_jobs(store):
    job_id = submit(store)
    store.migrate()
    assert store.jobs.get(job_id).state == "queued"


def test_several_processes_can_migrate_at_once(deployment):
    with Store(deployment) as store:
        assert not store.is_migrated()
    if not deployment.database_url:
        for file in deployment.data_dir.iterdir():
            file.unlink()
    fork = get_context("fork")
    processes = [fork.Process(target=Store(deployment).migrate) for _ in range(4)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0] * 4
    with Store(deployment) as store:
        assert store.is_migrated()
        assert store.jobs.page() == ([], 0)


def test_a_later_release_s_database_is_refused(store):
    with store.database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(DeploymentError, match="later release"):
        store.migrate()
