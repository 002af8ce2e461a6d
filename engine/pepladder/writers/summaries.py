"""The exports that have a line for each peptide or protein, not for each spectrum."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from pepladder.inference.amounts import Amount
from pepladder.inference.peptides import DistinctPeptide
from pepladder.inference.protein_groups import ProteinGroup, group_proteins
from pepladder.proteins.places import places_in
from pepladder.writers.cells import delimited, joined, one_field, spreadsheet_text
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.provenance import RunInfo

if TYPE_CHECKING:
    from pepladder.proteins.index import ProteinIndex

Record = dict[str, Any]
Listed = Callable[[], list[DistinctPeptide]]  # called once the first line is asked for

NOVEL_MAX_Q = 0.05  # of the FASTA export, unless a filter is given

_OF_BEST_ROW = (
    "sequence", "peptidoform", "match", "proteins", "variant", "file", "index", "spectrum_id",
    "scan", "retention_time", "precursor_mz", "charge", "mass_error_ppm",
)  # fmt: skip
# In a table, the spectra of each run stand between the first columns and the later ones.
_PEPTIDE_FIRST = (
    *_OF_BEST_ROW[:2], "confidence", "q_value", "spectra", *_OF_BEST_ROW[2:], "residue_confidence",
)  # fmt: skip
_PEPTIDE_LATER = ("length", "gene", "organism", "contaminant")
_PROTEIN_FIRST = (
    "accession", "description", "confidence", "q_value", "peptides", "unique_peptides", "spectra",
    "coverage", "length", "variants", "same_peptides",
)  # fmt: skip
_PROTEIN_LATER = ("entry_name", "gene", "organism", "contaminant")
PEPTIDE_COLUMNS = (*_PEPTIDE_FIRST, *_PEPTIDE_LATER)
PROTEIN_COLUMNS = (*_PROTEIN_FIRST, *_PROTEIN_LATER)
_ABSENT = Amount()._asdict()


class Table(NamedTuple):
    columns: list[str]
    lines: Iterator[list[Any]]


def peptide_record(peptide: DistinctPeptide, index: "ProteinIndex | None" = None) -> Record:
    """PEPTIDE_COLUMNS, and `runs`. `index` is that of `peptide.file`, for gene and organism."""
    values = peptide.best._asdict() | _genes_and_organisms(peptide, index)
    values |= {"confidence": peptide.confidence, "q_value": peptide.q_value}
    values |= {"spectra": peptide.count, "length": len(peptide.sequence)}
    return {name: values[name] for name in PEPTIDE_COLUMNS} | _runs(peptide.amounts)


def protein_record(group: ProteinGroup, wanted: RowFilter) -> Record:
    """PROTEIN_COLUMNS, and `runs`. `wanted` judges its variants."""
    values = (
        group.accession, group.description, group.confidence, group.q_value, len(group.peptides),
        group.unique_peptides, group.spectra.total(), group.coverage, len(group.sequence),
        ";".join(group.variants(wanted.keeps)), ";".join(group.others), *group.names,
        group.contaminant,
    )  # fmt: skip
    return dict(zip(PROTEIN_COLUMNS, values, strict=True)) | _runs(group.amounts)


def _runs(amounts: Mapping[str, Amount]) -> Record:
    return {"runs": {file: each._asdict() for file, each in amounts.items()}}


def _genes_and_organisms(peptide: DistinctPeptide, index: "ProteinIndex | None") -> Record:
    """Of all its proteins. None if it has some, but their FASTA is not at hand."""
    if not (index and peptide.proteins):
        return dict.fromkeys(("gene", "organism"), None if peptide.proteins else "")
    places = places_in(index, peptide.sequence, peptide.variant)
    numbers = {index.accession(each.protein): each.protein for each in places}
    names = [index.names(numbers[each]) for each in peptide.proteins.split(";") if each in numbers]
    return {
        "gene": ";".join(dict.fromkeys(each.gene for each in names if each.gene)),
        "organism": ";".join(dict.fromkeys(each.organism for each in names if each.organism)),
    }


def peptide_table(
    listed: Sequence[DistinctPeptide], runs: Sequence[RunInfo], wanted: RowFilter
) -> Table:
    indexes = {run.file: run.proteins for run in runs}
    records = (peptide_record(x, indexes.get(x.file)) for x in filter(wanted.keeps, listed))
    return _table(_PEPTIDE_FIRST, _PEPTIDE_LATER, runs, records)


def protein_table(
    listed: Sequence[DistinctPeptide], runs: Sequence[RunInfo], wanted: RowFilter
) -> Table:
    indexes = {run.file: run.proteins for run in runs if run.proteins}
    enzymes = {run.file: run.settings.enzyme for run in runs}
    groups = filter(wanted.keeps, group_proteins(listed, indexes, enzymes))
    records = (protein_record(each, wanted) for each in groups)
    return _table(_PROTEIN_FIRST, _PROTEIN_LATER, runs, records)


def _table(
    first: Sequence[str],
    later: Sequence[str],
    infos: Sequence[RunInfo],
    records: Iterable[Record],
) -> Table:
    channels = {each.file: each.survey.reporters.names if each.survey else () for each in infos}

    def line(record: Record) -> list[Any]:
        runs = [record["runs"].get(file, _ABSENT) for file in channels]
        cells = [*map(record.get, first), *(run["spectra"] for run in runs)]
        cells += [*map(record.get, later), *(run["area"] for run in runs)]
        for run, names in zip(runs, channels.values(), strict=True):
            cells += run["reporters"] or [None] * len(names)
        return cells

    columns = [*first, *(f"spectra in {file}" for file in channels)]
    columns += [*later, *(f"area in {file}" for file in channels)]
    for file, names in channels.items():
        columns += [f"reporter {name} in {file}" for name in names]
    return Table(columns, map(line, records))


def write_peptides(listed: Listed, runs: Sequence[RunInfo], wanted: RowFilter) -> Iterator[str]:
    yield from _written(peptide_table(listed(), runs, wanted))


def write_proteins(listed: Listed, runs: Sequence[RunInfo], wanted: RowFilter) -> Iterator[str]:
    yield from _written(protein_table(listed(), runs, wanted))


def write_novel(listed: Listed, runs: Sequence[RunInfo], wanted: RowFilter) -> Iterator[str]:
    """A sequence that is in a protein is not novel, whatever it carries."""
    wanted = RowFilter(max_q=NOVEL_MAX_Q) if wanted == RowFilter() else wanted
    indexes = {run.proteins.digest: run.proteins for run in runs if run.proteins}.values()
    unmatched = (each for each in listed() if not (each.proteins or each.contaminant))
    unmatched = (each for each in unmatched if wanted.keeps(each))
    novel = (each for each in unmatched if not any(x.find(each.sequence) for x in indexes))
    for number, each in enumerate(novel, 1):
        figures = f"confidence={each.confidence} q_value={each.q_value} spectra={each.count}"
        yield f">peptide{number} {figures}\n{each.sequence}\n"


def _written(table: Table) -> Iterator[str]:
    lines = chain([table.columns], table.lines)
    return delimited((list(map(_cell, line)) for line in lines), "\t")


def _cell(value: object) -> object:
    if isinstance(value, str):
        return spreadsheet_text(one_field(value))
    if isinstance(value, bool):
        return str(value).lower()
    return joined(value) if isinstance(value, tuple | list) else value
