"""Turning the store's decisions into messages."""

import logging

from pepladder_models.state.workers import newest_build
from pepladder_models.store import Store
from pepladder_worker.broker import SEQUENCE_TASK, SURVEY_TASK, sequence_queue
from pepladder_worker.publisher import Publisher

logger = logging.getLogger(__name__)


class Dispatcher:
    """Every task ends with one, and each worker runs one on a timer. Any number may overlap."""

    def __init__(self, store: Store, publisher: Publisher) -> None:
        self._store = store
        self._publisher = publisher

    def send_chunks(self, build: str) -> None:
        queue = sequence_queue(build)
        for job_id, chunk_id, phase in self._store.schedule.next(build):
            task = SURVEY_TASK if phase == "survey" else SEQUENCE_TASK
            if not self._publisher.send(task, queue, job_id=job_id, chunk_id=chunk_id):
                return  # `resend_lost` finds the rest

    def send_surveys(self) -> None:
        """For a process that does not sequence, and so need not be of the workers' build."""
        if build := newest_build(self._store.workers.alive()):
            self.send_chunks(build)

    def send_ingests(self) -> None:
        for source_id in self._store.ingestion.due():
            if not self._publisher.announce(source_id):
                return

    def resend_lost(self, build: str) -> None:
        messages = self._publisher.queue_length(sequence_queue(build))
        if messages is not None:
            if lost := self._store.schedule.recall_lost(build, messages):
                logger.info("sending %d chunks again, as their messages are gone", lost)
            self.send_chunks(build)
