"""mzML's binary arrays, by the PSI-MS accessions that describe them."""

from collections.abc import Callable, Collection
from functools import lru_cache

import numpy as np

from pepladder.kernels.arrays import Masses
from pepladder.readers import limits
from pepladder.readers.builder import TOO_MANY_PEAKS, SpectrumFault
from pepladder.readers.mzml import numpress
from pepladder.readers.xml.stream import unpack

_TYPES = {
    "MS:1000523": "<f8",
    "MS:1000521": "<f4",
    "MS:1000520": "<f2",
    "MS:1000522": "<i8",
    "MS:1000519": "<i4",
}
_NUMPRESS = {
    "MS:1002312": numpress.decode_linear,
    "MS:1002313": numpress.decode_positive_integers,
    "MS:1002314": numpress.decode_short_logged,
    "MS:1002746": numpress.decode_linear,
    "MS:1002747": numpress.decode_positive_integers,
    "MS:1002748": numpress.decode_short_logged,
}
_ZLIB = {"MS:1000574", "MS:1002746", "MS:1002747", "MS:1002748", "MS:1003088"}
_UNSUPPORTED = {
    "MS:1003089": "delta prediction",
    "MS:1003090": "linear prediction",
    "MS:1003826": "grid encoding",
    **{f"MS:100378{digit}": "zstd" for digit in range(6)},
}
_KNOWN = {*_TYPES, *_NUMPRESS, *_ZLIB, *_UNSUPPORTED}
_MAX_NUMPRESS_BYTES = 5 * limits.MAX_PEAKS


@lru_cache(maxsize=32)
def _encoding(terms: tuple[str, ...]) -> tuple[bool, Callable[[bytes], Masses] | None, str | None]:
    """Whether it is deflated, how its numpress is undone, and the type of its numbers."""
    for term in terms:
        if term in _UNSUPPORTED:
            raise SpectrumFault(
                f"unsupported compression: {_UNSUPPORTED[term]}; convert with msconvert --zlib"
            )
    decode = next((_NUMPRESS[term] for term in terms if term in _NUMPRESS), None)
    kind = next((_TYPES[term] for term in terms if term in _TYPES), None)
    return not _ZLIB.isdisjoint(terms), decode, kind


def decode_array(text: str, terms: Collection[str]) -> Masses:
    is_zlib, decode, kind = _encoding(tuple(filter(_KNOWN.__contains__, terms)))
    data = unpack(text, is_zlib)
    if not data:
        return np.empty(0)
    if decode and len(data) > _MAX_NUMPRESS_BYTES:
        raise SpectrumFault(TOO_MANY_PEAKS)
    if not (decode or kind):
        raise SpectrumFault("damaged peak data: an array does not state its number type")
    try:
        if kind == "<f8" and not decode:
            return np.frombuffer(data, kind).astype(np.float64)
        with np.errstate(all="ignore"):  # NaN and infinity are reported later, by name
            return decode(data) if decode else np.frombuffer(data, kind).astype(np.float64)
    except ValueError:
        raise SpectrumFault("damaged peak data: an array ends in mid-number") from None
