"""Streaming an upload into blocks of stored spectra."""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from math import isqrt
from pathlib import Path

from pepladder.errors import InputError, TruncatedInputError
from pepladder.readers.reading import check_file, read_spectra
from pepladder.spectra.spectrum import Spectrum
from pepladder_models.errors import LeaseLostError
from pepladder_models.state.ingestion import IngestLease
from pepladder_models.store import Store
from pepladder_worker.build import this_build
from pepladder_worker.leases import LeaseKeeper
from pepladder_worker.obstacles import MACHINE_ERRORS

logger = logging.getLogger(__name__)

# Chunks grow along a file: small ones spread a short run over the workers, large ones cost less.
MIN_CHUNK, MAX_CHUNK = 100, 1000
MAX_CHUNK_PEAKS = 400_000  # about 5 MB; profile spectra reach it


def ingest_source(store: Store, source_id: str, holder: str) -> str:
    """Says what it did. A source has the id of the job that brought it."""
    lease = store.ingestion.claim(source_id, holder)
    if lease is None:
        return "nothing: another reader has the file, or it waits its turn"
    label, renew = f"job={source_id}", partial(store.ingestion.renew, lease)
    with LeaseKeeper(renew, store.database.lease_seconds, label) as keeper:
        try:
            return _Ingest(store, lease, keeper).run()
        except LeaseLostError:
            logger.info("%s was stopped, or another worker reads it", label)
            return "dropped: the job was stopped, or another reader has it"
        except MACHINE_ERRORS as error:
            return keeper.hand_back(partial(store.ingestion.hand_back, lease), error)
        except Exception:
            logger.exception("%s could not be read, and will be tried again", label)
            with suppress(LeaseLostError):
                store.ingestion.revoke(lease)
    return "handed back: see the log"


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
    def __init__(self, store: Store, lease: IngestLease, keeper: LeaseKeeper) -> None:
        self._store = store
        self._lease = lease
        self._keeper = keeper
        self._count = 0
        self._cut: str | None = None

    def run(self) -> str:
        patiently, ingestion, lease = self._keeper.patiently, self._store.ingestion, self._lease
        started = time.monotonic()
        file, stored = patiently(ingestion.begin, lease, this_build())
        path = patiently(self._store.uploads.path, lease.source_id)
        logger.info("job=%s reading %r from spectrum %d", lease.source_id, file, stored)
        try:
            for chunk in in_chunks(islice(self._read(path, file), stored, None)):
                patiently(ingestion.append, lease, chunk)
            input_format = check_file(path, file)
        except InputError as error:
            patiently(ingestion.fail, lease, str(error))
            logger.warning("job=%s failed: %r", lease.source_id, str(error))
            return "failed the job: its file cannot be read"
        patiently(ingestion.finish, lease, input_format, self._cut)
        logger.info("job=%s has %d spectra", lease.source_id, self._count)
        return f"read {self._count} spectra in {time.monotonic() - started:.1f} s"

    def _read(self, path: Path, file: str) -> Iterator[Spectrum]:
        if not path.exists():
            raise InputError(
                f"the upload of {file} is missing; "
                "the API and the ingest must share PEPLADDER_DATA_DIR"
            )
        try:
            for spectrum in read_spectra(path, name=file):
                self._keeper.check()
                self._count += 1
                yield spectrum
        except TruncatedInputError as error:
            self._cut = str(error)
