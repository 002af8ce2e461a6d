"""Cut an MGF file into sections, by counting lines and END IONS."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from pepladder.errors import InputError
from pepladder.readers.mgf.reader import read_lines
from pepladder.readers.sections import IrregularError, cut_after
from pepladder.readers.source import Source, Watch
from pepladder.readers.text.lines import whole_lines
from pepladder.spectra.spectrum import Spectrum

_SIZE = 1 << 20  # characters
_LARGEST = 3 << 20  # too few to pass any of the limits on a spectrum, which need no watching then
_END = "\nEND IONS"
_END_LINE = re.compile(f"{_END}$", re.MULTILINE)


class Cut(NamedTuple):
    line: int  # the number of the next
    spectra: int  # before it
    inherited: dict[str, str]  # from the file's header


class MgfSection(NamedTuple):
    text: str
    start: Cut
    end: Cut

    @property
    def before(self) -> int:
        return self.start.spectra

    def read(self) -> list[Spectrum]:
        inherited = dict(self.start.inherited)
        builders = read_lines([self.text], Watch(), inherited, self.start.line)
        try:
            spectra = [
                each.finish(index) for index, each in enumerate(builders, self.start.spectra)
            ]
        except InputError:
            raise IrregularError from None
        if (self.start.spectra + len(spectra), inherited) != (self.end.spectra, self.end.inherited):
            raise IrregularError
        return spectra


def mgf_sections(path: Path, on_progress: Callable[[int], None]) -> Iterator[MgfSection]:
    """`on_progress` is told how many of the bytes on disk have been read."""
    start = Cut(1, 0, {})
    try:
        with path.open("rb") as file:
            source = Source(file)
            for text, _ in cut_after(
                _END_LINE, whole_lines(source.text()), source, _SIZE, _LARGEST
            ):
                end = Cut(
                    start.line + text.count("\n"),
                    start.spectra + text.count(_END),
                    start.inherited if start.line > 1 else _header(text),
                )
                on_progress(source.position)
                yield MgfSection(text, start, end)
                start = end
    except (InputError, OSError):
        raise IrregularError from None


def _header(text: str) -> dict[str, str]:
    inherited: dict[str, str] = {}
    next(read_lines([text], Watch(), inherited), None)
    return inherited
