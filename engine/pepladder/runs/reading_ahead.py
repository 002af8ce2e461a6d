"""Read all of a file before it is sequenced: its spectra go to disk, and a sample to the survey."""

from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

from pepladder.errors import InputError
from pepladder.readers.mgf.sections import MgfSection, mgf_sections
from pepladder.readers.mzml.sections import MzmlSection, mzml_sections
from pepladder.readers.reading import in_context, read_spectra, take_batch
from pepladder.readers.sniff import InputFormat
from pepladder.runs.batch_worker import pack_spectra
from pepladder.runs.process_pool import ProcessPool
from pepladder.runs.spool import Spool
from pepladder.runs.survey import Sampler
from pepladder.sequencing.sequencer import BATCH_SIZE
from pepladder.spectra.spectrum import Spectrum

OnRead = Callable[[int], None]  # is told the bytes read so far

READ_IN_SECTIONS = ("mgf", "mzml")


def read_here(
    path: Path, name: str, waiting: Spool, on_read: OnRead
) -> tuple[Sampler, InputError | None]:
    """Also gives the error that ended the file early."""
    with closing(read_spectra(path, name, on_read)) as spectra:
        return _store(spectra, waiting)


def read_in_workers(
    path: Path, name: str, found: InputFormat, waiting: Spool, on_read: OnRead, pool: ProcessPool
) -> Sampler:
    """The same for a format in READ_IN_SECTIONS, or else IrregularError."""
    if found == "mzml":
        parsed = pool.in_order(MzmlSection.read, zip(mzml_sections(path, on_read)), name)
        scans = enumerate(in_context(chain.from_iterable(parsed)))
        return _store((scan.finish(index) for index, scan in scans), waiting)[0]
    sampler = Sampler()
    tasks = ((each, sampler.helper(each.before)) for each in mgf_sections(path, on_read))
    for batches, helper in pool.in_order(_read_section, tasks, name):
        for batch in batches:
            waiting.add(batch)
        sampler.merge(helper)
    return sampler


def _store(spectra: Iterator[Spectrum], waiting: Spool) -> tuple[Sampler, InputError | None]:
    sampler, error = Sampler(), None
    while not error:
        batch, error = take_batch(spectra, BATCH_SIZE)
        if not batch:
            break
        waiting.add(pack_spectra(batch))
        for spectrum in batch:
            sampler.add(spectrum)
    return sampler, error


def _read_section(section: MgfSection, sampler: Sampler) -> tuple[list[bytes], Sampler]:
    spectra = section.read()
    for spectrum in spectra:
        sampler.add(spectrum)
    starts = range(0, len(spectra), BATCH_SIZE)
    return [pack_spectra(spectra[start : start + BATCH_SIZE]) for start in starts], sampler
