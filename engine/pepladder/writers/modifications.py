"""The export that has a line for each modification."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from pepladder.inference.modifications import Modified, list_modifications
from pepladder.results.rows import Row
from pepladder.writers.cells import delimited, one_field, spreadsheet_text
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.provenance import RunInfo

DEFAULT_FILTER = RowFilter(max_q=0.05)  # most of a run's unfiltered rows are wrong
MODIFICATION_COLUMNS = ("mass_shift", "names", "kind", "sites", "spectra", "peptides")

_MOST_NAMES = 3


def modification_record(found: Modified) -> dict[str, object]:
    values = (
        round(found.mass, 4),
        "|".join(_commonest(found.names)[:_MOST_NAMES]),
        "set" if found.is_set else "found" if found.is_named else "unknown",
        ";".join(f"{site}:{found.sites[site]}" for site in _commonest(found.sites)),
        found.spectra.total(),
        len(found.peptides),
    )
    return dict(zip(MODIFICATION_COLUMNS, values, strict=True))


def write_modifications(
    rows: Iterable[Row], runs: Sequence[RunInfo], wanted: RowFilter
) -> Iterator[str]:
    """`wanted` judges the rows."""
    wanted = DEFAULT_FILTER if wanted == RowFilter() else wanted
    by_run = (spreadsheet_text(one_field(f"spectra in {run.file}")) for run in runs)
    records = (
        [*modification_record(each).values(), *(each.spectra[run.file] for run in runs)]
        for each in list_modifications(rows, wanted.keeps)
    )
    yield from delimited(chain([[*MODIFICATION_COLUMNS, *by_run]], records), "\t")


def _commonest(counts: Counter[str]) -> list[str]:
    return sorted(counts, key=lambda each: (-counts[each], each))
