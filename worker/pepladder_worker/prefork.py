"""Celery's pool of processes, without a race that ends the whole worker."""

from typing import Any

from celery.concurrency.asynpool import AsynPool
from celery.concurrency.prefork import TaskPool


class _AsynPool(AsynPool):  # type: ignore[misc]
    def _track_child_process(self, proc: Any, hub: Any) -> None:
        """A dead process stays listed, without its descriptor, until a timer reaps it.

        If the broker reconnects in those seconds, Celery watches every listed process anew.
        """
        if getattr(proc, "_sentinel_poll", True) is not None:
            super()._track_child_process(proc, hub)


class PreforkPool(TaskPool):  # type: ignore[misc]
    Pool = _AsynPool
