"""What the text formats share: their lines, and their blocks of peaks."""

import re
from collections.abc import Generator, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pepladder.readers import limits
from pepladder.readers.builder import TOO_MANY_PEAKS, SpectrumBuilder, SpectrumFault, excerpt
from pepladder.readers.source import Source, Watch
from pepladder.readers.text.plain_peaks import Peaks, plain_peaks

# Stands in for a line past the limit. Decoded text never holds a lone surrogate.
LONG_LINE = "\ud800"

_COMMENT_MARKS = "#;!/"
_WORDY_LINE = re.compile(r"\n[ \t]*+([^\n0-9.][^\n]*)")
_COMMA_SEPARATED = re.compile(r"(?m)^[ \t]*([\d.eE+-]+)[ \t]*[,;][ \t]*([\d.eE+-]+)[ \t]*$")
_TRAILING_COMMENT = re.compile(r"[#;!].*")
_EXTRA_COLUMNS = re.compile(r"(?m)^([ \t]*\S+[ \t]+\S+).*")
_SLICE_LINES = 256


class Piece(NamedTuple):
    """A run of lines that are blank or start with a number, or else one stripped line."""

    line: int  # of its first line, from 1
    text: str
    is_numeric: bool


def pieces(source: Source) -> Iterator[Piece]:
    """Split text without visiting each peak line. Comments are dropped."""
    line = 1
    for lines in whole_lines(source.text()):
        line = yield from pieces_of(lines, line, source)


def pieces_of(lines: str, line: int, source: Watch) -> Generator[Piece, None, int]:
    """Of some of `whole_lines`, the first with this number. Returns that of the next."""
    # Each part is a run of lines with a line break before each, then a wordy line, and so on.
    parts = _WORDY_LINE.split(lines)
    source.count_markup(len(parts) // 2 + lines.count("\n" * 8))
    for position, part in enumerate(parts):
        if position % 2:
            stripped = part.lstrip("\ufeff").strip().strip("\x1a")
            if stripped and stripped[0] not in _COMMENT_MARKS:
                yield Piece(line, stripped, False)
            line += 1
        elif part:
            yield Piece(line, part[1:], True)
            line += part.count("\n")
    return line


def whole_lines(blocks: Iterable[str]) -> Iterator[str]:
    """Yield runs of lines, each line with a line feed before it."""
    rest = ""
    step = limits.MAX_LINE_LENGTH  # so only a line that spans two slices can be too long
    for block in blocks:
        for start in range(0, len(block), step):
            text = rest + block[start : start + step]
            held = ""
            if "\r" in text:
                # The line feed that belongs to a last carriage return may be yet to come.
                held = text[len(text.rstrip("\r")) :][-2:]
                text = _unix_lines(text[: len(text) - len(held)])
            first_break = text.find("\n")
            if first_break > step:
                text = LONG_LINE + text[first_break:]
            whole, line_break, rest = text.rpartition("\n")
            rest = rest[: step + 1] + held
            if line_break:
                yield "\n" + whole
    if rest := rest.rstrip("\r"):
        yield "\n" + (LONG_LINE if len(rest) > step else rest)


def _unix_lines(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


class PeakLines:
    """Gathers one spectrum's peak lines and parses them at once."""

    def __init__(self) -> None:
        self._pieces: list[Piece] = []
        self._size = 0

    def __bool__(self) -> bool:
        return bool(self._size)

    def add(self, piece: Piece) -> None:
        if piece.text and not piece.text.isspace():
            # Each piece costs memory of its own, however short it is.
            self._size += max(len(piece.text), limits.MAX_PEAK_TEXT // limits.MAX_PEAKS)
            if self._size <= limits.MAX_PEAK_TEXT:
                self._pieces.append(piece)

    def ends_mid_line(self) -> bool:
        """Whether the last line lacks its intensity, as when a file is cut there."""
        return (
            bool(self._pieces)
            and len(self._pieces[-1].text.rstrip().rpartition("\n")[2].split()) < 2
        )

    def fill(self, builder: SpectrumBuilder) -> None:
        try:
            if self._pieces:
                builder.mz, builder.intensity = self._parse()
        except SpectrumFault as fault:
            builder.skip(str(fault))

    def _parse(self) -> Peaks:
        text = "\n".join(piece.text for piece in self._pieces)
        if self._size > limits.MAX_PEAK_TEXT or text.count("\n") > 4 * limits.MAX_PEAKS:
            raise SpectrumFault(TOO_MANY_PEAKS)
        try:
            return _columns(text)
        except ValueError:
            pass
        has_points = "." in _EXTRA_COLUMNS.sub(r"\1", _TRAILING_COMMENT.sub("", text))
        try:
            return _columns(_respelt(text, has_points))
        except ValueError:
            raise SpectrumFault(self._first_fault(has_points)) from None

    def _first_fault(self, has_points: bool) -> str:
        for piece in self._pieces:
            lines = piece.text.split("\n")
            for start in range(0, len(lines), _SLICE_LINES):
                some = lines[start : start + _SLICE_LINES]
                if not _is_readable("\n".join(some), has_points):
                    for line, text in enumerate(some, piece.line + start):
                        if not _is_readable(text, has_points):
                            return malformed(line, text)
        return "malformed line: the peaks cannot be read"


def malformed(line: int, text: str) -> str:
    if text == LONG_LINE:
        return f"line too long: line {line} has over {limits.MAX_LINE_LENGTH} characters"
    return f"malformed line: line {line} is {excerpt(text)}"


def _columns(text: str) -> Peaks:
    if not text.strip():
        return np.empty(0), np.empty(0)
    if peaks := plain_peaks(text.strip("\n")):
        return peaks
    table = np.loadtxt(text.split("\n"), usecols=(0, 1), comments=None, ndmin=2)
    return table[:, 0], table[:, 1]


def _respelt(text: str, has_points: bool) -> str:
    """Among decimal points a comma can only separate columns; elsewhere it is the decimal mark."""
    if not has_points:
        text = text.replace(",", ".")
    return _TRAILING_COMMENT.sub("", _COMMA_SEPARATED.sub(r"\1 \2", text))


def _is_readable(text: str, has_points: bool) -> bool:
    try:
        _columns(_respelt(text, has_points))
    except ValueError:
        return False
    return True
