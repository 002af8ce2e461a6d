"""What a worker does on a timer beside its tasks. Every worker does, so none is special."""

import logging
import math
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from pepladder_models.deployment import Deployment
from pepladder_models.errors import LeaseLostError, StoreUnavailableError
from pepladder_models.records import Worker
from pepladder_models.store import Store
from pepladder_worker.dispatch import Dispatcher
from pepladder_worker.leases import holding_process
from pepladder_worker.publisher import Publisher
from pepladder_worker.takeover import Takeover

logger = logging.getLogger(__name__)


class Housekeeping:
    def __init__(self, deployment: Deployment, worker: Worker, revision: str | None) -> None:
        self._deployment = deployment
        self._worker = worker
        self._store = Store(deployment)
        self._publisher = Publisher(deployment)
        self._dispatcher = Dispatcher(self._store, self._publisher)
        self._is_draining = False
        self._takeover = Takeover(self._store, worker.build)
        self._revision = revision
        self._beaten_at = self._in_touch_since = -math.inf
        self._has_announced_retention = False
        self.is_superseded = False  # a later release has migrated the database
        lease = deployment.lease_seconds
        self._routines = [_Routine(self._tend, min(1, lease / 10), self._store, self._publisher)]
        # Apart, as a large purge must not hold up the heartbeat.
        self._cleaning_store = Store(deployment)
        self._routines.append(_Routine(self._clean, lease / 3, self._cleaning_store))

    def start(self) -> None:
        for routine in self._routines:
            routine.start()

    def drain(self) -> None:
        """Safe in a signal handler."""
        self._is_draining = True

    def stop(self) -> None:
        for routine in self._routines:
            routine.stop()
        with suppress(StoreUnavailableError):
            self._store.workers.leave(self._worker.name)

    def _tend(self) -> None:
        if self.is_superseded:
            return
        if self._store.database.revision() != self._revision:
            logger.error("a later release has migrated the database; stopping, to be upgraded")
            self.is_superseded = True
            os.kill(os.getpid(), signal.SIGTERM)
            return
        if self._is_draining:
            self._hand_back()
            return
        self._beat()
        if self._worker.role == "ingest":
            self._revoke_ingests()
            self._dispatcher.send_ingests()
        else:
            self._revoke_chunks()
            self._takeover.step()
            self._dispatcher.resend_lost(self._worker.build)

    def _beat(self) -> None:
        self._store.workers.beat(self._worker)
        now = time.monotonic()
        if now - self._beaten_at > self._deployment.lease_seconds / 2:
            self._in_touch_since = now
        self._beaten_at = now

    def _is_lost(self, holder: str, has_expired: bool) -> bool:
        """No lease can be renewed while the database is away, so its holder gets a moment."""
        in_touch = time.monotonic() - self._in_touch_since
        is_silent = has_expired and in_touch > self._deployment.lease_seconds / 4
        return is_silent or self._has_died(holder)

    def _hand_back(self) -> None:
        """A chunk is soon finished, but reading a file may take minutes."""
        self._store.workers.leave(self._worker.name)
        for lease, _ in self._store.ingestion.leases():
            if holding_process(lease.holder, self._worker.name):
                with suppress(LeaseLostError):
                    self._store.ingestion.release(lease)

    def _revoke_ingests(self) -> None:
        for lease, has_expired in self._store.ingestion.leases():
            if self._is_lost(lease.holder, has_expired):
                with suppress(LeaseLostError):
                    self._store.ingestion.revoke(lease)
                    logger.warning("job=%s lost its reader %s", lease.source_id, lease.holder)

    def _revoke_chunks(self) -> None:
        for lease, has_expired in self._store.chunks.leases():
            if self._is_lost(lease.holder, has_expired):
                with suppress(LeaseLostError):
                    self._store.chunks.revoke(lease)
                    ids = f"job={lease.job_id} chunk={lease.chunk_id}"
                    logger.warning("%s lost its worker %s", ids, lease.holder)

    def _has_died(self, holder: str) -> bool:
        """For our own pool there is no need to wait until the lease runs out."""
        if pid := holding_process(holder, self._worker.name):
            try:
                os.kill(pid, 0)
            except OSError:
                return True
        return False

    def _clean(self) -> None:
        store, days = self._cleaning_store, self._deployment.retention_days
        if self.is_superseded:
            return
        store.fastas.drop_indexes()
        if self._worker.role != "ingest":
            return
        if not self._has_announced_retention:
            store.removal.announce_retention(days)
            self._has_announced_retention = True
        store.uploads.sweep()
        for job_id, name, owner in store.removal.expire(days) if days else ():
            what = f"job={job_id} ({name!r} of {owner!r})"
            logger.info("%s deleted by retention, %g days after its end", what, days)
        store.removal.purge()
        if days:
            store.fastas.expire(days)
        store.results.count_passing()


class _Routine:
    """Repeats a step in a thread of the process that forks the pool."""

    def __init__(
        self, step: Callable[[], None], seconds: float, *connections: Store | Publisher
    ) -> None:
        self._step = step
        self._seconds = seconds
        self._connections = connections
        self._stepping = threading.Lock()
        self._stopped = threading.Event()

    def start(self) -> None:
        release = self._stepping.release
        os.register_at_fork(before=self._pause, after_in_parent=release, after_in_child=release)
        threading.Thread(target=self._run, daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()
        if self._stepping.acquire(timeout=5):
            self._stepping.release()

    def _pause(self) -> None:
        # A child that inherits an open SQLite connection can corrupt the file, used or not.
        self._stepping.acquire()
        for connection in self._connections:
            connection.close()

    def _run(self) -> None:
        was_down = False
        while not self._stopped.is_set():
            try:
                with self._stepping:
                    self._step()
                was_down = False
            except StoreUnavailableError as error:
                if not was_down:
                    logger.warning("%s", error)
                was_down = True
            except Exception:
                logger.exception("housekeeping failed, and will be tried again")
            self._stopped.wait(self._seconds)
