"""HTTP with patience: an outage is waited out, and a refusal becomes a ServiceError."""

import os
import random
import re
import ssl
import time
from collections.abc import Callable
from typing import Any, TypeVar

import httpx

from pepladder.errors import SettingsError
from pepladder.version import __version__
from pepladder_cli.client.records import ServiceError

DEFAULT_URL = "http://127.0.0.1:8000"

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.25, 15.0
_TIMEOUT = httpx.Timeout(120, connect=5)  # syncing a large upload takes a while

T = TypeVar("T")


class Transport:
    def __init__(
        self,
        url: str | None,
        token: str | None,
        retry_seconds: float,
        on_outage: Callable[[str], None] | None,
    ) -> None:
        url = url or os.environ.get("PEPLADDER_URL")
        address = _parse_url(url or DEFAULT_URL)
        headers = {"User-Agent": f"pepladder/{__version__}"}
        if secret := (token or os.environ.get("PEPLADDER_TOKEN", "")).strip():
            if not re.fullmatch("[!-~]+", secret):
                raise SettingsError("the token holds characters that no token has")
            headers["Authorization"] = f"Bearer {secret}"
        # A lab's HTTP_PROXY cannot reach this machine's loopback.
        is_local = address.scheme == "http" and address.host in ("127.0.0.1", "localhost", "::1")
        try:
            self.http = httpx.Client(
                base_url=address,
                headers=headers,
                timeout=_TIMEOUT,
                verify=_tls_context(address),
                trust_env=not is_local,
            )
        except OSError as error:
            raise SettingsError(
                f"cannot load the certificates of SSL_CERT_FILE: {error.strerror}"
            ) from None
        except (ImportError, ValueError, httpx.InvalidURL):  # their words may hold a password
            raise SettingsError(
                "cannot use the proxy in HTTP_PROXY, HTTPS_PROXY or ALL_PROXY; "
                "unset it, or write it like http://HOST:PORT"
            ) from None
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._advice = "" if url else " (start `pepladder serve`, or set PEPLADDER_URL)"
        self._retry_seconds = retry_seconds
        self._on_outage = on_outage

    def json(self, method: str, path: str, **arguments: Any) -> Any:
        return self.retrying(lambda: self.read(self.http.request(method, path, **arguments)))

    def retrying(self, attempt: Callable[[], T]) -> T:
        """Every call of the API is safe to repeat; a submission is so by its idempotency key."""
        deadline, pause = None, _FIRST_PAUSE_SECONDS
        while True:
            try:
                return attempt()
            except httpx.HTTPError as error:
                cause = re.sub(r"^\[Errno -?\d+\] ", "", str(error)) or type(error).__name__
                advice = self._advice if isinstance(error, httpx.ConnectError) else ""
                if "CERTIFICATE_VERIFY_FAILED" in cause:
                    advice = _certificate_advice(cause)
                failure = ServiceError(f"no answer from {self.url}: {cause}{advice}")
            except ServiceError as error:
                if not error.is_outage:
                    raise
                failure = error
            if deadline is None:
                deadline = time.monotonic() + self._retry_seconds
                if self._on_outage and self._retry_seconds:
                    self._on_outage(str(failure))
            left = deadline - time.monotonic()
            if left <= 0:
                raise failure
            # The jitter keeps a lab's instruments from all coming back at once.
            time.sleep(min(left, random.uniform(pause / 2, pause)))
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def read(self, response: httpx.Response) -> Any:
        self.check(response)
        try:
            return None if response.status_code == 204 else response.json()
        except ValueError:
            problem = f"{self.url} does not answer as a pepladder service"
            raise ServiceError(problem, response.status_code) from None

    def check(self, response: httpx.Response) -> None:
        if response.is_success:
            return
        response.read()
        status = response.status_code
        try:
            problem = response.json()
            detail, fields = str(problem["detail"]), problem.get("fields")
        except (ValueError, KeyError, TypeError):  # a proxy's own page
            detail, fields = response.reason_phrase, None
        if detail == response.reason_phrase:
            detail = f"{self.url} answered {status} {detail}"
            if status in (404, 405):
                detail += "; is that the address of a pepladder service?"
        if status == 401:
            detail += "; set PEPLADDER_TOKEN to one from `pepladder token create`"
        raise ServiceError(detail, status, fields)


def _own_authorities() -> str | None:
    return next((name for name in ("SSL_CERT_FILE", "SSL_CERT_DIR") if os.environ.get(name)), None)


def _tls_context(address: httpx.URL) -> ssl.SSLContext:
    if address.scheme != "https":
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # trusts nobody; loading authorities is slow
    context = httpx.create_ssl_context()
    if _own_authorities():
        # Python 3.13 also wants extensions that `openssl req -x509` leaves out of an authority.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def _certificate_advice(cause: str) -> str:
    if "mismatch" in cause:
        return " (use the name that the certificate was made for, in its subjectAltName)"
    if "expired" in cause or "not yet valid" in cause:
        return " (check this computer's clock, or renew the certificate)"
    if name := _own_authorities():
        return f" ({name} is {os.environ[name]}, which must hold the authority that signed it)"
    return " (for a lab's own certificate authority, set SSL_CERT_FILE)"


def _parse_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text.strip())
    except (httpx.InvalidURL, ValueError):
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host or (url.port or 0) > 65535:
        raise SettingsError(f"the service's address should look like {DEFAULT_URL}")
    return url
