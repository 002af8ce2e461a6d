"""Jobs' rows as a download. One that lacks rows has to be asked for, and says so."""

import re
from collections.abc import Sequence
from itertools import chain
from pathlib import PurePosixPath
from urllib.parse import quote

from fastapi.responses import StreamingResponse

from pepladder.writers.export_formats import ExportFormat, RowFilter
from pepladder.writers.provenance import RunInfo
from pepladder.writers.writing import export
from pepladder_api.findings import findings_of
from pepladder_api.problems import ProblemError, field_problem
from pepladder_models.records import ACTIVE_STATES, Job
from pepladder_models.store import Store

MAX_JOBS = 1000  # of one export or list
_WITH_PROTEINS = ("mztab", "mzid", "proteins")  # the other formats need no index


def distinct_jobs(store: Store, job_ids: Sequence[str], viewer: str | None) -> list[Job]:
    jobs = [store.jobs.get(job_id, viewer) for job_id in job_ids]
    if len({job.file for job in jobs}) < len(jobs):
        raise field_problem("job", "two have one file name, so their rows would look alike")
    return jobs


def export_response(
    store: Store, jobs: Sequence[Job], kind: ExportFormat, row_filter: RowFilter, partial: bool
) -> StreamingResponse:
    """If the rows fail on the way, the connection is broken off, so no client sees an end."""
    for job in jobs:
        if job.state != "succeeded" and not (partial and job.done):
            raise ProblemError(409, _why_incomplete(job))
    rows = chain.from_iterable(store.results.stream(job.id, job.restarts) for job in jobs)
    # The views' list of peptides is large, so it is shared, unless it may lag behind the rows.
    is_active = any(job.state in ACTIVE_STATES for job in jobs)
    listed = None if is_active else lambda: findings_of(store, jobs).listed
    runs = [_run_info(store, job, kind) for job in jobs]
    chunks = export(rows, runs, kind.name, row_filter, listed)
    is_complete = all(job.state == "succeeded" and not job.truncated for job in jobs)
    stem = PurePosixPath(jobs[0].file.removesuffix(".gz")).stem if len(jobs) == 1 else "results"
    name = f"{stem}{'' if is_complete else '.partial'}{kind.extension}"
    headers = {
        "Content-Disposition": _attachment(name),
        "Pepladder-Complete": str(is_complete).lower(),
    }
    return StreamingResponse(chunks, media_type=kind.media_type, headers=headers)


def _why_incomplete(job: Job) -> str:
    state = {"failed": f"failed ({job.error})", "cancelled": "was cancelled"}
    what = f"job {job.id} {state.get(job.state, f'is still {job.state}')}"
    if not job.done:
        return f"{what} and has no rows"
    return f"{what}; ask for partial results to get the {job.done:,} spectra that are done"


def _run_info(store: Store, job: Job, kind: ExportFormat) -> RunInfo:
    assert job.resolved_settings and job.model_digest and job.engine_version and job.input_format
    versions = job.model_digest, job.engine_version
    survey = store.results.survey(job.id)
    return RunInfo(
        job.file,
        job.input_format,
        job.resolved_settings,
        *versions,
        survey=survey,
        proteins=store.fastas.index_for(job) if kind.name in _WITH_PROTEINS else None,
    )


def _attachment(name: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9._-]", "_", name)
    return f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
