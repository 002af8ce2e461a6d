"""Flower, read-only, behind a login or else for this machine's own pages and programs."""

import hmac
import logging
import os
import signal
import sys
from base64 import b64encode
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from flower.app import Flower
from flower.options import options
from flower.urls import settings
from tornado.httputil import HTTPServerRequest
from tornado.web import RequestHandler

from pepladder_models.deployment import Deployment, is_loopback
from pepladder_models.errors import DeploymentError
from pepladder_worker.broker import celery_app

logger = logging.getLogger(__name__)

_TASKS_REMEMBERED = 10_000


def run_monitor(deployment: Deployment, host: str, port: int) -> None:
    login = deployment.flower_login
    if not (login or is_loopback(host)):
        raise DeploymentError(
            f"Flower needs a login to listen on {host}: set PEPLADDER_FLOWER_LOGIN=USER:PASSWORD"
        )
    options.address, options.port = host, port
    options.read_only = True
    options.max_tasks = _TASKS_REMEMBERED
    options.purge_offline_workers = 3600
    options.tasks_columns = "name,state,kwargs,result,received,runtime,worker"
    # The guard below takes the place of Flower's own login, which leaves /metrics open.
    os.environ["FLOWER_UNAUTHENTICATED_API"] = "true"
    for name in ("tornado.access", "flower.inspector"):  # the latter warns until a worker is up
        logging.getLogger(name).setLevel(logging.ERROR)
    flower = _GuardedFlower(login, capp=celery_app(deployment), options=options, **settings)
    try:
        flower.start_http_server()
    except OSError as error:
        raise DeploymentError(f"Flower cannot listen on {host}:{port}: {error.strerror}") from None
    logger.info("Flower listens on %s:%d", host, port)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        with suppress(KeyboardInterrupt):
            flower.start()
    finally:
        flower.stop()


class _GuardedFlower(Flower):  # type: ignore[misc]
    def __init__(self, login: str, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._authorization = b"Basic " + b64encode(login.encode()) if login else None

    def find_handler(self, request: HTTPServerRequest, **arguments: Any) -> Any:
        if status := self._refusal(request):
            return self.get_handler_delegate(request, _Refusal, {"status": status})
        return super().find_handler(request, **arguments)

    def _refusal(self, request: HTTPServerRequest) -> int | None:
        origin = request.headers.get("Origin")
        if origin is not None and urlsplit(origin).netloc != request.host:
            return 403
        if self._authorization is None:
            return None if is_loopback(request.host_name) else 403
        given = request.headers.get("Authorization", "").encode()
        if request.path == "/healthcheck" or hmac.compare_digest(given, self._authorization):
            return None
        return 401


class _Refusal(RequestHandler):
    def initialize(self, status: int) -> None:
        self._status = status

    def check_xsrf_cookie(self) -> None:
        """The request is refused either way."""

    def prepare(self) -> None:
        self.set_status(self._status)
        if self._status == 401:
            self.set_header("WWW-Authenticate", 'Basic realm="Flower"')
        self.finish("A login is needed." if self._status == 401 else "Foreign Host or Origin.")
