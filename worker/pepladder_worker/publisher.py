"""Ringing for workers, without ever waiting long for a broker that is down."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from kombu.exceptions import KombuError
from redis import RedisError

from pepladder_models.deployment import Deployment
from pepladder_worker.broker import INGEST_QUEUE, INGEST_TASK, celery_app

logger = logging.getLogger(__name__)

_PATIENCE_SECONDS = 2
_IMPATIENT = {
    "max_retries": 0,
    "socket_timeout": _PATIENCE_SECONDS,
    "socket_connect_timeout": _PATIENCE_SECONDS,
}
_BROKER_ERRORS = (KombuError, RedisError, OSError)


class Publisher:
    """Threads may share one. Nothing here raises when the broker is down."""

    def __init__(self, deployment: Deployment) -> None:
        self._app = celery_app(deployment)
        self._lock = threading.Lock()
        self._connection: Any = None
        self._was_up = True

    def announce(self, job_id: str) -> bool:
        """Ring for a job's ingest. If this fails, a dispatcher rings later."""
        return self.send(INGEST_TASK, INGEST_QUEUE, job_id=job_id)

    def send(self, task: str, queue: str, **arguments: object) -> bool:
        with suppress(*_BROKER_ERRORS), self._connected() as connection:
            self._app.send_task(
                task,
                kwargs=arguments,
                queue=queue,
                connection=connection,
                retry=False,
                ignore_result=True,
            )
            return True
        return False

    def ping(self) -> bool:
        return self.queue_length(INGEST_QUEUE) is not None

    def queue_length(self, queue: str) -> int | None:
        with suppress(*_BROKER_ERRORS), self._connected() as connection:
            return int(connection.default_channel.client.llen(queue))
        return None

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            with suppress(*_BROKER_ERRORS):
                connection.release()

    @contextmanager
    def _connected(self) -> Iterator[Any]:
        if not self._lock.acquire(timeout=_PATIENCE_SECONDS):
            raise TimeoutError("another thread is still waiting for the broker")
        try:
            if self._connection is None:
                self._connection = self._app.connection_for_write(transport_options=_IMPATIENT)
            yield self._connection
            self._was_up = True
        except _BROKER_ERRORS as error:
            if self._was_up:
                logger.warning("the broker is unavailable: %s", error)
            self._was_up = False
            self.close()
            raise
        finally:
            self._lock.release()
