"""What the scans of one analyser show, whatever the user has set."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pepladder.chemistry.tolerance import Tolerance
from pepladder.errors import SettingsError
from pepladder.runs.survey import modifications
from pepladder.runs.survey.analyser import BY_ANALYZER, judge_analyser
from pepladder.runs.survey.calibration import (
    Errors,
    fit_mass_error,
    fragment_errors,
    precursor_errors,
)
from pepladder.runs.survey.digestion import judge_enzyme
from pepladder.runs.survey.labelling import TRIED_FIRST, find_label
from pepladder.runs.survey.modifications import Rules
from pepladder.runs.survey.steps import Steps
from pepladder.runs.survey.trials import FEWEST_PSMS, Psm, Trial, TrialSpectra, trial_settings
from pepladder.sequencing.model import Model
from pepladder.settings import Settings, named_rules
from pepladder.spectra.mass_error import DEFAULT_ENZYME, DEFAULT_FIXED, DEFAULT_VARIABLE
from pepladder.spectra.recalibration import Clock, MassError, Recalibration
from pepladder.spectra.spectrum import Analyzer, Spectrum

SEQUENCED = 400  # spectra of the sample
_SEQUENCED_ROUGHLY = 200
ACCURATE_PRECURSORS = "20ppm"  # for an ion trap whose precursors an Orbitrap measured
# Room for 60 ppm of offset, and the scatter about it.
_WIDE_PRECURSORS = {"hcd": "80ppm", "tof": "150ppm", "cid": "2.5Da"}


@dataclass(frozen=True)
class Diagnosis:
    """What the spectra leave open is None, or empty."""

    instrument: str
    is_named: bool  # the file names the analyser
    is_shown: bool  # the spectra show it
    trial: Trial  # with every modification that is looked for, and the masses corrected
    recalibration: Recalibration
    fragments: Errors
    precursors: Errors
    has_accurate_precursors: bool
    sequences: list[str]  # read with no enzyme in mind
    enzyme: str | None
    label: Rules
    is_label_shown: bool  # the spectra overrule the label that was given, or its absence
    cysteine: Rules | None
    frequent: dict[str, float]  # variable rules, with the share of the peptides that carry each

    @property
    def is_trap(self) -> bool:
        return self.instrument == "cid"

    @property
    def has_evidence(self) -> bool:
        return len(self.trial.usable) >= FEWEST_PSMS


def diagnose(
    sample: Sequence[Spectrum], analyzer: Analyzer | None, given: Settings, model: Model | None
) -> Diagnosis:
    """`given` lends its modifications, without which its peptides might not be read."""
    timed = Recalibration(clock=_clock_of(sample))
    steps = Steps(sample, np.array([timed.when(each) or 0 for each in sample], np.float64))
    rough = Recalibration(clock=timed.clock, fragments=MassError(by_clock=steps.ppm_error))
    named = BY_ANALYZER[analyzer] if analyzer else None
    instrument, is_shown = judge_analyser(sample, steps, named, rough, model)
    is_trap = instrument == "cid"
    tried = TrialSpectra(
        steps.informative(instrument, SEQUENCED), timed if is_trap else rough, model
    )
    settings = trial_settings(instrument).replace(precursor_tol=_WIDE_PRECURSORS[instrument])

    fixed = named_rules(given.fixed_mod)
    own_label = tuple(each for each in fixed if not modifications.is_on_cysteine(each))
    few = replace(tried, spectra=steps.informative(instrument, TRIED_FIRST))
    label = find_label(few, tried, settings.replace(enzyme="none"), own_label)
    own_rules = (
        *(each for each in fixed if each not in own_label),
        *named_rules(given.variable_mod),
    )
    allowing_all = modifications.allowing_all(settings, label, own_rules)

    if len(tried.spectra) < FEWEST_PSMS:
        tried = replace(tried, spectra=[])
    # The first pass finds the masses roughly. The second, with those corrected, is believed.
    some = steps.informative(instrument, _SEQUENCED_ROUGHLY) if tried.spectra else []
    first = replace(tried, spectra=some).run(allowing_all.replace(enzyme="none"))
    tried, _, _ = _calibrated(tried, first.usable, settings)
    sequences = [each.row.sequence for each in first.distinct]
    enzyme = judge_enzyme(sequences)
    settings = settings.replace(enzyme=enzyme or DEFAULT_ENZYME)
    trial = tried.run(allowing_all.replace(enzyme=settings.enzyme))
    tried, fragments, precursors = _calibrated(tried, trial.usable, settings)

    cysteine = modifications.find_cysteine(trial.distinct, is_trap)
    settings = settings.replace(
        fixed_mod=(*(DEFAULT_FIXED if cysteine is None else cysteine), *label)
    )
    frequent = modifications.find_frequent(tried, _with_variable(settings, ()), trial)
    found, is_accurate = tried.recalibration, not is_trap
    if is_trap and (tight := _of_hybrid(tried, precursors, _with_variable(settings, (*frequent,)))):
        found, is_accurate = tight, True
    return Diagnosis(
        instrument=instrument,
        is_named=analyzer is not None,
        is_shown=is_shown,
        trial=trial,
        recalibration=found if len(trial.usable) >= FEWEST_PSMS else timed,
        fragments=fragments,
        precursors=precursors,
        has_accurate_precursors=is_accurate,
        sequences=sequences,
        enzyme=enzyme,
        label=label,
        is_label_shown=label != own_label,
        cysteine=cysteine,
        frequent=frequent,
    )


def _with_variable(settings: Settings, rules: Rules) -> Settings:
    with suppress(SettingsError):  # the fixed ones may leave no room
        return settings.replace(variable_mod=(*DEFAULT_VARIABLE, *rules))
    return settings


def _calibrated(
    tried: TrialSpectra, psms: Sequence[Psm], settings: Settings
) -> tuple[TrialSpectra, Errors, Errors]:
    """With the errors of the fragments and of the precursors."""
    so_far, is_trap = tried.recalibration, settings.instrument == "cid"
    tolerance = Tolerance.parse(str(settings.fragment_tol))
    fragments = fragment_errors([] if is_trap else psms, so_far, tolerance)
    precursors = precursor_errors(psms, so_far)
    if len(psms) >= FEWEST_PSMS and not is_trap:
        found = Recalibration(
            clock=so_far.clock,
            fragments=fit_mass_error(fragments, settings.instrument),
            precursors=fit_mass_error(precursors, settings.instrument),
        )
        tried = replace(tried, recalibration=found)
    return tried, fragments, precursors


def _of_hybrid(tried: TrialSpectra, precursors: Errors, settings: Settings) -> Recalibration | None:
    """For an ion trap whose precursors were measured far better than its fragments, or None."""
    error = fit_mass_error(precursors, settings.instrument)
    is_close = np.abs(precursors.left_by(error)) < 10
    if len(is_close) < 3 * FEWEST_PSMS or is_close.mean() < 0.6:
        return None
    found = Recalibration(clock=tried.recalibration.clock, precursors=error)
    settings = settings.replace(effort="normal")  # as most runs will be searched
    wide = tried.run(settings)
    tight = replace(tried, recalibration=found).run(
        settings.replace(precursor_tol=ACCURATE_PRECURSORS)
    )
    # More peptides are not enough: a file may be joined from runs of both kinds.
    pairs = zip(wide.psms, tight.psms, strict=True)
    kept = [after.confidence >= 0.1 for before, after in pairs if before.confidence >= 0.5]
    return found if tight.expected >= wide.expected and sum(kept) >= 0.9 * len(kept) else None


def _clock_of(sample: Sequence[Spectrum]) -> Clock:
    times = [each.retention_time for each in sample if each.retention_time is not None]
    is_timed = len(times) > 0.9 * len(sample) and len(set(times)) > 1
    return "retention_time" if is_timed else "index"
