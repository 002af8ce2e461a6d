"""Taking PostgreSQL's tables from an earlier release that still runs, without a deadlock.

A migration locks tables one by one as it goes, and workers lock them in another order. So all are
taken first. One that is busy makes us let go of the rest, and wait for it with empty hands.
"""

import logging
import time
from itertools import count

import sqlalchemy as sa

from pepladder_models.storage.tables import metadata

logger = logging.getLogger(__name__)

_EARLIER_TABLES = ("workers",)
_BUSY = ("55P03", "40P01")  # the wait timed out, or ended a deadlock
# The first outlasts deadlock_timeout, after which autovacuum gives way. The rest fall well short
# of it, or a worker that waits for us would be aborted.
_FIRST_WAIT_MS, _OTHER_WAIT_MS = 3000, 30
_TRIES_A_WARNING = 20


def lock_every_table(connection: sa.Connection) -> None:
    """Until the transaction ends. It waits for as long as it takes, as for a backup."""
    present = sa.inspect(connection).get_table_names()
    names = [name for name in (*metadata.tables, *_EARLIER_TABLES) if name in present]
    usual = connection.exec_driver_sql("SHOW lock_timeout").scalar_one()
    for attempt in count():
        if (busy := _first_busy(connection, names)) is None:
            break
        if attempt % _TRIES_A_WARNING == 1:
            logger.warning("the migration waits for the table %s, which is in use", busy)
        names.sort(key=lambda name: name != busy)
        time.sleep(0.1)  # for those who have queued up behind us
    _set_wait(connection, usual)


def _first_busy(connection: sa.Connection, names: list[str]) -> str | None:
    with connection.begin_nested() as savepoint:
        for place, name in enumerate(names):
            _set_wait(connection, str(_OTHER_WAIT_MS if place else _FIRST_WAIT_MS))
            try:
                connection.exec_driver_sql(f"LOCK TABLE {name} IN ACCESS EXCLUSIVE MODE")
            except sa.exc.DBAPIError as error:
                if getattr(error.orig, "sqlstate", None) not in _BUSY:
                    raise
                savepoint.rollback()
                return name
    return None


def _set_wait(connection: sa.Connection, wait: str) -> None:
    connection.execute(sa.select(sa.func.set_config("lock_timeout", wait, True)))
