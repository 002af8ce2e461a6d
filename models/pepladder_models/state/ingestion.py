"""Reading an upload into stored spectra, under a lease, so that another process can carry on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sqlalchemy as sa

from pepladder.readers.sniff import InputFormat
from pepladder.spectra.spectrum import Spectrum
from pepladder_models.errors import LeaseLostError
from pepladder_models.records import Obstacle
from pepladder_models.state.lifecycle import (
    IS_ACTIVE,
    active_jobs_of,
    lock_source,
    order_survey,
    stop_job,
)
from pepladder_models.state.obstacles import (
    LEASES_OF_PAUSE,
    Verdict,
    clear_reading_obstacle,
    note_obstacle,
)
from pepladder_models.state.workers import Workers
from pepladder_models.storage.database import Database, Found, storable
from pepladder_models.storage.packing import pack_spectra
from pepladder_models.storage.tables import jobs, sources, spectrum_blocks
from pepladder_models.storage.uploads import Uploads

INGEST_SLOTS = 4
LARGE_UPLOAD_BYTES = 4 << 20  # large files leave one slot free, so that small ones never wait
MAX_DEATHS = 5  # in a row, with no spectrum gained

_UNREAD = sources.c.state == "reading"
_IS_LARGE = sources.c.size > LARGE_UPLOAD_BYTES


@dataclass(frozen=True, slots=True)
class IngestLease:
    source_id: str
    holder: str


class Bookmark(NamedTuple):
    file: str
    stored: int  # spectra


class Ingestion:
    """Every method that takes a lease raises LeaseLostError once it is no longer held."""

    def __init__(self, database: Database, uploads: Uploads, workers: Workers) -> None:
        self._database = database
        self._uploads = uploads
        self._workers = workers

    def due(self) -> list[str]:
        """Sources to ring for. They are not given again until the message had time to arrive."""
        now = self._database.now
        query = (
            sa.select(*sources.c["id", "holder"], *jobs.c["owner", "priority"])
            .add_columns(
                _IS_LARGE.label("is_large"), (sources.c.lease_until <= now).label("is_due")
            )
            .join_from(sources, jobs, jobs.c.source_id == sources.c.id)
            .where(_UNREAD, IS_ACTIVE)
            .order_by(sources.c.holder.is_(None), jobs.c.priority.desc(), jobs.c.created_at)
        )
        with self._database.read() as connection:
            unread = connection.execute(query).all()
        chosen, slots, large_slots = [], INGEST_SLOTS, INGEST_SLOTS - 1
        for each in _owners_in_turn(unread):
            if slots > 0 and (large_slots > 0 or not each.is_large):
                slots, large_slots = slots - 1, large_slots - each.is_large
                if each.is_due and each.holder is None:
                    chosen.append(each.id)
        for source_id in chosen:
            update = sa.update(sources).where(sources.c.id == source_id, sources.c.holder.is_(None))
            with self._database.write() as connection:
                connection.execute(update.values(lease_until=now + self._database.ring_seconds))
        return chosen

    def claim(self, source_id: str, holder: str) -> IngestLease | None:
        """None if the source is taken, read or gone, or has to wait its turn."""
        being_read = sa.select(sa.func.count(sources.c.holder)).where(_UNREAD, _IS_LARGE)
        update = sa.update(sources).where(
            sources.c.id == source_id, _UNREAD, sources.c.holder.is_(None)
        )
        with self._database.write() as connection:
            if connection.execute(being_read).scalar_one() >= INGEST_SLOTS - 1:
                update = update.where(~_IS_LARGE)
            update = update.values(holder=holder, lease_until=self._database.lease_end)
            return IngestLease(source_id, holder) if connection.execute(update).rowcount else None

    def begin(self, lease: IngestLease, build: str) -> Bookmark:
        """Another build may read a file differently, so what it stored is dropped."""
        with self._database.write() as connection:
            source = self._hold(connection, lease)
            if source.build == build:
                return Bookmark(source.file, source.total)
            connection.execute(sa.delete(spectrum_blocks).filter_by(source_id=source.id))
            self._update(connection, lease, total=0, build=build)
            return Bookmark(source.file, 0)

    def renew(self, lease: IngestLease) -> None:
        with self._database.write() as connection:
            self._update(connection, lease)

    def append(self, lease: IngestLease, spectra: Sequence[Spectrum]) -> None:
        """Store the file's next spectra as one block. Repeating the last call changes nothing."""
        self._database.require_room()
        start, stop = spectra[0].index, spectra[-1].index + 1
        block = {"source_id": lease.source_id, "start": start, "data": pack_spectra(spectra)}
        with self._database.write() as connection:
            if self._hold(connection, lease).total == start:
                connection.execute(sa.insert(spectrum_blocks), block)
                self._update(connection, lease, total=stop, deaths=0)
                clear_reading_obstacle(connection, lease.source_id)

    def finish(self, lease: IngestLease, input_format: InputFormat, cut: str | None = None) -> None:
        """The file has been read to its end, or to where `cut` says that it breaks off."""
        ending = {"input_format": input_format, "cut": cut and storable(cut)}
        with self._database.write() as connection:
            source = self._hold(connection, lease)
            self._update(connection, lease, state="read", holder=None, **ending)
            for job_id in active_jobs_of(connection, source.id):
                order_survey(connection, job_id, source.total)
            clear_reading_obstacle(connection, source.id)
        self._uploads.remove(lease.source_id)

    def fail(self, lease: IngestLease, error: str) -> None:
        with self._database.write() as connection:
            self._fail(connection, lease, error)
        self._uploads.remove(lease.source_id)

    def leases(self) -> list[tuple[IngestLease, bool]]:
        """Every lease, and whether it has run out."""
        query = sa.select(*sources.c["id", "holder"], sources.c.lease_until < self._database.now)
        with self._database.read() as connection:
            found = connection.execute(query.where(_UNREAD, sources.c.holder.is_not(None)))
            return [(IngestLease(*each[:-1]), each[-1]) for each in found]

    def release(self, lease: IngestLease) -> None:
        """Let go of the source, as a worker does when it is told to stop."""
        with self._database.write() as connection:
            self._update(connection, lease, holder=None, lease_until=0)

    def hand_back(self, lease: IngestLease, obstacle: Obstacle) -> Verdict:
        """Give the source to other readers, with nothing held against its file."""
        database, alive = self._database, self._workers.alive()
        with database.write() as connection:
            self._hold(connection, lease)
            verdicts = {
                note_obstacle(
                    connection,
                    database,
                    job_id,
                    obstacle,
                    holder=lease.holder,
                    role="ingest",
                    alive=alive,
                )
                for job_id in active_jobs_of(connection, lease.source_id)
            }
            if waiting := verdicts - {"failed"}:
                pause = LEASES_OF_PAUSE * database.lease_seconds * ("paused" in waiting)
                self._update(connection, lease, holder=None, lease_until=database.now + pause)
                return waiting.pop()
            self._update(connection, lease, state="abandoned", holder=None)
        self._uploads.remove(lease.source_id)
        return "failed"

    def revoke(self, lease: IngestLease) -> None:
        """Take the source from a holder that died or fell silent."""
        with self._database.write() as connection:
            source = self._hold(connection, lease)
            waiting = sa.update(jobs).where(jobs.c.id.in_(active_jobs_of(connection, source.id)))
            connection.execute(waiting.values(interruptions=jobs.c.interruptions + 1))
            deaths = source.deaths + 1
            if deaths < MAX_DEATHS:
                self._update(connection, lease, holder=None, lease_until=0, deaths=deaths)
            else:
                error = (
                    f"reading {source.file} stopped its worker {deaths} times at the same place; "
                    "convert it to mzML anew, as with msconvert, and submit that"
                )
                self._fail(connection, lease, error)

    def _fail(self, connection: sa.Connection, lease: IngestLease, error: str) -> None:
        self._update(connection, lease, state="abandoned", holder=None)
        for job_id in active_jobs_of(connection, lease.source_id):
            stop_job(connection, self._database, job_id, "failed", error)

    def _hold(self, connection: sa.Connection, lease: IngestLease) -> Found:
        source = lock_source(connection, lease.source_id)
        if source is None or source.holder != lease.holder:
            raise _lost(lease)
        return source

    def _update(self, connection: sa.Connection, lease: IngestLease, **values: Any) -> None:
        """Renews the lease too."""
        update = sa.update(sources).filter_by(id=lease.source_id, holder=lease.holder)
        update = update.values({"lease_until": self._database.lease_end} | values)
        if not connection.execute(update).rowcount:
            raise _lost(lease)


def _owners_in_turn(unread: Sequence[Found]) -> list[Found]:
    """Each source once: those being read, then by priority every owner's first, and so on."""
    places: dict[str, tuple[tuple[bool, int, int], Found]] = {}
    seen: Counter[str] = Counter()
    for each in unread:
        if each.id not in places:
            places[each.id] = (each.holder is None, -each.priority, seen[each.owner]), each
            seen[each.owner] += 1
    return [each for _, each in sorted(places.values(), key=lambda pair: pair[0])]


def _lost(lease: IngestLease) -> LeaseLostError:
    return LeaseLostError(f"job {lease.source_id} was stopped or has passed to another worker")
