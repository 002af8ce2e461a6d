"""Sorting, filtering and searching a job's rows by single columns that are stored apart.

A query reads only the columns that it names, four bytes a row, and numpy does the rest. Unlike
SQL indexes, this costs the workers next to nothing, and the last page is as quick as the first.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from pepladder.results.rows import Row, list_of
from pepladder_models.records import RowQuery, SortKey
from pepladder_models.storage.packing import payload, versioned

_NUMBERS = ("rank", *(name for name in get_args(SortKey) if name != "index"))

ReadColumn = Callable[[str], Mapping[int, bytes]]  # a name -> its blobs, by their block's start


def pack_keys(rows: Sequence[Row]) -> dict[str, bytes]:
    columns = dict(zip(Row._fields, zip(*rows, strict=True), strict=True))
    with np.errstate(over="ignore"):  # a file may state a precursor of 1e300
        keys = {name: np.array(columns[name], "<f4").tobytes() for name in _NUMBERS}  # None is NaN
    keys["list"] = bytes(map(list_of, rows))
    keys["sequence"] = "\n".join([*columns["sequence"], ""]).replace("I", "L").encode()
    return {name: versioned(data) for name, data in keys.items()}


def pack_clusters(clusters: Sequence[int]) -> dict[str, bytes]:
    """For each spectrum of a block, the first index among those that it was read with."""
    return {"cluster": versioned(np.array(clusters, "<i4").tobytes())}


def find_cluster(read: ReadColumn, index: int) -> list[int]:
    """The indexes of the spectra that were read with this one, ascending."""
    blocks = {start: np.frombuffer(payload(blob), "<i4") for start, blob in read("cluster").items()}
    own = [each[index - start] for start, each in blocks.items() if 0 <= index - start < len(each)]
    found = (start + np.flatnonzero(blocks[start] == each) for each in own for start in blocks)
    return sorted(other for each in found for other in each.tolist() if other != index)


def find_rows(
    read: ReadColumn, query: RowQuery, least: Sequence[float]
) -> tuple[list[tuple[int, int]], int]:
    """The page as (block's start, place in the block), and the number of rows that match.

    `least` is the lowest confidence for each of rows.LISTS, or for all rows, or else empty.
    """
    # Blocks that arrive while we read are left out of every column alike.
    rank_blobs = read("rank")
    starts = sorted(rank_blobs)

    def column(name: str) -> bytes:
        blobs = rank_blobs if name == "rank" else read(name)
        return b"".join([payload(blobs[start]) for start in starts])

    def numbers(name: str) -> NDArray[np.float32]:
        return np.frombuffer(column(name), "<f4")

    ranks = numbers("rank")
    wanted = ~(ranks > 1) if query.best_only else np.ones(len(ranks), bool)
    if query.status:
        wanted &= np.isnan(ranks) == (query.status == "skipped")
    if query.min_confidence or least:
        bounds = np.maximum(least or [0], query.min_confidence or 0).astype(np.float32)
        # The first release stored no such column, but its jobs have only the first list.
        kinds = np.frombuffer(column("list"), np.uint8) if len(least) > 1 else 0
        wanted &= numbers("confidence") >= bounds[kinds]
    if query.tag.strip():
        wanted &= _holding(column("sequence"), query.tag)
    matches = np.flatnonzero(wanted)

    first, stop = min(query.offset, len(matches)), min(query.offset + query.limit, len(matches))
    if query.sort == "index":
        page = (matches[::-1] if query.descending else matches)[first:stop]
    else:
        values = numbers(query.sort)[matches]
        page = matches[_sorted_slice(-values if query.descending else values, first, stop)]
    firsts = np.cumsum([0, *(len(rank_blobs[start]) // 4 for start in starts)])
    blocks = np.searchsorted(firsts, page, side="right") - 1
    places = zip(blocks.tolist(), (page - firsts[blocks]).tolist(), strict=True)
    return [(starts[block], place) for block, place in places], len(matches)


def _sorted_slice(values: NDArray[np.float32], first: int, stop: int) -> NDArray[np.intp]:
    """`argsort(values, stable=True)[first:stop]`, without ordering the places of the rest."""
    if first >= stop:
        return np.empty(0, np.intp)
    values = np.where(np.isnan(values), np.float32(np.inf), values)
    low, high = np.partition(values, [first, stop - 1])[[first, stop - 1]]
    near = np.flatnonzero((values >= low) & (values <= high))
    before = np.count_nonzero(values < low)
    return near[np.argsort(values[near], kind="stable")][first - before : stop - before]


def _holding(lines: bytes, tag: str) -> NDArray[np.bool_]:
    text = np.frombuffer(lines, np.uint8)
    ends = np.flatnonzero(text == ord("\n"))
    letters = "".join(tag.split()).upper().replace("I", "L").encode(errors="replace")
    places = np.flatnonzero(text[: max(0, len(text) - len(letters))] == letters[0])
    for shift, letter in enumerate(letters[1:], 1):
        places = places[text[places + shift] == letter]
    holding = np.zeros(len(ends), bool)
    holding[np.searchsorted(ends, places)] = True
    return holding
