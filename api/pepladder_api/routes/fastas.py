"""FASTA files: shared under a name, or sent for the caller's own jobs."""

from datetime import datetime
from tempfile import TemporaryFile
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import Field
from starlette.requests import ClientDisconnect

from pepladder.errors import InputError
from pepladder_api import schemas
from pepladder_api.bodies import read_blocks, request_body
from pepladder_api.context import Caller, CallerDep, Context, ContextDep
from pepladder_api.problems import ProblemError, documented, field_problem
from pepladder_models import records

MAX_FASTA_BYTES = 1_000_000_000

router = APIRouter(prefix="/v1/fastas", tags=["proteins"])


class RegisteredFasta(schemas.Answer):
    name: str
    sha256: str
    proteins: int
    residues: int
    created_at: datetime
    owner: str = Field(description="The token that added it; empty if none is known.")
    shared: bool = Field(description="Every token may use it, not only the owner's groups.")


class FastaList(schemas.Answer):
    fastas: list[RegisteredFasta]


_UPLOAD: dict[str, Any] = {
    "response_model": RegisteredFasta,
    "responses": documented(400, 404, 408, 409, 413, 507),
    "openapi_extra": request_body(
        "application/octet-stream", {"type": "string", "format": "binary"}
    ),
}


@router.get("", response_model=FastaList)
def list_fastas(context: ContextDep, caller: CallerDep) -> dict[str, object]:
    return {"fastas": context.store.fastas.all(caller.sees)}


@router.post("", **_UPLOAD)
async def upload_fasta(
    request: Request,
    context: ContextDep,
    caller: CallerDep,
    file: Annotated[str, Query(max_length=255, description="The file's name.")] = "proteins",
) -> records.RegisteredFasta:
    """Keep it for the caller and its groups, until the last job that uses it is deleted."""
    return await _receive(request, context, caller, file, None)


@router.put("/{name}", **_UPLOAD)
async def register_fasta(
    name: str, request: Request, context: ContextDep, caller: CallerDep
) -> records.RegisteredFasta:
    """Share it with every token. Only admins may give a name other proteins; jobs keep theirs."""
    return await _receive(request, context, caller, "the file", name)


@router.delete("/{name}", status_code=204, responses=documented(404))
def remove_fasta(name: str, context: ContextDep, caller: CallerDep) -> None:
    """For its owner, or an admin. Jobs that use it keep it until they are deleted."""
    context.store.fastas.remove(name, caller.name, caller.admin)


async def _receive(
    request: Request, context: Context, caller: Caller, label: str, name: str | None
) -> records.RegisteredFasta:
    limit = min(MAX_FASTA_BYTES, context.max_upload_bytes)
    try:
        with TemporaryFile() as file:
            async for block in read_blocks(request):
                if file.tell() + len(block) > limit:
                    raise field_problem("fasta", f"larger than {limit / 1e6:,.6g} MB; gzip it", 413)
                await run_in_threadpool(file.write, block)
            return await run_in_threadpool(
                context.store.fastas.add, file, label, name, caller.admin, caller.name
            )
    except ClientDisconnect:
        raise ProblemError(400, "the connection was dropped") from None
    except InputError as error:
        raise field_problem("fasta", str(error)) from None
    except OSError:
        raise ProblemError(507, "the server's disk has no room for this file") from None
