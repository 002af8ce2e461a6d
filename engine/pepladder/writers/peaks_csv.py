"""The de novo CSV of PEAKS X+, which Stitch reads to assemble antibodies."""

import re
from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean

from pepladder.chemistry.peptide import Peptide, Residue
from pepladder.results.rows import Row
from pepladder.writers.cells import identified, located_modifications, one_field, spreadsheet_text
from pepladder.writers.provenance import RunInfo

_HEADER = (
    "Fraction,Source File,Feature,Peptide,Scan,Tag Length,Denovo Score,ALC (%),length,m/z,z,RT,"
    "Predict RT,Area,Mass,ppm,PTM,local confidence (%),tag (>=0%),mode\n"
)
_SCAN_NUMBER = re.compile(r"(?:F\d+:)?(\d+)")


def write_peaks(rows: Iterable[Row], runs: Sequence[RunInfo]) -> Iterator[str]:
    yield _HEADER
    numbered = {run.file: (number, run) for number, run in enumerate(runs, 1)}
    for row, peptide in identified(rows):
        yield ",".join(map(str, _fields(row, peptide, *numbered[row.file]))) + "\n"


def _fields(row: Row, peptide: Peptide, fraction: int, run: RunInfo) -> tuple[object, ...]:
    spelling = "".join(map(_spelt, row.sequence, peptide.residues))
    length = len(peptide.residues)
    scan = _SCAN_NUMBER.match(row.scan)
    average = round(100 * fmean(row.residue_confidence))
    names = dict.fromkeys(str(each) for _, each in located_modifications(peptide))
    return (
        fraction,
        _unquoted(row.file),
        f"F{fraction}:{row.index + 1}" + ".2" * (row.component == 2),
        spelling,
        f"F{fraction}:{scan[1] if scan else row.index + 1}",
        length,
        round(100 * (row.confidence or 0)),
        average,
        length,
        f"{row.precursor_mz:.4f}",
        row.charge,
        f"{(row.retention_time or 0) / 60:.2f}",
        "-",
        round(row.precursor_area or 0),  # Stitch reads the area as a number, and 0 as unknown
        f"{peptide.mass:.4f}",
        f"{row.mass_error_ppm or 0:.1f}",
        _unquoted("; ".join(names)),
        " ".join(str(round(100 * each)) for each in row.residue_confidence),
        spelling,
        "CID" if run.settings.instrument in ("cid", "tof") else "HCD",
    )


def _spelt(letter: str, residue: Residue) -> str:
    """PEAKS has no place for a terminus: its modifications follow the end residue."""
    shifts = (*residue.n_term, *residue.modifications, *residue.c_term)
    return letter + "".join(f"({shift.mass:+.2f})" for shift in shifts)


def _unquoted(text: str) -> str:
    """Stitch splits a line at every comma, quoted or not."""
    return spreadsheet_text(one_field(text).replace(",", "_").replace('"', "_"))
