"""Sequencing one chunk."""

import logging
import time
from contextlib import suppress
from functools import lru_cache, partial

from pepladder.errors import ModelError, SettingsError
from pepladder.pool import sequence_despite_bugs
from pepladder.rows import Row
from pepladder.sequencer import BATCH_SIZE, Sequencer
from pepladder.settings import Settings
from pepladder.spectrum import Spectrum
from pepladder_models.chunks import ChunkLease
from pepladder_models.errors import LeaseLostError, NotFoundError
from pepladder_models.records import Job
from pepladder_models.store import Store
from pepladder_worker.build import this_build
from pepladder_worker.leases import LeaseKeeper

logger = logging.getLogger(__name__)

_SEQUENCERS_KEPT = 4


class ChunkRunner:
    """One to a process. It keeps the sequencers of the last few jobs."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._job = lru_cache(maxsize=64)(store.jobs.get)  # for what never changes once pinned
        self._sequencers: dict[tuple[Settings, str | None], Sequencer] = {}

    def run(self, chunk_id: int, holder: str) -> int:
        """How many spectra this call did: none if the chunk was not, or did not stay, ours."""
        lease = self._store.chunks.claim(chunk_id, holder, this_build())
        if lease is None:
            return 0
        label = f"job={lease.job_id} chunk={chunk_id}"
        renew = partial(self._store.chunks.renew, lease)
        started = time.monotonic()
        with LeaseKeeper(renew, self._store.database.lease_seconds, label) as keeper:
            try:
                keeper.patiently(self._store.chunks.complete, lease, self._rows(lease, keeper))
            except (LeaseLostError, NotFoundError):
                logger.info("%s dropped: it was cancelled, or another worker has it", label)
            except (ModelError, SettingsError) as error:
                keeper.patiently(self._store.jobs.fail, lease.job_id, str(error))
                logger.warning("%s failed its job: %s", label, error)
            except Exception:
                logger.exception("%s failed, and will be tried again", label)
                with suppress(LeaseLostError):
                    self._store.chunks.revoke(lease)
            else:
                seconds = time.monotonic() - started
                logger.info(
                    "%s spectra %d-%d in %.2f s", label, lease.start, lease.stop - 1, seconds
                )
                return lease.stop - lease.start
        return 0

    def _rows(self, lease: ChunkLease, keeper: LeaseKeeper) -> list[Row]:
        spectra = keeper.patiently(self._store.chunks.begin, lease)
        job = keeper.patiently(self._job, lease.job_id)
        sequencer = keeper.patiently(self._sequencer, job)
        rows = []
        for start in range(0, len(spectra), BATCH_SIZE):
            keeper.check()
            batch = spectra[start : start + BATCH_SIZE]
            rows += sequence_despite_bugs(sequencer, batch, job.file, partial(_log_bug, lease))
        return rows

    def _sequencer(self, job: Job) -> Sequencer:
        assert job.resolved_settings is not None  # pinned before the first chunk is stored
        key = job.resolved_settings, job.model_digest
        sequencer = self._sequencers.pop(key, None)
        if sequencer is None:
            sequencer = Sequencer(job.resolved_settings, self._store.models.for_job(job))
        self._sequencers[key] = sequencer
        if len(self._sequencers) > _SEQUENCERS_KEPT:
            del self._sequencers[next(iter(self._sequencers))]
        return sequencer


def _log_bug(lease: ChunkLease, spectrum: Spectrum, error: Exception) -> None:
    if isinstance(error, MemoryError | OSError):
        raise error  # may be the machine's fault, so another try is worth it
    logger.exception("job=%s chunk=%d spectrum %d", lease.job_id, lease.chunk_id, spectrum.index)
