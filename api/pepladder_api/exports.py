"""Jobs' rows as a download. One that lacks rows has to be asked for, and says so."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from urllib.parse import quote

from fastapi.responses import StreamingResponse

from pepladder.spectra.spectrum import Spectrum
from pepladder.writers.export_formats import ExportFormat, RowFilter
from pepladder.writers.provenance import RunInfo
from pepladder.writers.writing import export
from pepladder_api.findings import findings_of, index_at_hand
from pepladder_api.pooling import pooled_rows, pooling_warnings
from pepladder_api.problems import ProblemError
from pepladder_models.records import ACTIVE_STATES, Job
from pepladder_models.store import Store

_WITH_PROTEINS = ("mztab", "mzid", "proteins", "report")  # these need the index
_BETTER_WITH_PROTEINS = ("peptides", "fasta")


def export_response(
    store: Store, jobs: Sequence[Job], kind: ExportFormat, row_filter: RowFilter, partial: bool
) -> StreamingResponse:
    """If the rows fail on the way, the connection is broken off, so no client sees an end."""
    for job in jobs:
        if job.state != "succeeded" and not (partial and job.done):
            raise ProblemError(409, _why_incomplete(job))
    rows = pooled_rows(store, jobs)
    # The views' list of peptides is large, so it is shared, unless it may lag behind the rows.
    is_active = any(job.state in ACTIVE_STATES for job in jobs)
    listed = None if is_active else lambda: findings_of(store, jobs).listed
    caveats = pooling_warnings(store, jobs) if kind.name == "report" else []
    runs = [_run_info(store, job, kind, caveats) for job in jobs]
    job_of = {job.file: job.id for job in jobs}

    def spectra_of(file: str, indexes: Sequence[int]) -> Iterator[Spectrum]:
        return store.results.spectra(job_of[file], indexes)

    chunks = export(rows, runs, kind.name, row_filter, listed, spectra_of)
    is_complete = all(job.state == "succeeded" and not job.truncated for job in jobs)
    stem = PurePosixPath(jobs[0].file.removesuffix(".gz")).stem if len(jobs) == 1 else "results"
    name = f"{stem}{'' if is_complete else '.partial'}{kind.extension}"
    headers = {
        "Content-Disposition": _attachment(name),
        "Pepladder-Complete": str(is_complete).lower(),
    }
    if kind.name in _BETTER_WITH_PROTEINS and any(
        run.settings.protein_files and not run.proteins for run in runs
    ):
        headers["Pepladder-Warning"] = "made without the protein index, so it names no genes"
    return StreamingResponse(chunks, media_type=kind.media_type, headers=headers)


def _why_incomplete(job: Job) -> str:
    state = {"failed": f"failed ({job.error})", "cancelled": "was cancelled"}
    what = f"job {job.id} {state.get(job.state, f'is still {job.state}')}"
    if not job.done:
        return f"{what} and has no rows"
    return f"{what}; ask for partial results to get the {job.done:,} spectra that are done"


def _run_info(store: Store, job: Job, kind: ExportFormat, caveats: list[str]) -> RunInfo:
    assert job.resolved_settings and job.model_digest and job.engine_version and job.input_format
    versions = job.model_digest, job.engine_version
    survey = store.results.survey(job.id)
    if job.state != "succeeded":
        caveats = [*caveats, f"only {job.done:,} spectra of {job.file} were done: it is partial"]
    elif job.truncated:
        caveats = [*caveats, f"{job.file} is cut short: {job.error}"]
    proteins = store.fastas.index_for(job) if kind.name in _WITH_PROTEINS else None
    if kind.name in _BETTER_WITH_PROTEINS:
        proteins = index_at_hand(store, job)
    return RunInfo(
        job.file,
        job.input_format,
        job.resolved_settings,
        *versions,
        survey=survey,
        proteins=proteins,
        caveats=tuple(caveats),
    )


def _attachment(name: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9._-]", "_", name)
    return f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
