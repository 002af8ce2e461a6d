"""Turning the store's decisions into messages."""

import logging

from pepladder_models.store import Store
from pepladder_worker.broker import SEQUENCE_TASK, sequence_queue
from pepladder_worker.publisher import Publisher

logger = logging.getLogger(__name__)


class Dispatcher:
    """Every task ends with one, and each worker runs one on a timer. Any number may overlap."""

    def __init__(self, store: Store, publisher: Publisher) -> None:
        self._store = store
        self._publisher = publisher

    def send_chunks(self, build: str) -> None:
        for ticket in self._store.schedule.next(build):
            if not self._publisher.send(SEQUENCE_TASK, sequence_queue(build), **ticket._asdict()):
                return  # `resend_lost` finds the rest

    def send_ingests(self, build: str) -> None:
        for job_id in self._store.ingestion.due(build):
            if not self._publisher.announce(job_id):
                return

    def resend_lost(self, build: str) -> None:
        messages = self._publisher.queue_length(sequence_queue(build))
        if messages is not None:
            if lost := self._store.schedule.recall_lost(build, messages):
                logger.info("sending %d chunks again, as their messages are gone", lost)
            self.send_chunks(build)
