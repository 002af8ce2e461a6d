"""Cut an mzML file into sections, each of which is a small mzML file with the same header."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from pepladder.errors import InputError
from pepladder.readers.dia import TILED, WINDOWS_IN_A_ROW
from pepladder.readers.mzml.reader import read_mzml
from pepladder.readers.reading import in_context
from pepladder.readers.sections import IrregularError, cut_after
from pepladder.readers.source import HeldText, Source
from pepladder.spectra.spectrum import Spectrum

_SIZE = 2 << 20  # characters
_LARGEST = 32 << 20  # the last holds the chromatograms and the index too
_LONGEST_HEADER = 1 << 20
_END = "</spectrum>"
_END_TAG = re.compile(_END)
_START = re.compile(r"<spectrum\s")
_LEVEL = re.compile(r'<cvParam(?=[^>]*"MS:1000511")[^>]*\svalue="(\d+)"')


class MzmlSection(NamedTuple):
    header: str
    # Repeated from earlier sections: the last MS1 scan, and the MS2 scans whose windows may
    # begin a row of DIA windows.
    ms1: str
    ms2: tuple[str, ...]
    text: str
    footer: str
    before: int
    spectra: int

    def read(self) -> list[Spectrum]:
        parts = [self.header, self.ms1, *self.ms2, self.text, self.footer]
        try:
            builders = list(in_context(read_mzml(HeldText(parts))))
        except InputError:
            raise IrregularError from None
        own = builders[len(self.ms2) :]
        # A comment may hide tags, and a row of windows may reach into the next section.
        if (
            len(own) != self.spectra
            or "<!" in self.text
            or any(x.reason == TILED for x in builders)
        ):
            raise IrregularError
        return [each.finish(index) for index, each in enumerate(own, self.before)]


def mzml_sections(path: Path, on_progress: Callable[[int], None]) -> Iterator[MzmlSection]:
    """`on_progress` is told how many of the bytes on disk have been read."""
    header = footer = ms1 = ""
    ms2: deque[str] = deque(maxlen=WINDOWS_IN_A_ROW - 1)
    before = 0
    try:
        with path.open("rb") as file:
            source = Source(file)
            for text, is_last in cut_after(_END_TAG, source.text(), source, _SIZE, _LARGEST):
                if not header:
                    header, text, footer = _frame(text)
                earlier, count = (ms1, tuple(ms2)), 0
                for element, level in _elements(text):
                    if level == 1:
                        ms1 = element
                    elif level == 2:
                        ms2.append(element)
                        count += 1
                on_progress(source.position)
                yield MzmlSection(header, *earlier, text, "" if is_last else footer, before, count)
                before += count
    except (InputError, OSError):
        raise IrregularError from None


def _frame(text: str) -> tuple[str, str, str]:
    """The header, the rest, and the end tags that the header calls for."""
    if not (first := _START.search(text, 0, _LONGEST_HEADER)):
        raise IrregularError
    header = text[: first.start()]
    footer = "</spectrumList></run></mzML>" + "</indexedmzML>" * ("<indexedmzML" in header)
    return header, text[first.start() :], footer


def _elements(text: str) -> Iterator[tuple[str, int]]:
    """Each spectrum, with its MS level."""
    start = 0
    while (end := text.find(_END, start)) >= 0:
        if not (level := _LEVEL.search(text, start, end)):
            raise IrregularError
        yield text[start : (start := end + len(_END))], int(level[1])
