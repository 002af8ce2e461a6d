"""Alembic migrations. A released one is never edited: a change to the tables adds another."""

from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from pepladder_models.database import Database
from pepladder_models.errors import DeploymentError

_FOLDER = Path(__file__).parent
_ADVISORY_LOCK = int.from_bytes(b"pepladdr")


def upgrade(database: Database) -> None:
    if is_current(database):
        return
    config = Config()
    config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    with database.write() as connection:
        if not database.is_sqlite:
            connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


def is_current(database: Database) -> bool:
    scripts = ScriptDirectory(str(_FOLDER))
    with database.read() as connection:
        revision = MigrationContext.configure(connection).get_current_revision()
    if revision and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise DeploymentError("the database belongs to a later release of pepladder; upgrade")
    return revision == scripts.get_current_head()
