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
from kombu.entity import Queue
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import PeriodicCallback
from tornado.web import RequestHandler

from pepladder_models.deployment import Deployment, is_loopback
from pepladder_models.errors import DeploymentError
from pepladder_worker.broker import INGEST_QUEUE, celery_app, sequence_queue
from pepladder_worker.build import this_build

logger = logging.getLogger(__name__)

_TASKS_REMEMBERED = 10_000
_LOOK_MILLISECONDS = 2000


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
    # The guard below takes the place of Flower's own login, which leaves /metrics open.
    os.environ["FLOWER_UNAUTHENTICATED_API"] = "true"
    for name in ("tornado.access", "flower.inspector"):  # the latter warns until a worker is up
        logging.getLogger(name).setLevel(logging.ERROR)
    options.tasks_columns = "name,result,received,runtime,state,kwargs,worker"
    app = celery_app(deployment)
    # Flower shows these until a worker has told it which queues there are.
    app.conf.task_default_queue = INGEST_QUEUE
    app.conf.task_queues = list(map(Queue, [INGEST_QUEUE, sequence_queue(this_build())]))
    flower = _GuardedFlower(login, capp=app, options=options, **settings)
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

    def start(self) -> None:
        PeriodicCallback(self._meet_new_workers, _LOOK_MILLISECONDS).start()
        super().start()

    def _meet_new_workers(self) -> None:
        """By itself Flower asks only as it starts, when ours are still loading the engine."""
        for name, worker in list(self.events.state.workers.items()):
            if worker.alive and "active_queues" not in self.workers.get(name, ()):
                self.update_workers(name)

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
