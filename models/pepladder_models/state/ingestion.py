"""Reading an upload into chunks, under a lease, so that another process can carry on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from pepladder.results.provenance import RunInfo
from pepladder.spectra.spectrum import Spectrum
from pepladder_models.errors import LeaseLostError
from pepladder_models.records import ACTIVE_STATES
from pepladder_models.state.jobs import stop_job
from pepladder_models.storage.database import Database, storable
from pepladder_models.storage.packing import pack_spectra
from pepladder_models.storage.tables import chunks, jobs, spectrum_blocks
from pepladder_models.storage.uploads import Uploads

INGEST_SLOTS = 4
LARGE_UPLOAD_BYTES = 4 << 20  # large files leave one slot free, so that small ones never wait
MAX_DEATHS = 5  # in a row, with no spectrum gained

_UNREAD = jobs.c.state.in_(ACTIVE_STATES) & jobs.c.reading
_IS_LARGE = jobs.c.size > LARGE_UPLOAD_BYTES


@dataclass(frozen=True, slots=True)
class IngestLease:
    job_id: str
    holder: str


class Ingestion:
    """Every method that takes a lease raises LeaseLostError once it is no longer held."""

    def __init__(self, database: Database, uploads: Uploads) -> None:
        self._database = database
        self._uploads = uploads

    def due(self, build: str) -> list[str]:
        """Jobs to ring for. They are not given again until the message has had time to arrive."""
        now = self._database.now
        query = (
            sa.select(jobs.c.id, _IS_LARGE, jobs.c.holder.is_not(None), jobs.c.lease_until <= now)
            .where(_unread_by(build))
            .order_by(jobs.c.holder.is_(None), jobs.c.priority.desc(), jobs.c.created_at)
        )
        with self._database.read() as connection:
            unread = connection.execute(query).all()
        chosen, slots, large_slots = [], INGEST_SLOTS, INGEST_SLOTS - 1
        for job_id, is_large, is_held, is_due in unread:
            if slots > 0 and (large_slots > 0 or not is_large):
                slots, large_slots = slots - 1, large_slots - is_large
                if is_due and not is_held:
                    chosen.append(job_id)
        for job_id in chosen:
            update = sa.update(jobs).where(jobs.c.id == job_id, jobs.c.holder.is_(None))
            with self._database.write() as connection:
                connection.execute(update.values(lease_until=now + self._database.ring_seconds))
        return chosen

    def claim(self, job_id: str, holder: str, build: str) -> IngestLease | None:
        """None if the job is taken, read or gone, needs another build, or has to wait its turn."""
        being_read = sa.select(sa.func.count(jobs.c.holder)).where(_UNREAD, _IS_LARGE)
        update = sa.update(jobs).where(
            jobs.c.id == job_id, _unread_by(build), jobs.c.holder.is_(None)
        )
        with self._database.write() as connection:
            if connection.execute(being_read).scalar_one() >= INGEST_SLOTS - 1:
                update = update.where(~_IS_LARGE)
            update = update.values(holder=holder, lease_until=self._database.lease_end)
            return IngestLease(job_id, holder) if connection.execute(update).rowcount else None

    def renew(self, lease: IngestLease) -> None:
        with self._database.write() as connection:
            self._update(connection, lease)

    def pin(self, lease: IngestLease, run: RunInfo, build: str) -> None:
        with self._database.write() as connection:
            self._update(
                connection,
                lease,
                input_format=run.format,
                resolved_settings=run.settings.model_dump(),
                engine_version=run.engine_version,
                model_digest=run.model_digest,
                build=build,
            )

    def append(self, lease: IngestLease, spectra: Sequence[Spectrum]) -> None:
        """Store the file's next spectra as one chunk. Repeating the last call changes nothing."""
        self._database.require_room()
        start, stop = spectra[0].index, spectra[-1].index + 1
        place = {"job_id": lease.job_id, "start": start}
        data = pack_spectra(spectra)
        with self._database.write() as connection:
            total = connection.scalar(sa.select(jobs.c.total).where(jobs.c.id == lease.job_id))
            if total == start:
                # The slow write comes before the job's row is locked, as workers need that too.
                try:
                    connection.execute(sa.insert(spectrum_blocks), place | {"data": data})
                except sa.exc.IntegrityError:
                    raise _lost(lease) from None
                self._update(connection, lease, total=stop, deaths=0)
                connection.execute(sa.insert(chunks), place | {"stop": stop})
            else:
                self._update(connection, lease)

    def finish(self, lease: IngestLease, cut: str | None = None) -> None:
        """The file has been read to its end, or to where `cut` says that it breaks off."""
        is_done = jobs.c.done == jobs.c.total
        with self._database.write() as connection:
            self._update(
                connection,
                lease,
                reading=False,
                holder=None,
                truncated=cut is not None,
                error=cut and storable(cut),
                state=sa.case((is_done, "succeeded"), else_=jobs.c.state),
                finished_at=sa.case((is_done, self._database.now)),
            )
        self._uploads.remove(lease.job_id)

    def fail(self, lease: IngestLease, error: str) -> None:
        with self._database.write() as connection:
            self._update(connection, lease)
            stop_job(connection, self._database, lease.job_id, "failed", error)
        self._uploads.remove(lease.job_id)

    def leases(self) -> list[tuple[IngestLease, bool]]:
        """Every lease, and whether it has run out."""
        query = sa.select(jobs.c.id, jobs.c.holder, jobs.c.lease_until < self._database.now)
        with self._database.read() as connection:
            found = connection.execute(query.where(_UNREAD, jobs.c.holder.is_not(None)))
            return [(IngestLease(job_id, holder), expired) for job_id, holder, expired in found]

    def release(self, lease: IngestLease) -> None:
        """Hand the job back, as a worker does when it is told to stop."""
        with self._database.write() as connection:
            self._update(connection, lease, holder=None, lease_until=0)

    def revoke(self, lease: IngestLease) -> None:
        """Take the job from a holder that died or fell silent."""
        with self._database.write() as connection:
            deaths = self._update(
                connection,
                lease,
                holder=None,
                lease_until=0,
                deaths=jobs.c.deaths + 1,
                interruptions=jobs.c.interruptions + 1,
            )
            if deaths >= MAX_DEATHS:
                error = f"reading the file stopped its worker {deaths} times at the same place"
                stop_job(connection, self._database, lease.job_id, "failed", error)

    def _update(self, connection: sa.Connection, lease: IngestLease, **values: Any) -> int:
        """Renews the lease too, and gives the job's count of deaths."""
        deaths: int | None = connection.scalar(
            sa.update(jobs)
            .where(jobs.c.id == lease.job_id, jobs.c.holder == lease.holder)
            .values({"lease_until": self._database.lease_end} | values)
            .returning(jobs.c.deaths)
        )
        if deaths is None:
            raise _lost(lease)
        return deaths


def _unread_by(build: str) -> sa.ColumnElement[bool]:
    """Another build may count a file's spectra differently, and so must not carry on in it."""
    return _UNREAD & (sa.func.coalesce(jobs.c.build, build) == build)


def _lost(lease: IngestLease) -> LeaseLostError:
    return LeaseLostError(f"job {lease.job_id} was stopped or has passed to another worker")
