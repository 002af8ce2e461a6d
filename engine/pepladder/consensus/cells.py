"""How the second pass is divided: into cells, each a band of mass in one section of the run.

Repeats that fall into two cells meet only in the third pass. Cells do not depend on how the work is
shared, and their size does not grow with the run.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pepladder.chemistry.masses import NOMINAL_SPACING


class PassShares(NamedTuple):
    """About what share of a run's time each pass takes, for showing progress."""

    alone: float = 0.7
    pooling: float = 0.1
    judging: float = 0.2


PASS_SHARES = PassShares()
NO_CELL = -1  # of a spectrum that cannot be sequenced

_BAND = 24  # nominal masses; so one pair of isotope peaks in 24 is parted
_BANDS = 256  # enough for the heaviest precursor
_SECTION = 1 << 15  # spectra; even if all have one mass, their notes take under 200 MB
NOTES_A_TASK = 600


def band_of(mass: float) -> int:
    """Its borders lie between nominal masses, where few peptides do."""
    return round(mass / NOMINAL_SPACING) // _BAND


def cell_of(index: int, band: int) -> int:
    return NO_CELL if band == NO_CELL else index // _SECTION * _BANDS + band


def cell_ranges(sizes: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """Tasks of about one size, as a first cell and one past the last. `sizes` ascend by cell."""
    first, count, cell = None, 0, 0
    for cell, size in sizes:
        first, count = cell if first is None else first, count + size
        if count >= NOTES_A_TASK:
            yield first, cell + 1
            first, count = None, 0
    if first is not None:
        yield first, cell + 1
