"""Join what the sample shows of the analyser and its errors with what the user has set."""

import math

import numpy as np

from pepladder.chemistry.tolerance import Tolerance
from pepladder.results.survey import MassErrorPoint
from pepladder.runs.survey.calibration import Errors
from pepladder.runs.survey.curves import spread
from pepladder.runs.survey.diagnosis import ACCURATE_PRECURSORS, Diagnosis
from pepladder.settings import Settings
from pepladder.spectra.mass_error import (
    DEFAULT_FRAGMENT_TOL,
    DEFAULT_PRECURSOR_TOL,
    fragment_accuracy,
)
from pepladder.spectra.recalibration import MassError, Recalibration

_TITLES = {"hcd": "an Orbitrap", "tof": "a time-of-flight analyser", "cid": "an ion trap"}
_FEWEST_FOR_A_TOLERANCE = 20  # PSMs
_HARMFUL = 5.0  # ppm


def settle_masses(given: Settings, diagnosis: Diagnosis) -> Settings:
    """Fill in the instrument, and any tolerance that should differ from its default."""
    instrument: str = given.instrument
    if instrument == "auto":
        instrument = diagnosis.instrument
        if given.fragment_tol and fragment_accuracy(Tolerance.parse(given.fragment_tol)).is_low:
            instrument = "cid"
        elif given.fragment_tol and diagnosis.is_trap:
            instrument = "tof"
    if not (given.recalibrate and instrument == diagnosis.instrument):
        return given.replace(instrument=instrument)
    fragment_tol, precursor_tol = _fitting_tolerances(diagnosis)
    return given.replace(
        instrument=instrument,
        fragment_tol=given.fragment_tol or fragment_tol,
        precursor_tol=given.precursor_tol or precursor_tol,
    )


def mass_findings(given: Settings, used: Settings, diagnosis: Diagnosis, scans: str) -> list[str]:
    """`scans` says which they are, in a run that has several analysers."""
    source = (
        " (auto)" if diagnosis.is_shown or diagnosis.is_named else " (auto, on little evidence)"
    )
    if given.instrument != "auto":
        source = " (the model's)" if given.model else ""
    notes = ["" if each else " (auto)" for each in (given.fragment_tol, given.precursor_tol)]
    subject = f"instrument{scans}:" if scans else "instrument"
    lines = [
        f"{subject} {used.instrument}{source}, fragments {used.fragment_tol}{notes[0]}, "
        f"precursor {used.precursor_tol}{notes[1]}"
    ]
    if diagnosis.has_evidence and diagnosis.has_accurate_precursors:
        found = diagnosis.recalibration
        outcome = "corrected" if given.recalibrate else "left as recorded"
        end = f"; {outcome}" if found.fragments or found.precursors else ""
        lines.append(f"mass error{scans}: {_errors_in_words(diagnosis)}{end}")
    return lines


def mass_warnings(given: Settings, used: Settings, diagnosis: Diagnosis, scans: str) -> list[str]:
    found, is_trap = diagnosis.instrument, used.instrument == "cid"
    is_contradicted = is_trap != diagnosis.is_trap or (used.instrument, found) == ("hcd", "tof")
    if is_contradicted and (diagnosis.is_shown or diagnosis.is_named):
        advice = "Use --instrument auto" if scans else f"Use --instrument {found}"
        if given.instrument == "auto":
            advice = f"Leave out --fragment-tol, or use {DEFAULT_FRAGMENT_TOL[found]}"
        elif given.model:
            advice = "Use a model for that instrument, or leave out --model"
        return [
            f"The fragments{scans} were measured in {_TITLES[found]}, "
            f"but are read as {used.instrument}. {advice}"
        ]
    correction = diagnosis.recalibration
    if not given.recalibrate:
        curves = (correction.fragments.by_clock, correction.precursors.by_clock)
        if any(abs(ppm) >= _HARMFUL for curve in curves for ppm in curve.ppm):
            return [
                f"The masses{scans} are off, which costs peptides: {_errors_in_words(diagnosis)}. "
                "Leave out --no-recalibrate"
            ]
        correction = Recalibration()
    if len(diagnosis.trial.usable) < _FEWEST_FOR_A_TOLERANCE:
        return []
    fragment_tol, precursor_tol = _fitting_tolerances(diagnosis)
    # An ion trap's PSMs have many wrong masses among them.
    most = 0.6 if diagnosis.is_trap else 0.3
    warnings = []
    for name, text, fitting, errors, applied in (
        ("fragment", given.fragment_tol, fragment_tol, diagnosis.fragments, correction.fragments),
        (
            "precursor",
            given.precursor_tol,
            precursor_tol,
            diagnosis.precursors,
            correction.precursors,
        ),
    ):
        if text and (lost := _share_outside(errors, applied, Tolerance.parse(text))) > most:
            warnings.append(
                f"{lost:.0%} of the {name}s{scans} lie outside {text}. Use --{name}-tol {fitting}"
            )
    return warnings


def mass_error_points(diagnosis: Diagnosis, applied: Recalibration) -> tuple[MassErrorPoint, ...]:
    if not diagnosis.has_accurate_precursors:
        return ()
    fragments = _by_psm(diagnosis.fragments)
    precursors = _by_psm(diagnosis.precursors)
    points = []
    for place, psm in enumerate(diagnosis.trial.usable):
        at = diagnosis.recalibration.when(psm.spectrum)
        if at is not None and (place in fragments or place in precursors):
            mz = psm.spectrum.precursor_mz or 0
            points.append(
                MassErrorPoint(
                    at=at,
                    fragments=fragments.get(place),
                    precursor=precursors.get(place),
                    fragments_correction=_typical(applied.fragments, at, diagnosis.fragments),
                    precursor_correction=round(float(applied.precursors.ppm(at, mz)), 2),
                )
            )
    return tuple(sorted(points, key=lambda point: point.at))


def _by_psm(errors: Errors) -> dict[int, float]:
    medians = errors.by_psm(errors.ppm).round(2)
    return dict(zip(np.unique(errors.owner).tolist(), medians.tolist(), strict=True))


def _typical(error: MassError, when: float, errors: Errors) -> float:
    """At the m/z of a middling ion."""
    return round(float(error.ppm(when, np.median(errors.mz) if len(errors.mz) else 0)), 2)


def _fitting_tolerances(diagnosis: Diagnosis) -> tuple[str, str]:
    """The defaults, unless they are too tight: tighter ones than those lose peptides."""
    fragment_tol = DEFAULT_FRAGMENT_TOL[diagnosis.instrument]
    precursor_tol = DEFAULT_PRECURSOR_TOL[diagnosis.instrument]
    if diagnosis.is_trap:
        return (
            fragment_tol,
            ACCURATE_PRECURSORS if diagnosis.has_accurate_precursors else precursor_tol,
        )
    if len(diagnosis.trial.usable) >= _FEWEST_FOR_A_TOLERANCE:
        fragments, found = diagnosis.fragments, diagnosis.recalibration
        daltons = 3 * spread(fragments.left_by(found.fragments) * fragments.mz * 1e-6)
        if daltons > Tolerance.parse(fragment_tol).daltons:
            fragment_tol = f"{math.ceil(daltons * 100) / 100:g}Da"
        ppm = 3 * spread(diagnosis.precursors.left_by(found.precursors))
        if ppm > Tolerance.parse(precursor_tol).ppm:
            precursor_tol = f"{math.ceil(ppm / 10) * 10}ppm"
    return fragment_tol, precursor_tol


def _share_outside(errors: Errors, applied: MassError, tolerance: Tolerance) -> float:
    # A precursor's tolerance in daltons is for its mass, which is at least its m/z.
    outside = np.abs(errors.left_by(applied)) > tolerance.ppm + 1e6 * tolerance.daltons / errors.mz
    return float(outside.mean()) if len(outside) else 0.0


def _errors_in_words(diagnosis: Diagnosis) -> str:
    found = diagnosis.recalibration
    parts = [f"precursors {_in_words(found.precursors, diagnosis.precursors)}"]
    if not diagnosis.is_trap:
        parts.insert(0, f"fragments {_in_words(found.fragments, diagnosis.fragments)}")
    return ", ".join(parts)


def _in_words(error: MassError, errors: Errors) -> str:
    if not error:
        return "well calibrated"
    values = [_typical(error, when, errors) for when in error.by_clock.knots or (0.0,)]
    text = f"{values[0]:+.1f} ppm"
    if len(values) > 1:
        ends = (values[0], values[-1]) if len(values) == 2 else (min(values), max(values))
        verb = (
            "drifting from {:+.1f} to {:+.1f}"
            if len(values) == 2
            else "between {:+.1f} and {:+.1f}"
        )
        text = f"{verb.format(*ends)} ppm over the run"
    return (
        f"{text} (varying by {np.ptp(error.by_mz.ppm):.0f} ppm with m/z)" if error.by_mz else text
    )
