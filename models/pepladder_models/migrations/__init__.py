"""Alembic migrations. A released one is never edited: a change to the tables adds another."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from pepladder_models.errors import DeploymentError, StoreFaultError
from pepladder_models.migrations.locking import lock_every_table
from pepladder_models.storage.database import Database, cause_of

_FOLDER = Path(__file__).parent
_ADVISORY_LOCK = int.from_bytes(b"pepladdr")


def upgrade(database: Database) -> None:
    if is_current(database):
        return
    config = Config()
    config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    with _reporting_refusals(), database.write(may_idle=True) as connection:
        if not database.is_sqlite:
            _check_encoding(connection)
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
            if is_current(database):  # another process has migrated it meanwhile
                return
            lock_every_table(connection)
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


def is_current(database: Database) -> bool:
    scripts = ScriptDirectory(str(_FOLDER))
    with _reporting_refusals(), database.read() as connection:
        revision = MigrationContext.configure(connection).get_current_revision()
    if revision and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise DeploymentError(
            "the database belongs to a later release of pepladder, or to another program; "
            "upgrade, or give pepladder a database of its own"
        )
    return revision == scripts.get_current_head()


def _check_encoding(connection: sa.Connection) -> None:
    encoding = connection.exec_driver_sql("SHOW server_encoding").scalar_one()
    if encoding not in ("UTF8", "SQL_ASCII"):  # the latter keeps any bytes
        raise DeploymentError(
            f"a database in {encoding} cannot hold every file's name; "
            "create it with ENCODING 'UTF8' TEMPLATE template0"
        )


@contextmanager
def _reporting_refusals() -> Iterator[None]:
    """Every role comes here first, so here a wrong URL, file or grant shows."""
    try:
        yield
    except StoreFaultError as error:
        raise DeploymentError(
            f"the database cannot be used: {cause_of(error.__cause__ or error)}; "
            "pepladder needs one of its own, in which it may create tables"
        ) from None
