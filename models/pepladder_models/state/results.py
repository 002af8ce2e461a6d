"""Reading a job's rows. These methods check no owner: get the job first."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import sqlalchemy as sa

from pepladder.results.rows import Row
from pepladder.spectra.spectrum import Spectrum
from pepladder_models.errors import NotFoundError
from pepladder_models.records import ACTIVE_STATES, RowPage, RowQuery, Summary
from pepladder_models.state.jobs import no_such_job, visible
from pepladder_models.state.tally import Tally
from pepladder_models.storage.database import Database, Found, storable
from pepladder_models.storage.keys import find_rows
from pepladder_models.storage.packing import RowBlock, unpack_spectra
from pepladder_models.storage.tables import jobs, row_blocks, row_keys, spectrum_blocks

_JOB, _INDEX = sa.bindparam("job", type_=sa.Text), sa.bindparam("index", type_=sa.Integer)


def _select(table: sa.Table, *columns: str) -> Any:
    return sa.select(*table.c[columns]).filter_by(job_id=_JOB).execution_options(blobs=True)


def _last_start(blocks: sa.Table) -> sa.ScalarSelect[int]:
    earlier = blocks.alias()
    query = sa.select(earlier.c.start).where(earlier.c.job_id == _JOB, earlier.c.start <= _INDEX)
    return query.order_by(earlier.c.start.desc()).limit(1).scalar_subquery()


_PROGRESS = sa.select(*jobs.c["state", "total", "done", "skipped", "tally"]).where(
    jobs.c.id == _JOB, visible()
)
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

    def stream(self, job_id: str) -> Iterator[Row]:
        """Every row there is, in input order. Holds no connection between blocks."""
        tally = Tally.unpack(self._job(job_id).tally)
        yield from tally.with_q_values(self._rows(job_id))
        self._job(job_id)  # an export must fail, not end early, if its job is deleted meanwhile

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
                    return RowPage(rows, index)
                rows += candidates
            start = block.stop
        return RowPage(rows, start if is_active else None)

    def browse(self, job_id: str, query: RowQuery) -> tuple[list[Row], int]:
        """One page of the rows that match, and how many match."""
        tally = Tally.unpack(self._job(job_id).tally)
        try:
            places, total = find_rows(lambda name: self._key_column(job_id, name), query)
        except KeyError:  # its blocks are being deleted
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
        if len(found) < len(places):
            raise no_such_job(job_id)
        return list(tally.with_q_values(found[place] for place in places)), total

    def summary(self, job_id: str) -> Summary:
        job = self._job(job_id)
        return Tally.unpack(job.tally).summary(sequenced=job.done - job.skipped)

    def spectrum(self, job_id: str, index: int) -> tuple[Spectrum, list[Row]]:
        """A spectrum as it was read, and its rows, of which there are none until it is done."""
        if not 0 <= index < self._job(job_id).total:
            raise NotFoundError(f"job {job_id} has no spectrum {index}")
        with self._database.read() as connection:
            spectra = load_spectra(connection, job_id, index, index + 1)
        if not spectra:
            raise no_such_job(job_id)
        return spectra[0], [row for row in self.page(job_id, index, 1).rows if row.index == index]

    def _job(self, job_id: str) -> Found:
        with self._database.read() as connection:
            job = connection.execute(_PROGRESS, {"job": storable(job_id)}).first()
        if job is None:
            raise no_such_job(job_id)
        return job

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


def load_spectra(connection: sa.Connection, job_id: str, start: int, stop: int) -> list[Spectrum]:
    """Spectra that lie in one block; none if the job has been deleted."""
    block = connection.execute(_SPECTRA, {"job": job_id, "index": start}).first()
    return unpack_spectra(block.data)[start - block.start : stop - block.start] if block else []
