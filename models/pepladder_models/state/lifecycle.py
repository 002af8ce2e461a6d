"""The steps of a job's life that several transactions share.

Lock a source before its jobs, and a job before its chunks, so that none can deadlock.
"""

import sqlalchemy as sa

from pepladder_models.records import ACTIVE_STATES, JobState
from pepladder_models.state.counters import keep_counts
from pepladder_models.storage.database import Database, Found, storable
from pepladder_models.storage.tables import NOTE_TABLES, chunks, jobs, row_blocks, row_keys, sources

CHUNK_STATES = ("waiting", "queued", "leased")
IS_ACTIVE = jobs.c.state.in_(ACTIVE_STATES)
UNHINDERED = dict.fromkeys(("obstacle_kind", "obstacle", "paused_until"))
_UNBEGUN = {
    **UNHINDERED,
    **dict.fromkeys(("build", "engine_version", "survey", "findings", "warnings")),
    **dict.fromkeys(("resolved_settings", "started_at", "progress_at", "work")),
    **dict.fromkeys(("tally", "passing_1_percent", "passing_5_percent")),
    **dict.fromkeys(("done", "skipped", "recent"), 0),
}


def lock_source(connection: sa.Connection, source_id: str) -> Found:
    return connection.execute(sa.select(sources).filter_by(id=source_id).with_for_update()).first()


def active_jobs_of(connection: sa.Connection, source_id: str) -> list[str]:
    query = sa.select(jobs.c.id).where(jobs.c.source_id == source_id, IS_ACTIVE)
    return list(connection.scalars(query.order_by(jobs.c.id).with_for_update()))


def order_survey(connection: sa.Connection, job_id: str, total: int) -> None:
    survey = {"job_id": job_id, "phase": "survey", "start": 0, "stop": total}
    connection.execute(sa.insert(chunks), survey)


def stop_job(
    connection: sa.Connection, database: Database, job_id: str, state: JobState, error: str | None
) -> None:
    """End an active job early. Its workers find their leases gone."""
    ending = {"state": state, "error": error and storable(error), "finished_at": database.now}
    update = sa.update(jobs).where(jobs.c.id == job_id, IS_ACTIVE).values(ending)
    connection.execute(update)
    _drop_chunks(connection, job_id)


def restart_job(connection: sa.Connection, job_id: str, build: str) -> bool:
    """Drop all that this build made of an active job, which any build may then survey anew."""
    which = (jobs.c.id == job_id) & IS_ACTIVE & (jobs.c.build == build)
    job = connection.execute(sa.select(jobs).where(which).with_for_update()).first()
    if job is None:
        return False
    _drop_chunks(connection, job_id)
    for table in (row_blocks, row_keys, *NOTE_TABLES):
        connection.execute(sa.delete(table).where(table.c.job_id == job_id))
    update = sa.update(jobs).where(jobs.c.id == job_id).values(_UNBEGUN)
    connection.execute(update.values(state="queued", restarts=job.restarts + 1))
    total = connection.execute(sa.select(sources.c.total).filter_by(id=job.source_id)).scalar_one()
    order_survey(connection, job_id, total)
    keep_counts(connection, {"spectra": job.done, "skipped": job.skipped})
    return True


def _drop_chunks(connection: sa.Connection, job_id: str) -> None:
    connection.execute(
        sa.delete(chunks).where(chunks.c.state.in_(CHUNK_STATES), chunks.c.job_id == job_id)
    )
