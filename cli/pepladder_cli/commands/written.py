"""What to say of an export that has been written."""

import gzip
from pathlib import Path

from pepladder.writers.export_formats import ExportFormat
from pepladder.writers.output import is_stream


def written(output: Path, kind: ExportFormat, count: int | None = None) -> str:
    """The entries of a list of peptides or proteins are counted here."""
    noun = "row"
    if kind.is_summary:
        noun = "protein" if kind.name == "proteins" else "peptide"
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
