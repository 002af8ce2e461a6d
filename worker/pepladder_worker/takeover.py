"""Starting again the jobs whose build has no worker left, as after an upgrade."""

import logging
import time

from pepladder_models.state.workers import engine_of
from pepladder_models.store import Store

logger = logging.getLogger(__name__)

_LEASES_TO_GO_ON = 1
# An older engine waits out a newer worker's restart, or a rolling upgrade would undo its work.
_LEASES_TO_GO_BACK = 20


class Takeover:
    """Counts only the time in which it saw a build missing: an outage silences every worker."""

    def __init__(self, store: Store, build: str) -> None:
        self._store = store
        self._build = build
        self._missing_since: dict[str, float] = {}
        self._looked_at = 0.0

    def step(self) -> None:
        stranded = self._store.schedule.stranded()
        now, lease = time.monotonic(), self._store.database.lease_seconds
        seen = self._missing_since if now - self._looked_at < lease / 2 else {}
        self._missing_since = {build: seen.get(build, now) for build in stranded.values()}
        for job_id, build in stranded.items():
            is_newer = engine_of(build) > engine_of(self._build)
            patience = lease * (_LEASES_TO_GO_BACK if is_newer else _LEASES_TO_GO_ON)
            is_due = now - self._missing_since[build] >= patience
            if is_due and self._store.schedule.restart(job_id, build):
                logger.warning(
                    "job=%s starts again: no worker of version %s is left", job_id, build
                )
            if time.monotonic() - now > lease / 10:
                break  # a long backlog must not hold up the heartbeat
        self._looked_at = time.monotonic()
