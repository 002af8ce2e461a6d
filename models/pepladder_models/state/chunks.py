"""Working on a chunk under a lease: claim it, then commit its outcome once, or lose it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil

import sqlalchemy as sa

from pepladder.consensus.cells import NO_CELL, cell_of
from pepladder.results.rows import Row, skipped_row
from pepladder.results.survey import Survey
from pepladder.spectra.spectrum import Spectrum
from pepladder_models.errors import LeaseLostError
from pepladder_models.records import Obstacle, Phase, Worker
from pepladder_models.state.lifecycle import CHUNK_STATES, stop_job
from pepladder_models.state.obstacles import Verdict, clear_obstacle, note_obstacle
from pepladder_models.state.passes import SHARES, order_blocks, order_pooling
from pepladder_models.state.rates import faded
from pepladder_models.state.results import load_spectra
from pepladder_models.state.tally import Tally
from pepladder_models.state.workers import Workers, engine_of
from pepladder_models.storage.database import Database, Found
from pepladder_models.storage.keys import pack_clusters, pack_keys
from pepladder_models.storage.packing import pack_rows
from pepladder_models.storage.tables import (
    chunks,
    consensus,
    jobs,
    library_parts,
    notes,
    row_blocks,
    row_keys,
    sources,
)

DEATHS_TO_SPLIT = 2
DEATHS_TO_SKIP = 4  # splitting harms nobody, but a skip must not come of bad luck
DEATHS_TO_FORGO_SURVEY = 6  # the defaults then stand, and splitting finds the spectrum at fault
PIECES = 8
FATAL_REASON = "crashed its worker: sequencing this spectrum ended the process every time"
DIED_LOADING = Obstacle(
    "memory", "a worker ended while it indexed the job's proteins, as when memory runs out"
)


@dataclass(frozen=True, slots=True)
class ChunkLease:
    chunk_id: int
    job_id: str
    start: int
    stop: int
    holder: str  # unique to one claim
    phase: Phase
    deaths: int  # of earlier holders
    restarts: int  # of its job


_LEASE_COLUMNS = (
    *chunks.c["id", "job_id", "start", "stop", "holder", "phase", "deaths"],
    sa.select(jobs.c.restarts).where(jobs.c.id == chunks.c.job_id).scalar_subquery(),
)
_THE_JOB = jobs.c.id == sa.bindparam("job")
_HELD = (chunks.c.id == sa.bindparam("chunk")) & (chunks.c.holder == sa.bindparam("claimant"))
_OF_JOB = sources.c.id == jobs.c.source_id
_JOB = sa.select(*jobs.c["state", "source_id"], sources.c.file).where(_THE_JOB, _OF_JOB)
_LEASE = sa.select(*_LEASE_COLUMNS).where(_HELD)
_UPDATE_JOB = sa.update(jobs).where(_THE_JOB)
_UPDATE = sa.update(chunks).where(_HELD)
_FREE = _UPDATE.values(state="waiting", holder=None)
_HAS_CHUNKS = sa.select(
    sa.exists().where(chunks.c.state.in_(CHUNK_STATES), chunks.c.job_id == sa.bindparam("job"))
)
_DELETE = sa.delete(chunks).where(_HELD)


class Chunks:
    """Every method that takes a lease raises LeaseLostError once it is no longer held."""

    def __init__(self, database: Database, workers: Workers) -> None:
        self._database = database
        self._workers = workers
        # These run for every chunk, and building a statement costs more than running it.
        own = sa.bindparam("own_build", type_=sa.Text)
        self._claim = (
            sa.update(chunks)
            .where(
                chunks.c.id == sa.bindparam("chunk"),
                chunks.c.holder.is_(None),
                sa.exists().where(
                    jobs.c.id == chunks.c.job_id, sa.func.coalesce(jobs.c.build, own) == own
                ),
            )
            .values(state="leased", holder=sa.bindparam("claimant"), lease_until=database.lease_end)
        )
        progress = jobs.c["done", "work", "skipped", "recent", "tally", "started_at", "progress_at"]
        total = sa.select(sources.c.total).where(_OF_JOB).scalar_subquery().label("total")
        self._lock_job = (
            sa.select(*jobs.c["source_id", "obstacle_kind"], *progress, total)
            .add_columns(database.now.label("now"))
            .where(_THE_JOB)
            .with_for_update()
        )

    def claim(self, chunk_id: int, holder: str, build: str) -> ChunkLease | None:
        """None if the chunk is taken or gone, or its job needs another build."""
        values = {"chunk": chunk_id, "claimant": holder, "own_build": build}
        with self._database.write() as connection:
            if not connection.execute(self._claim, values).rowcount:
                return None
            return ChunkLease(*connection.execute(_LEASE, values).one())

    def spectra(self, lease: ChunkLease, start: int | None = None) -> list[Spectrum]:
        """The chunk's spectra, as far as the end of a block. Its job is running from now on."""
        start = lease.start if start is None else start
        with self._database.read() as connection:
            job = connection.execute(_JOB, {"job": lease.job_id}).first()
            spectra = load_spectra(connection, job.source_id, start, lease.stop) if job else []
        if job is None or not spectra:
            raise _lost(lease)
        if job.state == "queued":
            update = _UPDATE_JOB.values(state="running", started_at=self._database.now)
            with self._database.write() as connection:
                connection.execute(update.where(jobs.c.state == "queued"), {"job": lease.job_id})
        return spectra

    def settle(self, lease: ChunkLease, survey: Survey, model_digest: str, build: str) -> None:
        """Store the survey's outcome, which pins the job to this build, and make its chunks."""
        outcome = {
            "survey": survey.to_json(),
            "findings": survey.findings,
            "warnings": survey.warnings,
            "resolved_settings": survey.settings.model_dump(),
            "engine_version": engine_of(build),
            "model_digest": model_digest,
            "build": build,
            "has_notes": survey.reads_together or None,
        }
        with self._database.write() as connection:
            job = self._take(connection, lease)
            connection.execute(_UPDATE_JOB, outcome | {"job": lease.job_id})
            first: Phase = "alone" if survey.reads_together else "sequence"
            order_blocks(connection, lease.job_id, job.source_id, job.total, first)

    def fail(self, lease: ChunkLease, error: str) -> None:
        """End the whole job, which only a worker that still has a part in it may do."""
        with self._database.write() as connection:
            self._take(connection, lease)
            stop_job(connection, self._database, lease.job_id, "failed", error)

    def renew(self, lease: ChunkLease) -> None:
        update = _UPDATE.values(lease_until=self._database.lease_end)
        with self._database.write() as connection:
            if not connection.execute(update, _names(lease)).rowcount:
                raise _lost(lease)

    def set_loading(self, lease: ChunkLease, is_loading: bool) -> None:
        """A death while the job's proteins are loaded is held against no spectrum."""
        update = _UPDATE.values(loader=lease.holder if is_loading else None)
        with self._database.write() as connection:
            if not connection.execute(update, _names(lease)).rowcount:
                raise _lost(lease)

    def store_notes(self, lease: ChunkLease, noted: Sequence[tuple[int, bytes | None]]) -> None:
        """The band and the note of each spectrum."""
        self._database.require_room()
        values = [
            {"job_id": lease.job_id, "start": index, "cell": cell_of(index, band), "data": data}
            for index, (band, data) in enumerate(noted, lease.start)
        ]
        with self._database.write() as connection:
            job = self._take(connection, lease)
            connection.execute(sa.insert(notes), values)
            self._advance(connection, lease, job, len(noted))

    def store_pooled(
        self, lease: ChunkLease, count: int, pooled: Mapping[int, bytes], established: bytes | None
    ) -> None:
        """Of cells with so many notes: the consensus by index, and their part of the library."""
        self._database.require_room()
        own = {"job_id": lease.job_id}
        values = [own | {"start": index, "data": data} for index, data in pooled.items()]
        with self._database.write() as connection:
            job = self._take(connection, lease)
            if values:
                connection.execute(sa.insert(consensus), values)
            if established:
                part = own | {"start": lease.start, "data": established}
                connection.execute(sa.insert(library_parts), part)
            self._advance(connection, lease, job, count)

    def complete(
        self, lease: ChunkLease, rows: Sequence[Row], clusters: Sequence[int] | None = None
    ) -> None:
        """Store the rows and count them, all or nothing. `clusters` has an entry a spectrum."""
        self._database.require_room()
        place = {"job_id": lease.job_id, "start": lease.start}
        block = place | {"stop": lease.stop, "data": pack_rows(rows)}
        columns = pack_keys(rows) | (pack_clusters(clusters) if clusters else {})
        keys = [place | {"name": name, "data": data} for name, data in columns.items()]
        tally = Tally.of(rows)
        count = lease.stop - lease.start
        with self._database.write() as connection:
            job = self._take(connection, lease)
            connection.execute(sa.insert(row_blocks), block)
            connection.execute(sa.insert(row_keys), keys)
            so_far = Tally.unpack(job.tally) + tally
            progress = {
                **so_far.passing(),
                "done": job.done + count,
                "skipped": job.skipped + tally.causes.total(),
                "tally": so_far.pack(),
                **_worked(job, SHARES[lease.phase] * count),
            }
            if job.done + count == job.total:
                progress |= {"state": "succeeded", "finished_at": job.now}
            connection.execute(_UPDATE_JOB, progress | {"job": lease.job_id})

    def leases(self) -> list[tuple[ChunkLease, bool]]:
        """Every lease, and whether it has run out."""
        query = sa.select(*_LEASE_COLUMNS, chunks.c.lease_until < self._database.now)
        with self._database.read() as connection:
            found = connection.execute(query.where(chunks.c.state == "leased"))
            return [(ChunkLease(*each[:-1]), each[-1]) for each in found]

    def hand_back(self, lease: ChunkLease, obstacle: Obstacle) -> Verdict:
        """Give a chunk of any phase to others, with nothing held against its spectra."""
        alive = self._workers.alive()
        with self._database.write() as connection:
            connection.execute(self._lock_job, {"job": lease.job_id})
            if not connection.execute(_FREE, _names(lease)).rowcount:
                raise _lost(lease)
            return self._note(connection, lease, obstacle, alive)

    def revoke(self, lease: ChunkLease, obstacle: Obstacle | None = None) -> None:
        """Take a chunk from a holder that died, fell silent or failed, in case it was the cause.

        It is tried again whole, then in ever smaller pieces, until one spectrum is left to skip,
        or one cell.
        A survey stays whole.
        """
        size, deaths = lease.stop - lease.start, lease.deaths + 1
        is_survey, alive = lease.phase == "survey", self._workers.alive()
        count = _UPDATE_JOB.values(interruptions=jobs.c.interruptions + 1)
        loader = sa.select(chunks.c.loader).where(_HELD).with_for_update()
        with self._database.write() as connection:
            connection.execute(count, {"job": lease.job_id})
            if (held := connection.execute(loader, _names(lease)).first()) is None:
                raise _lost(lease)
            if held.loader == lease.holder:
                connection.execute(_FREE, _names(lease))
                self._note(connection, lease, obstacle or DIED_LOADING, alive)
                return
            if obstacle and self._note(connection, lease, obstacle, alive) == "failed":
                return
            if not is_survey and size > 1 and deaths >= DEATHS_TO_SPLIT:
                connection.execute(_DELETE, _names(lease))
                connection.execute(sa.insert(chunks), _pieces(lease))
                return
            if is_survey and deaths >= 2 * DEATHS_TO_FORGO_SURVEY:
                error = f"surveying the file stopped its worker {deaths} times"
                stop_job(connection, self._database, lease.job_id, "failed", error)
                return
            if is_survey or deaths < DEATHS_TO_SKIP:
                again = {"state": "waiting", "holder": None, "deaths": deaths}
                connection.execute(_UPDATE.values(again), _names(lease))
                return
            file = connection.execute(_JOB, {"job": lease.job_id}).one().file
        if lease.phase == "alone":
            self.store_notes(lease, [(NO_CELL, None)])
        elif lease.phase == "pooling":  # the cell's spectra stay alone
            self.store_pooled(lease, 0, {}, None)
        else:
            (spectrum,) = self.spectra(lease)
            self.complete(lease, [skipped_row(spectrum, file, FATAL_REASON)])

    def _advance(
        self, connection: sa.Connection, lease: ChunkLease, job: Found, count: int
    ) -> None:
        """Count work that gave no rows. The last chunk of a pass orders the next pass."""
        progress = _worked(job, SHARES[lease.phase] * count)
        is_last = not connection.scalar(_HAS_CHUNKS, {"job": lease.job_id})
        if is_last and (lease.phase == "pooling" or not order_pooling(connection, lease.job_id)):
            order_blocks(connection, lease.job_id, job.source_id, job.total, "judging")
            progress["work"] = (1 - SHARES["judging"]) * job.total
        connection.execute(_UPDATE_JOB, progress | {"job": lease.job_id})

    def _note(
        self, connection: sa.Connection, lease: ChunkLease, why: Obstacle, alive: Sequence[Worker]
    ) -> Verdict:
        return note_obstacle(
            connection,
            self._database,
            lease.job_id,
            why,
            holder=lease.holder,
            role="sequence",
            alive=alive,
        )

    def _take(self, connection: sa.Connection, lease: ChunkLease) -> Found:
        """Lock the job, and strike the chunk off its work if the lease still holds."""
        job = connection.execute(self._lock_job, {"job": lease.job_id}).first()
        if job is None or not connection.execute(_DELETE, _names(lease)).rowcount:
            raise _lost(lease)
        if job.obstacle_kind:
            clear_obstacle(connection, lease.job_id)
        return job


def _worked(job: Found, work: float) -> dict[str, object]:
    return {
        "work": (job.done if job.work is None else job.work) + work,
        "recent": faded(job.recent, job.now - (job.progress_at or job.now)) + work,
        "started_at": job.started_at or job.now,
        "progress_at": job.now,
    }


def _names(lease: ChunkLease) -> dict[str, object]:
    return {"chunk": lease.chunk_id, "claimant": lease.holder}


def _pieces(lease: ChunkLease) -> list[dict[str, object]]:
    step = ceil((lease.stop - lease.start) / PIECES)
    return [
        {
            "job_id": lease.job_id,
            "phase": lease.phase,
            "start": start,
            "stop": min(start + step, lease.stop),
            "deaths": DEATHS_TO_SPLIT - 1,
        }
        for start in range(lease.start, lease.stop, step)
    ]


def _lost(lease: ChunkLease) -> LeaseLostError:
    return LeaseLostError(f"chunk {lease.chunk_id} was cancelled or has passed to another worker")
