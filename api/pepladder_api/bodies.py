"""Small request bodies. FastAPI would read one of any size, and before asking who sent it."""

from typing import Any

from fastapi import Request
from starlette.requests import ClientDisconnect

from pepladder_api.problems import ProblemError


async def read_body(request: Request, limit: int) -> bytes:
    body = bytearray()
    try:
        async for block in request.stream():
            body += block
            if len(body) > limit:
                raise ProblemError(413, f"the body is longer than {limit:,} bytes")
    except ClientDisconnect:
        raise ProblemError(400, "the connection was dropped") from None
    return bytes(body)


def request_body(media_type: str, schema: dict[str, Any], **more: Any) -> dict[str, Any]:
    """The OpenAPI entry for a body that its route reads by itself."""
    return {"requestBody": {"required": True, "content": {media_type: {"schema": schema, **more}}}}
