"""Migrating a database that is in use, and what earlier tables held."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from pepladder.settings import Settings
from pepladder_models import migrations
from pepladder_models.storage import tables
from pepladder_models.store import Store
from tests.models.filling import finish, ingested
from tests.service.processes import wait_for


def migrate_to(store, revision):
    config = Config()
    config.set_main_option("script_location", str(Path(migrations.__file__).parent))
    with store.database.write() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, revision)


def insert(connection, table, **row):
    connection.execute(sa.insert(sa.table(table, *map(sa.column, row))).values(row))


@pytest.mark.parametrize("deployment", ["postgresql"], indirect=True)
def test_a_worker_that_locks_tables_in_another_order_makes_no_deadlock(deployment):
    def old_worker():
        with store.database.write() as connection:
            connection.exec_driver_sql("UPDATE chunks SET deaths = 0")
            has_begun.set()
            waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted"
            wait_for(lambda: connection.exec_driver_sql(waiting).scalar(), "the migration")
            connection.exec_driver_sql("SELECT * FROM jobs")

    with Store(deployment) as store, ThreadPoolExecutor() as threads:
        migrate_to(store, "0001")
        has_begun = threading.Event()
        worker = threads.submit(old_worker)
        has_begun.wait()
        store.migrate()
        worker.result()
        assert store.is_migrated()


def test_sent_files_pass_to_the_owners_of_their_jobs_and_named_ones_stay_shared(deployment):
    files = {"patient-aaaaaaaa": "a" * 64, "yeast": "a" * 64, "unused-bbbbbbbb": "b" * 64}
    uses = {"ana": "patient-aaaaaaaa", "bo": "patient-aaaaaaaa", "cy": "yeast"}
    with Store(deployment) as store:
        migrate_to(store, "0003")
        with store.database.write() as connection:
            for name, sha256 in files.items():
                figures = {"proteins": 1, "residues": 8, "created_at": 1.0}
                insert(connection, "fasta_names", name=name, sha256=sha256, **figures)
            for owner, name in uses.items():
                texts = dict.fromkeys(("id", "source_id", "name", "search_text", "owner"), owner)
                zeros = ("priority", "restarts", "created_at", "done", "skipped", "recent")
                settings = json.dumps(Settings(fasta=name).model_dump())
                insert(
                    connection, "jobs", **texts, **dict.fromkeys(zeros, 0), interruptions=0,
                    state="succeeded", settings=sa.literal_column(f"'{settings}'"),
                )  # fmt: skip
                insert(connection, "job_fastas", job_id=owner, position=0, sha256=files[name])
        store.migrate()
        assert [(each.name, each.owner, each.shared) for each in store.fastas.all()] == [
            ("patient-aaaaaaaa", "ana", False),
            ("patient-aaaaaaaa", "bo", False),
            ("unused-bbbbbbbb", "", False),
            ("yeast", "", True),
        ]
        assert [each.name for each in store.fastas.all("cy")] == ["yeast"]
        store.fastas.expire(1)
        assert [each.owner for each in store.fastas.all() if not each.shared] == ["ana", "bo"]


def test_a_yield_that_was_not_stored_shows_at_once_and_is_filled_in_later(store):
    def stored():
        with store.database.read() as connection:
            return connection.scalar(sa.select(tables.jobs.c.passing_5_percent))

    job = store.jobs.get(finish(store, ingested(store)))
    with store.database.write() as connection:
        lacking = {"passing_1_percent": None, "passing_5_percent": None}
        connection.execute(sa.update(tables.jobs).values(lacking))
    store.migrate()
    assert (stored(), store.jobs.get(job.id)) == (None, job)
    store.results.count_passing()
    assert stored() == job.passing_5_percent > 0
