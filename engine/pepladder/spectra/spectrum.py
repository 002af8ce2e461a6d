"""One MS2 spectrum, as a reader hands it to the engine."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Analyzer = Literal["orbitrap", "tof", "ion trap"]
Peak = tuple[float, float]  # m/z and height
ElutionPeak = tuple[float, int, float]  # an envelope's monoisotopic m/z, charge and area
USUAL_HALF_WINDOW = 1.0  # m/z isolated on each side of a precursor, where the file does not say


@dataclass(frozen=True, eq=False)
class Spectrum:
    index: int = 0  # counts a file's MS2 spectra from 0
    spectrum_id: str = ""  # the title or native id
    scan: str = ""  # as the file spells it: 2478, F1:2478 or 10-14
    retention_time: float | None = None  # seconds
    precursor_mz: float | None = None
    charges: tuple[int, ...] = ()  # those that the file states or offers
    # Peaks in any order; the engine sorts them, merges repeats and drops zeros.
    mz: NDArray[np.float64] = field(default_factory=lambda: np.empty(0, np.float64))
    intensity: NDArray[np.float32] = field(default_factory=lambda: np.empty(0, np.float32))
    is_profile: bool = False  # the file says so; the engine also looks for itself
    analyzer: Analyzer | None = None  # where the file names the one that measured the fragments
    skip_reason: str = ""  # why the reader already knows that it cannot be sequenced
    # The m/z and charges of any further precursors that the file states.
    other_precursors: tuple[tuple[float, tuple[int, ...]], ...] = ()
    window: tuple[float, ...] = ()  # the lowest and highest m/z that were isolated, if known
    ms1_peaks: tuple[Peak, ...] = ()  # around that window, in the MS1 scan that it was picked from
    elution_peaks: tuple[ElutionPeak, ...] = ()  # of the envelopes that its precursor may be
    has_ms3: bool = False
    ms3_peaks: tuple[Peak, ...] = ()  # those of its MS3 scan where reporter ions lie, by m/z

    def __getstate__(self) -> dict[str, Any]:
        """Bytes reach a worker process several times as fast as small arrays do."""
        mz, intensity = np.asarray(self.mz, np.float64), np.asarray(self.intensity, np.float32)
        return vars(self) | {"mz": mz.tobytes(), "intensity": intensity.tobytes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        mz, intensity = np.frombuffer(state["mz"]), np.frombuffer(state["intensity"], np.float32)
        vars(self).update(state, mz=mz, intensity=intensity)
