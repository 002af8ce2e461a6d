"""Every error leaves the API as problem+json (RFC 9457), and none carries a traceback."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.routing import compile_path

from pepladder.errors import CacheError, SettingsError
from pepladder_models.errors import (
    ConflictError,
    ForbiddenError,
    NotFoundError,
    StoreUnavailableError,
)

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
_WORDING = {"extra_forbidden": "no such parameter; see /openapi.json"}


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The cause, written for the user.")
    fields: dict[str, str] | None = Field(None, description="What is wrong with each named field.")


class ProblemError(Exception):
    def __init__(
        self,
        status: int,
        detail: str,
        *,
        fields: Mapping[str, str] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.problem = Problem(
            title=HTTPStatus(status).phrase,
            status=status,
            detail=_encodable(detail),
            fields={_encodable(name): _encodable(text) for name, text in fields.items()}
            if fields
            else None,
        )
        self.headers = headers

    def response(self) -> JSONResponse:
        content = self.problem.model_dump(exclude_none=True)
        return JSONResponse(content, self.problem.status, self.headers, MEDIA_TYPE)


def field_problem(name: str, text: str, status: int = 422) -> ProblemError:
    return ProblemError(status, f"{name}: {text}", fields={name: text})


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI responses of a route that can answer with these problems."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {each: {"description": HTTPStatus(each).phrase, "content": content} for each in statuses}


def install_handlers(app: FastAPI) -> None:
    async def answer(request: Request, error: Exception) -> JSONResponse:
        response = _as_problem(error).response()
        if response.status_code == 405 and (methods := _methods(app, request.scope["path"])):
            response.headers["Allow"] = ", ".join(methods)
        return response

    ours = (ProblemError, SettingsError, NotFoundError, ConflictError, StoreUnavailableError)
    # Starlette re-raises after the handler of Exception, so that the server logs the traceback.
    for kind in (
        *ours,
        ForbiddenError,
        CacheError,
        MemoryError,
        RequestValidationError,
        HTTPException,
        Exception,
    ):
        app.add_exception_handler(kind, answer)


def _methods(app: FastAPI, path: str) -> list[str]:
    """Starlette names only those of the first route that has this path."""
    return [
        method.upper()
        for template, operations in app.openapi()["paths"].items()
        if compile_path(template)[0].match(path)
        for method in operations
    ]


def _as_problem(error: Exception) -> ProblemError:
    match error:
        case ProblemError():
            return error
        case SettingsError():
            return ProblemError(422, str(error), fields=error.fields)
        case NotFoundError():
            return ProblemError(404, str(error))
        case ForbiddenError():
            return ProblemError(403, str(error))
        case ConflictError():
            return ProblemError(409, str(error))
        case StoreUnavailableError():
            logger.warning("%s", error)  # it may name the database's host and user
            return ProblemError(503, "the database is unavailable", headers={"Retry-After": "2"})
        case CacheError():
            logger.error("%s", error)  # it names the server's folders
            return ProblemError(507, "the server cannot keep the protein index; see its log")
        case MemoryError():
            logger.error("a request ran out of memory: %s", error)
            return ProblemError(503, "the server has too little memory for this just now")
        case RequestValidationError():
            fields = {
                _field_name(each["loc"]): _WORDING.get(each["type"], each["msg"])
                for each in error.errors()
            }
            detail = "; ".join(f"{name}: {text}" for name, text in fields.items())
            return ProblemError(422, detail, fields=fields)
        case HTTPException():
            return ProblemError(error.status_code, error.detail, headers=error.headers)
    return ProblemError(500, "the server failed; its log has the cause")


def _field_name(location: tuple[int | str, ...]) -> str:
    return next((part for part in location[1:] if isinstance(part, str)), str(location[0]))


def _encodable(text: str) -> str:
    """Messages quote the request, and JSON can spell half of a surrogate pair."""
    return text.encode(errors="replace").decode()
