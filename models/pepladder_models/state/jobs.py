"""A job's life as its owner sees it: create, look up, cancel, delete."""

from collections.abc import Sequence

import sqlalchemy as sa

from pepladder.settings import Settings
from pepladder_models.errors import ConflictError, NotFoundError, StoreUnavailableError
from pepladder_models.records import (
    ACTIVE_STATES,
    FINISHED_STATES,
    Job,
    JobState,
    Worker,
    moment,
)
from pepladder_models.state.rates import recent_rate
from pepladder_models.state.registry import digest_named, drop_unused_weights
from pepladder_models.state.workers import Workers, missing_worker
from pepladder_models.storage.database import NO_ROOM, Database, Found, storable
from pepladder_models.storage.tables import chunks, jobs, row_blocks, row_keys, spectrum_blocks
from pepladder_models.storage.uploads import Upload, Uploads

CHUNK_STATES = ("waiting", "queued", "leased")
_PURGED_AT_ONCE = 10_000  # spectra a transaction, so that other writers get their turn
_COLUMNS = [column for column in jobs.c if column is not jobs.c.tally]


class Jobs:
    """Where `owner` is given, other owners' jobs do not exist."""

    def __init__(self, database: Database, uploads: Uploads, workers: Workers) -> None:
        self._database = database
        self._uploads = uploads
        self._workers = workers
        self._select = sa.select(*_COLUMNS, database.now.label("now"))

    def create(
        self,
        upload: Upload,
        file_name: str,
        settings: Settings,
        *,
        owner: str = "",
        priority: int = 0,
        idempotency_key: str | None = None,
    ) -> tuple[Job, bool]:
        """The job, and whether it is new: a key that was used before gives that earlier job."""
        key = storable(idempotency_key) if idempotency_key else None
        sha256 = upload.sync()
        insert = sa.insert(jobs).values(
            id=upload.job_id,
            owner=owner,
            idempotency_key=key,
            file=storable(file_name),
            size=upload.size,
            sha256=sha256,
            priority=priority,
            state="queued",
            settings=settings.model_dump(),
            created_at=self._database.now,
            lease_until=0,
        )
        alive = self._workers.alive()
        try:
            with self._database.write() as connection:
                if settings.model is not None:
                    insert = insert.values(model_digest=digest_named(connection, settings.model))
                connection.execute(insert)
                found = connection.execute(self._one(upload.job_id)).one()
                # Should the commit's answer get lost, the sweep finds out whether there is a job.
                upload.is_kept = True
        except sa.exc.IntegrityError:
            return self._repeat(owner, key, sha256, settings), False
        return _to_job(found, self._waiting_reason(found, alive)), True

    def get(self, job_id: str, owner: str | None = None) -> Job:
        with self._database.read() as connection:
            found = connection.execute(self._one(job_id, owner)).first()
        if found is None:
            raise no_such_job(job_id)
        return self._to_jobs([found])[0]

    def page(
        self,
        owner: str | None = None,
        state: JobState | None = None,
        offset: int = 0,
        limit: int = 50,
    ) -> tuple[list[Job], int]:
        """Some jobs, newest first, and how many there are in all."""
        wanted = [visible(owner), *([jobs.c.state == state] if state else [])]
        query = self._select.where(*wanted).order_by(jobs.c.created_at.desc(), jobs.c.id)
        with self._database.read() as connection:
            total = connection.execute(sa.select(sa.func.count()).where(*wanted)).scalar_one()
            found = connection.execute(query.offset(min(offset, total)).limit(limit)).all()
        return self._to_jobs(found), total

    def active(self) -> list[Job]:
        query = self._select.where(jobs.c.state.in_(ACTIVE_STATES))
        with self._database.read() as connection:
            found = connection.execute(query).all()
        return self._to_jobs(found)

    def cancel(self, job_id: str, owner: str | None = None) -> Job:
        """Stop a job and keep the rows that it has. A finished job stays as it is."""
        self._stop(self.get(job_id, owner).id, "cancelled")
        return self.get(job_id)

    def fail(self, job_id: str, error: str) -> None:
        self._stop(job_id, "failed", error)

    def delete(self, job_id: str, owner: str | None = None) -> None:
        self.cancel(job_id, owner)
        self._mark_deleted(jobs.c.id == job_id)
        self.purge()

    def expire(self, days: float) -> None:
        """Mark for `purge` the jobs that finished longer ago than this."""
        self._mark_deleted(jobs.c.finished_at < self._database.now - days * 86400)

    def purge(self) -> None:
        """Free the room of deleted jobs, also where an earlier purge was interrupted."""
        query = sa.select(jobs.c.id, jobs.c.total).where(jobs.c.state == "deleted")
        with self._database.read() as connection:
            deleted = connection.execute(query).all()
        for job_id, total in deleted:
            for table in (spectrum_blocks, row_blocks):
                for stop in range(_PURGED_AT_ONCE, total + _PURGED_AT_ONCE, _PURGED_AT_ONCE):
                    with self._database.taking_turns(), self._database.write() as connection:
                        connection.execute(
                            sa.delete(table).where(table.c.job_id == job_id, table.c.start < stop)
                        )
            with self._database.write() as connection:
                connection.execute(sa.delete(row_keys).where(row_keys.c.job_id == job_id))
                connection.execute(sa.delete(jobs).where(jobs.c.id == job_id))
                drop_unused_weights(connection)
        if deleted:
            self._database.release_space(spectrum_blocks, row_blocks, row_keys)

    def _one(self, job_id: str, owner: str | None = None) -> sa.Executable:
        return self._select.where(jobs.c.id == storable(job_id), visible(owner))

    def _to_jobs(self, found: Sequence[Found]) -> list[Job]:
        is_any_active = any(each.state in ACTIVE_STATES for each in found)
        alive = self._workers.alive() if is_any_active else []
        return [_to_job(each, self._waiting_reason(each, alive)) for each in found]

    def _waiting_reason(self, found: Found, alive: Sequence[Worker]) -> str | None:
        if found.state not in ACTIVE_STATES:
            return None
        if not self._database.has_room():
            return NO_ROOM
        reader = missing_worker(alive, "ingest", found.build) if found.reading else None
        return reader or missing_worker(alive, "sequence", found.build)

    def _repeat(self, owner: str, key: str | None, sha256: str, settings: Settings) -> Job:
        query = self._select.where(jobs.c.owner == owner, jobs.c.idempotency_key == key)
        with self._database.read() as connection:
            found = connection.execute(query).first()
        if found is None:
            raise StoreUnavailableError("the job with this idempotency key was just deleted")
        (job,) = self._to_jobs([found])
        if (found.sha256, job.settings) != (sha256, settings):
            raise ConflictError(
                f"this idempotency key belongs to job {job.id}, which has another file or settings"
            )
        return job

    def _stop(self, job_id: str, state: JobState, error: str | None = None) -> None:
        with self._database.write() as connection:
            stop_job(connection, self._database, job_id, state, error)
        self._uploads.remove(job_id)

    def _mark_deleted(self, which: sa.ColumnElement[bool]) -> None:
        update = sa.update(jobs).where(which, jobs.c.state.in_(FINISHED_STATES))
        with self._database.write() as connection:
            connection.execute(update.values(state="deleted", idempotency_key=None))


def stop_job(
    connection: sa.Connection, database: Database, job_id: str, state: JobState, error: str | None
) -> None:
    """End an active job early. Its workers find their leases gone."""
    connection.execute(
        sa.update(jobs)
        .where(jobs.c.id == job_id, jobs.c.state.in_(ACTIVE_STATES))
        .values(
            state=state,
            error=storable(error) if error else jobs.c.error,
            finished_at=database.now,
            reading=False,
            holder=None,
        )
    )
    connection.execute(
        sa.delete(chunks).where(chunks.c.state.in_(CHUNK_STATES), chunks.c.job_id == job_id)
    )


def visible(owner: str | None = None) -> sa.ColumnElement[bool]:
    exists = jobs.c.state != "deleted"
    return exists if owner is None else exists & (jobs.c.owner == owner)


def no_such_job(job_id: str) -> NotFoundError:
    return NotFoundError(f"there is no job {job_id[:80]!r}")


def _to_job(found: Found, waiting_reason: str | None) -> Job:
    rate = seconds_left = None
    if found.done and found.finished_at is not None:
        rate = round(found.done / max(found.progress_at - found.started_at, 0.001), 1)
    elif found.done:
        since_progress, since_start = found.now - found.progress_at, found.now - found.started_at
        rate = round(recent_rate(found.recent, since_progress, since_start), 1)
        if rate and not found.reading:
            seconds_left = round((found.total - found.done) / rate, 1)
    return Job(
        id=found.id,
        owner=found.owner,
        file=found.file,
        size=found.size,
        priority=found.priority,
        state=found.state,
        error=found.error,
        waiting_reason=waiting_reason,
        truncated=found.truncated,
        settings=Settings(**found.settings),
        input_format=found.input_format,
        resolved_settings=found.resolved_settings and Settings(**found.resolved_settings),
        engine_version=found.engine_version,
        model_digest=found.model_digest,
        build=found.build,
        created_at=moment(found.created_at),
        started_at=found.started_at and moment(found.started_at),
        finished_at=found.finished_at and moment(found.finished_at),
        reading=found.reading,
        total=found.total,
        done=found.done,
        skipped=found.skipped,
        rate=rate,
        seconds_left=0.0 if found.state == "succeeded" else seconds_left,
    )
