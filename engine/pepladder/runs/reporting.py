"""A report of files that are sequenced on this machine."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from pepladder.errors import InputError
from pepladder.readers.reading import FilePath, read_spectra
from pepladder.results.rows import Row
from pepladder.runs.local import FileResult, LocalRun, as_paths, log_survey
from pepladder.settings import Settings
from pepladder.spectra.spectrum import Spectrum
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.output import check_output, write_atomically
from pepladder.writers.provenance import RunInfo
from pepladder.writers.writing import export


def write_report(
    files: FilePath | Iterable[FilePath],
    output: FilePath,
    settings: Settings | None = None,
    *,
    max_q: float = 0.05,
    workers: int = 1,
) -> None:
    """Sequence the files, and write one HTML file that shows them and needs no server.

    It refuses and logs as `sequence` does. If a file is cut short, the report says so, and
    TruncatedInputError is raised once it is written.
    """
    paths = [Path(each) for each in as_paths(files)]
    if not paths:
        raise InputError("a report needs at least one file")
    wanted = RowFilter(max_q)
    check_output(Path(output), paths)
    with LocalRun(paths, settings or Settings(), workers) as run:
        results = [run.sequence(file) for file in run.files]
        for result in results:
            log_survey(result)
        rows = chain.from_iterable(map(run.rows, results))
        write_atomically(Path(output), export_local(run, results, rows, "report", wanted))
    if errors := [each.error for each in results if each.error]:
        raise type(errors[0])("; ".join(map(str, errors)))


def export_local(
    run: LocalRun,
    results: Sequence[FileResult],
    rows: Iterable[Row],
    format_name: str,
    wanted: RowFilter,
) -> Iterator[bytes]:
    paths = {file.name: file.path for file in run.files}

    def spectra_of(name: str, indexes: Sequence[int]) -> Iterator[Spectrum]:
        """The file is read again: to keep every run's spectra could fill the disk."""
        chosen = set(indexes)
        with closing(read_spectra(paths[name], name)) as spectra:
            yield from islice((each for each in spectra if each.index in chosen), len(chosen))

    return export(rows, list(map(_info, results)), format_name, wanted, spectra_of=spectra_of)


def _info(result: FileResult) -> RunInfo:
    return replace(result.info, caveats=(str(result.error),)) if result.error else result.info
