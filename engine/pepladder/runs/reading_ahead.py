"""Read all of a file before it is sequenced: its spectra go to disk, and a sample to the survey."""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from pepladder.errors import InputError
from pepladder.readers.mgf.sections import mgf_sections
from pepladder.readers.mzml.sections import mzml_sections
from pepladder.readers.reading import read_spectra, take_batch
from pepladder.readers.sections import Section
from pepladder.readers.sniff import InputFormat
from pepladder.runs.batch_worker import pack_spectra
from pepladder.runs.process_pool import ProcessPool
from pepladder.runs.spool import Spool
from pepladder.runs.survey import Sampler
from pepladder.sequencing.sequencer import BATCH_SIZE

OnRead = Callable[[int], None]  # is told the bytes read so far

CUTTERS: dict[str, Callable[[Path, OnRead], Iterator[Section]]] = {
    "mgf": mgf_sections,
    "mzml": mzml_sections,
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


def read_in_workers(
    path: Path, name: str, found: InputFormat, waiting: Spool, on_read: OnRead, pool: ProcessPool
) -> Sampler:
    """The same for a format in CUTTERS, or else IrregularError."""
    sampler, sections = Sampler(), CUTTERS[found](path, on_read)
    tasks = ((each, sampler.helper(each.before)) for each in sections)
    for batches, helper in pool.in_order(_read_section, tasks, name):
        for batch in batches:
            waiting.add(batch)
        sampler.merge(helper)
    return sampler


def _read_section(section: Section, sampler: Sampler) -> tuple[list[bytes], Sampler]:
    spectra = section.read()
    for spectrum in spectra:
        sampler.add(spectrum)
    starts = range(0, len(spectra), BATCH_SIZE)
    return [pack_spectra(spectra[start : start + BATCH_SIZE]) for start in starts], sampler
