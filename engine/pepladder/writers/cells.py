"""What several writers need to turn a row's values into text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache

from pepladder.chemistry import unimod
from pepladder.chemistry.masses import mass_to_mz
from pepladder.chemistry.modifications import N_TERM, Modification
from pepladder.chemistry.peptide import Peptide
from pepladder.results.rows import COLUMNS, Row

# Neither mzTab nor mzIdentML has a field for these, so they go under their own names.
UNMAPPED_COLUMNS = (
    "mass_error_ppm",
    "method",
    "tag",
    "isotope_error",
    "mass_shift",
    "mass_shift_site",
    "mass_shift_names",
)
LATER_COLUMNS = ("match", "variant", "de_novo", *COLUMNS[COLUMNS.index("component") :])

_FORMULA_START = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")
_BREAKS = re.compile("[\x00-\x1f\x85\u2028\u2029]")
_spelt = lru_cache(maxsize=1 << 14, typed=True)(str)  # rounded probabilities recur


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_formula = _FORMULA_START.match(text) and not _PLAIN_NUMBER.fullmatch(text)
    return f"'{text}" if is_formula else text


def one_field(text: str) -> str:
    """Turn tabs and line breaks into spaces."""
    return _BREAKS.sub(" ", text)


def joined(numbers: Iterable[float]) -> str:
    return ",".join(map(_spelt, numbers))


def own_value(row: Row, column: str) -> object:
    """Spelt as in the TSV."""
    value = getattr(row, column)
    if isinstance(value, bool):
        return str(value).lower()
    return joined(value) if isinstance(value, tuple) else value


def quoted(text: str, delimiter: str) -> str:
    """As `delimited` writes one of several fields."""
    if delimiter in text or '"' in text or "\n" in text or "\r" in text:
        return '"' + text.replace('"', '""') + '"'
    return text


def delimited(records: Iterable[Sequence[object]], delimiter: str) -> Iterator[str]:
    line = io.StringIO()
    # The writer quotes only the line breaks that are in its own terminator.
    writer = csv.writer(line, delimiter=delimiter, lineterminator="\r\n")
    for record in records:
        writer.writerow(record)
        yield line.getvalue()[:-2] + "\n"
        line.seek(0)
        line.truncate()


def identified(rows: Iterable[Row]) -> Iterator[tuple[Row, Peptide]]:
    """The rows that have a peptide, for the formats that hold nothing else."""
    for row in rows:
        if row.status == "sequenced":
            yield row, Peptide.parse(row.peptidoform)


def located_modifications(peptide: Peptide) -> Iterator[tuple[int, Modification]]:
    """Residues count from 1; the N-terminus is 0 and the C-terminus is the length plus 1."""
    for position, residue in enumerate(peptide.residues, 1):
        for modification in residue.n_term:
            yield 0, modification
        for modification in residue.modifications:
            is_terminal = position == 1 and _is_n_terminal(modification.name, residue.letter)
            yield position - is_terminal, modification
        for modification in residue.c_term:
            yield position + 1, modification


@cache
def _is_n_terminal(name: str | None, letter: str) -> bool:
    """As pyro-Glu is. OpenMS drops such a modification unless it is put on the terminus."""
    positions = unimod.entries()[name].positions if name else ()
    termini = {terminus for site, terminus in positions if site == letter}
    return bool(termini) and all(each.endswith(N_TERM) for each in termini)


def calculated_mz(row: Row, peptide: Peptide) -> float:
    return round(mass_to_mz(peptide.mass, row.charge or 1), 6)
