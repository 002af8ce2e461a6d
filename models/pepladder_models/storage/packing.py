"""The stored form of spectra and rows. Each blob starts with the number of its format.

Text goes through JSON, which keeps the NULs and lone surrogates that a text column refuses.
"""

import dataclasses
import zlib
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise, repeat
from operator import attrgetter
from typing import Any, get_origin

import numpy as np

from pepladder.results.quick_json import from_json, to_json
from pepladder.results.rows import COLUMNS, NUMBER_LISTS, Row
from pepladder.spectra.spectrum import Spectrum
from pepladder_models.errors import DeploymentError

_FORMAT = b"\x01"
_SPECTRUM_FIELDS = tuple(
    each.name for each in dataclasses.fields(Spectrum) if each.name not in ("mz", "intensity")
)
_TUPLE_FIELDS = {
    each.name for each in dataclasses.fields(Spectrum) if get_origin(each.type) is tuple
}
_describe = attrgetter(*_SPECTRUM_FIELDS)
_DEFAULTS = dict(zip(_SPECTRUM_FIELDS, _describe(Spectrum()), strict=True))  # for older blocks
_GROUP_SIZE = 25


def versioned(*parts: bytes) -> bytes:
    return b"".join((_FORMAT, *parts))


def payload(blob: bytes) -> memoryview:
    if blob[:1] != _FORMAT:
        raise _too_new()
    return memoryview(blob)[1:]


def pack_json(value: object) -> bytes:
    return versioned(zlib.compress(to_json(value), 1))


def unpack_json(blob: bytes) -> Any:
    return from_json(zlib.decompress(payload(blob)))


def pack_rows(rows: Sequence[Row]) -> bytes:
    """The header's length, the header, then rows in groups, so that one row opens cheaply."""
    starts = range(0, len(rows), _GROUP_SIZE)
    groups = [zlib.compress(to_json(rows[start : start + _GROUP_SIZE]), 1) for start in starts]
    header = {"columns": COLUMNS, "group_size": _GROUP_SIZE, "bytes": list(map(len, groups))}
    return _with_header(header, *groups)


class RowBlock:
    """Packed rows. A group is opened only when one of its rows is asked for."""

    def __init__(self, blob: bytes) -> None:
        header, self._body = _split_header(blob)
        self._bounds = [0, *accumulate(header["bytes"])]
        self._group_size: int = header["group_size"]
        self._columns = tuple(header["columns"])
        self._lists_at = [at for at, name in enumerate(self._columns) if name in NUMBER_LISTS]

    def at(self, places: Sequence[int]) -> list[Row]:
        size = self._group_size
        groups = {number: self._group(number) for number in {place // size for place in places}}
        return [self._row(groups[place // size][place % size]) for place in places]

    def from_spectrum(self, index: int) -> Iterator[Row]:
        """The rows of the spectrum with this index, and all that follow."""
        numbers, at = range(len(self._bounds) - 1), self._columns.index("index")
        first = bisect_left(numbers, index, key=lambda number: self._group(number)[-1][at])
        for number in numbers[first:]:
            yield from (self._row(each) for each in self._group(number) if each[at] >= index)

    def _group(self, number: int) -> Any:
        packed = self._body[self._bounds[number] : self._bounds[number + 1]]
        return from_json(zlib.decompress(packed))

    def _row(self, values: list[Any]) -> Row:
        for at in self._lists_at:
            values[at] = tuple(values[at])
        if self._columns == COLUMNS:
            return Row._make(values)
        return Row(**dict(zip(self._columns, values, strict=True)))  # fewer columns


def pack_spectra(spectra: Sequence[Spectrum]) -> bytes:
    """The header's length, the header, every m/z, every intensity. Peaks hardly compress."""
    header = {
        "fields": _SPECTRUM_FIELDS,
        "spectra": [_describe(spectrum) for spectrum in spectra],
        "mz": [len(spectrum.mz) for spectrum in spectra],
        "intensity": [len(spectrum.intensity) for spectrum in spectra],
    }
    mz = np.concatenate([spectrum.mz for spectrum in spectra], dtype="<f8")
    intensity = np.concatenate([spectrum.intensity for spectrum in spectra], dtype="<f4")
    return _with_header(header, mz.tobytes(), intensity.tobytes())


def unpack_spectra(blob: bytes) -> list[Spectrum]:
    header, body = _split_header(blob)
    mz_at = [0, *accumulate(header["mz"])]
    intensity_at = [0, *accumulate(header["intensity"])]
    # Copies, as numba would compile its kernels anew for read-only or unaligned arrays.
    mz = np.frombuffer(body[: 8 * mz_at[-1]], "<f8").astype(np.float64)
    intensity = np.frombuffer(body[8 * mz_at[-1] :], "<f4").astype(np.float32)
    names = header["fields"]
    if not set(names).issubset(_SPECTRUM_FIELDS):
        raise _too_new()
    # By columns, and past the frozen class's constructor: the survey opens every spectrum of a
    # run in one process, while the other workers wait.
    columns: dict[str, Iterable[Any]] = {name: repeat(value) for name, value in _DEFAULTS.items()}
    for name, column in zip(names, zip(*header["spectra"], strict=True), strict=True):
        if name not in _TUPLE_FIELDS:
            columns[name] = column
        elif any(column):  # most files leave several of these empty, as they are by default
            columns[name] = _as_tuples(column)
    columns["mz"] = [mz[start:stop] for start, stop in pairwise(mz_at)]
    columns["intensity"] = [intensity[start:stop] for start, stop in pairwise(intensity_at)]
    spectra = [object.__new__(Spectrum) for _ in header["spectra"]]
    for spectrum, values in zip(spectra, zip(*columns.values(), strict=False), strict=True):
        vars(spectrum).update(zip(columns, values, strict=True))
    return spectra


def _as_tuples(values: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(
        [(_as_tuples(each) if each else ()) if type(each) is list else each for each in values]
    )


def _too_new() -> DeploymentError:
    return DeploymentError("this job was stored by a later release of pepladder; upgrade")


def _with_header(header: object, *parts: bytes) -> bytes:
    text = to_json(header)
    return versioned(len(text).to_bytes(4, "little"), text, *parts)


def _split_header(blob: bytes) -> tuple[Any, memoryview]:
    data = payload(blob)
    end = 4 + int.from_bytes(data[:4], "little")
    return from_json(bytes(data[4:end])), data[end:]
