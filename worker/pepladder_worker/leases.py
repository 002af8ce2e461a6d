"""Holding a lease while working, through outages of the database."""

import logging
import os
import secrets
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import ParamSpec, Self, TypeVar

from pepladder_models.errors import (
    LeaseLostError,
    StoreFaultError,
    StoreFullError,
    StoreUnavailableError,
)
from pepladder_models.records import Obstacle
from pepladder_models.state.obstacles import Verdict
from pepladder_worker.obstacles import obstacle_of

logger = logging.getLogger(__name__)

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_RENEWALS_A_LEASE = 10
_LEASES_WITHOUT_PROGRESS = 20
_LEASES_OF_REST = 1 / 3
_RETRY_SECONDS = 1.0


def new_holder(worker_name: str) -> str:
    return f"{worker_name}/{os.getpid()}/{secrets.token_hex(4)}"


def holding_process(holder: str, worker_name: str) -> int | None:
    """The holder's process id, if it is in this worker's pool."""
    name, pid, _ = holder.rsplit("/", 2)
    return int(pid) if name == worker_name else None


class LeaseKeeper:
    """Renews a lease from a thread, for as long as the work calls `check` now and then."""

    def __init__(self, renew: Callable[[], None], lease_seconds: float, label: str) -> None:
        self._renew = renew
        self._interval = lease_seconds / _RENEWALS_A_LEASE
        self._lease_seconds = lease_seconds
        self._label = label
        self._is_handing_back = False
        self._renewals_since_check = 0
        self._lost: LeaseLostError | None = None
        self._finished = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._keep, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()

    def check(self) -> None:
        """Note progress, or raise LeaseLostError."""
        self._renewals_since_check = 0
        if self._lost:
            raise self._lost

    def patiently(
        self,
        action: Callable[Arguments, Result],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Result:
        """Call the store until the database is back, so that an outage wastes no work."""
        has_warned = False
        while True:
            self.check()
            try:
                return action(*arguments, **keywords)
            except StoreUnavailableError as error:
                if isinstance(error, StoreFullError) and not self._is_handing_back:
                    raise  # heartbeats still fit, so nothing else would show it
                if not has_warned:
                    logger.warning("%s waits, as %s", self._label, error)
                has_warned = True
                time.sleep(_RETRY_SECONDS)

    def hand_back(self, hand_back: Callable[[Obstacle], Verdict], error: Exception) -> str:
        """For a fault of this machine. Says what it did."""
        obstacle, self._is_handing_back = obstacle_of(error), True
        logger.error("%s is handed back: %s", self._label, obstacle.cause, exc_info=error)
        traceback.clear_frames(error.__traceback__)  # they may hold the memory that ran out
        with suppress(LeaseLostError):
            verdict = self.patiently(hand_back, obstacle)
            if verdict == "failed":
                logger.error("%s fails its job, as the cause has not passed", self._label)
                return f"failed the job: {obstacle.kind}; see the log"
            if verdict == "others try":
                # A process that fails at once would otherwise take all the work there is.
                time.sleep(_LEASES_OF_REST * self._lease_seconds)
        return f"handed back: {obstacle.kind}; see the log"

    def _keep(self) -> None:
        while not self._finished.wait(self._interval):
            self._renewals_since_check += 1
            if self._renewals_since_check > _LEASES_WITHOUT_PROGRESS * _RENEWALS_A_LEASE:
                # Nothing else interrupts a compiled loop. From here on it counts as a crash.
                logger.error("%s is stuck on one spectrum; ending the process", self._label)
                os._exit(1)
            try:
                with suppress(StoreUnavailableError, StoreFaultError):
                    self._renew()
            except LeaseLostError as error:
                self._lost = error
