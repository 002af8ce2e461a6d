"""The names, extensions and media types of the exports, and the filter on their rows.

Clients use this without loading numpy.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING, Protocol

from pepladder.errors import SettingsError

if TYPE_CHECKING:
    from pepladder.results.rows import Row


@dataclass(frozen=True, slots=True)
class ExportFormat:
    name: str
    extension: str
    media_type: str
    title: str
    is_summary: bool = False  # it lists something other than spectra


_TSV = "text/tab-separated-values; charset=utf-8"
EXPORT_FORMATS = {
    each.name: each
    for each in (
        ExportFormat("tsv", ".tsv", _TSV, "TSV"),
        ExportFormat("csv", ".csv", "text/csv; charset=utf-8", "CSV"),
        ExportFormat("json", ".json", "application/json", "JSON"),
        ExportFormat("jsonl", ".jsonl", "application/x-ndjson", "JSON Lines"),
        ExportFormat("mztab", ".mztab", "text/plain; charset=utf-8", "mzTab"),
        ExportFormat("mzid", ".mzid", "application/xml", "mzIdentML"),
        ExportFormat("peaks", ".peaks.csv", "text/csv; charset=utf-8", "PEAKS-style CSV"),
        ExportFormat("peptides", ".peptides.tsv", _TSV, "Distinct peptides", is_summary=True),
        ExportFormat("proteins", ".proteins.tsv", _TSV, "Proteins", is_summary=True),
        ExportFormat(
            "fasta",
            ".fasta",
            "text/plain; charset=utf-8",
            "FASTA of unmatched peptides",
            is_summary=True,
        ),
        ExportFormat("modifications", ".modifications.tsv", _TSV, "Modifications", is_summary=True),
        ExportFormat("report", ".html", "text/html; charset=utf-8", "Report", is_summary=True),
    )
}
_ALIASES = {
    "mzidentml": "mzid",
    "ndjson": "jsonl",
    "txt": "tsv",
    "tab": "tsv",
    "html": "report",
    "htm": "report",
}
_LIST_IN_NAME = re.compile(r"(?:^|[._ -])(peptide|protein|modification)s?$")


def export_format(name: str) -> ExportFormat:
    found = EXPORT_FORMATS.get(_ALIASES.get(name.lower(), name.lower()))
    if found is None:
        problem = f"{name!r:.80} is not a format; there are {', '.join(EXPORT_FORMATS)}"
        raise SettingsError(problem, {"format": problem})
    return found


def format_for_path(path: PurePath) -> ExportFormat:
    """The format that a file's extension asks for. A last .gz does not count."""
    name = path.name.lower().removesuffix(".gz")
    for each in EXPORT_FORMATS.values():
        if each.extension.count(".") > 1 and name.endswith(each.extension):
            return each
    try:
        return export_format(PurePath(name).suffix[1:])
    except SettingsError:
        extensions = ", ".join(each.extension for each in EXPORT_FORMATS.values())
        raise SettingsError(
            f"cannot tell a format from the name {path.name!r}; "
            f"end it in one of {extensions}, or give --format"
        ) from None


def misleading_name(path: PurePath) -> str | None:
    """What to say of a name such as proteins.tsv, whose extension asks for a line a spectrum."""
    kind = format_for_path(path)
    stem = PurePath(path.name[:-3] if path.suffix.lower() == ".gz" else path.name).stem
    if kind.is_summary or not (found := _LIST_IN_NAME.search(stem.lower())):
        return None
    listed = EXPORT_FORMATS[f"{found[1]}s"]
    return (
        f"{path.name} gets a row for each spectrum. For the list of {listed.name}, name it "
        f"{stem[: found.start()] or 'run'}{listed.extension}, or give --format {listed.name}."
    )


class Judged(Protocol):
    """A row, a peptide or a protein."""

    @property
    def confidence(self) -> float | None: ...
    @property
    def q_value(self) -> float | None: ...


@dataclass(frozen=True, slots=True)
class RowFilter:
    """With a bound set, only rows that have that value, and within the bound, are kept."""

    max_q: float | None = None
    min_confidence: float | None = None

    def __post_init__(self) -> None:
        for name, bound in (("max_q", self.max_q), ("min_confidence", self.min_confidence)):
            if bound is not None and not 0 <= bound <= 1:
                problem = f"should be from 0 to 1 (5% is 0.05), not {bound:g}"
                raise SettingsError(f"{name}: {problem}", {name: problem})

    def keeps(self, row: Judged) -> bool:
        if self.max_q is not None and (row.q_value is None or row.q_value > self.max_q):
            return False
        if self.min_confidence is None:
            return True
        return row.confidence is not None and row.confidence >= self.min_confidence

    def apply(self, rows: "Iterable[Row]") -> "Iterator[Row]":
        return filter(self.keeps, rows)


def require_proteins(format_name: str, has_proteins: bool) -> None:
    if format_name == "proteins" and not has_proteins:
        problem = "there are no proteins to list, as no FASTA was given; add --fasta"
        raise SettingsError(f"format: {problem}", {"format": problem})
