"""Reading a job's rows. These methods check no owner: get the job first."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import sqlalchemy as sa

from pepladder.results.rows import Row
from pepladder.results.survey import Survey
from pepladder.spectra.spectrum import Spectrum
from pepladder_models.errors import ConflictError, NotFoundError
from pepladder_models.records import ACTIVE_STATES, RowPage, RowQuery, Summary
from pepladder_models.state.job_view import resolved
from pepladder_models.state.jobs import no_such_job, visible
from pepladder_models.state.tally import Tally
from pepladder_models.storage.database import Database, Found, storable
from pepladder_models.storage.keys import find_cluster, find_rows
from pepladder_models.storage.packing import RowBlock, unpack_spectra
from pepladder_models.storage.tables import jobs, row_blocks, row_keys, sources, spectrum_blocks

_COUNTED_AT_ONCE = 500
_JOB, _INDEX = sa.bindparam("job", type_=sa.Text), sa.bindparam("index", type_=sa.Integer)


def _key(table: sa.FromClause) -> sa.ColumnElement[str]:
    """Whose a block is: a job's, or a source's. Either is bound as "job"."""
    return table.c["source_id" if "source_id" in table.c else "job_id"]


def _select(table: sa.Table, *columns: str) -> Any:
    return sa.select(*table.c[columns]).where(_key(table) == _JOB).execution_options(blobs=True)


def _last_start(blocks: sa.Table) -> sa.ScalarSelect[int]:
    earlier = blocks.alias()
    query = sa.select(earlier.c.start).where(_key(earlier) == _JOB, earlier.c.start <= _INDEX)
    return query.order_by(earlier.c.start.desc()).limit(1).scalar_subquery()


_PROGRESS = sa.select(
    *jobs.c["id", "source_id", "state", "restarts", "done", "skipped", "tally"], sources.c.total
).where(jobs.c.id == _JOB, visible(), sources.c.id == jobs.c.source_id)
_KEYS = _select(row_keys, "start", "data").filter_by(name=sa.bindparam("key"))
_SPECTRA = _select(spectrum_blocks, "start", "data").filter_by(start=_last_start(spectrum_blocks))
_NEXT_ROWS = (
    _select(row_blocks, "start", "stop", "data")
    .where(row_blocks.c.start >= sa.func.coalesce(_last_start(row_blocks), 0))
    .where(row_blocks.c.stop > _INDEX)
    .order_by(row_blocks.c.start)
    .limit(1)
)


class Results:
    """While a job runs, q-values are those of the rows so far."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def stream(self, job_id: str, restarts: int | None = None) -> Iterator[Row]:
        """Every row there is, in input order. Holds no connection between blocks.

        `restarts` is the job's, as the caller saw it.
        """
        job = self._job(job_id)
        yield from Tally.unpack(job.tally).with_q_values(self._rows(job_id))
        self._confirm(job, restarts)

    def page(self, job_id: str, start: int = 0, limit: int = 1000) -> RowPage:
        """The rows of whole spectra from index `start`: at most `limit`, or one spectrum's.

        A running job's page ends at the first spectrum not yet done, so paging misses no row.
        """
        job = self._job(job_id)
        is_active = job.state in ACTIVE_STATES
        tally = Tally.unpack(job.tally)
        rows: list[Row] = []
        while start < job.total and (block := self._next_block(job_id, start)):
            if is_active and block.start > start:
                break
            following = tally.with_q_values(RowBlock(block.data).from_spectrum(start))
            for index, group in groupby(following, lambda row: row.index):
                candidates = list(group)
                if rows and len(rows) + len(candidates) > limit:
                    return RowPage(rows, index, self._confirm(job))
                rows += candidates
            start = block.stop
        return RowPage(rows, start if is_active else None, self._confirm(job))

    def browse(self, job_id: str, query: RowQuery) -> tuple[list[Row], int]:
        """One page of the rows that match, and how many match."""
        job = self._job(job_id)
        tally = Tally.unpack(job.tally)
        least = [] if query.max_q is None else tally.least_passing(query.max_q)
        if least:  # only a spectrum's best row has a q-value
            query = replace(query, best_only=True)
        try:
            places, total = find_rows(lambda name: self._key_column(job_id, name), query, least)
        except KeyError:  # its blocks are being deleted
            self._confirm(job)
            raise no_such_job(job_id) from None
        in_block = defaultdict(list)
        for start, place in places:
            in_block[start].append(place)
        blocks = _select(row_blocks, "start", "data").where(row_blocks.c.start.in_(list(in_block)))
        found: dict[tuple[int, int], Row] = {}
        with self._database.read() as connection:
            for start, data in connection.execute(blocks, {"job": job_id}):
                rows = RowBlock(data).at(in_block[start])
                for place, row in zip(in_block[start], rows, strict=True):
                    found[start, place] = row
        self._confirm(job)
        if len(found) < len(places):
            raise no_such_job(job_id)
        return list(tally.with_q_values(found[place] for place in places)), total

    def count_passing(self) -> None:
        """Store the yield of a few more jobs whose release did not. Reads count it meanwhile."""
        lacking = sa.select(jobs.c.id, jobs.c.tally).where(
            jobs.c.passing_1_percent.is_(None), jobs.c.done > 0
        )
        newest = lacking.order_by(jobs.c.created_at.desc()).limit(_COUNTED_AT_ONCE)
        with self._database.read() as connection:
            found = connection.execute(newest).all()
        counts = [Tally.unpack(tally).passing() | {"job": job_id} for job_id, tally in found]
        if counts:
            counts.sort(key=lambda each: each["job"])  # the order in which others lock them
            with self._database.write() as connection:
                connection.execute(sa.update(jobs).where(jobs.c.id == _JOB), counts)

    def survey(self, job_id: str) -> Survey | None:
        """None until the job is surveyed. The first release's jobs have a neutral one."""
        query = sa.select(*jobs.c["survey", "resolved_settings"]).where(jobs.c.id == job_id)
        with self._database.read() as connection:
            found = connection.execute(query.where(visible())).first()
        if found is None:
            raise no_such_job(job_id)
        if found.survey is not None:
            return Survey.from_json(found.survey)
        return (
            Survey.neutral(resolved(found.resolved_settings)) if found.resolved_settings else None
        )

    def summary(self, job_id: str) -> Summary:
        job = self._job(job_id)
        return Tally.unpack(job.tally).summary(sequenced=job.done - job.skipped)

    def spectrum(self, job_id: str, index: int) -> tuple[Spectrum, list[Row]]:
        """A spectrum as it was read, and its rows, of which there are none until it is done."""
        job = self._job(job_id)
        if not 0 <= index < job.total:
            raise NotFoundError(f"job {job_id} has no spectrum {index}")
        with self._database.read() as connection:
            spectra = load_spectra(connection, job.source_id, index, index + 1)
        if not spectra:
            raise no_such_job(job_id)
        return spectra[0], [row for row in self.page(job_id, index, 1).rows if row.index == index]

    def spectra(self, job_id: str, indexes: Iterable[int]) -> Iterator[Spectrum]:
        """Those with these indexes, which ascend, so that each block is opened once."""
        job = self._job(job_id)
        opened: dict[int, Spectrum] = {}
        for index in indexes:
            if index not in opened:
                with self._database.read() as connection:
                    following = load_spectra(connection, job.source_id, index, job.total)
                if not following:
                    raise no_such_job(job_id)
                opened = dict(enumerate(following, index))
            yield opened[index]

    def repeats(self, job_id: str, index: int) -> list[int]:
        """The other spectra that were read with this one, as far as they have their rows."""
        return find_cluster(lambda name: self._key_column(job_id, name), index)

    def _job(self, job_id: str) -> Found:
        with self._database.read() as connection:
            job = connection.execute(_PROGRESS, {"job": storable(job_id)}).first()
        if job is None:
            raise no_such_job(job_id)
        return job

    def _confirm(self, job: Found, restarts: int | None = None) -> int:
        """Reading must fail, not end early or mix, if the rows were dropped meanwhile."""
        if self._job(job.id).restarts != (job.restarts if restarts is None else restarts):
            raise ConflictError(f"job {job.id} has just started again after an upgrade; ask again")
        return int(job.restarts)

    def _rows(self, job_id: str) -> Iterator[Row]:
        position = 0
        while block := self._next_block(job_id, position):
            yield from RowBlock(block.data).from_spectrum(position)
            position = block.stop

    def _next_block(self, job_id: str, index: int) -> Found | None:
        """The block that holds this index, or else the first one after it."""
        with self._database.read() as connection:
            return connection.execute(_NEXT_ROWS, {"job": job_id, "index": index}).first()

    def _key_column(self, job_id: str, name: str) -> dict[int, bytes]:
        with self._database.read() as connection:
            return dict(connection.execute(_KEYS, {"job": job_id, "key": name}).all())


def load_spectra(
    connection: sa.Connection, source_id: str, start: int, stop: int
) -> list[Spectrum]:
    """Spectra from `start`, as far as `stop` or their block's end; none if they are deleted."""
    block = connection.execute(_SPECTRA, {"job": source_id, "index": start}).first()
    return unpack_spectra(block.data)[start - block.start : stop - block.start] if block else []
