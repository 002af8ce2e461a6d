"""Which chunks go into the broker's queue next. Any number of processes may ask at once.

The queue holds about one message for each worker process, however many jobs wait. So the choice
is made late, and a new job is never behind more than one round of chunks.
"""

from collections import Counter
from typing import NamedTuple

import sqlalchemy as sa

from pepladder_models.records import ACTIVE_STATES
from pepladder_models.storage.database import Database
from pepladder_models.storage.tables import chunks, jobs, workers


class Ticket(NamedTuple):
    job_id: str
    chunk_id: int


class Schedule:
    def __init__(self, database: Database) -> None:
        self._database = database
        # These run after every chunk, and building a statement costs more than running it.
        slots = sa.select(sa.func.coalesce(sa.func.sum(workers.c.slots), 0)).where(
            workers.c.role == "sequence",
            workers.c.build == sa.bindparam("build"),
            workers.c.alive_until >= database.now,
        )
        of_job = sa.select(sa.func.count()).where(chunks.c.job_id == jobs.c.id)
        self._survey = sa.select(
            *jobs.c["id", "priority"],
            sa.func.coalesce(jobs.c.progress_at, 0).label("served_at"),
            of_job.where(chunks.c.state == "queued").scalar_subquery().label("queued"),
            of_job.where(chunks.c.state == "leased").scalar_subquery().label("leased"),
            slots.scalar_subquery().label("slots"),
        ).where(jobs.c.state.in_(ACTIVE_STATES), jobs.c.build == sa.bindparam("build"))
        first_waiting = (
            sa.select(chunks.c.id)
            .where(chunks.c.state == "waiting", chunks.c.job_id == sa.bindparam("job"))
            .order_by(chunks.c.start)
            .limit(1)
            .with_for_update(skip_locked=True)
            .correlate(None)
        )
        self._queue_one = (
            sa.update(chunks)
            .where(chunks.c.id == first_waiting.scalar_subquery())
            .values(state="queued", lease_until=database.now + database.ring_seconds)
            .returning(chunks.c.id)
        )

    def next(self, build: str) -> list[Ticket]:
        """Chunks to publish now. The highest priority goes first, and equals share evenly."""
        with self._database.read() as connection:
            active = connection.execute(self._survey, {"build": build}).all()
        out = Counter({job.id: job.queued + job.leased for job in active})
        slots = active[0].slots if active else 0
        # Enough for the idle processes and one round more. Dead workers' leases take no room.
        busy = min(slots, sum(job.leased for job in active))
        room = 2 * slots - busy - sum(job.queued for job in active)
        tickets: list[Ticket] = []
        if room <= 0:
            return tickets
        candidates = list(active)
        with self._database.write() as connection:
            while candidates and len(tickets) < room:
                job = min(candidates, key=lambda job: (-job.priority, out[job.id], job.served_at))
                chunk_id = connection.scalar(self._queue_one, {"job": job.id})
                if chunk_id is None:
                    candidates.remove(job)
                else:
                    tickets.append(Ticket(job.id, chunk_id))
                    out[job.id] += 1
        return tickets

    def recall_lost(self, build: str, messages: int) -> int:
        """If the queue has fewer `messages` than it should, let overdue chunks be chosen again."""
        of_build = sa.select(jobs.c.id).where(
            jobs.c.state.in_(ACTIVE_STATES), jobs.c.build == build
        )
        query = sa.select(chunks.c.id, chunks.c.lease_until < self._database.now).where(
            chunks.c.state == "queued", chunks.c.job_id.in_(of_build)
        )
        with self._database.read() as connection:
            queued = connection.execute(query).all()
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

    def other_builds(self, build: str) -> dict[str, str]:
        """The active jobs that this build cannot serve, each with the build that it needs."""
        query = sa.select(jobs.c.id, jobs.c.build).where(
            jobs.c.state.in_(ACTIVE_STATES), jobs.c.build != build
        )
        with self._database.read() as connection:
            return dict(connection.execute(query).all())
