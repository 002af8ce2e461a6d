"""The protein groups, for the formats that list PSMs and so read the rows only once."""

import pickle
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import IO

from pepladder.inference.peptides import list_peptides
from pepladder.inference.protein_groups import ProteinGroup, group_proteins
from pepladder.proteins.places import MOST_PROTEINS, Site, sites_of
from pepladder.results.rows import Row
from pepladder.writers.provenance import RunInfo


def copied_to(file: IO[bytes], rows: Iterable[Row]) -> Iterator[Row]:
    for row in rows:
        pickle.dump(tuple(row), file)
        yield row


def rows_in(file: IO[bytes]) -> Iterator[Row]:
    file.seek(0)
    with suppress(EOFError):
        while True:
            yield Row._make(pickle.load(file))


def groups_of(rows: Iterable[Row], runs: Sequence[RunInfo]) -> list[ProteinGroup]:
    """Those of the protein list. `rows` are all, before any filter."""
    indexes = {run.file: run.proteins for run in runs if run.proteins}
    enzymes = {run.file: run.settings.enzyme for run in runs}
    return group_proteins(list_peptides(rows), indexes, enzymes)


def is_crowded(row: Row) -> bool:
    """Whether more proteins may hold its peptide than it names."""
    return row.proteins.count(";") + 1 >= MOST_PROTEINS


def unnamed_leaders(row: Row, run: RunInfo, leaders: Collection[str]) -> list[Site]:
    """The peptide's sites in proteins that lead a group, and for which its row has no room."""
    if not (run.proteins and is_crowded(row)):
        return []
    sites = sites_of(run.proteins, row.sequence, row.variant, run.settings.enzyme, most=None)
    return [each for each in sites[MOST_PROTEINS:] if each.accession in leaders]
