"""TSV, CSV, JSON and JSON Lines: every row, with every column."""

import json
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any, get_type_hints

from pepladder.results.cells import delimited, joined, one_field, spreadsheet_text
from pepladder.results.rows import COLUMNS, Row

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
_RESIDUES_AT = COLUMNS.index("residue_confidence")
_TEXTS_AT = [at for at, kind in enumerate(get_type_hints(Row).values()) if kind is str]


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
    def record(row: Row) -> list[object]:
        cells: list[Any] = list(row)
        cells[_RESIDUES_AT] = joined(row.residue_confidence)
        for at in _TEXTS_AT:
            text = cells[at]
            # Nearly all text is plainly harmless, and this is the slow end of a large run.
            if text and not (text[0].isalnum() and text.isprintable()):
                cells[at] = guard(text)
        return cells

    return delimited(chain([COLUMNS], map(record, rows)), delimiter)
