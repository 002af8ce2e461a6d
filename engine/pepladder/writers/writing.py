"""The one way from rows to the bytes of an export."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from pepladder.inference.peptides import list_peptides
from pepladder.results.rows import Row
from pepladder.writers import tables
from pepladder.writers.export_formats import RowFilter, export_format, require_proteins
from pepladder.writers.modifications import write_modifications
from pepladder.writers.mzid import write_mzid
from pepladder.writers.mztab import write_mztab
from pepladder.writers.peaks_csv import write_peaks
from pepladder.writers.provenance import RunInfo
from pepladder.writers.report.contents import write_report
from pepladder.writers.report.spectra import SpectraOf
from pepladder.writers.summaries import Listed, write_novel, write_peptides, write_proteins

_CHUNK_CHARACTERS = 1 << 16
_WRITERS: dict[str, Callable[[Iterable[Row], Sequence[RunInfo]], Iterator[str]]] = {
    "tsv": lambda rows, _: tables.write_tsv(rows),
    "csv": lambda rows, _: tables.write_csv(rows),
    "json": lambda rows, _: tables.write_json(rows),
    "jsonl": lambda rows, _: tables.write_jsonl(rows),
    "peaks": write_peaks,
}
_Filtering = Callable[[Iterable[Row], Sequence[RunInfo], RowFilter], Iterator[str]]
# These rest on every row, and so apply the filter themselves.
_OF_ALL_ROWS: dict[str, _Filtering] = {
    "mztab": write_mztab,
    "mzid": write_mzid,
    "modifications": write_modifications,
}
_SUMMARIES = {"peptides": write_peptides, "proteins": write_proteins, "fasta": write_novel}


def export(
    rows: Iterable[Row],
    runs: Sequence[RunInfo],
    format_name: str,
    row_filter: RowFilter | None = None,
    listed: Listed | None = None,
    spectra_of: SpectraOf = lambda *_: (),
) -> Iterator[bytes]:
    """Stream rows, read once, as UTF-8. An unknown format raises SettingsError at once.

    The rows come file by file in input order, with their q-values filled in. `listed` gives
    their distinct peptides, where the caller keeps those. `spectra_of` is for the report.
    """
    name = export_format(format_name).name
    require_proteins(name, any(run.proteins for run in runs))
    wanted = row_filter or RowFilter()
    if name == "report":
        return (
            each.encode(errors="replace") for each in write_report(rows, runs, wanted, spectra_of)
        )
    if name in _OF_ALL_ROWS:
        return _chunks(_OF_ALL_ROWS[name](rows, runs, wanted))
    if name in _SUMMARIES:
        listed = listed or partial(list_peptides, rows)
        return _chunks(_SUMMARIES[name](listed, runs, wanted))
    return _chunks(_WRITERS[name](row_filter.apply(rows) if row_filter else rows, runs))


def _chunks(texts: Iterator[str]) -> Iterator[bytes]:
    held: list[str] = []
    size = 0
    for text in texts:
        held.append(text)
        size += len(text)
        if size >= _CHUNK_CHARACTERS:
            yield "".join(held).encode(errors="replace")
            held, size = [], 0
    if held:
        yield "".join(held).encode(errors="replace")
