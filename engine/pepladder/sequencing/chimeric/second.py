"""Read a second peptide from the peaks that the first leaves, then the first once more."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import ISOTOPE_STEP, mass_to_mz, neutral_mass
from pepladder.kernels.arrays import Floats, Masses
from pepladder.kernels.jit import with_fixed_types
from pepladder.kernels.layers import NO_RELU, Weights, layer_shapes, run_stack, stack
from pepladder.sequencing.candidates.pool import LENGTH, MASS, PATH_SCORE, PRECURSOR
from pepladder.sequencing.chimeric import proposals
from pepladder.sequencing.chimeric.echoes import is_echo, likeness
from pepladder.sequencing.chimeric.remainder import heights_left
from pepladder.sequencing.effort import Width
from pepladder.sequencing.graph.edges import read_composition
from pepladder.sequencing.graph.precursor import MAX_PRECURSOR_MASS, Precursors
from pepladder.sequencing.model import shipped_model
from pepladder.sequencing.pipeline import Pipeline
from pepladder.sequencing.ranking.assessment import assess_residues
from pepladder.sequencing.ranking.confidence import PEPTIDE_FEATURES, describe
from pepladder.sequencing.stages import MAX_CHARGE, Stages, Work, run
from pepladder.spectra.centroiding import peak_list
from pepladder.spectra.isotope_patterns import isotope_patterns
from pepladder.spectra.spectrum import USUAL_HALF_WINDOW, Spectrum

_OWN_FEATURES = 8
SHAPES = {
    **proposals.SHAPES,
    **layer_shapes("second.direct", PEPTIDE_FEATURES + _OWN_FEATURES, 1),
    **layer_shapes("second.hidden", PEPTIDE_FEATURES + _OWN_FEATURES, 16, 1),
}

LEAST_REPORTED = 0.1  # confidence of a second peptide that gets a row
_BELOW_WINDOW = 0.5  # m/z; a peptide's 13C peak may be all that was isolated of it
_FEWEST_PEAKS = 10
_LIGHTEST = 600.0  # Da; a lighter peptide has too few ions to be told from the first's leftovers
_OWNS_PEAKS_FROM = 0.003  # confidence; below it the first may be pieced from the second's peaks
_LEAST_LOG_ODDS = -2.25  # of a precursor that is searched
_LEAST_PATH_SCORE = -6.0  # of candidates that are ranked
_TAKES_PEAKS_FROM = 0.4  # confidence of a second, from which the first is read without its peaks
_FIRST_IS_SETTLED = 0.8
_SUREST = 0.995
# One for every effort, as the confidence is fitted to it.
_WIDTH = Width(90, 40, -3.8, 18, 4.5, 12, 2, 2.0, 5.0, 1, 1, 4, -4.0, 6, 8, 0.8, 3.5, 4, 2)

_propose = with_fixed_types(proposals.propose)
_describe = with_fixed_types(describe)
_assess_residues = with_fixed_types(assess_residues)


class Second(NamedTuple):
    work: Work  # as assessed with the confidence of a first peptide
    features: Floats  # [1, ...], for its own


class SecondReader:
    def __init__(self, of_first: Pipeline, weights: Weights) -> None:
        settings = of_first.settings
        if not weights["second.direct.0"].any():  # a model of format 1 has no such networks
            weights = shipped_model(settings.instrument).weights
        # With a free mass and an unknown modification, any peaks could be read as a peptide.
        settings = settings.model_copy(update={"open_mod": False})
        self.pipeline = pipeline = Pipeline(settings, weights, _WIDTH)
        self.weights, self._stages, self._of_first = weights, Stages(pipeline), Stages(of_first)
        self._proposer = stack(weights, "second.precursor")
        self._networks = stack(weights, "second.direct"), stack(weights, "second.hidden")
        self._reach = 0.5 if pipeline.accuracy.is_low else 0.02

    def read(self, spectrum: Spectrum, first: Work) -> tuple[Work, Work | None]:
        """`first` is assessed, under one of the precursors that `spectrum` states."""
        work = self.proposed(spectrum, first)
        second = work and self.searched(work, first)
        if not second:
            return first, None
        work = self._calibrated(second)
        if work.confidence >= _TAKES_PEAKS_FROM and first.confidence < _FIRST_IS_SETTLED:
            first = self._read_again(first, work)
        return first, None if self.is_echo(first, work) else work

    def proposed(self, spectrum: Spectrum, first: Work) -> Work | None:
        """The remaining peaks, and every precursor that they might have."""
        known, window = self._known(spectrum, first)
        if first.reason or (self.pipeline.accuracy.is_low and not len(known)):
            return None
        owns_peaks = first.confidence >= _OWNS_PEAKS_FROM
        work = Work(self._without(first.spectrum, first) if owns_peaks else first.spectrum, 1)
        work.peaks = self.pipeline.clean(work.spectrum) if owns_peaks else first.peaks
        if len(work.peaks.traits) < _FEWEST_PEAKS:
            return None
        mass = first.ranking.candidates.values[first.assessment.candidate[0], MASS]
        work.precursors = _propose(
            work.peaks, self.pipeline.table, self._proposer, known, window,
            np.array([mass, first.confidence]),
        )  # fmt: skip
        return work

    def searched(self, work: Work, first: Work) -> Second | None:
        every = work.precursors
        log_odds = every.log_probability
        is_wanted = (log_odds > _LEAST_LOG_ODDS) & (every.mass > _LIGHTEST)
        if not len(wanted := np.flatnonzero(is_wanted & (every.mass < MAX_PRECURSOR_MASS))):
            return None
        work.precursors = Precursors._make(column[wanted] for column in every)
        log_odds = log_odds[wanted]
        work.precursors.log_probability[:] = log_odds - np.logaddexp.reduce(log_odds)
        work.composition = read_composition(work.peaks, self.pipeline.table)
        run([work], self._stages.find_candidates)
        if work.reason or work.candidates.values[:, PATH_SCORE].max() < _LEAST_PATH_SCORE:
            return None
        run([work], self._stages.rank, self._stages.assess)
        best = work.assessment.candidate.item(0)
        which, mass = work.ranking.candidates.facts[best, PRECURSOR], work.precursors.mass
        charge = work.precursors.charge.item(which)
        mz = round(mass_to_mz(work.precursors.stated.item(which), charge), 5)
        work.spectrum = replace(work.spectrum, precursor_mz=mz, charges=(charge,))
        of_proposal = work.precursors.features[which]
        own = (
            _logit(work.confidence),
            log_odds[which] / 3,
            of_proposal[proposals.IS_KNOWN],
            of_proposal[proposals.IS_ISOTOPE_OF_FIRST],
            _logit(first.confidence),
            first.confidence >= _OWNS_PEAKS_FROM,
            likeness(_residues(first), _residues(work), self._reach),
            mass[which] / 1000 - 1.2,
        )
        features = _describe(work.peaks, work.ranking, best, self.pipeline.breadth)[0]
        return Second(work, np.append(features, np.array([own], np.float32), axis=1))

    def is_echo(self, first: Work, second: Work) -> bool:
        return is_echo(likeness(_residues(first), _residues(second), self._reach))

    def _calibrated(self, second: Second) -> Work:
        work = second.work
        logit = sum(run_stack(second.features, each, NO_RELU).item(0) for each in self._networks)
        whole = np.array([min(0.5 + 0.5 * math.tanh(logit / 2), _SUREST)])
        work.assessment = _assess_residues(
            self.pipeline.confidence, work.ranking, work.assessment.candidate, whole
        )
        return work

    def _read_again(self, first: Work, second: Work) -> Work:
        again = Work(self._without(first.spectrum, second), first.top)
        self._of_first.up_to_ranking([again])
        run([again], self._of_first.assess)
        is_pieced = first.confidence < _OWNS_PEAKS_FROM
        is_better = is_pieced or again.confidence > first.confidence
        return again if is_better and not again.reason else first

    def _without(self, spectrum: Spectrum, owner: Work) -> Spectrum:
        mz, intensity = peak_list(spectrum)
        best, residues = owner.assessment.candidate[0], _residues(owner)
        left = heights_left(
            mz, intensity, residues, owner.ranking.spelling.loss[best, : len(residues)],
            _charge(owner), self.pipeline.accuracy,
        )  # fmt: skip
        return replace(spectrum, mz=mz, intensity=left.astype(np.float32), is_profile=False)

    def _known(self, spectrum: Spectrum, first: Work) -> tuple[Masses, Masses]:
        """The mass, charge and tolerance of the other precursors in the file, and the window."""
        own_mz, centre = first.spectrum.precursor_mz or 0.0, spectrum.precursor_mz or 0.0
        low, high = spectrum.window or (centre - USUAL_HALF_WINDOW, centre + USUAL_HALF_WINDOW)
        stated = (centre, spectrum.charges), *spectrum.other_precursors
        found = [(mz, z) for mz, charges in stated if mz != own_mz for z in charges or (2, 3)]
        patterns = isotope_patterns(spectrum.ms1_peaks)
        for each in sorted(patterns, key=lambda each: -each.height_within(low, high)):
            steps = (each.mz - own_mz) * each.charge / ISOTOPE_STEP
            is_own = each.charge in spectrum.charges and abs(steps - round(steps)) < 0.015
            if each.height_within(low, high) and not is_own:
                found.append((each.mz, each.charge))
        masses = [(neutral_mass(mz, z), z) for mz, z in found if z <= MAX_CHARGE]
        known = [(mass, z, min(self.pipeline.precursor_tol.at(mass), 0.45)) for mass, z in masses]
        return np.array(known, float).reshape(-1, 3), np.array([low - _BELOW_WINDOW, high])


def _residues(work: Work) -> Masses:
    best = work.assessment.candidate[0]
    return work.ranking.spelling.mass[best, : work.ranking.candidates.facts[best, LENGTH]]


def _charge(work: Work) -> int:
    which = work.ranking.candidates.facts[work.assessment.candidate[0], PRECURSOR]
    return int(work.precursors.charge[which])


def _logit(probability: float) -> float:
    return math.log((probability + 1e-4) / (1 - probability + 1e-4)) / 3
