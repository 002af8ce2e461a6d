"""Parts of a file that other processes parse.

A cutter does next to no parsing, and so guesses how things stand at each cut. The parser checks the
guess. If anything is amiss, the caller reads the file in the usual way, which alone words the
errors.
"""

import re
from collections.abc import Iterable, Iterator

from pepladder.readers.source import Watch


class IrregularError(Exception):
    """The file cannot be read in sections."""


def cut_after(
    spectrum_end: re.Pattern[str], texts: Iterable[str], watch: Watch, least: int, most: int
) -> Iterator[tuple[str, bool]]:
    """In parts of `least` to `most` characters. Each comes with whether it is the rest."""
    held: list[str] = []
    size = 0
    for text in texts:
        if size >= least and (end := spectrum_end.search(text)):
            yield "".join([*held, text[: end.end()]]), False
            watch.spectrum_ended()
            held, size, text = [], 0, text[end.end() :]
        held.append(text)
        size += len(text)
        if size > most:
            raise IrregularError
    yield "".join(held), True
