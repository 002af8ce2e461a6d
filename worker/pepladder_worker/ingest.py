"""Streaming an upload into chunks."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from math import isqrt
from pathlib import Path

from pepladder.errors import InputError, ModelError, SettingsError, TruncatedInputError
from pepladder.readers.reading import check_file, read_spectra, take_batch
from pepladder.results.provenance import RunInfo
from pepladder.runs import instrument
from pepladder.sequencing.model import shipped_model
from pepladder.spectra.spectrum import Spectrum
from pepladder_models.errors import LeaseLostError, NotFoundError, StoreUnavailableError
from pepladder_models.records import Job
from pepladder_models.state.ingestion import IngestLease
from pepladder_models.store import Store
from pepladder_worker.build import this_build
from pepladder_worker.dispatch import Dispatcher
from pepladder_worker.leases import LeaseKeeper

logger = logging.getLogger(__name__)

# Chunks grow along a file: small ones spread a short run over the workers, large ones cost less.
MIN_CHUNK, MAX_CHUNK = 100, 1000
MAX_CHUNK_PEAKS = 400_000  # about 5 MB; profile spectra reach it


def ingest_job(store: Store, dispatcher: Dispatcher, job_id: str, holder: str) -> None:
    lease = store.ingestion.claim(job_id, holder, this_build())
    if lease is None:
        return
    renew = partial(store.ingestion.renew, lease)
    with LeaseKeeper(renew, store.database.lease_seconds, f"job={job_id}") as keeper:
        try:
            _Ingest(store, dispatcher, lease, keeper).run()
        except (LeaseLostError, NotFoundError):
            logger.info("job=%s was stopped, or another worker reads it", job_id)
        except Exception:
            logger.exception("job=%s could not be read, and will be tried again", job_id)
            with suppress(LeaseLostError):
                store.ingestion.revoke(lease)


def in_chunks(spectra: Iterable[Spectrum]) -> Iterator[list[Spectrum]]:
    chunk: list[Spectrum] = []
    peaks = size = 0
    for spectrum in spectra:
        chunk.append(spectrum)
        peaks += len(spectrum.mz)
        if len(chunk) == 1:
            size = min(max(3 * isqrt(spectrum.index), MIN_CHUNK), MAX_CHUNK)
        if len(chunk) >= size or peaks >= MAX_CHUNK_PEAKS:
            yield chunk
            chunk, peaks = [], 0
    if chunk:
        yield chunk


class _Ingest:
    def __init__(
        self, store: Store, dispatcher: Dispatcher, lease: IngestLease, keeper: LeaseKeeper
    ) -> None:
        self._store = store
        self._dispatcher = dispatcher
        self._lease = lease
        self._keeper = keeper
        self._count = 0
        self._cut: str | None = None

    def run(self) -> None:
        patiently = self._keeper.patiently
        job = patiently(self._store.jobs.get, self._lease.job_id)
        logger.info("job=%s reading %r from spectrum %d", job.id, job.file, job.total)
        try:
            self._store_chunks(job)
        except (InputError, ModelError, SettingsError) as error:
            patiently(self._store.ingestion.fail, self._lease, str(error))
            logger.warning("job=%s failed: %r", job.id, str(error))
        else:
            patiently(self._store.ingestion.finish, self._lease, self._cut)
            logger.info("job=%s has %d spectra", job.id, self._count)

    def _store_chunks(self, job: Job) -> None:
        path = self._keeper.patiently(self._store.uploads.path, job.id)
        spectra = self._read(job, path)
        if job.build is None:
            sample, error = take_batch(spectra, instrument.SAMPLE_SIZE)
            if error:
                raise error
            self._keeper.patiently(self._pin, job, path, sample)
            spectra = chain(sample, spectra)
        for chunk in in_chunks(islice(spectra, job.total, None)):
            self._keeper.patiently(self._store.ingestion.append, self._lease, chunk)
            with suppress(StoreUnavailableError):
                self._dispatcher.send_chunks(this_build())

    def _read(self, job: Job, path: Path) -> Iterator[Spectrum]:
        if not path.exists():
            raise InputError(
                f"the upload of {job.file} is missing; "
                "the API and the ingest must share PEPLADDER_DATA_DIR"
            )
        try:
            for spectrum in read_spectra(path, name=job.file):
                self._keeper.check()
                self._count += 1
                yield spectrum
        except TruncatedInputError as error:
            self._cut = str(error)

    def _pin(self, job: Job, path: Path, sample: list[Spectrum]) -> None:
        own = None if job.settings.model is None else self._store.models.for_job(job)
        resolved = instrument.resolve(job.settings, sample, own)
        model = own or shipped_model(resolved.instrument)
        run = RunInfo(job.file, check_file(path, job.file), resolved, model.digest)
        self._store.ingestion.pin(self._lease, run, this_build())
