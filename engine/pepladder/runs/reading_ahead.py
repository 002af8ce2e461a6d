"""Read all of a file before it is sequenced: its spectra go to disk, and a sample to the survey."""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from pepladder.errors import InputError
from pepladder.readers.mgf_stretches import mgf_stretches
from pepladder.readers.mzml_stretches import mzml_stretches
from pepladder.readers.reading import check_file, read_spectra, take_batch
from pepladder.readers.stretches import Stretch
from pepladder.results.spool import Spool
from pepladder.runs.pool import Pool, pack_spectra
from pepladder.runs.survey import Sampler
from pepladder.sequencing.sequencer import BATCH_SIZE

OnRead = Callable[[int], None]  # is told the bytes read so far

CUTTERS: dict[str, Callable[[Path, OnRead], Iterator[Stretch]]] = {
    "mgf": mgf_stretches,
    "mzml": mzml_stretches,
}


def read_here(
    path: Path, name: str, waiting: Spool, on_read: OnRead
) -> tuple[Sampler, InputError | None]:
    """Also gives the error that ended the file early."""
    sampler, error = Sampler(), None
    with closing(read_spectra(path, name, on_read)) as spectra:
        while not error:
            batch, error = take_batch(spectra, BATCH_SIZE)
            if not batch:
                break
            waiting.add(pack_spectra(batch))
            for spectrum in batch:
                sampler.add(spectrum)
    return sampler, error


def read_in_workers(path: Path, name: str, waiting: Spool, on_read: OnRead, pool: Pool) -> Sampler:
    """The same for a format in CUTTERS, or else IrregularError."""
    sampler, stretches = Sampler(), CUTTERS[check_file(path, name)](path, on_read)
    tasks = ((each, sampler.helper(each.before)) for each in stretches)
    for batches, helper in pool.in_order(_read_stretch, tasks, name):
        for batch in batches:
            waiting.add(batch)
        sampler.merge(helper)
    return sampler


def _read_stretch(stretch: Stretch, sampler: Sampler) -> tuple[list[bytes], Sampler]:
    spectra = stretch.read()
    for spectrum in spectra:
        sampler.add(spectrum)
    starts = range(0, len(spectra), BATCH_SIZE)
    return [pack_spectra(spectra[start : start + BATCH_SIZE]) for start in starts], sampler
