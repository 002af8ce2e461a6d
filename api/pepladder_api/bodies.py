"""Request bodies. FastAPI would read one of any size, for ever, and before asking who sent it."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

from fastapi import Request
from starlette.requests import ClientDisconnect

from pepladder_api.problems import ProblemError

# A sender that lost power never closes its connection, and its half of a file would stay.
SILENCE_SECONDS = 300


async def read_blocks(request: Request) -> AsyncIterator[bytes]:
    blocks = request.stream()
    while True:
        try:
            async with asyncio.timeout(SILENCE_SECONDS):
                block = await anext(blocks, None)
        except TimeoutError:
            detail = f"nothing more of the body came for {SILENCE_SECONDS} s"
            raise ProblemError(408, detail, headers={"Connection": "close"}) from None
        if block is None:
            return
        yield block


async def read_body(request: Request, limit: int) -> bytes:
    body = bytearray()
    try:
        async for block in read_blocks(request):
            body += block
            if len(body) > limit:
                raise ProblemError(413, f"the body is longer than {limit:,} bytes")
    except ClientDisconnect:
        raise ProblemError(400, "the connection was dropped") from None
    return bytes(body)


def request_body(media_type: str, schema: dict[str, Any], **more: Any) -> dict[str, Any]:
    """The OpenAPI entry for a body that its route reads by itself."""
    return {"requestBody": {"required": True, "content": {media_type: {"schema": schema, **more}}}}
