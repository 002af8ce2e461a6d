"""A job's life as its owner sees it: create, run again, find, cancel, delete."""

import re
import uuid
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from pepladder.settings import Settings
from pepladder_models.errors import ConflictError, NotFoundError, StoreUnavailableError
from pepladder_models.records import Job, JobQuery, JobState, Order
from pepladder_models.state.fasta_access import pin_fastas
from pepladder_models.state.job_view import select_jobs, to_job
from pepladder_models.state.lifecycle import (
    active_jobs_of,
    lock_source,
    order_survey,
    stop_job,
)
from pepladder_models.state.ownership import is_seen_by
from pepladder_models.state.registry import digest_named
from pepladder_models.state.removal import Removal
from pepladder_models.state.workers import Workers
from pepladder_models.storage.database import Database, Found, storable
from pepladder_models.storage.tables import jobs, sources
from pepladder_models.storage.uploads import Upload, Uploads

_SHORT_ID = re.compile("[0-9a-f]{6,31}")
# What a request left open meant these to the first release, whose stored settings have no effort.
_FIRST_DEFAULTS = {
    "enzyme": "trypsin",
    "fixed_mod": ["Carbamidomethyl@C"],
    "variable_mod": ["Oxidation@M"],
}


class Jobs:
    """Where `viewer` is given, only that owner's jobs and those of its groups exist."""

    def __init__(
        self, database: Database, uploads: Uploads, workers: Workers, removal: Removal
    ) -> None:
        self._database = database
        self._uploads = uploads
        self._workers = workers
        self._removal = removal
        self._select = select_jobs(database)

    def create(self, upload: Upload, file_name: str, order: Order) -> tuple[Job, bool]:
        """The job, and whether it is new: a key that was used before gives that earlier job."""
        file, sha256 = storable(file_name), upload.sync()
        source = {"id": upload.job_id, "file": file, "size": upload.size, "sha256": sha256}
        alive = self._workers.alive()
        try:
            with self._database.write() as connection:
                found = self._insert(connection, upload.job_id, source, order)
                # Should the commit's answer get lost, the sweep finds out whether there is a job.
                upload.is_kept = True
        except sa.exc.IntegrityError:
            return self._repeat(sha256, order), False
        return to_job(found, alive, self._database.has_room()), True

    def rerun(self, job: Job, order: Order) -> tuple[Job, bool]:
        """As `create`, on the spectra of this job, which the two then share."""
        job_id = uuid.uuid4().hex
        try:
            with self._database.write() as connection:
                source = lock_source(connection, job.source_id)
                if source is None or source.state == "deleted":
                    raise no_such_job(job.id)
                if source.state == "abandoned":
                    raise ConflictError(
                        f"job {job.id} was stopped, and its file may not have been read to the "
                        "end; submit the file again"
                    )
                found = self._insert(connection, job_id, source._asdict(), order)
                if source.state == "read":
                    order_survey(connection, job_id, source.total)
        except sa.exc.IntegrityError:
            return self._repeat(source.sha256, order), False
        return self._to_jobs([found])[0], True

    def get(self, job_id: str, viewer: str | None = None) -> Job:
        """By its id, or by the first six characters or more."""
        is_short = _SHORT_ID.fullmatch(job_id)
        named = _starting_with(job_id) if is_short else jobs.c.id == storable(job_id)
        with self._database.read() as connection:
            found = connection.execute(self._select.where(named, visible(viewer)).limit(2)).all()
        if not found:
            raise no_such_job(job_id)
        if len(found) > 1:
            raise NotFoundError(f"several jobs' ids start with {job_id}; give more of the id")
        return self._to_jobs(found)[0]

    def page(
        self, viewer: str | None = None, query: JobQuery | None = None
    ) -> tuple[list[Job], int]:
        """Some jobs, newest first, and how many there are in all."""
        query = query or JobQuery()
        wanted = [visible(viewer), *_conditions(query)]
        newest = self._select.where(*wanted).order_by(jobs.c.created_at.desc(), jobs.c.id)
        with self._database.read() as connection:
            total = connection.execute(sa.select(sa.func.count()).where(*wanted)).scalar_one()
            page = newest.offset(min(query.offset, total)).limit(query.limit)
            found = connection.execute(page).all()
        return self._to_jobs(found), total

    def cancel(self, job_id: str) -> Job:
        """Stop a job and keep the rows that it has. A finished job stays as it is."""
        self._stop(self.get(job_id), "cancelled")
        return self.get(job_id)

    def fail(self, job_id: str, error: str) -> None:
        self._stop(self.get(job_id), "failed", error)

    def delete(self, job_id: str) -> None:
        """It is gone at once. `Removal.purge` then frees its room."""
        self._removal.mark(self.cancel(job_id).id)

    def _insert(
        self, connection: sa.Connection, job_id: str, source: dict[str, Any], order: Order
    ) -> Found:
        name, model = storable(order.name) or source["file"], order.settings.model
        insert = sa.insert(jobs).values(
            id=job_id,
            source_id=source["id"],
            name=name,
            search_text=f"{name}\n{source['file']}\n{order.owner}".casefold(),
            owner=order.owner,
            idempotency_key=_key_of(order),
            priority=order.priority,
            state="queued",
            settings=order.settings.model_dump(),
            model_digest=None if model is None else digest_named(connection, model),
            created_at=self._database.now,
        )
        if source["id"] == job_id:
            connection.execute(sa.insert(sources), source)
        connection.execute(insert)
        pin_fastas(connection, job_id, order)
        return connection.execute(self._select.where(jobs.c.id == job_id)).one()

    def _to_jobs(self, found: Sequence[Found]) -> list[Job]:
        alive, has_room = self._workers.alive(), self._database.has_room()
        return [to_job(each, alive, has_room) for each in found]

    def _repeat(self, sha256: str, order: Order) -> Job:
        keyed = jobs.c.owner == order.owner, jobs.c.idempotency_key == _key_of(order)
        with self._database.read() as connection:
            found = connection.execute(self._select.where(*keyed)).first()
        if found is None:
            raise StoreUnavailableError("the job with this idempotency key was just deleted")
        (job,) = self._to_jobs([found])
        settings = order.settings
        if "effort" not in found.settings:
            settings = Settings(**_FIRST_DEFAULTS | settings.model_dump(exclude_unset=True))
        if (found.sha256, job.settings) != (sha256, settings):
            raise ConflictError(
                f"this idempotency key belongs to job {job.id}, which has another file or settings"
            )
        return job

    def _stop(self, job: Job, state: JobState, error: str | None = None) -> None:
        """The file is no longer read, unless a rerun waits for it."""
        with self._database.write() as connection:
            source = lock_source(connection, job.source_id)
            stop_job(connection, self._database, job.id, state, error)
            is_read = source is None or source.state != "reading"
            if is_read or active_jobs_of(connection, job.source_id):
                return
            update = sa.update(sources).filter_by(id=job.source_id)
            connection.execute(update.values(state="abandoned", holder=None))
        self._uploads.remove(job.source_id)


def visible(viewer: str | None = None) -> sa.ColumnElement[bool]:
    return (jobs.c.state != "deleted") & is_seen_by(jobs.c.owner, viewer)


def no_such_job(job_id: str) -> NotFoundError:
    return NotFoundError(f"there is no job {job_id[:80]!r}")


def _conditions(query: JobQuery) -> list[sa.ColumnElement[bool]]:
    wanted = []
    for word in storable(query.text).casefold().split():
        holds = jobs.c.search_text.contains(word, autoescape=True)
        wanted.append(holds | _starting_with(word) if _SHORT_ID.match(word) else holds)
    if query.state:
        wanted.append(jobs.c.state == query.state)
    if query.owner is not None:
        wanted.append(jobs.c.owner == storable(query.owner))
    if query.since:
        wanted.append(jobs.c.created_at >= query.since.timestamp())
    if query.before:
        wanted.append(jobs.c.created_at < query.before.timestamp())
    return wanted


def _starting_with(prefix: str) -> sa.ColumnElement[bool]:
    return jobs.c.id.startswith(prefix, autoescape=True)


def _key_of(order: Order) -> str | None:
    return storable(order.idempotency_key) if order.idempotency_key else None
