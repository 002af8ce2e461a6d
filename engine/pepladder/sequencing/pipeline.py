"""The steps that take a spectrum from its peaks to assessed candidates, in their order.

Sequencing and training both go through these, so that the confidences fit what is run. A step is
a few calls of compiled code, as Python between smaller ones would take longer than they do.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pepladder.chemistry.masses import neutral_mass
from pepladder.kernels.jit import with_fixed_types
from pepladder.kernels.layers import Weights
from pepladder.sequencing.answers import Answer, Origin, answers_of, as_candidates
from pepladder.sequencing.candidates.buffer import Candidates, merged
from pepladder.sequencing.candidates.graph_search import find_candidates
from pepladder.sequencing.editing.rounds import rank_and_edit
from pepladder.sequencing.effort import SearchParameters
from pepladder.sequencing.exact.exact_pass import ExactPass
from pepladder.sequencing.graph.edges import Composition, read_composition
from pepladder.sequencing.graph.envelope import weigh_envelopes
from pepladder.sequencing.graph.precursor import (
    MAX_PRECURSOR_MASS,
    MIN_PRECURSOR_MASS,
    UNKNOWN_CHARGES,
    Precursors,
    weigh_precursors,
)
from pepladder.sequencing.ranking.assessment import Assessment, assess
from pepladder.sequencing.ranking.ensemble import consult_ensemble
from pepladder.sequencing.ranking.odds import Ranking
from pepladder.sequencing.tables import SearchTables
from pepladder.settings import Settings
from pepladder.spectra.cleaning import Peaks, clean
from pepladder.spectra.spectrum import Spectrum

MAX_CHARGE = 10  # no peptide of the heaviest mass carries more
FEWEST_PEAKS = 4  # fewer cannot tell one peptide from another
FEWEST_EXACT_PEAKS = 2  # an ideal spectrum of a short peptide has no more
EXPLAINED_CANDIDATES = 10  # that a spectrum's page shows
NO_READING = "no reading: no peptide that the peaks allow has the precursor's mass"

_weigh_precursors = with_fixed_types(weigh_precursors)
_find_candidates = with_fixed_types(find_candidates)
_rank_and_edit = with_fixed_types(rank_and_edit)
_assess = with_fixed_types(assess)


@dataclass(slots=True)
class Search:
    """One spectrum on its way through the steps, which fill in the fields in this order."""

    spectrum: Spectrum
    top: int = 1  # candidates to report
    reason: str = ""  # why it is skipped; no later step runs
    offered: Sequence[Answer] = ()  # peptides to rank along with those of the graph
    charges: list[int] = field(init=False)
    peaks: Peaks = field(init=False)
    composition: Composition = field(init=False)
    precursors: Precursors = field(init=False)
    candidates: Candidates = field(init=False)  # of the graph
    ranking: Ranking = field(init=False)
    assessment: Assessment = field(init=False)
    # By candidate, whatever `top` is: of the best de novo one, and of any that match proteins.
    probabilities: dict[int, float] = field(init=False)
    origins: dict[int, Origin] = field(default_factory=dict)

    @property
    def has_precursors(self) -> bool:
        """It has been searched, though perhaps in vain."""
        return self.reason in ("", NO_READING)

    @property
    def answers(self) -> tuple[Answer, ...]:
        return () if self.reason else answers_of(self.ranking, self.probabilities, self.origins)

    @property
    def confidence(self) -> float:
        return 0.0 if self.reason else float(self.assessment.probability.item(0))


class _SkipError(Exception):
    """Carries the reason why a spectrum gets no peptide."""


class Pipeline:
    def __init__(
        self, settings: Settings, weights: Weights, parameters: SearchParameters | None = None
    ) -> None:
        self.tables = SearchTables(settings, weights, parameters)
        self._exact = ExactPass(self.tables) if settings.method == "exact" else None

    def search(self, *searches: Search) -> None:
        run(
            searches,
            self.clean,
            self.weigh_precursors,
            self.find_candidates,
            self.rank,
            self.assess,
        )

    def peaks_of(self, spectrum: Spectrum) -> Peaks:
        return clean(spectrum, self.tables.accuracy, self.tables.reporter_ions)

    def clean(self, search: Search) -> None:
        search.charges = usable_charges(search.spectrum, search.spectrum.charges or UNKNOWN_CHARGES)
        search.peaks = self.peaks_of(search.spectrum)
        count = len(search.peaks.traits)
        if count < (fewest := FEWEST_EXACT_PEAKS if self._exact else FEWEST_PEAKS):
            raise _SkipError(f"too few peaks: {count}, and at least {fewest} are needed")
        search.composition = read_composition(search.peaks, self.tables.table)

    def weigh_precursors(self, search: Search) -> None:
        tables, precursor_mz = self.tables, search.spectrum.precursor_mz
        assert precursor_mz
        search.precursors = _weigh_precursors(
            search.peaks, tables.table, tables.precursor_network, precursor_mz,
            np.array(search.charges, np.int32), tables.precursor_tol.daltons,
            tables.precursor_tol.ppm,
        )  # fmt: skip
        if search.spectrum.ms1_peaks:
            found, peaks = search.precursors, np.array(search.spectrum.ms1_peaks, float)
            weigh_envelopes(peaks, precursor_mz, found.charge, found.steps, found.log_probability)

    def find_candidates(self, search: Search) -> None:
        """Build a graph for each likely precursor, and spell its best paths."""
        search.candidates = _find_candidates(
            self.tables.grapher, search.peaks, search.composition, search.precursors
        )
        if self._exact:
            limit = max(search.top, EXPLAINED_CANDIDATES)
            solutions, reason = self._exact.candidates(search.spectrum, search.precursors, limit)
            if reason:
                raise _SkipError(reason)
            # The scored candidates still compete, so that the confidence is not flattered.
            search.candidates = merged(solutions, search.candidates)
            search.top = min(search.top, len(solutions.keys))
        if search.offered:
            offered, _ = as_candidates(search.offered, self.tables.table, search.precursors)
            search.candidates = merged(search.candidates, offered)
        if not len(search.candidates.keys):
            raise _SkipError(NO_READING)

    def rank(self, search: Search) -> None:
        """Score the candidates, edit the best, and let the ensemble score the top ones."""
        tables, peaks, precursors = self.tables, search.peaks, search.precursors
        search.ranking = _rank_and_edit(
            tables.editor, peaks, search.composition, precursors, search.candidates
        )
        most = tables.parameters.ensemble_candidates
        consult_ensemble(tables.ensemble, tables.ranker, peaks, precursors, search.ranking, most)

    def assess(self, search: Search) -> None:
        """Turn odds into probabilities. Under `--method exact` the candidates keep their order."""
        tables, is_exact = self.tables, self._exact is not None
        search.assessment = _assess(
            tables.confidence, search.peaks, search.ranking, tables.breadth, search.top, is_exact
        )
        search.probabilities = {search.assessment.candidate.item(0): search.confidence}


def run(searches: Sequence[Search], *steps: Callable[[Search], None]) -> None:
    """Step by step, which keeps each one's code and tables in the processor's caches."""
    for step in steps:
        for search in searches:
            if not search.reason:
                try:
                    step(search)
                except _SkipError as skip:
                    search.reason = str(skip)


def usable_charges(spectrum: Spectrum, charges: Sequence[int]) -> list[int]:
    precursor_mz = spectrum.precursor_mz
    if not (precursor_mz and 0 < precursor_mz < np.inf):
        raise _SkipError("no precursor: the spectrum states no precursor m/z")
    masses = {z: neutral_mass(precursor_mz, z) for z in charges if 0 < z <= MAX_CHARGE}
    if not masses:
        raise _SkipError(f"charge too high: {max(charges)}+, and the limit is {MAX_CHARGE}+")
    usable = [z for z, mass in masses.items() if MIN_PRECURSOR_MASS <= mass <= MAX_PRECURSOR_MASS]
    if usable:
        return usable
    if (mass := max(masses.values())) < MIN_PRECURSOR_MASS:
        raise _SkipError(f"precursor too light: {mass:.1f} Da, under {MIN_PRECURSOR_MASS:g} Da")
    mass = min(masses.values())
    raise _SkipError(f"precursor too heavy: {mass:.6g} Da, over {MAX_PRECURSOR_MASS:g} Da")
