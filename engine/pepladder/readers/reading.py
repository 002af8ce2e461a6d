"""Open a file of any known format as a stream of MS2 spectra."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from pepladder.errors import InputError, TruncatedInputError
from pepladder.readers import limits
from pepladder.readers.builder import SpectrumBuilder
from pepladder.readers.dia import mark_tiled_windows
from pepladder.readers.mgf.reader import read_mgf
from pepladder.readers.ms2 import read_ms2
from pepladder.readers.mzml.reader import read_mzml
from pepladder.readers.mzxml import read_mzxml
from pepladder.readers.neighbours import with_neighbours
from pepladder.readers.peak_lists import read_dta, read_pkl
from pepladder.readers.sniff import HEAD_BYTES, NO_MS2, InputFormat, sniff, vendor_problem
from pepladder.readers.source import Source
from pepladder.readers.thermo.reader import read_thermo
from pepladder.spectra.spectrum import Spectrum

FilePath = str | PathLike[str]

_READERS: dict[InputFormat, Callable[[Source], Iterator[SpectrumBuilder]]] = {
    "mgf": read_mgf,
    "mzml": lambda source: in_context(read_mzml(source)),
    "mzxml": lambda source: in_context(read_mzxml(source)),
    "ms2": read_ms2,
    "dta": read_dta,
    "pkl": read_pkl,
    "raw": lambda source: in_context(read_thermo(source)),
}


def in_context(scans: Iterable[SpectrumBuilder]) -> Iterator[SpectrumBuilder]:
    """The MS2 scans, with what the scans around them show: MS1 and MS3 peaks, and DIA windows."""
    return mark_tiled_windows(with_neighbours(scans))


def check_file(path: FilePath, name: str | None = None) -> InputFormat:
    """Tell the format from the first megabyte, or raise InputError with the next step.

    `name` is what messages call the file, where that is not its name on disk.
    """
    with _opened(path, name) as (_, found):
        return found


def read_spectra(
    path: FilePath, name: str | None = None, on_progress: Callable[[int], None] | None = None
) -> Generator[Spectrum, None, None]:
    """Yield every MS2 spectrum in file order, in constant memory.

    A spectrum that cannot be used has a `skip_reason`. A file that breaks off raises
    TruncatedInputError after its whole spectra; one with none raises a plain InputError.
    `on_progress` is told how many of the bytes on disk have been read.
    """
    for spectrum, _ in read_labelled(path, name, on_progress):
        yield spectrum


def read_labelled(
    path: FilePath, name: str | None = None, on_progress: Callable[[int], None] | None = None
) -> Generator[tuple[Spectrum, str], None, None]:
    """As `read_spectra`, with the text of each MGF `SEQ=` line, or "" where there is none."""
    with _opened(path, name) as (source, found):
        count = 0
        try:
            for builder in _READERS[found](source):
                if on_progress:
                    on_progress(source.position)
                yield builder.finish(count), builder.label
                count += 1
        except InputError as error:
            if count:
                whole = "1 whole spectrum" if count == 1 else f"{count} whole spectra"
                raise TruncatedInputError(f"{error}; read {whole} before that") from None
            raise InputError(str(error)) from None
        if not count:
            raise InputError(NO_MS2)


def take_batch(spectra: Iterator[Spectrum], size: int) -> tuple[list[Spectrum], InputError | None]:
    """The next `size` spectra, or fewer if they are huge, and the error that ended the file."""
    batch: list[Spectrum] = []
    peaks = 0
    try:
        for spectrum in spectra:
            batch.append(spectrum)
            peaks += len(spectrum.mz)
            if len(batch) == size or peaks > limits.MAX_BATCH_PEAKS:
                break
    except InputError as error:
        return batch, error
    return batch, None


@contextmanager
def _opened(path: FilePath, name: str | None) -> Iterator[tuple[Source, InputFormat]]:
    """Readers word their errors to follow the file's name, which is put in front here."""
    path = Path(path)
    name = name or path.name or str(path)
    try:
        if path.is_dir():
            raise InputError(vendor_problem(name) or "is a folder; name the files in it")
        if path.exists() and not path.is_file():
            raise InputError("is a pipe or a device; save it as a file first")
        with path.open("rb") as file:
            source = Source(file)
            try:
                found = sniff(source.head(HEAD_BYTES), name)
            except TruncatedInputError as error:
                raise InputError(str(error)) from None
            yield source, found
    except InputError as error:
        raise type(error)(f"{name} {error}") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror or error}") from None
