"""How much of a peptide or protein each run holds."""

from array import array
from collections.abc import Iterable
from itertools import zip_longest
from struct import Struct
from typing import NamedTuple

from pepladder.results.rows import Row

_PICK = Struct("<Bidd")  # charge, nominal mass, seconds, area
# Spectra of one ion are of one elution peak if they are this near, or if they are less near
# and have all but the same area.
_NEAR_SECONDS = 15.0
_FAR_SECONDS, _SAME_AREA = 300.0, 0.95


class Amount(NamedTuple):
    """In one run."""

    spectra: int = 0
    area: float | None = None
    reporters: tuple[float, ...] = ()


def total(amounts: Iterable[Amount]) -> Amount:
    spectra, areas, reporters = zip(*amounts, strict=True)
    known = [each for each in areas if each is not None]
    channels = zip_longest(*reporters, fillvalue=0.0)
    return Amount(sum(spectra), _sum(known) if known else None, tuple(map(_sum, channels)))


def _sum(values: Iterable[float]) -> float:
    """Without the last digits that adding makes up."""
    return float(f"{sum(values):.10g}")


class Measurements:
    """Those of one peptide's spectra in one run, packed: a long run has some 200,000."""

    __slots__ = ("_picks", "_reporters", "file")

    def __init__(self, file: str) -> None:
        self.file = file
        self._picks = bytearray()
        self._reporters: array[float] | None = None

    def add(self, row: Row, nominal_mass: int) -> None:
        if row.precursor_area:
            ion = row.charge or 0, nominal_mass
            self._picks += _PICK.pack(*ion, row.retention_time or 0.0, row.precursor_area)
        if row.reporter_intensities:
            channels = zip_longest(self._reporters or (), row.reporter_intensities, fillvalue=0.0)
            self._reporters = array("d", map(sum, channels))

    @property
    def reporters(self) -> tuple[float, ...]:
        return tuple([_sum([each]) for each in self._reporters or ()])

    @property
    def area(self) -> float | None:
        """Over its charges and modified forms, with each elution peak counted once."""
        peaks: list[float] = []
        last_ion, last_time = None, 0.0
        for *ion, time, area in sorted(_PICK.iter_unpack(self._picks)):
            if ion == last_ion and _is_one_peak(time - last_time, area, peaks[-1]):
                peaks[-1] = max(peaks[-1], area)
            else:
                peaks.append(area)
            last_ion, last_time = ion, time
        return _sum(peaks) if peaks else None


def _is_one_peak(seconds: float, one: float, other: float) -> bool:
    is_alike = min(one, other) >= _SAME_AREA * max(one, other)
    return seconds <= (_FAR_SECONDS if is_alike else _NEAR_SECONDS)
