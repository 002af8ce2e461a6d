"""What to say of results, and of the export that they are written to."""

import gzip
from pathlib import Path

import typer

from pepladder.writers.export_formats import ExportFormat, misleading_name
from pepladder.writers.output import is_stream
from pepladder_cli.commands.options import Export

_NOUNS = {"proteins": "protein", "modifications": "modification"}


def passing_line(title: str, at_1_percent: int, at_5_percent: int) -> str:
    return f"{title}: {at_1_percent:,} at 1% estimated error, {at_5_percent:,} at 5%"


def remark_on_name(output: Path, export: Export) -> None:
    """Before the work, while there is time to change it."""
    if not (export.format_name or is_stream(output)) and (remark := misleading_name(output)):
        typer.echo(f"Note: {remark}", err=True)


def written(output: Path, kind: ExportFormat, count: int | None = None) -> str:
    """The entries of a list of peptides or proteins are counted here."""
    noun = "row"
    if kind.name == "report":
        return f"Wrote the report to {output}"
    if kind.is_summary:
        noun = _NOUNS.get(kind.name, "peptide")
        count = None if is_stream(output) else _entries(output, kind)
    if count is None:
        return f"Wrote {output}"
    text = f"Wrote {count:,} {noun}{'s' * (count != 1)} to {output} ({kind.title})"
    if kind.name == "fasta" and not count:
        text += "\nNo unmatched peptide passes the cut-off. A higher --max-q keeps more."
    return text


def _entries(path: Path, kind: ExportFormat) -> int:
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        if kind.name == "fasta":
            return sum(line.startswith(b">") for line in file)
        return sum(1 for _ in file) - 1
