"""The reporter ions of TMT, TMTpro and iTRAQ: which channels a run has, and their intensities."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from pepladder.chemistry.masses import ISOTOPE_STEP
from pepladder.kernels.arrays import Masses
from pepladder.spectra.spectrum import Analyzer

REPORTER_RANGE = 112.6, 135.7  # m/z
Source = Analyzer | Literal["MS3"] | None  # the scans of a run that are measured alike
PeakList = tuple[Masses, Masses]  # m/z, ascending, and intensities

_TMT_126 = 126.127726  # C8H16N+
_N_BELOW_C = 0.00632  # 15N adds so much less than 13C
_NARROW = 0.003  # m/z to each side, which parts N from C
_SHARP = 0.015  # for any but an ion trap; the nearest immonium ions lie twice as far
_UNIT = 0.4
_IMPURITY = 0.12  # of a channel's ions, at most, lie one 13C above or below
_LEAST_SEEN = 0.1  # the share of the spectra with reporter ions that must show a channel


class Ion(NamedTuple):
    name: str
    mz: float


def _tmt(count: int) -> tuple[Ion, ...]:
    ions = [Ion("126", _TMT_126)]
    for step in range(1, 10):
        mz = _TMT_126 + step * ISOTOPE_STEP
        ions += [Ion(f"{126 + step}N", mz - _N_BELOW_C), Ion(f"{126 + step}C", mz)]
    return tuple(ions[:count])


def _itraq(*ions: float) -> tuple[Ion, ...]:
    return tuple(Ion(str(int(mz)), mz) for mz in ions)


class Kit(NamedTuple):
    name: str
    mass: float  # that it adds
    ions: tuple[Ion, ...]
    fewer: int = 0  # of them are in its smaller size


KITS = (
    Kit("TMT", 229.1629, _tmt(11), 10),
    Kit("TMTpro", 304.2071, _tmt(18), 16),
    Kit("TMT", 225.1558, (Ion("126", _TMT_126), Ion("127", _TMT_126 + ISOTOPE_STEP))),
    Kit("iTRAQ", 144.1021, _itraq(114.1107, 115.1077, 116.1111, 117.1144)),
    Kit(
        "iTRAQ",
        304.2054,
        _itraq(113.1073, 114.1107, 115.1077, 116.1111, 117.1144, 118.1115, 119.1148, 121.1215),
    ),
)


class Channel(NamedTuple):
    name: str
    low: float  # m/z, as recorded
    high: float


class Reporters(BaseModel):
    """How a run's reporter ions are read. It has no channels if there are none."""

    model_config = ConfigDict(frozen=True)

    channels: tuple[Channel, ...] = ()  # the lightest first
    sources: tuple[Source, ...] = ()  # that show them

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.channels)

    def intensities(self, peaks: PeakList) -> tuple[float, ...]:
        """Of each channel's tallest peak, 0 where it has none, and nothing if all have none."""
        found = _tallest(peaks, [(low, high) for _, low, high in self.channels])[1]
        return tuple([float(f"{each:.6g}") for each in found]) if any(found) else ()


def kit_of(masses: Iterable[float]) -> Kit | None:
    """By the masses of a run's modifications."""
    near = [(abs(mass - kit.mass), kit) for mass in masses for kit in KITS]
    error, kit = min(near, default=(1.0, KITS[0]))
    return kit if error < 0.01 else None


def find_channels(kit: Kit, spectra: Sequence[PeakList], may_be_coarse: bool) -> list[Channel]:
    """Those that these spectra show and tell apart. `may_be_coarse` allows for an ion trap."""
    nominal: dict[int, list[Ion]] = {}
    for ion in kit.ions:
        nominal.setdefault(int(ion.mz), []).append(ion)

    def around(ions: Iterable[list[Ion]], reach: float, offset: float = 0.0) -> list[Channel]:
        return [
            Channel(str(int(x[0].mz)), x[0].mz + offset - reach, x[-1].mz + offset + reach)
            for x in ions
        ]

    coarse, sharp = (around(nominal.values(), reach) for reach in (_UNIT, _SHARP))
    (_, near), (mz, heights) = _table(spectra, coarse), _table(spectra, sharp)
    if np.count_nonzero(heights) <= (0.5 if may_be_coarse else 0) * np.count_nonzero(near):
        return _without_unused(kit, coarse, near) if may_be_coarse and near.any() else []
    # The lightest channel has no twin, so it shows the mass error.
    errors = mz[:, 0][heights[:, 0] > 0] - kit.ions[0].mz
    offset = float(np.median(errors)) if len(errors) else 0.0
    apart = [Channel(name, x + offset - _NARROW, x + offset + _NARROW) for name, x in kit.ions]
    if kit.fewer:
        _, narrow = _table(spectra, apart)
        narrow = narrow[heights.any(axis=1)]
        count = (len(apart) - 1) // 2  # of twins
        n, c = (narrow[:, first::2][:, :count] > 0 for first in (1, 2))
        are_both_seen = (n & c).mean(axis=0) >= _LEAST_SEEN
        used = _are_used(narrow, 2)
        if (are_both_seen & used[1::2][:count] & used[2::2][:count]).any():
            return apart if used[kit.fewer :].any() else apart[: kit.fewer]
        if are_both_seen.any():  # the twin of each channel is only another's impurity
            sums = dict(zip(kit.ions, narrow.sum(axis=0), strict=True))
            chosen = ([max(ions, key=sums.__getitem__)] for ions in nominal.values())
            return _without_unused(kit, around(chosen, _NARROW, offset), heights)
    return _without_unused(kit, around(nominal.values(), _SHARP, offset), heights)


def _without_unused(kit: Kit, channels: list[Channel], heights: Masses) -> list[Channel]:
    """Of nominal masses. Only the larger size of a kit may have the last."""
    is_in_all = not kit.fewer or int(kit.ions[kit.fewer - 1].mz) == int(kit.ions[-1].mz)
    is_used = is_in_all or _are_used(heights[heights.any(axis=1)], 1)[-1]
    return channels if is_used else channels[:-1]


def _are_used(heights: Masses, step: int) -> Masses:
    """Whether each holds more than the impurities of those `step` columns away, by one 13C."""
    sums = np.pad(heights.sum(axis=0), step)
    is_tall = sums[step:-step] > _IMPURITY * np.maximum(sums[: -2 * step], sums[2 * step :])
    return np.asarray(is_tall & ((heights > 0).mean(axis=0) >= _LEAST_SEEN))


def _table(spectra: Sequence[PeakList], channels: Sequence[Channel]) -> tuple[Masses, Masses]:
    """The m/z and the intensities, by spectrum and channel."""
    bounds = [(low, high) for _, low, high in channels]
    found = np.array([_tallest(each, bounds) for each in spectra]).reshape(-1, 2, len(bounds))
    return found[:, 0], found[:, 1]


def _tallest(peaks: PeakList, bounds: list[tuple[float, float]]) -> tuple[list[float], list[float]]:
    near = slice(*peaks[0].searchsorted((bounds[0][0], bounds[-1][1])).tolist())
    places, heights, at = [0.0] * len(bounds), [0.0] * len(bounds), 0
    for mz, height in zip(peaks[0][near].tolist(), peaks[1][near].tolist(), strict=True):
        while mz > bounds[at][1]:
            at += 1
        if mz >= bounds[at][0] and height > heights[at]:
            places[at], heights[at] = mz, height
    return places, heights
