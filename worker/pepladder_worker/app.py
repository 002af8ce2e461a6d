"""The Celery app of the deployment that the environment names, and its two tasks."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

from pepladder_models.deployment import Deployment
from pepladder_models.errors import StoreUnavailableError
from pepladder_models.store import Store
from pepladder_worker.broker import INGEST_TASK, SEQUENCE_TASK, celery_app
from pepladder_worker.build import this_build
from pepladder_worker.dispatch import Dispatcher
from pepladder_worker.ingest import ingest_job
from pepladder_worker.leases import new_holder
from pepladder_worker.publisher import Publisher

if TYPE_CHECKING:
    from pepladder_worker.sequence import ChunkRunner

logger = logging.getLogger(__name__)

deployment = Deployment.from_environment()
app = celery_app(deployment)


def ingest(task: Any, job_id: str) -> None:
    with _surviving_outages(f"job={job_id}"):
        ingest_job(_store(), _dispatcher(), job_id, new_holder(task.request.hostname))
        _dispatcher().send_ingests(this_build())


def sequence(task: Any, job_id: str, chunk_id: int) -> int:
    """Flower shows the job's id and the number of spectra done; nothing else needs them."""
    count = 0
    with _surviving_outages(f"job={job_id} chunk={chunk_id}"):
        count = _runner().run(chunk_id, new_holder(task.request.hostname))
        _dispatcher().send_chunks(this_build())
    return count


app.task(ingest, name=INGEST_TASK, bind=True)
app.task(sequence, name=SEQUENCE_TASK, bind=True)


@contextmanager
def _surviving_outages(label: str) -> Iterator[None]:
    try:
        yield
    except StoreUnavailableError as error:
        logger.warning("%s is left to the dispatcher, as %s", label, error)


# Only pool processes call these, so no connection crosses a fork.
@cache
def _store() -> Store:
    return Store(deployment)


@cache
def _dispatcher() -> Dispatcher:
    return Dispatcher(_store(), Publisher(deployment))


@cache
def _runner() -> "ChunkRunner":
    from pepladder_worker.sequence import ChunkRunner  # the ingest has no use for numba

    return ChunkRunner(_store())
