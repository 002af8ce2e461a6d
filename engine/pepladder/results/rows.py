"""The result row. Its fields are the output columns, in order."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from pepladder.spectra.spectrum import Spectrum


class Row(NamedTuple):
    """One candidate for a spectrum, or the reason why it has none. Numbers come rounded."""

    file: str
    index: int  # type: ignore[assignment]  # the column's name hides tuple.index
    spectrum_id: str
    scan: str
    retention_time: float | None
    precursor_mz: float | None
    charge: int | None
    status: Literal["sequenced", "skipped"]
    reason: str = ""  # "cause" or "cause: detail"; summaries count by cause
    rank: int | None = None
    peptidoform: str = ""
    sequence: str = ""
    confidence: float | None = None
    residue_confidence: tuple[float, ...] = ()
    q_value: float | None = None  # known only once the file's other rows are
    mass_error_ppm: float | None = None
    method: str = ""
    tag: str = ""
    isotope_error: int | None = None  # 13C peaks between the peptide and the stated precursor
    mass_shift: float | None = None  # of an open modification
    mass_shift_site: str = ""  # "M4", or the segment "S3-T5"; counted from 1
    mass_shift_names: str = ""  # Unimod names that fit, joined by "|"
    match: str = ""  # exact, variant or none; empty without proteins
    proteins: str = ""  # accessions, joined by ";"
    variant: str = ""  # "A4V": the protein's residue, its place in the peptide, what was read
    de_novo: str = ""  # the peptidoform that was read without the proteins
    component: int = 1  # 2 for a second peptide of the spectrum
    repeats: int = 1  # spectra that were read together, this one included
    contaminant: bool = False  # one of the proteins that hold it is a known contaminant
    precursor_area: float | None = None  # of its isotope envelope, over its elution peak
    reporter_intensities: tuple[float, ...] = ()  # the lightest channel first


COLUMNS = Row._fields
NUMBER_LISTS = ("residue_confidence", "reporter_intensities")  # JSON gives them back as lists
MATCHES = ("", "exact", "variant", "none")  # the values of `match`
# The `match` and `component` of each list of rows that has an FDR of its own. Jobs store a
# list's place, so new ones go at the end.
LISTS = tuple((match, part) for part in (1, 2) for match in MATCHES)
_PLACES = {each: place for place, each in enumerate(LISTS)}


def list_of(row: Row) -> int:
    return _PLACES[row.match, row.component]


def skipped_row(spectrum: Spectrum, file: str, reason: str) -> Row:
    charge = spectrum.charges[0] if len(spectrum.charges) == 1 else None
    return Row(
        file,
        spectrum.index,
        spectrum.spectrum_id,
        spectrum.scan,
        spectrum.retention_time,
        spectrum.precursor_mz,
        charge,
        "skipped",
        reason,
    )


def by_spectrum(rows: Iterable[Row]) -> list[list[Row]]:
    """Each spectrum's rows, from those of several in a row."""
    groups: list[list[Row]] = []
    for row in rows:
        if (row.rank or 1) == 1 and row.component == 1:
            groups.append([])
        groups[-1].append(row)
    return groups


def followed_by(rows: list[Row], alone: Iterable[Row]) -> list[Row]:
    """A spectrum's rows, then the others that it got alone, which share what those leave."""
    known, rows = {row.peptidoform for row in rows}, list(rows)
    for row in alone:
        if row.peptidoform not in known:
            left = max(1 - sum(each.confidence or 0.0 for each in rows), 0.0)
            confidence = round(min(row.confidence or 0.0, rows[-1].confidence or 0.0, left), 4)
            row = row._replace(repeats=rows[0].repeats, de_novo=rows[0].de_novo)
            rows.append(row._replace(rank=len(rows) + 1, confidence=confidence))
    return rows


def reason_cause(reason: str) -> str:
    return reason.partition(":")[0]
