"""mzIdentML 1.2, from one pass over the rows."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from pepladder.chemistry.peptide import Peptide
from pepladder.proteins.places import Site
from pepladder.results.rows import Row
from pepladder.writers import mzid_parts as parts
from pepladder.writers.cells import identified
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.grouping import copied_to, groups_of, rows_in, unnamed_leaders
from pepladder.writers.mzid_proteins import ProteinDetection
from pepladder.writers.provenance import RunInfo

_REMEMBERED_PEPTIDES = 100_000  # beyond these a peptide may be listed twice, so memory is bounded


def write_mzid(rows: Iterable[Row], runs: Sequence[RunInfo], wanted: RowFilter) -> Iterator[str]:
    """`rows` are all: the protein groups rest on those too that are not `wanted`."""
    yield from parts.opening(runs)
    if not any(run.proteins for run in runs):
        yield from _identifications(wanted.apply(rows), runs, wanted, None)
        return
    with TemporaryFile() as copy:
        detection = ProteinDetection(groups_of(copied_to(copy, rows), runs), wanted)
        yield from _identifications(wanted.apply(rows_in(copy)), runs, wanted, detection)


def _identifications(
    rows: Iterable[Row],
    runs: Sequence[RunInfo],
    wanted: RowFilter,
    detection: ProteinDetection | None,
) -> Iterator[str]:
    """Proteins come first, then peptides, their evidence and the results; the later ones wait."""
    yield "<SequenceCollection>\n" + parts.placeholder_protein()
    numbered = {run.file: (number, run) for number, run in enumerate(runs, 1)}
    listed: list[int] = []
    chimeric: set[int] = set()
    with _waiting() as entries, _waiting() as evidence, _waiting() as results:
        peptides = _PeptideList(entries, evidence, detection)
        for file, of_file in groupby(identified(rows), lambda pair: pair[0].file):
            number, run = numbered[file]
            listed.append(number)
            results.write(f'<SpectrumIdentificationList id="list_{number}">\n')
            for (_, component), of_precursor in groupby(
                of_file, lambda pair: (pair[0].index, pair[0].component)
            ):
                candidates = list(of_precursor)
                items = [peptides.item(row, peptide, run) for row, peptide in candidates]
                results.write(parts.result(candidates[0][0], items, number, run))
                if component > 1:
                    chimeric.add(number)
                yield peptides.take_new()
            results.write("</SpectrumIdentificationList>\n")
        if not listed:  # the schema has no valid way to say that nothing was identified
            listed.append(1)
            results.write('<SpectrumIdentificationList id="list_1"/>\n')
        for each in (entries, evidence, results):
            each.seek(0)
        yield from chain(entries, evidence, ["</SequenceCollection>\n"])
        yield from chain(parts.analysis(runs, listed, chimeric, wanted), results)
    if detection:
        yield from detection.detection_list()
    yield "</AnalysisData>\n</DataCollection>\n</MzIdentML>\n"


def _waiting() -> IO[str]:
    return TemporaryFile("w+", encoding="utf-8", errors="replace", newline="")


class _Known(NamedTuple):
    number: int
    evidence: list[str]
    best_items: "array[int]"  # those of rank 1, if there are proteins


class _PeptideList:
    """Numbers the items, and each peptide and protein the first time that an item names it."""

    def __init__(
        self, entries: IO[str], evidence: IO[str], detection: ProteinDetection | None
    ) -> None:
        self._entries, self._evidence, self._detection = entries, evidence, detection
        self._items = self._count = 0
        self._known: dict[tuple[str, ...], _Known] = {}
        self._proteins: dict[tuple[str, str], str] = {}
        self._new: list[str] = []

    def item(self, row: Row, peptide: Peptide, run: RunInfo) -> str:
        key = row.peptidoform, row.match, row.variant, parts.database_id(run)
        if key not in self._known:
            if len(self._known) == _REMEMBERED_PEPTIDES:
                self._known.clear()
            self._count += 1
            # With no proteins to come before them, the peptides need not wait.
            add = self._entries.write if self._detection else self._new.append
            add(parts.peptide_entry(row, peptide, self._count))
            self._known[key] = self._add_evidence(row, run)
        known = self._known[key]
        self._items += 1
        if row.proteins and row.rank == 1:
            known.best_items.append(self._items)
        return parts.item(row, peptide, self._items, known.number, known.evidence)

    def take_new(self) -> str:
        new, self._new = self._new, []
        return "".join(new)

    def _add_evidence(self, row: Row, run: RunInfo) -> _Known:
        known = _Known(self._count, [], array("q"))
        leaders = self._detection.leaders if self._detection else ()
        sites = [*run.sites(row), *unnamed_leaders(row, run, leaders)]
        for number, site in enumerate(sites or [None]):
            name = f"evidence_{self._count}" + f"_{number}" * bool(number)
            known.evidence.append(name)
            protein = self._protein(site, run) if site else "de_novo"
            self._evidence.write(parts.evidence(name, self._count, protein, site))
            if site and self._detection:
                self._detection.add(site.accession, protein, row.sequence, (name, known.best_items))
        return known

    def _protein(self, site: Site, run: RunInfo) -> str:
        key = site.accession, parts.database_id(run)
        if key not in self._proteins:
            self._proteins[key] = f"protein_{len(self._proteins) + 1}"
            self._new.append(parts.protein(self._proteins[key], site, run))
        return self._proteins[key]
