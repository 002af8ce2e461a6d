"""A bounded sample of a run's spectra, taken as they stream past."""

import heapq
import pickle
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Self

import numpy as np

from pepladder.results.rows import reason_cause
from pepladder.spectra.centroiding import peak_list
from pepladder.spectra.spectrum import Analyzer, Spectrum

KEPT = 3000  # spectra of each analyser
_MOST_PEAKS = 600
_FEWEST_PEAKS = 6
_MASK = 2**64 - 1

_Mark = tuple[float, float | None, bool]  # precursor m/z, time, and whether its id names a frame


class _Drawn:
    """Most that are drawn from a long run give way to later ones, so the work on them waits."""

    def __init__(self, spectrum: Spectrum) -> None:
        self._reduced: tuple[Spectrum, bool] | None = None
        self._waiting = b""
        if len(spectrum.mz) > _MOST_PEAKS or len(spectrum.spectrum_id + spectrum.scan) > 1000:
            self._reduced = _reduced(spectrum), _repeats_peaks(spectrum)
        else:  # a copy, as its peaks may be part of a large array that they would keep alive
            self._waiting = pickle.dumps(spectrum)

    def reduced(self) -> tuple[Spectrum, bool]:
        """With whether the peaks were listed repeatedly."""
        if self._reduced is None:
            spectrum, self._waiting = pickle.loads(self._waiting), b""
            self._reduced = _reduced(spectrum), _repeats_peaks(spectrum)
        return self._reduced


class Sampler:
    """Give `add` every spectrum in file order. The same spectra always give the same sample."""

    def __init__(self) -> None:
        self.spectra = 0
        self.skipped: Counter[str] = Counter()  # by cause
        self.analyzers: Counter[Analyzer | None] = Counter()  # of those not skipped
        self.slices = 0  # spectra that look like a further mobility slice of the one before
        self._first: _Mark | None = None  # of those not skipped
        self._last: _Mark | None = None
        self._before = 0  # a helper's: spectra of the file before its own
        self._least: dict[Analyzer | None, int] = {}  # and the lots that are known to lose
        self._kept: dict[Analyzer | None, list[tuple[int, _Drawn]]] = defaultdict(list)  # by lot

    @classmethod
    def of(cls, spectra: Iterable[Spectrum]) -> Self:
        sampler = cls()
        for spectrum in spectra:
            sampler.add(spectrum)
        return sampler

    def add(self, spectrum: Spectrum) -> None:
        self.spectra += 1
        if spectrum.skip_reason or not spectrum.precursor_mz:
            self.skipped[reason_cause(spectrum.skip_reason)] += 1
            return
        self.analyzers[spectrum.analyzer] += 1
        is_of_frame = spectrum.spectrum_id.startswith("frame=")
        self._follow(mark := (spectrum.precursor_mz, spectrum.retention_time, is_of_frame))
        self._last = mark
        if len(spectrum.mz) < _FEWEST_PEAKS:
            return
        kept, lot = self._kept[spectrum.analyzer], _lot(self._before + self.spectra)
        if lot > self._least.get(spectrum.analyzer, -1) and (len(kept) < KEPT or lot > kept[0][0]):
            _keep(kept, (lot, _Drawn(spectrum)))

    def helper(self, before: int) -> "Sampler":
        """For a later section of the file, after so many spectra. `merge` them in file order."""
        helper = Sampler()
        helper._before = before
        helper._least = {name: kept[0][0] for name, kept in self._kept.items() if len(kept) == KEPT}
        return helper

    def merge(self, helper: "Sampler") -> None:
        self.spectra += helper.spectra
        self.skipped.update(helper.skipped)
        self.analyzers.update(helper.analyzers)
        self.slices += helper.slices
        if helper._first:
            self._follow(helper._first)
            self._last = helper._last
        for analyzer, drawn in helper._kept.items():
            for each in drawn:
                _keep(self._kept[analyzer], each)

    def sample(self, *analyzers: Analyzer | None) -> list[Spectrum]:
        """In file order, with sorted and centroided peaks."""
        kept = (
            each.reduced()[0] for analyzer in analyzers for _, each in self._kept.get(analyzer, ())
        )
        return sorted(kept, key=lambda spectrum: spectrum.index)

    @property
    def share_with_repeated_peaks(self) -> float:
        flags = [each.reduced()[1] for kept in self._kept.values() for _, each in kept]
        return sum(flags) / max(len(flags), 1)

    def _follow(self, mark: _Mark) -> None:
        if self._last is None:
            self._first = mark
        elif mark[0] == self._last[0]:
            _, time, is_of_frame = mark
            self.slices += is_of_frame or (time is not None and time == self._last[1])


def _keep(kept: list[tuple[int, _Drawn]], drawn: tuple[int, _Drawn]) -> None:
    (heapq.heappush if len(kept) < KEPT else heapq.heappushpop)(kept, drawn)


def _lot(number: int) -> int:
    """Scrambled, since every nth scan would fall in step with the instrument's cycle.

    No two numbers share a lot.
    """
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        number = number * factor & _MASK
        number ^= number >> 31
    return number


def _repeats_peaks(spectrum: Spectrum) -> bool:
    """As when a timsTOF's ions are listed once for each mobility scan."""
    mz = np.sort(spectrum.mz)
    return bool(np.count_nonzero(mz[1:] == mz[:-1]) > 0.15 * len(mz))


def _reduced(spectrum: Spectrum) -> Spectrum:
    mz, intensity = peak_list(spectrum)
    wanted = np.arange(len(mz))
    if len(mz) > _MOST_PEAKS:
        wanted = np.sort(np.argsort(-intensity, kind="stable")[:_MOST_PEAKS])
    heights = np.minimum(intensity[wanted], np.finfo(np.float32).max).astype(np.float32)
    return replace(
        spectrum, spectrum_id="", scan="", mz=mz[wanted], intensity=heights, is_profile=False
    )
