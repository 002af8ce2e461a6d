"""Sequencing a chunk under a lease: claim it, then commit its rows once, or lose it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import sqlalchemy as sa

from pepladder.results.rows import Row, skipped_row
from pepladder.spectra.spectrum import Spectrum
from pepladder_models.errors import LeaseLostError
from pepladder_models.state.rates import faded
from pepladder_models.state.results import load_spectra
from pepladder_models.state.tally import Tally
from pepladder_models.storage.database import Database, Found
from pepladder_models.storage.keys import pack_keys
from pepladder_models.storage.packing import pack_rows
from pepladder_models.storage.tables import chunks, jobs, row_blocks, row_keys

DEATHS_TO_SPLIT = 2
DEATHS_TO_SKIP = 4  # splitting harms nobody, but a skip must not come of bad luck
PIECES = 8
FATAL_REASON = "crashed its worker: sequencing this spectrum ended the process every time"


@dataclass(frozen=True, slots=True)
class ChunkLease:
    chunk_id: int
    job_id: str
    start: int
    stop: int
    holder: str  # unique to one claim


_LEASE_COLUMNS = chunks.c["id", "job_id", "start", "stop", "holder"]
_THE_JOB = jobs.c.id == sa.bindparam("job")
_HELD = (chunks.c.id == sa.bindparam("chunk")) & (chunks.c.holder == sa.bindparam("claimant"))
_JOB_STATE = sa.select(jobs.c.state).where(_THE_JOB)
_UPDATE_JOB = sa.update(jobs).where(_THE_JOB)
_UPDATE = sa.update(chunks).where(_HELD)
_DELETE = sa.delete(chunks).where(_HELD)


class Chunks:
    """Every method that takes a lease raises LeaseLostError once it is no longer held."""

    def __init__(self, database: Database) -> None:
        self._database = database
        # These run for every chunk, and building a statement costs more than running it.
        self._claim = (
            sa.update(chunks)
            .where(
                chunks.c.id == sa.bindparam("chunk"),
                chunks.c.holder.is_(None),
                sa.exists().where(
                    jobs.c.id == chunks.c.job_id, jobs.c.build == sa.bindparam("own_build")
                ),
            )
            .values(state="leased", holder=sa.bindparam("claimant"), lease_until=database.lease_end)
            .returning(*_LEASE_COLUMNS)
        )
        progress = ("total", "done", "skipped", "recent", "tally", "reading")
        self._lock_job = (
            sa.select(*jobs.c[*progress, "started_at", "progress_at"], database.now.label("now"))
            .where(_THE_JOB)
            .with_for_update()
        )

    def claim(self, chunk_id: int, holder: str, build: str) -> ChunkLease | None:
        """None if the chunk is taken or gone, or its job needs another build."""
        values = {"chunk": chunk_id, "claimant": holder, "own_build": build}
        with self._database.write() as connection:
            found = connection.execute(self._claim, values).first()
        return ChunkLease(*found) if found else None

    def begin(self, lease: ChunkLease) -> list[Spectrum]:
        """The chunk's spectra. Its job is running from now on."""
        with self._database.read() as connection:
            is_first = connection.scalar(_JOB_STATE, {"job": lease.job_id}) == "queued"
            spectra = load_spectra(connection, lease.job_id, lease.start, lease.stop)
        if not spectra:
            raise _lost(lease)
        if is_first:
            start = _UPDATE_JOB.values(state="running", started_at=self._database.now)
            with self._database.write() as connection:
                connection.execute(start.where(jobs.c.state == "queued"), {"job": lease.job_id})
        return spectra

    def renew(self, lease: ChunkLease) -> None:
        update = _UPDATE.values(lease_until=self._database.lease_end)
        with self._database.write() as connection:
            if not connection.execute(update, _names(lease)).rowcount:
                raise _lost(lease)

    def complete(self, lease: ChunkLease, rows: Sequence[Row]) -> None:
        """Store the rows and count them, all or nothing."""
        self._database.require_room()
        place = {"job_id": lease.job_id, "start": lease.start}
        block = place | {"stop": lease.stop, "data": pack_rows(rows)}
        keys = [place | {"name": name, "data": data} for name, data in pack_keys(rows).items()]
        tally = Tally.of(rows)
        count = lease.stop - lease.start
        with self._database.write() as connection:
            job = self._take(connection, lease)
            connection.execute(sa.insert(row_blocks), block)
            connection.execute(sa.insert(row_keys), keys)
            progress = {
                "done": job.done + count,
                "skipped": job.skipped + tally.causes.total(),
                "tally": (Tally.unpack(job.tally) + tally).pack(),
                "recent": faded(job.recent, job.now - (job.progress_at or job.now)) + count,
                "started_at": job.started_at or job.now,
                "progress_at": job.now,
            }
            if job.done + count == job.total and not job.reading:
                progress |= {"state": "succeeded", "finished_at": job.now}
            connection.execute(_UPDATE_JOB, progress | {"job": lease.job_id})

    def leases(self) -> list[tuple[ChunkLease, bool]]:
        """Every lease, and whether it has run out."""
        query = sa.select(*_LEASE_COLUMNS, chunks.c.lease_until < self._database.now)
        with self._database.read() as connection:
            found = connection.execute(query.where(chunks.c.state == "leased"))
            return [(ChunkLease(*each[:-1]), each[-1]) for each in found]

    def release(self, lease: ChunkLease) -> None:
        """Hand a chunk back, with nothing held against it."""
        update = _UPDATE.values(state="waiting", holder=None)
        with self._database.write() as connection:
            if not connection.execute(update, _names(lease)).rowcount:
                raise _lost(lease)

    def revoke(self, lease: ChunkLease) -> None:
        """Take a chunk from a holder that died or fell silent, in case the chunk was the cause.

        It is tried again whole, then in ever smaller pieces, until one spectrum is left to skip.
        """
        size = lease.stop - lease.start
        with self._database.write() as connection:
            file = connection.scalar(
                sa.update(jobs)
                .where(jobs.c.id == lease.job_id)
                .values(interruptions=jobs.c.interruptions + 1)
                .returning(jobs.c.file)
            )
            query = sa.select(chunks.c.deaths + 1).where(_HELD).with_for_update()
            deaths = connection.scalar(query, _names(lease))
            if deaths is None:
                raise _lost(lease)
            if size > 1 and deaths >= DEATHS_TO_SPLIT:
                connection.execute(_DELETE, _names(lease))
                connection.execute(sa.insert(chunks), _pieces(lease))
                return
            if deaths < DEATHS_TO_SKIP:
                again = {"state": "waiting", "holder": None, "deaths": deaths}
                connection.execute(_UPDATE.values(again), _names(lease))
                return
        (spectrum,) = self.begin(lease)
        self.complete(lease, [skipped_row(spectrum, str(file), FATAL_REASON)])

    def _take(self, connection: sa.Connection, lease: ChunkLease) -> Found:
        """Lock the job, and strike the chunk off its work if the lease still holds."""
        job = connection.execute(self._lock_job, {"job": lease.job_id}).first()
        if job is None or not connection.execute(_DELETE, _names(lease)).rowcount:
            raise _lost(lease)
        return job


def _names(lease: ChunkLease) -> dict[str, object]:
    return {"chunk": lease.chunk_id, "claimant": lease.holder}


def _pieces(lease: ChunkLease) -> list[dict[str, object]]:
    step = ceil((lease.stop - lease.start) / PIECES)
    return [
        {
            "job_id": lease.job_id,
            "start": start,
            "stop": min(start + step, lease.stop),
            "deaths": DEATHS_TO_SPLIT - 1,
        }
        for start in range(lease.start, lease.stop, step)
    ]


def _lost(lease: ChunkLease) -> LeaseLostError:
    return LeaseLostError(f"chunk {lease.chunk_id} was cancelled or has passed to another worker")
