"""The order of a job's chunks, and what each pass of its consensus leaves for the next."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import sqlalchemy as sa

from pepladder.consensus.cells import NO_CELL, PASS_SHARES, cell_ranges
from pepladder_models.records import Phase
from pepladder_models.storage.database import Database
from pepladder_models.storage.tables import (
    chunks,
    consensus,
    library_parts,
    notes,
    spectrum_blocks,
)

# Of all the work on a spectrum.
SHARES: dict[str, float] = {"sequence": 1.0, **PASS_SHARES._asdict()}


def order_blocks(
    connection: sa.Connection, job_id: str, source_id: str, total: int, phase: Phase
) -> None:
    """A chunk for each block of spectra."""
    starts = sa.select(spectrum_blocks.c.start).filter_by(source_id=source_id)
    _order(connection, job_id, phase, list(pairwise([*sorted(connection.scalars(starts)), total])))


def order_pooling(connection: sa.Connection, job_id: str) -> bool:
    """False if no spectrum could be sequenced, which leaves nothing to pool."""
    sizes = (
        sa.select(notes.c.cell, sa.func.count())
        .where(notes.c.job_id == job_id, notes.c.cell != NO_CELL)
        .group_by(notes.c.cell)
        .order_by(notes.c.cell)
    )
    ranges = list(cell_ranges((cell, size) for cell, size in connection.execute(sizes)))
    if ranges:
        _order(connection, job_id, "pooling", ranges)
    return bool(ranges)


def _order(
    connection: sa.Connection, job_id: str, phase: Phase, ranges: list[tuple[int, int]]
) -> None:
    work = [{"job_id": job_id, "phase": phase, "start": low, "stop": high} for low, high in ranges]
    connection.execute(sa.insert(chunks), work)


class Notes:
    """Reading them. A job that has stopped may have lost some, which its lost lease then shows."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def in_cells(self, job_id: str, start: int, stop: int) -> list[dict[int, bytes]]:
        """For each cell that has any, by index."""
        query = sa.select(*notes.c["cell", "start", "data"]).where(
            notes.c.job_id == job_id, notes.c.cell >= start, notes.c.cell < stop
        )
        cells: dict[int, dict[int, bytes]] = defaultdict(dict)
        with self._database.read() as connection:
            for cell, index, data in connection.execute(query.execution_options(blobs=True)):
                cells[cell][index] = data
        return [cells[cell] for cell in sorted(cells)]

    def of_spectra(
        self, job_id: str, start: int, stop: int
    ) -> list[tuple[bytes | None, bytes | None]]:
        """Each one's note and consensus."""

        def read(table: sa.Table) -> dict[int, bytes | None]:
            query = sa.select(*table.c["start", "data"]).where(
                table.c.job_id == job_id, table.c.start >= start, table.c.start < stop
            )
            return dict(connection.execute(query.execution_options(blobs=True)).all())

        with self._database.read() as connection:
            noted, pooled = read(notes), read(consensus)
        return [(noted.get(index), pooled.get(index)) for index in range(start, stop)]

    def library(self, job_id: str) -> Iterator[bytes]:
        """Part by part, holding no connection between them."""
        query = sa.select(*library_parts.c["start", "data"]).filter_by(job_id=job_id)
        query = query.order_by(library_parts.c.start).limit(1).execution_options(blobs=True)
        position = -1
        while True:
            with self._database.read() as connection:
                part = connection.execute(query.where(library_parts.c.start > position)).first()
            if part is None:
                return
            position = part.start
            yield part.data
