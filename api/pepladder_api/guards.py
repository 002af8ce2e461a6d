"""What every request passes before a route sees it, and the headers of every answer."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pepladder_api.problems import ProblemError
from pepladder_models.deployment import is_loopback

CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
SECURITY_HEADERS = {
    "Content-Security-Policy": CONTENT_SECURITY_POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}
_HOST = re.compile(r"(\[[0-9a-f:.]+\]|[a-z0-9.]+)(?::[0-9]+)?")
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")


class LoopbackGuard:
    """Stands in for a login on loopback.

    Any web page can make its visitor's browser call loopback. Such a call has a foreign Origin,
    or, where the page's own name was pointed at loopback, a foreign Host.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = _refusal(Headers(scope=scope)) if scope["type"] == "http" else None
        app = ProblemError(403, refusal).response() if refusal else self._app
        await app(scope, receive, send)


def _refusal(headers: Headers) -> str | None:
    host = headers.get("host", "").lower()
    match = _HOST.fullmatch(host)
    advice = "to serve other machines, start the API with --require-tokens"
    if not (match and is_loopback(match[1])):
        return f"the Host header does not name this machine's loopback; {advice}"
    if any(name in headers for name in _PROXY_HEADERS):
        return f"this request came through a proxy, and this server asks for no login; {advice}"
    if headers.get("origin", f"http://{host}").lower() != f"http://{host}":
        return "the Origin header names another site"
    return None


class SecurityHeaders:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(SECURITY_HEADERS)
                # The page's files are checked on each load, so an upgrade never mixes releases.
                headers.setdefault("Cache-Control", "no-cache" if "etag" in headers else "no-store")
            await send(message)

        await self._app(scope, receive, send_with_headers)
