"""Decoders for the three MS-Numpress schemes (Teleman et al. 2014).

The library for it has wheels for few platforms, and the schemes are short.
"""

import re
import struct

import numpy as np
from numpy.typing import NDArray

from pepladder.kernels.arrays import Masses

# In hexadecimal, an integer is a head digit and then its own digits, lowest first. A head of
# 0 to 8 counts the leading zeros left out; one of 9 to f counts, less 8, the leading f's.
_DIGITS = np.array([8 - (head if head <= 8 else head - 8) for head in range(16)])
_INTEGER = re.compile("|".join(f"{head:x}.{{{count}}}" for head, count in enumerate(_DIGITS)))


def decode_linear(data: bytes) -> Masses:
    """Fixed-point values, each stored as its distance from the line through the two before."""
    scale = _scale(data)
    first = np.frombuffer(data[8:16], "<u4").astype(np.int64)
    if len(first) < 2:
        return first / scale
    steps = np.cumsum(np.concatenate([np.diff(first), _integers(data[16:]).view(np.int32)]))
    values: Masses = np.cumsum(np.concatenate([first[:1], steps])) / scale
    return values


def decode_positive_integers(data: bytes) -> Masses:
    return _integers(data).astype(np.float64)


def decode_short_logged(data: bytes) -> Masses:
    values: Masses = np.expm1(np.frombuffer(data[8:], "<u2") / _scale(data))
    return values


def _scale(data: bytes) -> float:
    if len(data) < 8:
        raise ValueError("the Numpress header is missing")
    return float(struct.unpack(">d", data[:8])[0])


def _integers(data: bytes) -> NDArray[np.uint32]:
    text = data.hex()
    lengths = np.fromiter(map(len, _INTEGER.findall(text)), np.int64)
    used = int(lengths.sum())
    if text[used:] not in ("", "0"):  # a zero pads the last byte
        raise ValueError("the Numpress data ends in mid-number")
    packed = np.frombuffer(data + bytes(4), np.uint8)
    digits = np.stack([packed >> 4, packed & 15], axis=1).ravel().astype(np.uint32)
    starts = np.cumsum(lengths) - lengths
    filler = np.where(digits[starts] > 8, np.uint32(15), np.uint32(0))
    values = np.zeros(len(starts), np.uint32)
    for place in range(8):
        values |= np.where(place < lengths - 1, digits[starts + 1 + place], filler) << 4 * place
    return values
