"""Counts that never fall: the sums over the stored jobs, plus what has been taken out of them.

One row that every chunk added to would make all workers commit in single file.
"""

from collections import Counter
from collections.abc import Mapping

import sqlalchemy as sa

from pepladder_models.records import FINISHED_STATES
from pepladder_models.storage.database import Found, upsert
from pepladder_models.storage.tables import counters, jobs

_SUMMED = {"spectra": jobs.c.done, "skipped": jobs.c.skipped, "interruptions": jobs.c.interruptions}


def counts_of(job: Found) -> Counter[str]:
    """What a finished job adds to the sums."""
    summed = {name: getattr(job, column.name) for name, column in _SUMMED.items()}
    return Counter(summed | {job.state: 1})


def keep_counts(connection: sa.Connection, counts: Mapping[str, int]) -> None:
    """Call this in the transaction that takes them out of the sums."""
    for name, value in sorted(counts.items()):
        row = {"name": name, "value": value}
        upsert(connection, counters, row, {"value": counters.c.value + value})


def read_counts(connection: sa.Connection) -> Counter[str]:
    """By "spectra", "skipped", "interruptions", each finished state, and "handed back: KIND"."""
    sums = (
        sa.select(sa.literal(name, sa.Text), sa.func.sum(column)).where(jobs.c.state != "deleted")
        for name, column in _SUMMED.items()
    )
    ended = sa.select(jobs.c.state, sa.func.count()).where(jobs.c.state.in_(FINISHED_STATES))
    # One statement sees one moment, so a job that is being deleted counts exactly once.
    query: sa.Executable = sa.union_all(sa.select(counters), ended.group_by(jobs.c.state), *sums)
    counts: Counter[str] = Counter()
    for name, value in connection.execute(query):
        counts[name] += int(value or 0)
    return counts
