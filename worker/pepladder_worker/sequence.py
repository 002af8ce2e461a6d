"""Sequencing one chunk."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache, partial

from pepladder.errors import ModelError, SettingsError
from pepladder.results.rows import Row
from pepladder.runs.pool import sequence_despite_bugs
from pepladder.sequencing.sequencer import BATCH_SIZE, Sequencer
from pepladder.settings import Settings
from pepladder.spectra.spectrum import Spectrum
from pepladder_models.errors import LeaseLostError, NotFoundError
from pepladder_models.records import Job
from pepladder_models.state.chunks import ChunkLease
from pepladder_models.store import Store
from pepladder_worker.build import this_build
from pepladder_worker.leases import LeaseKeeper

logger = logging.getLogger(__name__)

_SEQUENCERS_KEPT = 4
_LEASES_OF_REST = 1 / 3  # a process that fails at once would otherwise take every chunk


class _JobError(Exception):
    """No worker would do better, and no single spectrum is the cause."""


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
            except (_JobError, ModelError, SettingsError) as error:
                logger.warning("%s fails its job: %s", label, error, exc_info=error.__cause__)
                with suppress(LeaseLostError):
                    keeper.patiently(self._store.jobs.fail, lease.job_id, str(error))
            except OSError:
                # Counted as a death, this would end with every spectrum skipped.
                logger.exception("%s is handed back, as this machine cannot work on it", label)
                with suppress(LeaseLostError):
                    keeper.patiently(self._store.chunks.release, lease)
                time.sleep(_LEASES_OF_REST * self._store.database.lease_seconds)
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
        with _blaming_no_spectrum(lease):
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


@contextmanager
def _blaming_no_spectrum(lease: ChunkLease) -> Iterator[None]:
    """What fails before the first spectrum is the fault of the machine, or else of the job."""
    try:
        yield
    except (LeaseLostError, NotFoundError, ModelError, SettingsError, OSError):
        raise
    except (MemoryError, ImportError) as error:
        raise OSError("the engine cannot be loaded") from error
    except Exception as error:
        what = f"spectra {lease.start} to {lease.stop - 1} and their settings"
        raise _JobError(f"a worker could not load {what}; its log has the cause") from error


def _log_bug(lease: ChunkLease, spectrum: Spectrum, error: Exception) -> None:
    if isinstance(error, MemoryError | OSError):
        raise error  # may be the machine's fault, so another try is worth it
    logger.exception("job=%s chunk=%d spectrum %d", lease.job_id, lease.chunk_id, spectrum.index)
