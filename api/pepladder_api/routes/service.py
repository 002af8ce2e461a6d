"""What a form needs to know before it submits anything."""

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool

from pepladder.settings import Settings
from pepladder.version import __version__
from pepladder.writers.export_formats import EXPORT_FORMATS
from pepladder_api import schemas
from pepladder_api.bodies import read_body, request_body
from pepladder_api.context import CallerDep, ContextDep
from pepladder_api.problems import documented
from pepladder_api.submission import MAX_FIELD_BYTES, parse_settings

router = APIRouter(prefix="/v1", tags=["service"])


@router.get("/service")
def describe_service(context: ContextDep, caller: CallerDep) -> schemas.Service:
    return schemas.Service(
        version=__version__,
        caller=caller.name,
        admin=caller.admin,
        max_priority=caller.max_priority,
        flower_url=context.flower_url or None,
        max_upload_bytes=context.max_upload_bytes,
        formats=[schemas.ExportFormat.model_validate(each) for each in EXPORT_FORMATS.values()],
        default_settings=Settings(contaminants=context.store.fastas.default_contaminants),
    )


@router.post(
    "/settings/check",
    responses=documented(400, 408, 413),
    openapi_extra=request_body("application/json", {"$ref": "#/components/schemas/Settings"}),
)
async def check_settings(request: Request, context: ContextDep, caller: CallerDep) -> Settings:
    """The settings as a job would have them, or the 422 that its upload would get."""
    text = await read_body(request, MAX_FIELD_BYTES)
    return await run_in_threadpool(parse_settings, context, caller, text)
