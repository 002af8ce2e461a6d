"""The exports that have a line for each peptide or protein, not for each spectrum."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from pepladder.inference.peptides import DistinctPeptide
from pepladder.inference.protein_groups import ProteinGroup, group_proteins
from pepladder.writers.cells import delimited, joined, one_field, spreadsheet_text
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.provenance import RunInfo

Listed = Callable[[], list[DistinctPeptide]]  # called once the first line is asked for

NOVEL_MAX_Q = 0.05  # of the FASTA export, unless a filter is given

_OF_BEST_ROW = (
    "sequence", "peptidoform", "match", "proteins", "variant", "file", "index", "spectrum_id",
    "scan", "retention_time", "precursor_mz", "charge", "mass_error_ppm",
)  # fmt: skip
PEPTIDE_COLUMNS = (
    *_OF_BEST_ROW[:2],
    "confidence",
    "q_value",
    "spectra",
    *_OF_BEST_ROW[2:],
    "residue_confidence",
)
PROTEIN_COLUMNS = (
    "accession", "description", "confidence", "q_value", "peptides", "unique_peptides", "spectra",
    "coverage", "length", "variants", "same_peptides", "entry_name", "gene", "organism",
)  # fmt: skip


def peptide_record(peptide: DistinctPeptide) -> dict[str, object]:
    own = {"confidence": peptide.confidence, "q_value": peptide.q_value, "spectra": peptide.count}
    values = peptide.best._asdict() | own
    return {name: values[name] for name in PEPTIDE_COLUMNS}


def protein_record(group: ProteinGroup, wanted: RowFilter) -> dict[str, object]:
    """`wanted` judges its variants."""
    values = (
        group.accession, group.description, group.confidence, group.q_value, len(group.peptides),
        group.unique_peptides, group.spectra.total(), group.coverage, len(group.sequence),
        ";".join(group.variants(wanted.keeps)), ";".join(group.others), *group.names,
    )  # fmt: skip
    return dict(zip(PROTEIN_COLUMNS, values, strict=True))


def write_peptides(listed: Listed, runs: Sequence[RunInfo], wanted: RowFilter) -> Iterator[str]:
    def record(peptide: DistinctPeptide) -> list[object]:
        values: dict[str, Any] = peptide_record(peptide)
        values["residue_confidence"] = joined(values["residue_confidence"])
        return [*values.values(), *(peptide.spectra.get(run.file, 0) for run in runs)]

    records = map(record, filter(wanted.keeps, listed()))
    yield from _table(PEPTIDE_COLUMNS, runs, records)


def write_proteins(listed: Listed, runs: Sequence[RunInfo], wanted: RowFilter) -> Iterator[str]:
    indexes = {run.file: run.proteins for run in runs if run.proteins}
    enzymes = {run.file: run.settings.enzyme for run in runs}
    groups = filter(wanted.keeps, group_proteins(listed(), indexes, enzymes))
    counted = ((each, each.spectra) for each in groups)
    records = (
        [*protein_record(each, wanted).values(), *(by[run.file] for run in runs)]
        for each, by in counted
    )
    yield from _table(PROTEIN_COLUMNS, runs, records)


def write_novel(listed: Listed, runs: Sequence[RunInfo], wanted: RowFilter) -> Iterator[str]:
    """A sequence that is in a protein is not novel, whatever it carries."""
    wanted = RowFilter(max_q=NOVEL_MAX_Q) if wanted == RowFilter() else wanted
    indexes = {run.proteins.digest: run.proteins for run in runs if run.proteins}.values()
    unmatched = (each for each in listed() if not each.proteins and wanted.keeps(each))
    novel = (each for each in unmatched if not any(x.find(each.sequence) for x in indexes))
    for number, each in enumerate(novel, 1):
        figures = f"confidence={each.confidence} q_value={each.q_value} spectra={each.count}"
        yield f">peptide{number} {figures}\n{each.sequence}\n"


def _table(
    columns: Sequence[str], runs: Sequence[RunInfo], records: Iterable[Sequence[object]]
) -> Iterator[str]:
    def guarded(record: Sequence[object]) -> list[object]:
        return [
            spreadsheet_text(one_field(each)) if isinstance(each, str) else each for each in record
        ]

    header = [*columns, *(f"spectra in {run.file}" for run in runs)]
    return delimited(map(guarded, chain([header], records)), "\t")
