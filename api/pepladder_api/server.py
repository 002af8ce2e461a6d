"""Serving the application on an address."""

import gc
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager

import uvicorn

from pepladder.errors import PepladderError
from pepladder_api.app import create_app
from pepladder_api.context import Context
from pepladder_models.deployment import Deployment
from pepladder_models.store import Store
from pepladder_worker.publisher import Publisher

_DRAIN_SECONDS = 5  # an upload cut off after this has no 202, so its client sends it again


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]  # the rest repeats the address
        raise PepladderError(f"cannot listen on {host}, port {port}: {cause}") from None
    # Connections inherit this. Without it, an answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def open_server(
    deployment: Deployment, *, require_tokens: bool, max_upload_bytes: int
) -> Iterator[uvicorn.Server]:
    """A server to `run` on a listener, with the database brought up to date."""
    with closing(Publisher(deployment)) as publisher, Store(deployment) as store:
        store.migrate()
        context = Context(store, publisher, require_tokens, max_upload_bytes, deployment.flower_url)
        config = uvicorn.Config(
            create_app(context),
            log_config=None,
            access_log=False,  # polling would drown the rest, and addresses may hold secrets
            server_header=False,
            proxy_headers=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=_DRAIN_SECONDS,
        )
        gc.freeze()  # or a request now and then waits for a scan of all that has been imported
        yield uvicorn.Server(config)
