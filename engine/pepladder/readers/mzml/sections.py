"""Cut an mzML file into sections, each of which is a small mzML file with the same header."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from pepladder.errors import InputError
from pepladder.readers.builder import SpectrumBuilder
from pepladder.readers.ms1 import centroid
from pepladder.readers.mzml.reader import read_mzml
from pepladder.readers.sections import IrregularError, cut_after
from pepladder.readers.source import HeldText, Source

_SIZE = 2 << 20  # characters
_LARGEST = 32 << 20  # the last holds the chromatograms and the index too
_LONGEST_HEADER = 1 << 20
_END = re.compile("</spectrum>")
_START = re.compile(r"<spectrum\s")


class MzmlSection(NamedTuple):
    header: str
    text: str
    footer: str

    def read(self) -> list[SpectrumBuilder]:
        """Its scans of every level. An elution peak spans sections, so they are joined later."""
        if "<!" in self.text:  # a comment may hide the tag at which it was cut
            raise IrregularError
        try:
            scans = list(read_mzml(HeldText([self.header, self.text, self.footer])))
        except InputError:
            raise IrregularError from None
        for scan in scans:
            if scan.level != 2:
                centroid(scan)
        return scans


def mzml_sections(path: Path, on_progress: Callable[[int], None]) -> Iterator[MzmlSection]:
    """`on_progress` is told how many of the bytes on disk have been read."""
    header = footer = ""
    try:
        with path.open("rb") as file:
            source = Source(file)
            for text, is_last in cut_after(_END, source.text(), source, _SIZE, _LARGEST):
                if not header:
                    header, text, footer = _frame(text)
                on_progress(source.position)
                yield MzmlSection(header, text, "" if is_last else footer)
    except (InputError, OSError):
        raise IrregularError from None


def _frame(text: str) -> tuple[str, str, str]:
    """The header, the rest, and the end tags that the header calls for."""
    if not (first := _START.search(text, 0, _LONGEST_HEADER)):
        raise IrregularError
    header = text[: first.start()]
    footer = "</spectrumList></run></mzML>" + "</indexedmzML>" * ("<indexedmzML" in header)
    return header, text[first.start() :], footer
