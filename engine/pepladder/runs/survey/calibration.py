"""Measure a run's mass errors on the peptides read from its sample."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import ISOTOPE_STEP, PROTON, WATER, neutral_mass
from pepladder.chemistry.tolerance import Tolerance
from pepladder.kernels.arrays import Ints, Masses
from pepladder.runs.survey.curves import fit_curve, medians_by
from pepladder.runs.survey.trials import Psm
from pepladder.spectra.recalibration import Curve, MassError, Recalibration

_FEWEST_IONS = 4  # of a spectrum whose fragments are measured
# In ppm. Smaller errors cost no peptides, so they are left as they are.
_LEAST_OFFSET = {"hcd": 2.0, "tof": 4.0, "cid": 2.0}
_KNOTS_BY_MZ = 3


class Errors(NamedTuple):
    """One entry for each ion measured, as recorded."""

    owner: Ints  # its PSM's place
    when: Masses
    mz: Masses
    ppm: Masses

    def left_by(self, correction: MassError) -> Masses:
        return self.ppm - correction.by_clock.at(self.when) - correction.by_mz.at(self.mz)

    def by_psm(self, values: Masses) -> Masses:
        """The median of each PSM's values."""
        return medians_by(self.owner, values)


def fragment_errors(psms: Sequence[Psm], so_far: Recalibration, tolerance: Tolerance) -> Errors:
    """Of the singly charged b and y ions that match once `so_far` is applied."""
    parts = []
    for place, psm in enumerate(psms):
        spectrum, masses = psm.spectrum, [each.mass for each in psm.peptide.residues]
        when = so_far.when(spectrum)
        prefixes = np.cumsum(masses[:-1])
        ions = np.concatenate([prefixes[1:], sum(masses) - prefixes + WATER]) + PROTON
        corrected = so_far.fragments.corrected(when, spectrum.mz)
        is_near = np.abs(corrected - ions[:, None]) <= tolerance.at(1000)
        is_seen = is_near.any(axis=1)
        if when is not None and is_seen.sum() >= _FEWEST_IONS:
            seen = spectrum.mz[(is_near * spectrum.intensity).argmax(axis=1)[is_seen]]
            ppm = (seen / ions[is_seen] - 1) * 1e6
            parts += [(place, when, *each) for each in zip(seen, ppm, strict=True)]
    return _errors(parts)


def precursor_errors(psms: Sequence[Psm], so_far: Recalibration) -> Errors:
    parts = []
    for place, psm in enumerate(psms):
        spectrum, row, mass = psm.spectrum, psm.row, psm.peptide.mass
        when, mz = so_far.when(spectrum), spectrum.precursor_mz
        if when is not None and mz and row.charge and not spectrum.other_precursors:
            error = neutral_mass(mz, row.charge) - mass
            error -= round(error / ISOTOPE_STEP) * ISOTOPE_STEP
            parts.append((place, when, mz, error / mass * 1e6))
    return _errors(parts)


def fit_mass_error(errors: Errors, instrument: str) -> MassError:
    least = _LEAST_OFFSET[instrument]
    when = errors.by_psm(errors.when)
    by_clock = _fit_by_clock(when, errors.by_psm(errors.ppm), least)
    rest = errors.left_by(MassError(by_clock=by_clock))
    by_mz = fit_curve(errors.mz, rest, math.inf, least, _KNOTS_BY_MZ)
    if by_mz:
        rest = errors.by_psm(errors.left_by(MassError(by_mz=by_mz)))
        by_clock = _fit_by_clock(when, rest, least)
    return MassError(by_clock=by_clock, by_mz=by_mz)


def _fit_by_clock(when: Masses, ppm: Masses, least: float) -> Curve:
    """A steady drift counts once its ends lie `least` from its middle. Bends must be larger."""
    curve = fit_curve(when, ppm, least, least)
    if len(curve.knots) > 1:
        return curve
    return fit_curve(when, ppm, least, least / math.sqrt(3), most_knots=2)


def _errors(parts: Sequence[tuple[float, ...]]) -> Errors:
    owner, when, mz, ppm = np.array(parts, np.float64).reshape(-1, 4).T
    return Errors(owner.astype(np.int32), when, mz, ppm)
