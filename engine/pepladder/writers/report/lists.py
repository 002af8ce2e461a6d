"""The report's peptides and proteins: the most confident, as many as there is room for."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

from pepladder.inference.peptides import DistinctPeptide
from pepladder.inference.protein_groups import ProteinGroup
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.provenance import RunInfo
from pepladder.writers.report.document import brief, packed
from pepladder.writers.summaries import Record, peptide_record, protein_record

if TYPE_CHECKING:
    from pepladder.proteins.index import ProteinIndex

_MOST_PEPTIDES = 120_000  # more would not fit, so they are not tried
_PAGE = 2000  # records
# The rest is on a spectrum's own page.
_SHOWN = (
    "sequence", "confidence", "q_value", "spectra", "match", "proteins", "variant",
    "contaminant", "gene", "organism",
)  # fmt: skip


class Lists(NamedTuple):
    parts: dict[str, str]  # packed, by name
    size: int  # of those
    peptides: list[DistinctPeptide]
    proteins: int


def fit_lists(
    peptides: Sequence[DistinctPeptide],
    groups: Sequence[ProteinGroup],
    runs: Sequence[RunInfo],
    room: int,
) -> Lists:
    """`room` is in bytes. Variants and novel peptides are the last to go."""
    by_claim = sorted(peptides, key=lambda each: each.match == "exact")[:_MOST_PEPTIDES]
    numbers = {run.file: number for number, run in enumerate(runs)}
    indexes = {run.file: run.proteins for run in runs}
    while True:
        taken = set(by_claim)
        kept = [each for each in peptides if each in taken]
        places = {each: place for place, each in enumerate(kept)}
        peptide_records = (_peptide(each, indexes[each.file], numbers) for each in kept)
        protein_records = (_protein(each, places, numbers) for each in groups)
        pages = {
            "peptides": [packed(_by_column(page)) for page in _pages(peptide_records)],
            "proteins": list(map(packed, _pages(protein_records))),
        }
        parts = {f"{kind}-{n}": page for kind, own in pages.items() for n, page in enumerate(own)}
        if (size := sum(map(len, parts.values()))) <= room:
            return Lists(parts, size, kept, len(groups))
        share = 0.95 * room / size
        by_claim, groups = (
            by_claim[: int(share * len(by_claim))],
            groups[: int(share * len(groups))],
        )


def _peptide(
    peptide: DistinctPeptide, index: "ProteinIndex | None", numbers: Mapping[str, int]
) -> Record:
    record = peptide_record(peptide, index)
    # One character a residue, in steps of 0.02, which keep the shades' bounds.
    steps = "".join([chr(40 + int(50 * each + 1e-9)) for each in record["residue_confidence"]])
    return {name: record[name] for name in _SHOWN} | {
        "peptidoform": "" if record["peptidoform"] == peptide.sequence else record["peptidoform"],
        "mass_shift_names": peptide.best.mass_shift_names if peptide.variant else "",
        "residue_confidence": steps,
        "runs": _amounts(record, numbers),
    }


def _protein(
    group: ProteinGroup, places: Mapping[DistinctPeptide, int], numbers: Mapping[str, int]
) -> Record:
    """Each covering is a start, a length, and the peptide's place in the list if it is there."""
    record = protein_record(group, RowFilter())
    coverings = [[at + 1, len(each.sequence), places.get(each)] for each, at in group.coverings]
    more = {"sequence": group.sequence, "coverings": coverings, "runs": _amounts(record, numbers)}
    return record | more


def _amounts(record: Record, numbers: Mapping[str, int]) -> list[list[float | None]]:
    """For each run: its number, its spectra, its area and its reporters."""
    return [
        [numbers[file], run["spectra"], *(x and brief(x) for x in (run["area"], *run["reporters"]))]
        for file, run in record["runs"].items()
    ]


def _pages(records: Iterator[Record]) -> Iterator[list[Record]]:
    """A long list's records would take 200 MB all at once."""
    while page := list(islice(records, _PAGE)):
        yield page


def _by_column(records: Iterable[dict[str, Any]]) -> dict[str, list[Any]]:
    """Columns pack to half the size of records, and are parsed faster."""
    columns: dict[str, list[Any]] = {}
    for record in records:
        for name, value in record.items():
            columns.setdefault(name, []).append(value)
    return columns
