"""A run's systematic mass errors, and spectra with those errors taken out."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict

from pepladder.spectra.spectrum import Spectrum

Clock = Literal["retention_time", "index"]  # what tells how far into the run a spectrum lies


class Curve(BaseModel):
    """An error in ppm: straight between its knots, and level beyond them."""

    model_config = ConfigDict(frozen=True)

    knots: tuple[float, ...] = ()  # ascending
    ppm: tuple[float, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.knots)

    def at(self, x: ArrayLike) -> NDArray[np.float64]:
        return np.interp(np.asarray(x, np.float64), self.knots or (0.0,), self.ppm or (0.0,))


class MassError(BaseModel):
    """Recorded less true, as the sum of a part by the run's clock and a part by m/z."""

    model_config = ConfigDict(frozen=True)

    by_clock: Curve = Curve()
    by_mz: Curve = Curve()

    def __bool__(self) -> bool:
        return bool(self.by_clock or self.by_mz)

    def ppm(self, when: float | None, mz: ArrayLike) -> NDArray[np.float64]:
        if when is None:
            when = float(np.median(self.by_clock.knots or (0.0,)))
        return self.by_clock.at(when) + self.by_mz.at(mz)

    def corrected(self, when: float | None, mz: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(mz, np.float64) / (1 + 1e-6 * self.ppm(when, mz))


class Recalibration(BaseModel):
    model_config = ConfigDict(frozen=True)

    clock: Clock = "index"
    fragments: MassError = MassError()
    precursors: MassError = MassError()

    def when(self, spectrum: Spectrum) -> float | None:
        return spectrum.index if self.clock == "index" else spectrum.retention_time

    def apply(self, spectrum: Spectrum) -> Spectrum:
        when = self.when(spectrum)
        if self.fragments:
            spectrum = replace(spectrum, mz=self.fragments.corrected(when, spectrum.mz))
        if self.precursors and spectrum.precursor_mz:
            spectrum = replace(
                spectrum,
                precursor_mz=float(self.precursors.corrected(when, spectrum.precursor_mz)),
                other_precursors=tuple(
                    (float(self.precursors.corrected(when, mz)), charges)
                    for mz, charges in spectrum.other_precursors
                ),
                ms1_peaks=self._corrected_peaks(when, spectrum.ms1_peaks),
            )
        return spectrum

    def _corrected_peaks(
        self, when: float | None, peaks: tuple[tuple[float, float], ...]
    ) -> tuple[tuple[float, float], ...]:
        """They lie so close together that one factor does for all."""
        factor = 1 + 1e-6 * float(self.precursors.ppm(when, peaks[0][0])) if peaks else 1.0
        return tuple([(mz / factor, height) for mz, height in peaks])
