"""Which model and tolerances suit a file, judged from its own spectra."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pepladder.chemistry.masses import RESIDUE_MASSES
from pepladder.chemistry.tolerance import Tolerance
from pepladder.kernels.arrays import Masses
from pepladder.sequencing.model import Model
from pepladder.settings import Settings
from pepladder.spectra.mass_error import (
    fragment_accuracy,
    with_defaults,
)
from pepladder.spectra.spectrum import Spectrum

SAMPLE_SIZE = 500

_TALLEST = 20  # peaks of a spectrum whose differences are looked at
_ENOUGH_STEPS = 30
_ORBITRAP_ERROR = 0.0014  # Da; the median error of a step between light ions is below this
# No other residue or common neutral loss lies within a quarter of a dalton of these.
_STEPS = np.array(sorted(RESIDUE_MASSES[letter] for letter in "GASPVTLDEY"))
_BY_ANALYZER = {"orbitrap": "hcd", "tof": "tof", "ion trap": "cid"}


def resolve(settings: Settings, sample: Sequence[Spectrum], model: Model | None = None) -> Settings:
    """Fill in instrument and tolerances from a file's first SAMPLE_SIZE spectra.

    `model` is the user's own, if `settings.model` names one.
    """
    instrument: str = settings.instrument
    if instrument == "auto":
        instrument = model.instrument if model else _guess(settings, sample)
    return with_defaults(settings.replace(instrument=instrument))


def _guess(settings: Settings, sample: Sequence[Spectrum]) -> str:
    """Differences between tall peaks are often residues; how exactly shows the analyser."""
    given = settings.fragment_tol and fragment_accuracy(Tolerance.parse(settings.fragment_tol))
    if given and given.is_low:
        return "cid"
    usable = [spectrum for spectrum in sample if not spectrum.skip_reason]
    errors, mz = np.concatenate([np.empty((2, 0)), *map(_step_errors, usable)], axis=1)
    analyzers = Counter(spectrum.analyzer for spectrum in usable if spectrum.analyzer)
    named = _BY_ANALYZER[analyzers.most_common(1)[0][0]] if analyzers else None
    close = errors < 0.015
    share = close.mean() if len(errors) else 1.0
    # An Orbitrap is at its best on light ions, where it beats any time-of-flight analyser.
    light = errors[close & (mz < 600)]
    is_rough = len(light) >= _ENOUGH_STEPS and np.median(light) > _ORBITRAP_ERROR
    if named and len(errors) < _ENOUGH_STEPS:
        guess = named
    elif share < (0.4 if is_rough and named != "tof" else 0.28) or _is_rounded(mz):
        guess = "cid"
    else:
        guess = "tof" if named == "tof" or (is_rough and named != "hcd") else "hcd"
    return "tof" if given and guess == "cid" else guess


def _is_rounded(mz: Masses) -> bool:
    """Masses cut to one decimal agree with some residues by chance."""
    return len(mz) > 0 and bool(np.mean(np.abs(mz * 10 - np.round(mz * 10)) < 0.01) > 0.9)


def _step_errors(spectrum: Spectrum) -> Masses:
    """For each difference near a residue's mass: how far from it, and the heavier peak's m/z."""
    order = np.argsort(spectrum.mz, kind="stable")
    mz, intensity = spectrum.mz[order], spectrum.intensity[order]
    if len(mz) > 2:
        # Of points that lie close together, as in profile data, only the apex counts.
        is_near, rises = np.diff(mz) < 0.13, np.diff(intensity) > 0
        is_apex = ~np.append(is_near & rises, False) & ~np.append(False, is_near & ~rises)
        mz, intensity = mz[is_apex], intensity[is_apex]
    tallest = mz[np.argsort(-intensity, kind="stable")[:_TALLEST]]
    errors = np.abs((tallest[:, None] - tallest)[:, :, None] - _STEPS)
    near = np.nonzero(errors < 0.25)
    return np.stack([errors[near], tallest[near[0]]])
