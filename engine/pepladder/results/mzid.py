"""mzIdentML 1.2, from one pass over the rows."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from tempfile import TemporaryFile

from pepladder.chemistry.peptide import Peptide
from pepladder.results import mzid_parts as parts
from pepladder.results.cells import identified
from pepladder.results.provenance import RunInfo
from pepladder.results.rows import Row

_REMEMBERED_PEPTIDES = 100_000  # beyond these a peptide may be listed twice, so memory is bounded


def write_mzid(rows: Iterable[Row], runs: Sequence[RunInfo]) -> Iterator[str]:
    """The peptides must all come before the results, which meanwhile wait on disk."""
    yield from parts.opening(runs)
    yield "<SequenceCollection>\n" + parts.placeholder_protein()
    numbered = {run.file: (number, run) for number, run in enumerate(runs, 1)}
    peptides = _PeptideList()
    listed: list[int] = []
    with TemporaryFile("w+", encoding="utf-8", errors="replace", newline="") as results:
        for file, of_file in groupby(identified(rows), lambda pair: pair[0].file):
            number, run = numbered[file]
            listed.append(number)
            results.write(f'<SpectrumIdentificationList id="list_{number}">\n')
            for _, of_spectrum in groupby(of_file, lambda pair: pair[0].index):
                candidates = list(of_spectrum)
                items = [peptides.item(row, peptide) for row, peptide in candidates]
                results.write(parts.result(candidates[0][0], items, number, run))
                yield peptides.take_new()
            results.write("</SpectrumIdentificationList>\n")
        if not listed:  # the schema has no valid way to say that nothing was identified
            listed.append(1)
            results.write('<SpectrumIdentificationList id="list_1"/>\n')
        yield from map(parts.evidence, range(1, peptides.count + 1))
        yield "</SequenceCollection>\n"
        yield from parts.analysis(runs, listed)
        results.seek(0)
        yield from results
    yield "</AnalysisData>\n</DataCollection>\n</MzIdentML>\n"


class _PeptideList:
    """Numbers the items, and each peptide the first time that an item names it."""

    def __init__(self) -> None:
        self.count = 0
        self._items = 0
        self._numbers: dict[str, int] = {}
        self._new: list[str] = []

    def item(self, row: Row, peptide: Peptide) -> str:
        if row.peptidoform not in self._numbers:
            if len(self._numbers) == _REMEMBERED_PEPTIDES:
                self._numbers.clear()
            self.count += 1
            self._numbers[row.peptidoform] = self.count
            self._new.append(parts.peptide_entry(peptide, self.count))
        self._items += 1
        return parts.item(row, peptide, self._items, self._numbers[row.peptidoform])

    def take_new(self) -> str:
        new, self._new = self._new, []
        return "".join(new)
