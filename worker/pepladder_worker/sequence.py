"""Working on one chunk: a job's survey, or some of its spectra."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from pepladder.errors import InputError, ModelError, SettingsError
from pepladder.proteins.index import ProteinIndex
from pepladder.runs.error_isolation import sequence_isolating_errors
from pepladder.runs.run_sequencer import RunSequencer
from pepladder.runs.survey import Sampler, survey
from pepladder.sequencing.model import shipped_model
from pepladder.sequencing.sequencer import BATCH_SIZE
from pepladder.spectra.spectrum import Spectrum
from pepladder_models.errors import LeaseLostError, NotFoundError
from pepladder_models.records import Job
from pepladder_models.state.chunks import DEATHS_TO_FORGO_SURVEY, ChunkLease
from pepladder_models.store import Store
from pepladder_worker.build import this_build
from pepladder_worker.expiring import ExpiringCache
from pepladder_worker.leases import LeaseKeeper
from pepladder_worker.obstacles import MACHINE_ERRORS, obstacle_of

logger = logging.getLogger(__name__)

UNSURVEYED = (
    "The survey stopped its worker again and again, so the defaults stand for all that you left "
    "open. Run the job again, with the instrument and the chemistry named"
)
_SEQUENCERS_KEPT = 8


class _JobError(Exception):
    """No worker would do better, and no single spectrum is the cause."""


class ChunkRunner:
    """One to a process. It keeps the sequencers of the last few jobs."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._prepared = ExpiringCache[tuple[RunSequencer, str]](
            _SEQUENCERS_KEPT, 2 * store.database.lease_seconds
        )

    def run(self, chunk_id: int, holder: str) -> str:
        """Says what it did."""
        chunks, lease_seconds = self._store.chunks, self._store.database.lease_seconds
        lease = chunks.claim(chunk_id, holder, this_build())
        if lease is None:
            return "nothing: the chunk is done, cancelled or another worker's"
        label = f"job={lease.job_id} chunk={chunk_id}"
        work = self._survey if lease.phase == "survey" else self._sequence
        with LeaseKeeper(partial(chunks.renew, lease), lease_seconds, label) as keeper:
            try:
                outcome = work(lease, keeper)
            except (LeaseLostError, NotFoundError):
                outcome = "dropped: it was cancelled, or another worker has it"
            except (_JobError, ModelError, SettingsError) as error:
                logger.warning("%s fails its job: %s", label, error, exc_info=error.__cause__)
                with suppress(LeaseLostError):
                    keeper.patiently(chunks.fail, lease, str(error))
                return "failed the job: see the log"
            except MACHINE_ERRORS as error:
                return keeper.hand_back(partial(chunks.hand_back, lease), error)
            except Exception as error:
                logger.exception("%s failed, and will be tried again", label)
                with suppress(LeaseLostError):
                    chunks.revoke(lease, obstacle_of(error))
                return "handed back: see the log"
        logger.info("%s %s", label, outcome)
        return outcome

    def _survey(self, lease: ChunkLease, keeper: LeaseKeeper) -> str:
        started, sampler = time.monotonic(), Sampler()
        is_forgone = lease.deaths >= DEATHS_TO_FORGO_SURVEY
        with _blaming_no_spectrum(lease):
            job = keeper.patiently(self._store.jobs.get, lease.job_id)
            own_model = keeper.patiently(self._store.models.for_job, job)
            index = self._index(job, lease, keeper)
        for spectrum in () if is_forgone else self._stored_spectra(lease, keeper):
            sampler.add(spectrum)
        outcome = survey(job.settings, sampler, own_model, index)
        if is_forgone:
            outcome = outcome.model_copy(update={"findings": (), "warnings": (UNSURVEYED,)})
        model = own_model or shipped_model(outcome.settings.instrument)
        keeper.patiently(self._store.chunks.settle, lease, outcome, model.digest, this_build())
        return f"surveyed {sampler.spectra} spectra in {time.monotonic() - started:.1f} s"

    def _stored_spectra(self, lease: ChunkLease, keeper: LeaseKeeper) -> Iterator[Spectrum]:
        position = lease.start
        while position < lease.stop:
            with _blaming_no_spectrum(lease):
                block = keeper.patiently(self._store.chunks.spectra, lease, position)
            yield from block
            position += len(block)

    def _sequence(self, lease: ChunkLease, keeper: LeaseKeeper) -> str:
        started = time.monotonic()
        with _blaming_no_spectrum(lease):
            spectra = keeper.patiently(self._store.chunks.spectra, lease)
            key = lease.job_id, lease.restarts  # each restart brings a survey of its own
            sequencer, file = self._prepared.get(key, partial(self._prepare, lease, keeper))
        rows = []
        for start in range(0, len(spectra), BATCH_SIZE):
            keeper.check()
            batch = spectra[start : start + BATCH_SIZE]
            rows += sequence_isolating_errors(sequencer, batch, file, partial(_log_bug, lease))
        keeper.patiently(self._store.chunks.complete, lease, rows)
        rate = len(spectra) / (time.monotonic() - started)
        return f"sequenced {len(spectra)} spectra ({lease.start}-{lease.stop - 1}) at {rate:.0f}/s"

    def _prepare(self, lease: ChunkLease, keeper: LeaseKeeper) -> tuple[RunSequencer, str]:
        outcome = keeper.patiently(self._store.results.survey, lease.job_id)
        job = keeper.patiently(self._store.jobs.get, lease.job_id)
        if outcome is None or job.restarts != lease.restarts:
            raise LeaseLostError(f"job {job.id} has started again")
        own_model = keeper.patiently(self._store.models.for_job, job)
        return RunSequencer(outcome, own_model, self._index(job, lease, keeper)), job.file

    def _index(self, job: Job, lease: ChunkLease, keeper: LeaseKeeper) -> ProteinIndex | None:
        if not job.settings.fasta:
            return None
        keeper.patiently(self._store.chunks.set_loading, lease, True)
        index = keeper.patiently(self._store.fastas.index_for, job)
        keeper.patiently(self._store.chunks.set_loading, lease, False)
        return index


@contextmanager
def _blaming_no_spectrum(lease: ChunkLease) -> Iterator[None]:
    """What fails before the first spectrum is the fault of the machine, or else of the job."""
    try:
        yield
    except (LeaseLostError, NotFoundError, ModelError, SettingsError, *MACHINE_ERRORS):
        raise
    except InputError as error:  # of its FASTA files together
        raise _JobError(str(error)) from None
    except Exception as error:
        what = f"spectra {lease.start} to {lease.stop - 1} and their settings"
        raise _JobError(f"a worker could not load {what}; its log has the cause") from error


def _log_bug(lease: ChunkLease, index: int, error: Exception) -> None:
    if isinstance(error, MACHINE_ERRORS):
        raise error
    logger.exception("job=%s chunk=%d spectrum %d", lease.job_id, lease.chunk_id, index)
