"""Which of the three instruments measured some fragments."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepladder.runs.survey.steps import REACH, Steps
from pepladder.runs.survey.trials import FEWEST_PSMS, TrialSpectra, trial_settings
from pepladder.sequencing.model import Model
from pepladder.spectra.recalibration import Recalibration
from pepladder.spectra.spectrum import Spectrum

BY_ANALYZER = {"orbitrap": "hcd", "tof": "tof", "ion trap": "cid"}

_ENOUGH_STEPS = 30
_CLOSE = 0.015  # Da; an ion trap has about a tenth of its steps this close, others over half
_ORBITRAP_ERROR = 0.0014  # Da; the median error of a step between light ions is below this
_TRIED = 60  # spectra, where the steps leave it open


class InstrumentCall(NamedTuple):
    instrument: str
    is_shown: bool  # by the spectra; otherwise it is what was named, or the default


def judge_analyser(
    spectra: Sequence[Spectrum],
    steps: Steps,
    named: str | None,
    rough_correction: Recalibration,
    own_model: Model | None,
) -> InstrumentCall:
    """`named` is the instrument that the file names. Only evidence overrules it."""
    close = steps.errors < _CLOSE
    share = float(close.mean()) if len(close) else 1.0
    is_rough = _is_rough(steps)
    accurate = named if named in ("hcd", "tof") else "tof" if is_rough else "hcd"
    is_rounded, is_resolved = _is_rounded(steps), _resolves_close_peaks(spectra)
    is_plenty = len(close) >= _ENOUGH_STEPS
    if is_plenty and share >= 0.4 and not is_rounded:
        return InstrumentCall(accurate, True)
    # Enough background makes any analyser's steps look like a trap's, so the richest are tried.
    sharp = TrialSpectra(steps.informative(accurate, _TRIED), rough_correction, own_model)
    blunt = TrialSpectra(sharp.spectra, Recalibration(), own_model)
    # A wide precursor tolerance for both, as the precursors are not calibrated yet.
    as_accurate = sharp.run(trial_settings(accurate).replace(precursor_tol="100ppm"))
    as_trap = blunt.run(trial_settings("cid"))
    # Accurate peaks can be read as a trap's, but not the other way round.
    is_as_good = as_accurate.expected >= max(as_trap.expected, FEWEST_PSMS)
    if is_as_good or as_accurate.beats(as_trap, by=0.2):
        return InstrumentCall(accurate, True)
    if as_trap.beats(as_accurate, by=1.0 if named else 0.2):
        return InstrumentCall("cid", True)
    is_trap = not is_resolved and (share < (0.4 if is_rough else 0.28) or is_rounded)
    instrument = named or ("cid" if is_trap else accurate)
    return InstrumentCall(instrument, instrument == "cid" and is_trap and is_plenty and share < 0.2)


def _is_rough(steps: Steps) -> bool:
    """An Orbitrap is at its best on light ions, where it beats any time-of-flight analyser."""
    light = steps.errors[steps.mz < 600]
    by_chance = np.count_nonzero(light > 0.1) / (REACH - 0.1)  # in a dalton
    exact, close = (
        np.count_nonzero(light < error) - by_chance * error for error in (_ORBITRAP_ERROR, _CLOSE)
    )
    is_plenty = close >= max(_ENOUGH_STEPS, 4 * (by_chance * _CLOSE) ** 0.5)
    return bool(is_plenty and exact < close / 2)


def _is_rounded(steps: Steps) -> bool:
    """Masses cut to one decimal agree with some residues by chance."""
    tenths = steps.mz * 10
    return len(tenths) > 0 and bool(np.mean(np.abs(tenths - tenths.round()) < 0.01) > 0.9)


def _resolves_close_peaks(spectra: Sequence[Spectrum]) -> bool:
    """An ion trap cannot. It shows in background too, which has no steps."""
    gaps = np.concatenate([np.empty(0), *(np.diff(spectrum.mz) for spectrum in spectra)])
    return bool(np.count_nonzero((gaps > 0.002) & (gaps < 0.06)) >= max(5, 0.015 * len(gaps)))
