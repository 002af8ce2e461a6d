"""TSV, CSV, JSON and JSON Lines: every row, with every column."""

import json
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from pepladder.formats.cells import delimited, joined, one_field, spreadsheet_text
from pepladder.rows import COLUMNS, Row

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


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
    def cell(value: object) -> object:
        if isinstance(value, str):
            return guard(value) if value else value
        return joined(value) if isinstance(value, tuple | list) else value

    records = ([cell(value) for value in row] for row in rows)
    return delimited(chain([COLUMNS], records), delimiter)
