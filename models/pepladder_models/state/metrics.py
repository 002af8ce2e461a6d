"""Figures of the whole service."""

import sqlalchemy as sa

from pepladder_models.records import ACTIVE_STATES, FINISHED_STATES, Metrics
from pepladder_models.state.counters import read_counts
from pepladder_models.state.jobs import visible
from pepladder_models.state.lifecycle import IS_ACTIVE
from pepladder_models.state.rates import FORGOTTEN_SECONDS, faded, recent_rate
from pepladder_models.storage.database import Database
from pepladder_models.storage.tables import jobs, sources


def read_metrics(database: Database) -> Metrics:
    sums = (sa.func.sum(jobs.c[name]) for name in ("done", "skipped", "interruptions"))
    query = sa.select(jobs.c.state, sa.func.count(), *sums).where(visible())
    backlog = sa.select(sa.func.sum(sources.c.total - jobs.c.done)).where(
        sources.c.id == jobs.c.source_id, IS_ACTIVE
    )
    with database.read() as connection:
        by_state = connection.execute(query.group_by(jobs.c.state)).all()
        waiting, totals = connection.scalar(backlog), read_counts(connection)
    done, skipped, interruptions = (sum(each[i] for each in by_state) for i in (2, 3, 4))
    return Metrics(
        jobs=dict.fromkeys(ACTIVE_STATES + FINISHED_STATES, 0)
        | {each[0]: each[1] for each in by_state},
        spectra_per_second=service_rate(database),
        backlog=waiting or 0,
        done=done,
        skipped=skipped,
        interruptions=interruptions,
        totals=totals,
    )


def service_rate(database: Database) -> float:
    """Spectra/s lately. Jobs that have just ended count too, as short ones hardly ever run."""
    now = database.now
    query = sa.select(jobs.c.recent, now - jobs.c.progress_at, now - jobs.c.started_at).where(
        jobs.c.progress_at > now - FORGOTTEN_SECONDS
    )
    with database.read() as connection:
        found = connection.execute(query).all()
    if not found:
        return 0.0
    count = sum(faded(recent, since_progress) for recent, since_progress, _ in found)
    return round(recent_rate(count, 0, max(since_start for *_, since_start in found)), 1)
