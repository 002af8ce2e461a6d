"""How Celery is set up. The broker is only a doorbell: any message may be lost or repeated."""

from celery import Celery

from pepladder_models.deployment import Deployment

INGEST_TASK = "pepladder.ingest"
SEQUENCE_TASK = "pepladder.sequence"
INGEST_QUEUE = "pepladder.ingest"


def sequence_queue(build: str) -> str:
    """Each build has its own queue, so that no worker swallows a message that it cannot serve."""
    return f"pepladder.sequence.{build}"


def celery_app(deployment: Deployment) -> Celery:
    app = Celery("pepladder", set_as_current=False)
    url = deployment.require_broker_url()
    app.conf.update(
        broker_url=url,
        # Unlike broker_url, these two do not give way to a stray CELERY_BROKER_URL.
        broker_read_url=url,
        broker_write_url=url,
        broker_transport_options={
            "socket_timeout": 10,
            "socket_connect_timeout": 5,
            "socket_keepalive": True,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        accept_content=["json"],
        task_serializer="json",
        event_serializer="json",
        task_ignore_result=True,
        # Leases in SQL repeat lost work. With late acks, a broker restart would end the worker.
        task_acks_late=False,
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        worker_send_task_events=True,
    )
    return app
