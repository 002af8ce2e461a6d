"""Copying a whole SQLite database into PostgreSQL, all of it or nothing."""

import sqlalchemy as sa

from pepladder_models.errors import DeploymentError
from pepladder_models.storage.database import Database
from pepladder_models.storage.tables import installation, metadata, workers

_BYTES_AT_ONCE = 8 << 20
_ROWS_AT_ONCE = 1000


def copy_database(source: Database, target: Database) -> dict[str, int]:
    """Both have today's tables. Gives the number of rows copied, by table."""
    tables = [table for table in metadata.sorted_tables if table is not workers]
    # Writing, on both sides, so that nothing changes under the copy.
    with source.write() as reader, target.write(may_idle=True) as writer:
        writer.exec_driver_sql(f"LOCK TABLE {', '.join(table.name for table in tables)}")
        # The old id comes along, as it marks the uploads that are still to be read.
        writer.execute(sa.delete(installation))
        if used := [table.name for table in tables if _count(writer, table)]:
            raise DeploymentError(
                f"the PostgreSQL database already has {', '.join(used)}; move into an empty one"
            )
        for table in tables:
            _copy(table, reader, writer)
        writer.exec_driver_sql(
            "SELECT setval(pg_get_serial_sequence('chunks', 'id'), max(id)) FROM chunks"
        )
        return {table.name: _count(writer, table) for table in tables}


def _copy(table: sa.Table, reader: sa.Connection, writer: sa.Connection) -> None:
    batch, size = [], 0
    for row in reader.execute(sa.select(table)).mappings():
        batch.append(dict(row))
        size += sum(len(value) for value in row.values() if isinstance(value, bytes | str))
        if size >= _BYTES_AT_ONCE or len(batch) >= _ROWS_AT_ONCE:
            writer.execute(sa.insert(table), batch)
            batch, size = [], 0
    if batch:
        writer.execute(sa.insert(table), batch)


def _count(connection: sa.Connection, table: sa.Table) -> int:
    return connection.execute(sa.select(sa.func.count()).select_from(table)).scalar_one()
