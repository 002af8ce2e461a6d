"""Submit, list, follow, cancel and delete jobs."""

from typing import Annotated

from fastapi import APIRouter, BackgroundTasks, Header, Query, Request, Response
from pydantic import Field

from pepladder_api import schemas
from pepladder_api.bodies import request_body
from pepladder_api.context import CallerDep, ContextDep, JobDep
from pepladder_api.problems import documented
from pepladder_api.submission import receive_job
from pepladder_models.records import MAX_PRIORITY, MIN_PRIORITY, Job, JobState

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

_FORM = {
    "type": "object",
    "required": ["file"],
    "additionalProperties": False,
    "properties": {
        "settings": {"$ref": "#/components/schemas/Settings"},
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
    state: JobState | None = None
    offset: int = Field(0, ge=0)
    limit: int = Field(50, ge=1, le=1000)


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
    job = await receive_job(request, context, caller.name, idempotency_key)
    if job.state == "queued":
        afterwards.add_task(context.publisher.announce, job.id)
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return job


@router.get("", response_model=schemas.JobList)
def list_jobs(
    context: ContextDep, caller: CallerDep, wanted: Annotated[JobFilter, Query()]
) -> dict[str, object]:
    jobs, total = context.store.jobs.page(caller.sees, wanted.state, wanted.offset, wanted.limit)
    return {"jobs": jobs, "total": total}


@router.get("/{job_id}", response_model=schemas.Job, responses=documented(404))
def get_job(job: JobDep) -> Job:
    return job


@router.post("/{job_id}/cancel", response_model=schemas.Job, responses=documented(404))
def cancel_job(job: JobDep, context: ContextDep) -> Job:
    """The job keeps the rows that it has. A finished job stays as it is."""
    return context.store.jobs.cancel(job.id)


@router.delete("/{job_id}", status_code=204, responses=documented(404))
def delete_job(job: JobDep, context: ContextDep) -> None:
    """Stop the job, and remove its file, spectra and rows."""
    context.store.jobs.delete(job.id)
