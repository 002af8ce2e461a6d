"""Submit, run again, list, follow, cancel and delete jobs."""

import logging
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, BackgroundTasks, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field, field_validator

from pepladder_api import schemas
from pepladder_api.bodies import read_body, request_body
from pepladder_api.context import Caller, CallerDep, ContextDep, JobDep, OwnJobDep
from pepladder_api.problems import documented
from pepladder_api.rerun import Rerun, rerun
from pepladder_api.submission import MAX_FIELD_BYTES, MAX_JOB_NAME_LENGTH, receive_job
from pepladder_models.records import MAX_PRIORITY, MIN_PRIORITY, Job, JobQuery, JobState

logger = logging.getLogger(__name__)

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

_FORM = {
    "type": "object",
    "required": ["file"],
    "additionalProperties": False,
    "properties": {
        "settings": {"$ref": "#/components/schemas/Settings"},
        "name": {
            "type": "string",
            "maxLength": MAX_JOB_NAME_LENGTH,
            "description": "For lists and search. Default: the file's name.",
        },
        "priority": {
            "type": "integer",
            "minimum": MIN_PRIORITY,
            "maximum": MAX_PRIORITY,
            "default": 0,
            "description": "Higher goes first.",
        },
        "file": {"type": "string", "format": "binary", "description": "Spectra, plain or gzipped."},
    },
}
_ENCODING = {"settings": {"contentType": "application/json"}}
_KEY = Header(
    max_length=255,
    description="Sending the same key, file and settings again gives the same job, not a new one.",
)


class JobFilter(schemas.Query):
    q: str = Field("", max_length=200, description="Words of the name, file or owner, or an id.")
    state: JobState | None = None
    owner: str | None = Field(None, max_length=200)
    since: datetime | None = Field(None, description="Submitted then or later. A date will do.")
    before: datetime | None = Field(None, description="Both are in UTC unless they name a zone.")
    offset: int = Field(0, ge=0)
    limit: int = Field(50, ge=1, le=1000)

    @field_validator("since", "before")
    @classmethod
    def _in_utc(cls, time: datetime | None) -> datetime | None:
        return time and time.replace(tzinfo=time.tzinfo or UTC)


@router.post(
    "",
    status_code=202,
    response_model=schemas.Job,
    responses=documented(400, 408, 409, 413, 415, 507),
    openapi_extra=request_body("multipart/form-data", _FORM, encoding=_ENCODING),
)
async def submit_job(
    request: Request,
    response: Response,
    afterwards: BackgroundTasks,
    context: ContextDep,
    caller: CallerDep,
    idempotency_key: Annotated[str | None, _KEY] = None,
) -> Job:
    """Once this has answered 202, the job survives any crash or outage."""
    job = await receive_job(request, context, caller, idempotency_key)
    if job.reading:
        afterwards.add_task(context.publisher.announce, job.source_id)
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return job


@router.post(
    "/{job_id}/rerun",
    status_code=202,
    response_model=schemas.Job,
    responses=documented(400, 404, 408, 409, 413),
    openapi_extra=request_body("application/json", Rerun.model_json_schema()),
)
async def rerun_job(
    job: JobDep,
    request: Request,
    response: Response,
    context: ContextDep,
    caller: CallerDep,
    idempotency_key: Annotated[str | None, _KEY] = None,
) -> Job:
    """A new job of the caller's on the same stored spectra. It outlives the old one's deletion."""
    body = await read_body(request, MAX_FIELD_BYTES)
    new = await run_in_threadpool(rerun, context, caller, job, body, idempotency_key)
    response.headers["Location"] = f"/v1/jobs/{new.id}"
    return new


@router.get("", response_model=schemas.JobList)
def list_jobs(
    context: ContextDep, caller: CallerDep, wanted: Annotated[JobFilter, Query()]
) -> dict[str, object]:
    query = JobQuery(wanted.q, **wanted.model_dump(exclude={"q"}))
    jobs, total = context.store.jobs.page(caller.sees, query)
    return {"jobs": jobs, "total": total, "spectra_per_second": context.store.rate()}


@router.get("/{job_id}", response_model=schemas.Job, responses=documented(404))
def get_job(job: JobDep) -> Job:
    return job


@router.post("/{job_id}/cancel", response_model=schemas.Job, responses=documented(404))
def cancel_job(job: OwnJobDep, request: Request, context: ContextDep, caller: CallerDep) -> Job:
    """The job keeps the rows that it has. A finished job stays as it is."""
    ended = context.store.jobs.cancel(job.id)
    if job.phase and ended.state == "cancelled":
        _log(job, "cancelled", request, caller)
    return ended


@router.delete("/{job_id}", status_code=204, responses=documented(404))
def delete_job(job: OwnJobDep, request: Request, context: ContextDep, caller: CallerDep) -> None:
    """Stop the job and remove its rows, and its spectra unless another job has them."""
    context.store.jobs.delete(job.id)
    _log(job, "deleted", request, caller)
    context.store.removal.purge()


def _log(job: Job, action: str, request: Request, caller: Caller) -> None:
    who = f"{caller.name or 'someone'} at {request.client.host if request.client else '?'}"
    logger.info("job=%s (%r of %r) %s by %s", job.id, job.name, job.owner, action, who)
