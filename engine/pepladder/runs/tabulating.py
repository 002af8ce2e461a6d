"""The lists of peptides and proteins, for the library."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

from pepladder.inference.peptides import list_peptides
from pepladder.readers.reading import FilePath
from pepladder.runs.local import LocalRun, as_paths, log_survey
from pepladder.settings import Settings
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.summaries import peptide_table, protein_table


@dataclass(frozen=True, slots=True)
class Tables:
    """Each record has the columns of the export of that name, as `pandas.DataFrame` takes them."""

    peptides: list[dict[str, Any]]
    proteins: list[dict[str, Any]]  # none without a FASTA


def tabulate(
    files: FilePath | Iterable[FilePath],
    settings: Settings | None = None,
    *,
    max_q: float | None = None,
    workers: int = 1,
) -> Tables:
    """Sequence one run or several, and list their peptides and proteins, the most confident first.

    It refuses and logs as `sequence` does. A file that is cut short raises TruncatedInputError.
    """
    wanted, results = RowFilter(max_q=max_q), []
    with LocalRun(as_paths(files), settings or Settings(), workers) as run:
        for file in run.files:
            results.append(result := run.sequence(file))
            log_survey(result)
            if result.error:
                raise result.error
        listed = list_peptides(chain.from_iterable(map(run.rows, results)))
    runs = [each.info for each in results]
    tables = (table(listed, runs, wanted) for table in (peptide_table, protein_table))
    return Tables(*([dict(zip(names, x, strict=True)) for x in lines] for names, lines in tables))
