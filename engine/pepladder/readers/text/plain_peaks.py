"""Peak lines as nearly all programs write them, parsed in compiled code.

With commas for their blanks and line breaks they are a JSON array, and JSON parsers round as
`float` does. Whatever is no such array is left to the caller's slower, more forgiving way.
"""

import threading

import numpy as np
import pydantic_core

from pepladder.kernels.arrays import Masses
from pepladder.readers.builder import LARGEST_INTENSITY

try:
    import simdjson
except ImportError:  # it has no wheels for some Pythons
    simdjson = None  # type: ignore[assignment]

Peaks = tuple[Masses, Masses]  # m/z and intensity

_CHARGES = {b"\t%d" % z for z in range(10)} | {b" %d" % z for z in range(10)}
_LONGEST = 1 << 21  # characters; the parser keeps up to 14 bytes for each
_OF_NUMBERS = b"0123456789.eE+"  # no minus, as JSON's -0 is an integer and loses its sign
_TO_COMMAS = bytes.maketrans(b" \t\n", b",,,")
_of_thread = threading.local()


def plain_peaks(text: str) -> Peaks | None:
    """One for each line, all valid. None unless the lines are all laid out alike."""
    if len(text) > _LONGEST or not text.isascii():
        return None
    data = text.encode()
    if text.endswith((" ", "\t")) or "+" in text:
        data = _without_charges(data)
    layout = data.translate(None, _OF_NUMBERS) + b"\n"
    columns = layout.index(b"\n") + 1
    line = layout[:columns]
    if columns < 2 or line[:-1].strip(b" \t") or layout != line * (len(layout) // columns):
        return None
    try:
        numbers = _numbers(b"[%b]" % data.translate(_TO_COMMAS))
    except (ValueError, RuntimeError, OverflowError):
        return None
    if numbers.item(numbers.argmax()) > LARGEST_INTENSITY:
        return None
    return numbers[::columns], numbers[1::columns]


def _without_charges(data: bytes) -> bytes:
    """Bruker ends some lines in a charge, such as 2+, and may end the others in a blank."""
    *charged, rest = (data + b"\n").split(b"+\n")
    # Any other line keeps its plus, which no number ends in.
    lines = [each[:-2] if each[-2:] in _CHARGES else each + b"+" for each in charged]
    data = b"\n".join([*lines, rest])
    return data.replace(b"\t\n" if b"\t" in data else b" \n", b"\n")[:-1]


def _numbers(array: bytes) -> Masses:
    if simdjson is None:
        return np.array(pydantic_core.from_json(array), np.float64)
    try:
        parser = _of_thread.parser
    except AttributeError:
        parser = _of_thread.parser = simdjson.Parser()
    return np.frombuffer(parser.parse(array).as_buffer(of_type="d"))
