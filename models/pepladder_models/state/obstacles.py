"""The one rule for work that is handed back, whatever its phase.

The job keeps the cause until any of its work is done. Workers that have not tried come first. Once
all have, the job pauses between tries, and it fails if the cause does not pass.
"""

from collections.abc import Sequence
from typing import Literal

import sqlalchemy as sa

from pepladder_models.records import Obstacle, ObstacleKind, Role, Worker
from pepladder_models.state.counters import keep_counts
from pepladder_models.state.lifecycle import IS_ACTIVE, UNHINDERED, stop_job
from pepladder_models.state.workers import newest_build
from pepladder_models.storage.database import Database, storable
from pepladder_models.storage.tables import jobs

Verdict = Literal["others try", "paused", "failed"]

LEASES_OF_PAUSE = 1 / 3
LEASES_TO_FAIL = 10
_LEASES_TO_FAIL_UNTRIED = 60  # a worker may seem alive and yet never get a message
_REMEDIES: dict[Role, str] = {"sequence": "run the job again", "ingest": "submit the file again"}
_CLEAR = sa.update(jobs).where(jobs.c.obstacle_kind.is_not(None)).values(UNHINDERED)
_CLEAR_JOB = _CLEAR.where(jobs.c.id == sa.bindparam("job"))
_CLEAR_SOURCE = _CLEAR.where(jobs.c.source_id == sa.bindparam("source"))


def note_obstacle(
    connection: sa.Connection,
    database: Database,
    job_id: str,
    obstacle: Obstacle,
    *,
    holder: str,
    role: Role,
    alive: Sequence[Worker],
) -> Verdict:
    """The caller has locked the job, which is active."""
    known = sa.select(jobs.c.obstacle, jobs.c.build, database.now).filter_by(id=job_id)
    before, build, now = connection.execute(known).one()
    before = before or {"tried": [], "seconds": 0, "at": now}
    worker = holder.rsplit("/", 2)[0]
    tried = {*before["tried"], worker}
    # A long gap means that no worker ran, which says nothing of the cause.
    seconds = before["seconds"] + min(now - before["at"], 2 * database.lease_seconds)
    build = build or newest_build(alive)
    able = {
        each.name
        for each in alive
        if each.role == role and (role == "ingest" or each.build == build)
    }
    have_all_tried = able <= tried
    cause = storable(f"{obstacle.cause} (on {worker.rpartition('@')[2]})")
    keep_counts(connection, {f"handed back: {obstacle.kind}": 1})
    leases = LEASES_TO_FAIL if have_all_tried else _LEASES_TO_FAIL_UNTRIED
    if seconds >= leases * database.lease_seconds:
        error = f"{cause}. That lasted {seconds:.0f} s; once it is mended, {_REMEDIES[role]}"
        stop_job(connection, database, job_id, "failed", error)
        return "failed"
    noted = {
        "obstacle_kind": obstacle.kind,
        "obstacle": {"cause": cause, "tried": sorted(tried), "seconds": seconds, "at": now},
        "paused_until": now + LEASES_OF_PAUSE * database.lease_seconds if have_all_tried else None,
    }
    connection.execute(sa.update(jobs).filter_by(id=job_id).values(noted))
    return "paused" if have_all_tried else "others try"


def clear_obstacle(connection: sa.Connection, job_id: str) -> None:
    connection.execute(_CLEAR_JOB, {"job": job_id})


def clear_reading_obstacle(connection: sa.Connection, source_id: str) -> None:
    connection.execute(_CLEAR_SOURCE, {"source": source_id})


def count_obstacles(database: Database) -> dict[ObstacleKind, int]:
    """The jobs that are held up, by the kind of cause."""
    kind = jobs.c.obstacle_kind
    query = sa.select(kind, sa.func.count()).where(IS_ACTIVE, kind.is_not(None)).group_by(kind)
    with database.read() as connection:
        return dict(connection.execute(query).all())
