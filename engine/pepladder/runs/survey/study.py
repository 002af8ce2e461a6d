"""What the scans of one analyser show, whatever the user has set."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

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
from pepladder.runs.survey.trials import FEWEST_READINGS, Bench, Reading, trial_settings
from pepladder.sequencing.model import Model
from pepladder.settings import Settings, named_rules
from pepladder.spectra.mass_error import DEFAULT_ENZYME, DEFAULT_FIXED, DEFAULT_VARIABLE
from pepladder.spectra.recalibration import Clock, MassError, Recalibration
from pepladder.spectra.spectrum import Analyzer, Spectrum

SEQUENCED = 400  # spectra of the sample
ACCURATE_PRECURSORS = "20ppm"  # for an ion trap whose precursors an Orbitrap measured
# Room for 60 ppm of offset, and the scatter about it.
_WIDE_PRECURSORS = {"hcd": "80ppm", "tof": "150ppm", "cid": "2.5Da"}


class Study:
    """Making one does the work. What the spectra leave open is None, or empty."""

    def __init__(
        self,
        sample: Sequence[Spectrum],
        analyzer: Analyzer | None,
        given: Settings,
        model: Model | None,
    ) -> None:
        """`given` lends its modifications, without which its peptides might not be read."""
        self.is_named = analyzer is not None
        named = BY_ANALYZER[analyzer] if analyzer else None
        clock = _clock_of(sample)
        timed = Recalibration(clock=clock)
        steps = Steps(sample, np.array([timed.when(each) or 0 for each in sample], np.float64))
        stretch = Recalibration(clock=clock, fragments=MassError(by_clock=steps.stretch))
        self.instrument, self.is_shown = judge_analyser(sample, steps, named, stretch, model)
        self.is_trap = self.instrument == "cid"
        self.has_accurate_precursors = not self.is_trap
        spectra = steps.informative(self.instrument, SEQUENCED)
        self._bench = Bench(spectra, timed if self.is_trap else stretch, model)
        self._settings = trial_settings(self.instrument).replace(
            precursor_tol=_WIDE_PRECURSORS[self.instrument]
        )
        self._given_variable = named_rules(given.variable_mod)
        fixed = named_rules(given.fixed_mod)
        own_label = tuple(each for each in fixed if not modifications.is_on_cysteine(each))
        few = replace(self._bench, spectra=steps.informative(self.instrument, TRIED_FIRST))
        self.label = find_label(few, self._bench, self._settings.replace(enzyme="none"), own_label)
        self.is_label_shown = self.label != own_label
        own_cysteine = tuple(each for each in fixed if each not in own_label)
        allowing_all = modifications.allowing_all(
            self._settings, self.label, (*own_cysteine, *self._given_variable)
        )

        if len(spectra) < FEWEST_READINGS:
            self._bench = replace(self._bench, spectra=[])
        # The first pass finds the masses roughly. The second, with those corrected, is believed.
        first = self._bench.run(allowing_all.replace(enzyme="none"))
        self._calibrate(first.usable)
        self.sequences = [each.row.sequence for each in first.distinct]
        self.enzyme = judge_enzyme(self.sequences)
        self._settings = self._settings.replace(enzyme=self.enzyme or DEFAULT_ENZYME)
        self.trial = self._bench.run(allowing_all.replace(enzyme=self._settings.enzyme))
        self._calibrate(self.trial.usable)

        self.cysteine = modifications.find_cysteine(self.trial.distinct, self.is_trap)
        self.frequent = modifications.find_frequent(self._bench, self._base(), self.trial)
        if self.is_trap:
            self._try_accurate_precursors()

    @property
    def has_evidence(self) -> bool:
        return len(self.trial.usable) >= FEWEST_READINGS

    @property
    def recalibration(self) -> Recalibration:
        found = self._bench.recalibration
        return found if self.has_evidence else Recalibration(clock=found.clock)

    def _base(self, more: Rules = ()) -> Settings:
        """With all that is settled so far."""
        cysteine = DEFAULT_FIXED if self.cysteine is None else self.cysteine
        base = self._settings.replace(fixed_mod=(*cysteine, *self.label))
        with suppress(SettingsError):
            return base.replace(variable_mod=(*DEFAULT_VARIABLE, *more))
        return base

    def _calibrate(self, readings: Sequence[Reading]) -> None:
        so_far = self._bench.recalibration
        tolerance = Tolerance.parse(str(self._settings.fragment_tol))
        self.fragments = fragment_errors([] if self.is_trap else readings, so_far, tolerance)
        self.precursors: Errors = precursor_errors(readings, so_far)
        if len(readings) >= FEWEST_READINGS and not self.is_trap:
            found = Recalibration(
                clock=so_far.clock,
                fragments=fit_mass_error(self.fragments, self.instrument),
                precursors=fit_mass_error(self.precursors, self.instrument),
            )
            self._bench = replace(self._bench, recalibration=found)

    def _try_accurate_precursors(self) -> None:
        """A hybrid measures its precursors far better than its trap does the fragments."""
        error = fit_mass_error(self.precursors, self.instrument)
        is_close = np.abs(self.precursors.left_by(error)) < 10
        if len(is_close) < 3 * FEWEST_READINGS or is_close.mean() < 0.6:
            return
        found = Recalibration(clock=self._bench.recalibration.clock, precursors=error)
        bench, base = replace(self._bench, recalibration=found), self._base(tuple(self.frequent))
        base = base.replace(effort="normal")  # as most runs will be searched
        wide = self._bench.run(base)
        tight = bench.run(base.replace(precursor_tol=ACCURATE_PRECURSORS))
        # More peptides are not enough: a file may be joined from runs of both kinds.
        pairs = zip(wide.readings, tight.readings, strict=True)
        kept = [after.confidence >= 0.1 for before, after in pairs if before.confidence >= 0.5]
        if tight.expected >= wide.expected and sum(kept) >= 0.9 * len(kept):
            self._bench, self.has_accurate_precursors = bench, True


def _clock_of(sample: Sequence[Spectrum]) -> Clock:
    times = [each.retention_time for each in sample if each.retention_time is not None]
    is_timed = len(times) > 0.9 * len(sample) and len(set(times)) > 1
    return "retention_time" if is_timed else "index"
