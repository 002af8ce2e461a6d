"""TSV, CSV, JSON and JSON Lines: every row, with every column."""

import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any, get_args, get_type_hints

from pepladder.results.rows import COLUMNS, NUMBER_LISTS, Row
from pepladder.writers.cells import delimited, joined, one_field, quoted, spreadsheet_text

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
_LISTS_AT = [COLUMNS.index(name) for name in NUMBER_LISTS]
_CONTAMINANT_AT = COLUMNS.index("contaminant")
_KINDS = list(enumerate(get_type_hints(Row).values()))
_TEXTS_AT = [at for at, kind in _KINDS if kind is str]
_OPTIONALS_AT = [at for at, kind in _KINDS if type(None) in get_args(kind)]


def write_tsv(rows: Iterable[Row]) -> Iterator[str]:
    # No tab or line break stays in a field, so cut and awk see the right columns too.
    return _table(rows, "\t", lambda text: spreadsheet_text(one_field(text)))


def write_csv(rows: Iterable[Row]) -> Iterator[str]:
    return _table(rows, ",", spreadsheet_text)


def write_jsonl(rows: Iterable[Row]) -> Iterator[str]:
    return (f"{_encode(row._asdict())}\n" for row in rows)


def write_json(rows: Iterable[Row]) -> Iterator[str]:
    yield "["
    for position, row in enumerate(rows):
        yield f"{',' if position else ''}\n{_encode(row._asdict())}"
    yield "\n]\n"


def _table(rows: Iterable[Row], delimiter: str, guard: Callable[[str], str]) -> Iterator[str]:
    """This is the slow end of a large run, and nearly all text is plainly harmless."""
    yield from delimited([COLUMNS], delimiter)
    template = delimiter.join(["%s"] * len(COLUMNS)) + "\n"
    for row in rows:
        cells: list[Any] = list(row)
        cells[_CONTAMINANT_AT] = "true" if row.contaminant else "false"
        for at in _LISTS_AT:
            numbers = joined(cells[at])
            cells[at] = f'"{numbers}"' if delimiter in numbers else numbers
        for at in _OPTIONALS_AT:
            if cells[at] is None:
                cells[at] = ""
        for at in _TEXTS_AT:
            if text := cells[at]:
                if not (text[0].isalnum() and text.isprintable()):
                    cells[at] = quoted(guard(text), delimiter)
                elif delimiter in text or '"' in text:
                    cells[at] = quoted(text, delimiter)
        yield template % tuple(cells)
