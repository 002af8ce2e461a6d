"""A job's rows: paged for pollers, sorted for tables, summed up, and exported."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal
from urllib.parse import parse_qs

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import Field

from pepladder.results.rows import Row
from pepladder.writers.export_formats import EXPORT_FORMATS, RowFilter, export_format
from pepladder_api import schemas
from pepladder_api.bodies import read_body, request_body
from pepladder_api.context import Caller, CallerDep, Context, ContextDep, JobDep, identify
from pepladder_api.exports import export_response
from pepladder_api.pooling import MAX_JOBS, distinct_jobs
from pepladder_api.problems import ProblemError, documented
from pepladder_models.records import Job, RowQuery, SortKey, Summary

router = APIRouter(prefix="/v1", tags=["results"], responses=documented(404))
# Its token comes in the body, so it stands apart from the routes that look for it in a header.
form_router = APIRouter(prefix="/v1", tags=["results"], responses=documented(404))

_FORMAT: dict[str, Any] = {"enum": list(EXPORT_FORMATS)}
_EXPORT: dict[int | str, dict[str, Any]] = documented(409) | {
    200: {
        "content": {each.media_type.partition(";")[0]: {} for each in EXPORT_FORMATS.values()},
        "headers": {
            "Pepladder-Complete": {
                "description": "On exports. False if a job is unfinished or its file breaks off.",
                "schema": {"type": "boolean"},
            }
        },
    }
}
_PAGE = {"anyOf": [{"$ref": "#/components/schemas/ResultPage"}, {"type": "array"}]}
_PAGE_OR_EXPORT = _EXPORT | {
    200: _EXPORT[200]
    | {"content": _EXPORT[200]["content"] | {"application/json": {"schema": _PAGE}}}
}
_TOKEN_FORM = {"type": "object", "properties": {"access_token": {"type": "string"}}}


class Bounds(schemas.Query):
    max_q: float | None = Field(None, ge=0, le=1, description="The highest q_value to keep.")
    min_confidence: float | None = Field(None, ge=0, le=1)
    partial: bool = Field(False, description="Export a job that has not succeeded, as far as done.")

    def row_filter(self) -> RowFilter:
        return RowFilter(self.max_q, self.min_confidence)


class ExportQuery(Bounds):
    format: str = Field(json_schema_extra=_FORMAT)

    def respond(self, context: Context, jobs: list[Job]) -> Response:
        kind = export_format(self.format)
        return export_response(context.store, jobs, kind, self.row_filter(), self.partial)


class JoinedQuery(ExportQuery):
    job: list[str] = Field(min_length=1, max_length=MAX_JOBS)


class ResultsQuery(Bounds):
    format: str | None = Field(None, json_schema_extra=_FORMAT)
    start: int = Field(0, ge=0, description="The first spectrum's index, when paging.")
    limit: int = Field(1000, ge=1, le=10_000, description="Rows a page, when paging.")


class TableQuery(schemas.Query):
    sort: SortKey = "index"
    descending: bool = False
    min_confidence: float | None = Field(None, ge=0, le=1)
    max_q: float | None = Field(None, ge=0, le=1, description="The highest q_value to keep.")
    status: Literal["sequenced", "skipped"] | None = None
    tag: str = Field("", max_length=100, description="Residues in a row. I equals L.")
    best_only: bool = Field(False, description="One row a spectrum.")
    offset: int = Field(0, ge=0)
    limit: int = Field(100, ge=1, le=1000)


@router.get("/jobs/{job_id}/results", responses=_PAGE_OR_EXPORT)
def get_results(
    job: JobDep, context: ContextDep, wanted: Annotated[ResultsQuery, Query()]
) -> Response:
    """With `format`, the whole export, streamed. Without, a page of rows in input order.

    Paging works while the job runs and misses no row: go on from `next` until it is null.
    """
    if wanted.format is not None:
        kind = export_format(wanted.format)
        return export_response(context.store, [job], kind, wanted.row_filter(), wanted.partial)
    page = context.store.results.page(job.id, wanted.start, wanted.limit)
    # The job may have ended since it was looked up, and the last page must say how.
    state = job.state if page.next is not None else context.store.jobs.get(job.id).state
    rows = as_objects(wanted.row_filter().apply(page.rows))
    # Left to FastAPI, encoding the rows would take three times as long as fetching them.
    answer = schemas.ResultPage(state=state, rows=rows, next=page.next, restarts=page.restarts)
    return Response(answer.model_dump_json(), media_type="application/json")


@router.get("/results", responses=_EXPORT, response_class=Response)
def export_jobs(
    context: ContextDep, caller: CallerDep, wanted: Annotated[JoinedQuery, Query()]
) -> Response:
    """Several jobs in one export, in the order given. q-values stay those of each file."""
    return wanted.respond(context, distinct_jobs(context.store, wanted.job, caller.sees))


async def _form_token(request: Request) -> str | None:
    form = parse_qs((await read_body(request, 4096)).decode(errors="replace"))
    return form.get("access_token", [None])[0]


def _form_caller(
    context: ContextDep, secret: Annotated[str | None, Depends(_form_token)]
) -> Caller:
    return identify(context, secret)


FormCaller = Annotated[Caller, Depends(_form_caller)]


@form_router.post(
    "/jobs/{job_id}/download",
    responses=_EXPORT | documented(400, 408, 413),
    response_class=Response,
    openapi_extra=request_body("application/x-www-form-urlencoded", _TOKEN_FORM),
)
def download_results(
    job_id: str,
    context: ContextDep,
    wanted: Annotated[ExportQuery, Query()],
    caller: FormCaller,
) -> Response:
    """The export for a browser, which cannot put a header on a download.

    The token is a form field (RFC 6750, 2.2), so it is in no address and no log.
    """
    job = context.store.jobs.get(job_id, caller.sees)
    return wanted.respond(context, [job])


@form_router.post(
    "/download",
    responses=_EXPORT | documented(400, 408, 413),
    response_class=Response,
    openapi_extra=request_body("application/x-www-form-urlencoded", _TOKEN_FORM),
)
def download_jobs(
    context: ContextDep,
    wanted: Annotated[JoinedQuery, Query()],
    caller: FormCaller,
) -> Response:
    """The same for several jobs in one export."""
    return wanted.respond(context, distinct_jobs(context.store, wanted.job, caller.sees))


@router.get("/jobs/{job_id}/rows")
def browse_rows(
    job: JobDep, context: ContextDep, wanted: Annotated[TableQuery, Query()]
) -> schemas.RowList:
    """Sort, filter and search the rows done so far."""
    rows, total = context.store.results.browse(job.id, RowQuery(**wanted.model_dump()))
    return schemas.RowList(rows=as_objects(rows), total=total)


@router.get("/jobs/{job_id}/summary", response_model=schemas.Summary)
def get_summary(job: JobDep, context: ContextDep) -> Summary:
    return context.store.results.summary(job.id)


@router.get("/jobs/{job_id}/survey", responses=documented(409))
def get_survey(job: JobDep, context: ContextDep) -> schemas.Survey:
    """What was worked out from the run, with its mass errors from start to end."""
    survey = context.store.results.survey(job.id)
    if survey is None:
        raise ProblemError(409, f"job {job.id} has not been surveyed")
    return schemas.Survey.model_validate(survey)


def as_objects(rows: Iterable[Row]) -> list[Any]:
    return [row._asdict() for row in rows]
