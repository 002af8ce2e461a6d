"""Connections and transactions, and everything in which SQLite and PostgreSQL differ.

Statements keep to SQLite 3.34, which RHEL 9 has: no RETURNING. And no state outlasts a
transaction, as behind PgBouncer the next may run on another connection.
"""

import os
import re
import shutil
import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from pepladder_models.deployment import Deployment
from pepladder_models.errors import (
    DeploymentError,
    StoreFaultError,
    StoreFullError,
    StoreUnavailableError,
)

Found: TypeAlias = Any  # a row of any query; SQLAlchemy 2.0 and 2.1 spell its type differently

# On a disk that is quite full, SQLite cannot even record that a job is cancelled or deleted.
RESERVE_BYTES = 64 << 20
NO_ROOM = "the server's disk is nearly full; delete jobs or other files"

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_PAGES_FREED_AT_ONCE = 2000
_BINARY_FORMAT = 1
_READ_ONLY, _DISK_FULL = "25006", "53100"
# Classes: connection, rollback, resources, operator, system. Then idle, locked, unmigrated.
_POSTGRESQL_OUTAGES = ("08", "40", "53", "57", "58", _READ_ONLY, "25P03", "55P03", "42P01")
_SQLITE_OUTAGES = re.compile("SQLITE_(BUSY|LOCKED|NOMEM|READONLY|IOERR|FULL|CANTOPEN|PROTOCOL)")
# Without these, a connection to a host that was cut off hangs for a quarter of an hour.
_POSTGRESQL_TIMEOUTS = {
    "connect_timeout": "5",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "5",
    "tcp_user_timeout": "15000",
}


class Database:
    def __init__(self, deployment: Deployment) -> None:
        url = _parse_url(deployment)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self._sqlite_file = Path(str(url.database)) if self.is_sqlite else None
        self.lease_seconds = deployment.lease_seconds
        self._engine = sa.create_engine(
            url,
            pool_pre_ping=not self.is_sqlite,
            max_overflow=20,
            hide_parameters=True,
            connect_args={} if self.is_sqlite else {"prepare_threshold": None},
        )
        # Seconds since 1970 by the database's clock, as the workers' clocks may disagree.
        self.now: sa.ColumnElement[float]
        if self.is_sqlite:
            self.now = sa.literal_column("((julianday('now') - 2440587.5) * 86400)", sa.Double)
            sa.event.listen(self._engine, "do_connect", _make_sqlite_folder)
            sa.event.listen(self._engine, "connect", _set_up_sqlite)
        else:
            self.now = sa.literal_column("date_part('epoch', statement_timestamp())", sa.Double)
            sa.event.listen(self._engine, "before_cursor_execute", _fetch_blobs_raw)
        self.lease_end = self.now + self.lease_seconds
        self.ring_seconds = self.lease_seconds / 6  # how long a message may take to arrive

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """A connection on which each statement stands alone."""
        with self._reporting_errors(), self._engine.connect() as connection:
            yield connection.execution_options(isolation_level="AUTOCOMMIT")

    @contextmanager
    def write(self, may_idle: bool = False) -> Iterator[sa.Connection]:
        """One transaction. lifecycle.py has the order in which to lock rows."""
        with self._reporting_errors(), self._engine.begin() as connection:
            if self.is_sqlite:
                # A transaction that first reads would fail on meeting a writer, and not wait.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # A worker that freezes or is cut off inside a transaction must not keep its locks.
                milliseconds = 0 if may_idle else round(max(5, self.lease_seconds / 3) * 1000)
                connection.exec_driver_sql(
                    f"SET LOCAL idle_in_transaction_session_timeout = {milliseconds}"
                )
            yield connection

    @contextmanager
    def taking_turns(self) -> Iterator[None]:
        """For each of many writes in a row. SQLite's other writers poll, and need a gap to hit."""
        started = time.monotonic()
        yield
        if self.is_sqlite:
            time.sleep(min((time.monotonic() - started) / 2, 0.1))

    def has_room(self) -> bool:
        """For more uploads, spectra and rows. PostgreSQL's disk is not ours to see."""
        file = self._sqlite_file
        return file is None or shutil.disk_usage(file.parent).free >= RESERVE_BYTES

    def require_writable(self) -> None:
        """A standby, or a disk that was mounted read-only, still answers every read."""
        if self._sqlite_file is None:
            with self.write() as connection:
                connection.exec_driver_sql("UPDATE installation SET id = id WHERE false")
        elif not os.access(self._sqlite_file, os.W_OK):
            raise StoreUnavailableError("the database is unavailable: its file is read-only")

    def revision(self) -> str | None:
        """The last migration that was applied."""
        with self.read() as connection:
            return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()

    def require_room(self) -> None:
        if not self.has_room():
            raise StoreUnavailableError(NO_ROOM)

    def release_space(self, *tables: sa.Table) -> None:
        """Hand the room of deleted rows back."""
        with self.read() as connection:
            if not self.is_sqlite:
                names = ", ".join(table.name for table in tables)
                connection.exec_driver_sql(f"VACUUM (SKIP_LOCKED) {names}")
                return
            free_pages = connection.exec_driver_sql("PRAGMA freelist_count").scalar_one()
            driver: Any = connection.connection.driver_connection
            for _ in range(0, free_pages, _PAGES_FREED_AT_ONCE):
                with self.taking_turns():
                    # Only a script runs this pragma to its end; a statement frees one page.
                    driver.executescript(f"PRAGMA incremental_vacuum({_PAGES_FREED_AT_ONCE})")
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.IntegrityError:
            raise
        except (sa.exc.DBAPIError, sa.exc.TimeoutError, sqlite3.Error) as error:
            cause = cause_of(error)
            if not _is_outage(error):
                raise StoreFaultError(f"the database refused a statement: {cause}") from error
            code = getattr(getattr(error, "orig", None), "sqlstate", None)
            if code == _DISK_FULL:
                raise StoreFullError(f"the database is unavailable: {cause}") from error
            if code == _READ_ONLY:
                self._engine.dispose()  # after a failover, new connections find the new primary
            raise StoreUnavailableError(f"the database is unavailable: {cause}") from error


def upsert(
    connection: sa.Connection, table: sa.Table, row: Mapping[str, Any], changes: Mapping[str, Any]
) -> None:
    """Insert the row, or make the changes to the one that has its key."""
    dialect: Any = sqlite if connection.dialect.name == "sqlite" else postgresql
    insert = dialect.insert(table).values(row)
    connection.execute(insert.on_conflict_do_update(index_elements=table.primary_key, set_=changes))


def storable(text: str) -> str:
    """Replace what a text column refuses: NUL and lone surrogates."""
    return _UNSTORABLE.sub("\N{REPLACEMENT CHARACTER}", text)


def cause_of(error: BaseException) -> str:
    """The driver's own words, without the statement."""
    return str(getattr(error, "orig", error)).partition("\n")[0]


def _parse_url(deployment: Deployment) -> sa.URL:
    if not deployment.database_url:
        return sa.URL.create("sqlite", database=str(deployment.data_dir / "pepladder.db"))
    try:
        url = sa.make_url(deployment.database_url)
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unreadable")
    backend = url.get_backend_name()
    # An @ in the password would put its end into the host's name, and so into the log.
    if backend in ("postgresql", "postgres") and "@" not in f"{url.host}{url.database}":
        # A server set up without a locale has the encoding SQL_ASCII, and would give us bytes.
        options = {**_POSTGRESQL_TIMEOUTS, **url.query, "client_encoding": "utf8"}
        return url.set(drivername="postgresql+psycopg", query=options)
    if backend == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise DeploymentError(
        "PEPLADDER_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/NAME "
        "or sqlite:///FILE; in a password, write @ as %40"
    )


def _make_sqlite_folder(_dialect: object, _record: object, paths: list[str], _: object) -> None:
    folder = Path(paths[0]).parent
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise DeploymentError(f"cannot make the folder {folder}: {error.strerror}") from None


def _set_up_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA busy_timeout = 30000")
    if connection.execute("PRAGMA journal_mode").fetchone() != ("wal",):
        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
        connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA secure_delete = OFF")
    connection.execute(f"PRAGMA journal_size_limit = {16 << 20}")


def _fetch_blobs_raw(
    _connection: object, cursor: Any, _sql: str, _values: object, context: Any, _many: bool
) -> None:
    """Unless a query has `execution_options(blobs=True)`, PostgreSQL sends bytes as hex."""
    if context.execution_options.get("blobs"):
        cursor.format = _BINARY_FORMAT


def _is_outage(error: Exception) -> bool:
    if isinstance(error, sa.exc.TimeoutError) or getattr(error, "connection_invalidated", False):
        return True
    cause = getattr(error, "orig", error)
    if isinstance(cause, sqlite3.Error):
        is_unmigrated = str(cause).startswith("no such table")
        return is_unmigrated or bool(_SQLITE_OUTAGES.match(getattr(cause, "sqlite_errorname", "")))
    if code := getattr(cause, "sqlstate", None):
        return str(code).startswith(_POSTGRESQL_OUTAGES)
    return isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError)  # no answer came
