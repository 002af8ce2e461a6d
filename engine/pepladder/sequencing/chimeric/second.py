"""Read a second peptide from the peaks that the first leaves, then the first once more."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import ISOTOPE_STEP, mass_to_mz, neutral_mass
from pepladder.kernels.arrays import Floats, Masses
from pepladder.kernels.jit import with_fixed_types
from pepladder.kernels.layers import NO_RELU, Weights, layer_shapes, run_stack, stack
from pepladder.sequencing.candidates.buffer import LENGTH, MASS, PATH_SCORE, PRECURSOR
from pepladder.sequencing.chimeric import proposals
from pepladder.sequencing.chimeric.redundancy import fragment_reach, is_redundant, shared_fragments
from pepladder.sequencing.chimeric.remainder import heights_left
from pepladder.sequencing.effort import EFFORTS
from pepladder.sequencing.graph.edges import read_composition
from pepladder.sequencing.graph.precursor import MAX_PRECURSOR_MASS, Precursors
from pepladder.sequencing.pipeline import MAX_CHARGE, Pipeline, Search, run
from pepladder.sequencing.ranking.assessment import assess_residues
from pepladder.sequencing.ranking.confidence import PEPTIDE_FEATURES, describe
from pepladder.spectra.centroiding import peak_list
from pepladder.spectra.isotope_patterns import isotope_patterns
from pepladder.spectra.spectrum import USUAL_HALF_WINDOW, Spectrum


class _OwnFeatures(NamedTuple):
    """Of a second peptide, after those that any peptide has."""

    confidence_as_first: float
    precursor_odds: float
    is_known_precursor: float
    is_isotope_of_first: float
    confidence_of_first: float
    first_took_its_peaks: float
    shared_fragments: float
    mass: float


_FEATURES = PEPTIDE_FEATURES + len(_OwnFeatures._fields)
SHAPES = {
    **proposals.SHAPES,
    **layer_shapes("second.direct", _FEATURES, 1),
    **layer_shapes("second.hidden", _FEATURES, 16, 1),
}

LEAST_REPORTED = 0.1  # confidence of a second peptide that gets a row
_BELOW_WINDOW = 0.5  # m/z; a peptide's 13C peak may be all that was isolated of it
_FEWEST_PEAKS = 10  # that are left; fewer spell no peptide of _LIGHTEST mass
_LIGHTEST = 600.0  # Da; a lighter peptide has too few ions to be told from the first's leftovers
_OWNS_PEAKS_FROM = 0.003  # confidence; below it the first may be pieced from the second's peaks
_LEAST_LOG_ODDS = -2.25  # of a precursor that is searched
_LEAST_PATH_SCORE = -6.0  # of candidates that are ranked
_TAKES_PEAKS_FROM = 0.4  # confidence of a second, from which the first is read without its peaks
_FIRST_IS_SETTLED = 0.8  # confidence from which the first is not worth a second search
_SUREST = 0.995  # simulated mixtures cannot vouch for more
# One for every effort, as the confidence is fitted to it.
_PARAMETERS = EFFORTS["fast"]._replace(
    peaks=90,
    pairs=40,
    precursor_margin=2.0,
    least_doubt=0.8,
    most_doubt=3.5,
    ensemble_members=2,
)

_propose = with_fixed_types(proposals.propose)
_describe = with_fixed_types(describe)
_assess_residues = with_fixed_types(assess_residues)


class Second(NamedTuple):
    search: Search  # as assessed with the confidence of a first peptide
    features: Floats  # [1, ...], for its own


class SecondReader:
    def __init__(self, of_first: Pipeline, weights: Weights) -> None:
        # With a free mass and an unknown modification, any peaks could be read as a peptide.
        settings = of_first.tables.settings.model_copy(update={"open_mod": False})
        self.pipeline, self._of_first = Pipeline(settings, weights, _PARAMETERS), of_first
        self._tables = self.pipeline.tables
        self._proposer = stack(weights, "second.precursor")
        self._networks = stack(weights, "second.direct"), stack(weights, "second.hidden")
        self._reach = fragment_reach(self._tables.accuracy)

    def read(self, spectrum: Spectrum, first: Search) -> tuple[Search, Search | None]:
        """`first` is assessed, under one of the precursors that `spectrum` states."""
        search = self.proposed(spectrum, first)
        second = search and self.searched(search, first)
        if not second:
            return first, None
        search = self._calibrated(second)
        if search.confidence >= _TAKES_PEAKS_FROM and first.confidence < _FIRST_IS_SETTLED:
            first = self._read_again(first, search)
        return first, None if self.is_redundant(first, search) else search

    def proposed(self, spectrum: Spectrum, first: Search) -> Search | None:
        """The remaining peaks, and every precursor that they might have."""
        known, window = self._known(spectrum, first)
        if first.reason or (self._tables.accuracy.is_low and not len(known)):
            return None
        owns_peaks = first.confidence >= _OWNS_PEAKS_FROM
        search = Search(self._without(first.spectrum, first) if owns_peaks else first.spectrum, 1)
        search.peaks = self.pipeline.peaks_of(search.spectrum) if owns_peaks else first.peaks
        if len(search.peaks.traits) < _FEWEST_PEAKS:
            return None
        mass = first.ranking.candidates.values[first.assessment.candidate[0], MASS]
        search.precursors = _propose(
            search.peaks, self._tables.table, self._proposer, known, window,
            np.array([mass, first.confidence]),
        )  # fmt: skip
        return search

    def searched(self, search: Search, first: Search) -> Second | None:
        every = search.precursors
        log_odds = every.log_probability
        is_wanted = (log_odds > _LEAST_LOG_ODDS) & (every.mass > _LIGHTEST)
        if not len(wanted := np.flatnonzero(is_wanted & (every.mass < MAX_PRECURSOR_MASS))):
            return None
        search.precursors = Precursors._make(column[wanted] for column in every)
        log_odds = log_odds[wanted]
        search.precursors.log_probability[:] = log_odds - np.logaddexp.reduce(log_odds)
        search.composition = read_composition(search.peaks, self._tables.table)
        run([search], self.pipeline.find_candidates)
        if search.reason or search.candidates.values[:, PATH_SCORE].max() < _LEAST_PATH_SCORE:
            return None
        run([search], self.pipeline.rank, self.pipeline.assess)
        best = search.assessment.candidate.item(0)
        which, mass = search.ranking.candidates.facts[best, PRECURSOR], search.precursors.mass
        charge = search.precursors.charge.item(which)
        mz = round(mass_to_mz(search.precursors.stated.item(which), charge), 5)
        search.spectrum = replace(search.spectrum, precursor_mz=mz, charges=(charge,))
        of_proposal = search.precursors.features[which]
        own = _OwnFeatures(
            confidence_as_first=_logit(search.confidence),
            precursor_odds=log_odds[which] / 3,
            is_known_precursor=of_proposal[proposals.IS_KNOWN],
            is_isotope_of_first=of_proposal[proposals.IS_ISOTOPE_OF_FIRST],
            confidence_of_first=_logit(first.confidence),
            first_took_its_peaks=first.confidence >= _OWNS_PEAKS_FROM,
            shared_fragments=shared_fragments(_residues(first), _residues(search), self._reach),
            mass=mass[which] / 1000 - 1.2,
        )
        features = _describe(search.peaks, search.ranking, best, self._tables.breadth)[0]
        return Second(search, np.append(features, np.array([own], np.float32), axis=1))

    def is_redundant(self, first: Search, second: Search) -> bool:
        return is_redundant(shared_fragments(_residues(first), _residues(second), self._reach))

    def _calibrated(self, second: Second) -> Search:
        search = second.search
        logit = sum(run_stack(second.features, each, NO_RELU).item(0) for each in self._networks)
        whole = np.array([min(0.5 + 0.5 * math.tanh(logit / 2), _SUREST)])
        search.assessment = _assess_residues(
            self._tables.confidence, search.ranking, search.assessment.candidate, whole
        )
        return search

    def _read_again(self, first: Search, second: Search) -> Search:
        again = Search(self._without(first.spectrum, second), first.top)
        self._of_first.search(again)
        is_pieced = first.confidence < _OWNS_PEAKS_FROM
        is_better = is_pieced or again.confidence > first.confidence
        return again if is_better and not again.reason else first

    def _without(self, spectrum: Spectrum, owner: Search) -> Spectrum:
        mz, intensity = peak_list(spectrum)
        best, residues = owner.assessment.candidate[0], _residues(owner)
        left = heights_left(
            mz, intensity, residues, owner.ranking.spelling.loss[best, : len(residues)],
            _charge(owner), self._tables.accuracy,
        )  # fmt: skip
        return replace(spectrum, mz=mz, intensity=left.astype(np.float32), is_profile=False)

    def _known(self, spectrum: Spectrum, first: Search) -> tuple[Masses, Masses]:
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
        known = [(mass, z, min(self._tables.precursor_tol.at(mass), 0.45)) for mass, z in masses]
        return np.array(known, float).reshape(-1, 3), np.array([low - _BELOW_WINDOW, high])


def _residues(search: Search) -> Masses:
    best = search.assessment.candidate[0]
    return search.ranking.spelling.mass[best, : search.ranking.candidates.facts[best, LENGTH]]


def _charge(search: Search) -> int:
    which = search.ranking.candidates.facts[search.assessment.candidate[0], PRECURSOR]
    return int(search.precursors.charge[which])


def _logit(probability: float) -> float:
    return math.log((probability + 1e-4) / (1 - probability + 1e-4)) / 3
