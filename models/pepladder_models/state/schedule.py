"""Which chunks go into the broker's queue next. Any number of processes may ask at once.

The queue holds about one message for each worker process, however many jobs wait. So the choice
is made late, and a new job is never behind more than one round of chunks.

A job belongs to the build that surveyed it. Until then, the newest one with a worker serves it.
"""

from dataclasses import asdict
from math import ceil
from typing import NamedTuple

import sqlalchemy as sa

from pepladder.consensus.cells import NOTES_A_TASK
from pepladder_models.records import Phase
from pepladder_models.state.lifecycle import IS_ACTIVE, restart_job
from pepladder_models.state.passes import SHARES
from pepladder_models.state.sharing import Contender, Share, Sharing
from pepladder_models.state.workers import Workers, newest_build
from pepladder_models.storage.database import Database, upsert
from pepladder_models.storage.tables import chunks, jobs, shares

# A survey sequences its sample several times over.
_SURVEY_PASSES, _SURVEY_SAMPLE = 3, 500


class Ticket(NamedTuple):
    job_id: str
    chunk_id: int
    phase: Phase


def _cost(phase: Phase, size: int) -> int:
    """In spectra's worth."""
    if phase == "survey":
        return _SURVEY_PASSES * min(size, _SURVEY_SAMPLE)
    return ceil(SHARES[phase] * (NOTES_A_TASK if phase == "pooling" else size))


def _chunks_in(state: str) -> sa.ColumnElement[bool]:
    return (chunks.c.state == state) & (chunks.c.job_id == jobs.c.id)


# These run after every chunk, and building a statement costs more than running it.
_SERVED = IS_ACTIVE & (
    sa.func.coalesce(jobs.c.build, sa.bindparam("newest")) == sa.bindparam("own")
)
_STANDING = sa.select(
    *jobs.c["id", "owner", "priority"],
    jobs.c.progress_at.is_(None).label("is_new"),
    sa.func.coalesce(jobs.c.progress_at, jobs.c.created_at).label("since"),
    sa.exists().where(_chunks_in("waiting")).label("has_work"),
    sa.select(sa.func.count()).where(_chunks_in("queued")).scalar_subquery().label("queued"),
    sa.select(sa.func.count()).where(_chunks_in("leased")).scalar_subquery().label("leased"),
).where(_SERVED)
_FIRST_WAITING = (
    sa.select(*chunks.c["id", "phase", "start", "stop"])
    .where(chunks.c.state == "waiting", chunks.c.job_id == sa.bindparam("job"))
    .order_by(chunks.c.start)
    .limit(1)
    .with_for_update(skip_locked=True)
)
_SHARES = sa.select(shares)


class Schedule:
    def __init__(self, database: Database, workers: Workers) -> None:
        self._database = database
        self._workers = workers
        is_paused = sa.func.coalesce(jobs.c.paused_until, 0) > database.now  # see obstacles.py
        self._standing = _STANDING.add_columns(is_paused.label("is_paused"))
        self._queue = (
            sa.update(chunks)
            .where(chunks.c.id == sa.bindparam("chunk"))
            .values(state="queued", lease_until=database.now + database.ring_seconds)
        )

    def next(self, build: str) -> list[Ticket]:
        """Chunks to publish now, in the order of sharing.py."""
        alive = self._workers.alive()
        slots = sum(each.slots for each in alive if (each.role, each.build) == ("sequence", build))
        with self._database.read() as connection:
            active = connection.execute(
                self._standing, {"own": build, "newest": newest_build(alive) or ""}
            ).all()
        # Enough for the idle processes and one round more. Dead workers' leases take no room.
        busy = min(slots, sum(job.leased for job in active))
        room = 2 * slots - busy - sum(job.queued for job in active)
        contenders = [
            Contender(
                job.id, job.owner, job.priority, job.is_new, job.queued + job.leased, job.since
            )
            for job in active
            if job.has_work and not job.is_paused
        ]
        if room <= 0 or not contenders:
            return []
        with self._database.write() as connection:
            return self._hand_out(connection, contenders, room)

    def _hand_out(
        self, connection: sa.Connection, contenders: list[Contender], room: int
    ) -> list[Ticket]:
        known = {owner: Share(*values) for owner, *values in connection.execute(_SHARES)}
        sharing = Sharing(
            contenders, known, max((each.start for each in known.values()), default=0)
        )
        tickets: list[Ticket] = []
        while sharing.contenders and len(tickets) < room:
            job = sharing.next()
            chunk = connection.execute(_FIRST_WAITING, {"job": job.job_id}).first()
            if chunk is None:
                sharing.contenders.remove(job)
                continue
            connection.execute(self._queue, {"chunk": chunk.id})
            tickets.append(Ticket(job.job_id, chunk.id, chunk.phase))
            sharing.charge(job, _cost(chunk.phase, chunk.stop - chunk.start))
        for owner, share in sorted(sharing.changed.items()):  # in one order, against deadlocks
            upsert(connection, shares, {"owner": owner} | asdict(share), asdict(share))
        return tickets

    def recall_lost(self, build: str, messages: int) -> int:
        """If the queue has fewer `messages` than it should, let overdue chunks be chosen again."""
        builds = {"own": build, "newest": newest_build(self._workers.alive()) or ""}
        query = sa.select(chunks.c.id, chunks.c.lease_until < self._database.now).where(
            chunks.c.state == "queued", chunks.c.job_id.in_(sa.select(jobs.c.id).where(_SERVED))
        )
        with self._database.read() as connection:
            queued = connection.execute(query, builds).all()
        overdue = [chunk_id for chunk_id, is_overdue in queued if is_overdue]
        if messages >= len(queued) or not overdue:
            return 0
        unclaimed = (
            sa.select(chunks.c.id)
            .where(chunks.c.id.in_(overdue), chunks.c.state == "queued")
            .with_for_update(skip_locked=True)
            .correlate(None)
        )
        with self._database.write() as connection:
            update = sa.update(chunks).where(chunks.c.id.in_(unclaimed)).values(state="waiting")
            return connection.execute(update).rowcount

    def stranded(self) -> dict[str, str]:
        """The active jobs whose build has no worker, each with that build."""
        served = {each.build for each in self._workers.alive() if each.role == "sequence"}
        query = sa.select(jobs.c.id, jobs.c.build).where(IS_ACTIVE, jobs.c.build.is_not(None))
        with self._database.read() as connection:
            return {job: build for job, build in connection.execute(query) if build not in served}

    def restart(self, job_id: str, build: str) -> bool:
        """Take a job from this build, with none of its rows. False if it has left already."""
        with self._database.write() as connection:
            return restart_job(connection, job_id, build)
