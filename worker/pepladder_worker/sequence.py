"""Working on one chunk: a job's survey, or a part of one of its passes."""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TypeVar

from pepladder.errors import InputError, ModelError, SettingsError
from pepladder.proteins.index import ProteinIndex
from pepladder.results.rows import Row, skipped_row
from pepladder.runs.error_isolation import sequence_isolating_errors
from pepladder.runs.passes import LastPass, pool_cells, read_alone
from pepladder.runs.run_sequencer import RunSequencer
from pepladder.runs.survey import Sampler, survey
from pepladder.sequencing.model import shipped_model
from pepladder.sequencing.sequencer import BATCH_SIZE
from pepladder.spectra.spectrum import Spectrum
from pepladder_models.errors import LeaseLostError, NotFoundError
from pepladder_models.records import Job
from pepladder_models.state.chunks import DEATHS_TO_FORGO_SURVEY, FATAL_REASON, ChunkLease
from pepladder_models.store import Store
from pepladder_worker.build import this_build
from pepladder_worker.expiring import ExpiringCache
from pepladder_worker.leases import LeaseKeeper
from pepladder_worker.obstacles import MACHINE_ERRORS, obstacle_of

logger = logging.getLogger(__name__)

Item = TypeVar("Item")

UNSURVEYED = (
    "The survey stopped its worker again and again, so the defaults stand for all that you left "
    "open. Run the job again, with the instrument and the chemistry named"
)
_SEQUENCERS_KEPT = 8
_LIBRARIES_KEPT = 3  # each may take 100 MB


class _JobError(Exception):
    """No worker would do better, and no single spectrum is the cause."""


class ChunkRunner:
    """One to a process. It keeps the sequencers of the last few jobs."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._prepared = ExpiringCache[tuple[RunSequencer, str]](
            _SEQUENCERS_KEPT, 2 * store.database.lease_seconds
        )
        self._last_passes = ExpiringCache[LastPass](
            _LIBRARIES_KEPT, 2 * store.database.lease_seconds
        )

    def run(self, chunk_id: int, holder: str) -> str:
        """Says what it did."""
        chunks, lease_seconds = self._store.chunks, self._store.database.lease_seconds
        lease = chunks.claim(chunk_id, holder, this_build())
        if lease is None:
            return "nothing: the chunk is done, cancelled or another worker's"
        label = f"job={lease.job_id} chunk={chunk_id}"
        work = {
            "survey": self._survey,
            "sequence": self._sequence,
            "alone": self._read_alone,
            "pooling": self._pool,
            "judging": self._judge,
        }[lease.phase]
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
        spectra, (sequencer, file) = self._spectra(lease, keeper), self._sequencer(lease, keeper)
        rows = []
        for batch in _batches(spectra, keeper):
            rows += sequence_isolating_errors(sequencer, batch, file, partial(_log_bug, lease))
        keeper.patiently(self._store.chunks.complete, lease, rows)
        return _report("sequenced", lease, started)

    def _read_alone(self, lease: ChunkLease, keeper: LeaseKeeper) -> str:
        started = time.monotonic()
        spectra, (sequencer, file) = self._spectra(lease, keeper), self._sequencer(lease, keeper)
        notes = []
        for batch in _batches(spectra, keeper):
            notes += read_alone(sequencer, batch, file, partial(_log_bug, lease))
        keeper.patiently(self._store.chunks.store_notes, lease, notes)
        return _report("sequenced", lease, started)

    def _pool(self, lease: ChunkLease, keeper: LeaseKeeper) -> str:
        started, (sequencer, _) = time.monotonic(), self._sequencer(lease, keeper)
        cells = keeper.patiently(self._store.notes.in_cells, lease.job_id, lease.start, lease.stop)
        pooled = pool_cells(sequencer, cells, partial(_log_bug, lease), keeper.check)
        count = sum(map(len, cells))
        keeper.patiently(self._store.chunks.store_pooled, lease, count, *pooled)
        return f"pooled the repeats among {count} spectra in {time.monotonic() - started:.1f} s"

    def _judge(self, lease: ChunkLease, keeper: LeaseKeeper) -> str:
        started, store = time.monotonic(), self._store
        spectra, (sequencer, file) = self._spectra(lease, keeper), self._sequencer(lease, keeper)
        notes = keeper.patiently(store.notes.of_spectra, lease.job_id, lease.start, lease.stop)
        last_pass = self._last_passes.get(
            (lease.job_id, lease.restarts),
            lambda: keeper.patiently(
                lambda: LastPass(sequencer, store.notes.library(lease.job_id))
            ),
        )
        rows: list[Row] = []
        clusters = []
        for spectrum, (note, consensus) in _checked(zip(spectra, notes, strict=True), keeper):
            if note is None:
                own, cluster = [skipped_row(spectrum, file, FATAL_REASON)], spectrum.index
            else:
                known = spectrum.index, spectrum, note, consensus
                own, cluster = last_pass.judge(*known, partial(_log_bug, lease))
            rows += own
            clusters.append(cluster)
        keeper.patiently(store.chunks.complete, lease, rows, clusters)
        return _report("judged", lease, started)

    def _spectra(self, lease: ChunkLease, keeper: LeaseKeeper) -> list[Spectrum]:
        with _blaming_no_spectrum(lease):
            return keeper.patiently(self._store.chunks.spectra, lease)

    def _sequencer(self, lease: ChunkLease, keeper: LeaseKeeper) -> tuple[RunSequencer, str]:
        """With the name of its file."""
        with _blaming_no_spectrum(lease):
            key = lease.job_id, lease.restarts  # each restart brings a survey of its own
            return self._prepared.get(key, partial(self._prepare, lease, keeper))

    def _prepare(self, lease: ChunkLease, keeper: LeaseKeeper) -> tuple[RunSequencer, str]:
        outcome = keeper.patiently(self._store.results.survey, lease.job_id)
        job = keeper.patiently(self._store.jobs.get, lease.job_id)
        if outcome is None or job.restarts != lease.restarts:
            raise LeaseLostError(f"job {job.id} has started again")
        own_model = keeper.patiently(self._store.models.for_job, job)
        return RunSequencer(outcome, own_model, self._index(job, lease, keeper)), job.file

    def _index(self, job: Job, lease: ChunkLease, keeper: LeaseKeeper) -> ProteinIndex | None:
        if not job.settings.protein_files:
            return None
        keeper.patiently(self._store.chunks.set_loading, lease, True)
        index = keeper.patiently(self._store.fastas.index_for, job)
        keeper.patiently(self._store.chunks.set_loading, lease, False)
        return index


def _checked(items: Iterable[Item], keeper: LeaseKeeper) -> Iterator[Item]:
    for item in items:
        keeper.check()
        yield item


def _batches(spectra: list[Spectrum], keeper: LeaseKeeper) -> Iterator[list[Spectrum]]:
    starts = range(0, len(spectra), BATCH_SIZE)
    return _checked((spectra[start : start + BATCH_SIZE] for start in starts), keeper)


def _report(verb: str, lease: ChunkLease, started: float) -> str:
    count = lease.stop - lease.start
    rate = count / (time.monotonic() - started)
    return f"{verb} {count} spectra ({lease.start}-{lease.stop - 1}) at {rate:.0f}/s"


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
    if isinstance(error, (LeaseLostError, *MACHINE_ERRORS)):
        raise error
    logger.exception("job=%s chunk=%d spectrum %d", lease.job_id, lease.chunk_id, index)
