"""From a job's stored columns, and the state of the service, to the record that is handed out."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from pepladder.settings import Settings
from pepladder_models.records import ACTIVE_STATES, Job, JobPhase, Worker, moment
from pepladder_models.state.rates import recent_rate
from pepladder_models.state.tally import Tally
from pepladder_models.state.workers import missing_worker, newest_build
from pepladder_models.storage.database import NO_ROOM, Database, Found
from pepladder_models.storage.tables import installation, jobs, model_names, sources

_END_OF_CALENDAR = 2.5e11  # seconds; a datetime ends with the year 9999


def select_jobs(database: Database) -> sa.Select[Found]:
    named = sa.select(model_names.c.name).where(model_names.c.digest == jobs.c.model_digest)
    return sa.select(
        *(column for column in jobs.c if column.name not in ("tally", "search_text", "survey")),
        *sources.c["file", "size", "sha256", "input_format", "total", "cut"],
        # The first release stored no yield, and filling it in takes a while.
        sa.case((jobs.c.passing_1_percent.is_(None), jobs.c.tally)).label("uncounted_tally"),
        sources.c.state.label("source_state"),
        sa.exists(named).label("is_model_named"),
        sa.select(installation.c.retention_days).scalar_subquery().label("retention_days"),
        database.now.label("now"),
    ).join_from(jobs, sources, sources.c.id == jobs.c.source_id)


def to_job(found: Found, alive: Sequence[Worker], has_room: bool) -> Job:
    phase = _phase(found)
    waiting_reason = None
    if phase:
        reader = missing_worker(alive, "ingest") if phase == "read" else None
        waiting_reason = reader or missing_worker(alive, "sequence", found.build)
        if found.obstacle and not waiting_reason:
            waiting_reason = f"{found.obstacle['cause']}; it will be tried again"
        waiting_reason = waiting_reason if has_room else NO_ROOM
    is_whole = found.work is None or found.state == "succeeded"
    work = found.done if is_whole else found.work
    rate = _rate(found, work)
    seconds_left = 0.0 if found.state == "succeeded" else None
    if phase and rate and not waiting_reason:
        seconds_left = round((found.total - work) / rate, 1)
    settings = Settings(**found.settings)
    is_replaced = settings.model is not None and not found.is_model_named
    is_superseded = found.build is not None and newest_build(alive) not in (None, found.build)
    passing = Tally.unpack(found.uncounted_tally).passing() if found.uncounted_tally else {}
    return Job(
        id=found.id,
        name=found.name,
        owner=found.owner,
        source_id=found.source_id,
        file=found.file,
        size=found.size,
        priority=found.priority,
        state=found.state,
        phase=phase,
        error=found.error or found.cut,
        waiting_reason=waiting_reason,
        truncated=found.cut is not None,
        settings=settings,
        input_format=found.input_format,
        findings=found.findings or [],
        warnings=found.warnings or [],
        resolved_settings=found.resolved_settings and resolved(found.resolved_settings),
        engine_version=found.engine_version,
        model_digest=found.model_digest if found.build or settings.model else None,
        build=found.build,
        restarts=found.restarts,
        outdated=is_replaced or is_superseded,
        created_at=moment(found.created_at),
        started_at=found.started_at and moment(found.started_at),
        finished_at=found.finished_at and moment(found.finished_at),
        expires_at=_expiry(found),
        reading=phase == "read",
        total=found.total,
        done=found.done,
        progress=round(work / max(found.total, 1), 4),
        skipped=found.skipped,
        passing_1_percent=passing.get("passing_1_percent", found.passing_1_percent or 0),
        passing_5_percent=passing.get("passing_5_percent", found.passing_5_percent or 0),
        rate=rate,
        seconds_left=seconds_left,
    )


def resolved(stored: dict[str, Any]) -> Settings:
    """A release that lacked these settings did neither."""
    return Settings(**{"recalibrate": False, "consensus": False} | stored)


def _phase(found: Found) -> JobPhase | None:
    if found.state not in ACTIVE_STATES:
        return None
    if found.source_state == "reading":
        return "read"
    return "survey" if found.build is None else "sequence"


def _rate(found: Found, work: float) -> float | None:
    if not work:
        return None
    if found.finished_at is not None:
        return float(round(work / max(found.progress_at - found.started_at, 0.001), 1))
    since_progress, since_start = found.now - found.progress_at, found.now - found.started_at
    return round(recent_rate(found.recent, since_progress, since_start), 1)


def _expiry(found: Found) -> datetime | None:
    if found.finished_at is None or found.retention_days is None:
        return None
    seconds = found.finished_at + found.retention_days * 86400
    return moment(seconds) if seconds < _END_OF_CALENDAR else None
