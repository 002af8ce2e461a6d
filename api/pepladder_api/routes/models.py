"""A lab's own models, registered once by name."""

from fastapi import APIRouter, Depends, Request
from fastapi.concurrency import run_in_threadpool

from pepladder.errors import ModelError
from pepladder_api import schemas
from pepladder_api.bodies import read_body, request_body
from pepladder_api.context import ContextDep, require_admin
from pepladder_api.problems import documented, field_problem
from pepladder_models.records import RegisteredModel

MAX_MODEL_BYTES = 50_000_000

router = APIRouter(prefix="/v1/models", tags=["models"])


@router.get("", response_model=schemas.ModelList)
def list_models(context: ContextDep) -> dict[str, object]:
    return {"models": context.store.models.all()}


@router.put(
    "/{name}",
    response_model=schemas.RegisteredModel,
    dependencies=[Depends(require_admin)],
    responses=documented(400, 404, 408, 413),
    openapi_extra=request_body("application/octet-stream", {"type": "string", "format": "binary"}),
)
async def register_model(name: str, request: Request, context: ContextDep) -> RegisteredModel:
    """Admins only. Jobs already submitted keep the weights that the name had before."""
    data = await read_body(request, MAX_MODEL_BYTES)
    try:
        return await run_in_threadpool(context.store.models.add, name, data)
    except ModelError as error:
        raise field_problem("model", str(error)) from None


@router.delete(
    "/{name}", status_code=204, dependencies=[Depends(require_admin)], responses=documented(404)
)
def remove_model(name: str, context: ContextDep) -> None:
    """Admins only. Jobs that use the model go on."""
    context.store.models.remove(name)
