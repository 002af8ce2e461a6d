"""How Celery is set up. The broker is only a doorbell: any message may be lost or repeated."""

import os
import socket

from celery import Celery

from pepladder_models.deployment import Deployment
from pepladder_worker.broker_url import parse_broker_url

INGEST_TASK = "pepladder.ingest"
SURVEY_TASK = "pepladder.survey"
SEQUENCE_TASK = "pepladder.sequence"
INGEST_QUEUE = "pepladder.ingest"

# Celery lets these win over its settings, and they may be meant for another of the lab's programs.
_OVERRIDES = (
    "CELERY_BROKER_URL",
    "CELERY_BROKER_READ_URL",
    "CELERY_BROKER_WRITE_URL",
    "CELERY_RESULT_BACKEND",
    "CELERY_CONFIG_MODULE",
)
# A worker that was cut off learns within half a minute that its connection is dead.
_KEEPALIVE = {
    getattr(socket, name): value
    for name, value in {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}.items()
    if hasattr(socket, name)
}


def sequence_queue(build: str) -> str:
    """Each build has its own queue, so that no worker swallows a message that it cannot serve."""
    return f"pepladder.sequence.{build}"


def celery_app(deployment: Deployment) -> Celery:
    for name in _OVERRIDES:
        os.environ.pop(name, None)
    address = parse_broker_url(deployment.require_broker_url())
    app = Celery("pepladder", set_as_current=False)
    app.conf.update(
        broker_url=address.url,
        broker_use_ssl=address.tls,
        broker_transport_options={
            "socket_timeout": 10,
            "socket_connect_timeout": 5,
            "socket_keepalive": True,
            "socket_keepalive_options": _KEEPALIVE,
            **address.transport_options,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        accept_content=["json"],
        task_serializer="json",
        event_serializer="json",
        task_ignore_result=True,
        # Leases in SQL repeat lost work. With late acks, a broker restart would end the worker.
        task_acks_late=False,
        # This only concerns late acks. Unset, it warns at every lost connection.
        worker_cancel_long_running_tasks_on_connection_loss=True,
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        worker_lost_wait=1,
        worker_send_task_events=True,
    )
    return app
