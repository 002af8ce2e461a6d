"""DTA and PKL: a line for the precursor, then the peaks, then a blank line."""

import re
from collections.abc import Callable, Iterator

from pepladder.chemistry.masses import PROTON, mass_to_mz
from pepladder.errors import TruncatedInputError
from pepladder.readers.builder import SpectrumBuilder, number, parse_charges
from pepladder.readers.source import Source
from pepladder.readers.text.lines import PeakLines, Piece, malformed, pieces

# Not a possessive group, which before Python 3.11.5 swallows the start of the next line.
_BLANK_LINES = re.compile(r"((?>(?:\n[ \t]*+(?=\n|\Z))+))")
# Some PKL writers leave no blank line; there the third column marks a precursor.
_BLANK_LINES_OR_PRECURSOR = re.compile(
    r"((?>(?:\n[ \t]*+(?=\n|\Z))+)|(?=\n[ \t]*+\S++[ \t]++\S++[ \t]++[+-]?\d))"
)


def read_dta(source: Source) -> Iterator[SpectrumBuilder]:
    return _read(source, _BLANK_LINES, _dta_precursor)


def read_pkl(source: Source) -> Iterator[SpectrumBuilder]:
    return _read(source, _BLANK_LINES_OR_PRECURSOR, _pkl_precursor)


def _dta_precursor(fields: list[str]) -> SpectrumBuilder | None:
    """The singly protonated mass, the charge, and from some writers a title."""
    if len(fields) < 2 or (mass := number(fields[0])) is None or not _is_charge(fields[1]):
        return None
    builder = SpectrumBuilder(spectrum_id=" ".join(fields[2:]), charges=parse_charges(fields[1]))
    if mass > 0:
        # With no charge there is no mass to work out, so writers give the m/z.
        charge = abs(builder.charges[0]) if builder.charges else 1
        builder.precursor_mz = round(mass_to_mz(mass - PROTON, charge), 6)
    builder.scan = next((text[5:] for text in fields if text.startswith("scan=")), "")
    return builder


def _pkl_precursor(fields: list[str]) -> SpectrumBuilder | None:
    """The m/z, the intensity and the charge."""
    if len(fields) < 3 or (mz := number(fields[0])) is None or not _is_charge(fields[2]):
        return None
    return SpectrumBuilder(precursor_mz=mz, charges=parse_charges(fields[2]))


def _is_charge(text: str) -> bool:
    charge = number(text.rstrip("+-"))
    return charge is not None and charge.is_integer()


def _read(
    source: Source,
    separator: re.Pattern[str],
    read_precursor: Callable[[list[str]], SpectrumBuilder | None],
) -> Iterator[SpectrumBuilder]:
    builder, peaks = None, PeakLines()
    for piece in pieces(source):
        line = piece.line
        for position, part in enumerate(separator.split("\n" + piece.text)):
            if position % 2:
                if builder:
                    peaks.fill(builder)
                    source.spectrum_ended()
                    yield builder
                builder, peaks = None, PeakLines()
            elif builder:
                peaks.add(Piece(line, part[1:], True))
            elif part:
                first, _, rest = part[1:].partition("\n")
                builder = read_precursor(first.split()) or SpectrumBuilder(
                    reason=malformed(line, first)
                )
                peaks.add(Piece(line + 1, rest, True))
            line += part.count("\n")
    if builder:
        if peaks.ends_mid_line():
            raise TruncatedInputError("is cut short in the middle of its last peak")
        peaks.fill(builder)
        yield builder
