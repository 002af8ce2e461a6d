"""The Celery app of the deployment that the environment names, and its tasks."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

from pepladder_models.deployment import Deployment
from pepladder_models.errors import StoreUnavailableError
from pepladder_models.store import Store
from pepladder_worker.broker import INGEST_TASK, SEQUENCE_TASK, SURVEY_TASK, celery_app
from pepladder_worker.build import this_build
from pepladder_worker.dispatch import Dispatcher
from pepladder_worker.ingest import ingest_source
from pepladder_worker.leases import new_holder
from pepladder_worker.publisher import Publisher

if TYPE_CHECKING:
    from pepladder_worker.sequence import ChunkRunner

logger = logging.getLogger(__name__)

_OUTAGE = "nothing: the database is unavailable"

deployment = Deployment.from_environment()
app = celery_app(deployment)


# Each task says what it did, which is for Flower to show. Nothing else reads that.
def ingest(task: Any, job_id: str) -> str:
    outcome = _OUTAGE
    with _surviving_outages(f"job={job_id}"):
        outcome = ingest_source(_store(), job_id, new_holder(task.request.hostname))
        _dispatcher().send_surveys()
        _dispatcher().send_ingests()
    return outcome


def work_on_chunk(task: Any, job_id: str, chunk_id: int) -> str:
    outcome = _OUTAGE
    with _surviving_outages(f"job={job_id} chunk={chunk_id}"):
        outcome = _runner().run(chunk_id, new_holder(task.request.hostname))
        _dispatcher().send_chunks(this_build())
    return outcome


app.task(ingest, name=INGEST_TASK, bind=True)
app.task(work_on_chunk, name=SURVEY_TASK, bind=True)
app.task(work_on_chunk, name=SEQUENCE_TASK, bind=True)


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
