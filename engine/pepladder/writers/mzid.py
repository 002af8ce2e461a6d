"""mzIdentML 1.2, from one pass over the rows."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby
from tempfile import TemporaryFile
from typing import IO

from pepladder.chemistry.peptide import Peptide
from pepladder.results.rows import Row
from pepladder.writers import mzid_parts as parts
from pepladder.writers.cells import identified
from pepladder.writers.provenance import RunInfo

_REMEMBERED_PEPTIDES = 100_000  # beyond these a peptide may be listed twice, so memory is bounded


def write_mzid(rows: Iterable[Row], runs: Sequence[RunInfo]) -> Iterator[str]:
    """Proteins come first, then peptides, their evidence and the results; the later ones wait."""
    yield from parts.opening(runs)
    yield "<SequenceCollection>\n" + parts.placeholder_protein()
    numbered = {run.file: (number, run) for number, run in enumerate(runs, 1)}
    listed: list[int] = []
    with _waiting() as entries, _waiting() as evidence, _waiting() as results:
        peptides = _PeptideList(entries if any(run.proteins for run in runs) else None, evidence)
        for file, of_file in groupby(identified(rows), lambda pair: pair[0].file):
            number, run = numbered[file]
            listed.append(number)
            results.write(f'<SpectrumIdentificationList id="list_{number}">\n')
            for _, of_spectrum in groupby(of_file, lambda pair: pair[0].index):
                candidates = list(of_spectrum)
                items = [peptides.item(row, peptide, run) for row, peptide in candidates]
                results.write(parts.result(candidates[0][0], items, number, run))
                yield peptides.take_new()
            results.write("</SpectrumIdentificationList>\n")
        if not listed:  # the schema has no valid way to say that nothing was identified
            listed.append(1)
            results.write('<SpectrumIdentificationList id="list_1"/>\n')
        for each in (entries, evidence, results):
            each.seek(0)
        yield from chain(entries, evidence, ["</SequenceCollection>\n"])
        yield from chain(parts.analysis(runs, listed), results)
    yield "</AnalysisData>\n</DataCollection>\n</MzIdentML>\n"


def _waiting() -> IO[str]:
    return TemporaryFile("w+", encoding="utf-8", errors="replace", newline="")


class _PeptideList:
    """Numbers the items, and each peptide and protein the first time that an item names it."""

    def __init__(self, entries: IO[str] | None, evidence: IO[str]) -> None:
        """With no proteins to come before them, the peptides need not wait in `entries`."""
        self._entries, self._evidence = entries, evidence
        self._items = self._count = 0
        self._known: dict[tuple[str, ...], tuple[int, list[str]]] = {}
        self._proteins: dict[tuple[str, str], str] = {}
        self._new: list[str] = []

    def item(self, row: Row, peptide: Peptide, run: RunInfo) -> str:
        key = row.peptidoform, row.variant, parts.database_id(run)
        if key not in self._known:
            if len(self._known) == _REMEMBERED_PEPTIDES:
                self._known.clear()
            self._count += 1
            add = self._entries.write if self._entries else self._new.append
            add(parts.peptide_entry(peptide, row.sequence, self._count))
            self._known[key] = self._count, self._add_evidence(row, run)
        self._items += 1
        return parts.item(row, peptide, self._items, *self._known[key])

    def take_new(self) -> str:
        new, self._new = self._new, []
        return "".join(new)

    def _add_evidence(self, row: Row, run: RunInfo) -> list[str]:
        names = []
        for number, site in enumerate(run.sites(row) or [None]):
            names.append(f"evidence_{self._count}" + f"_{number}" * bool(number))
            protein = self._protein(site.accession, parts.database_id(run)) if site else "de_novo"
            self._evidence.write(parts.evidence(names[-1], self._count, protein, site))
        return names

    def _protein(self, accession: str, database: str) -> str:
        if (accession, database) not in self._proteins:
            name = self._proteins[accession, database] = f"protein_{len(self._proteins) + 1}"
            self._new.append(parts.protein(name, accession, database))
        return self._proteins[accession, database]
