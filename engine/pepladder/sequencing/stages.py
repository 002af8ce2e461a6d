"""The stages that take a spectrum from its peaks to assessed candidates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pepladder.chemistry.masses import neutral_mass
from pepladder.sequencing.candidates.pool import Candidates, merged
from pepladder.sequencing.exact.exact_pass import ExactPass
from pepladder.sequencing.graph.edges import Composition, read_composition
from pepladder.sequencing.graph.precursor import (
    MAX_PRECURSOR_MASS,
    MIN_PRECURSOR_MASS,
    UNKNOWN_CHARGES,
    Precursors,
)
from pepladder.sequencing.pipeline import Pipeline
from pepladder.sequencing.ranking.assessment import Assessment
from pepladder.sequencing.ranking.odds import Ranking
from pepladder.spectra.cleaning import Peaks
from pepladder.spectra.spectrum import Spectrum

MAX_CHARGE = 10
FEWEST_PEAKS = 4
FEWEST_EXACT_PEAKS = 2
EXPLAINED_CANDIDATES = 10
NO_READING = "no reading: no peptide that the peaks allow has the precursor's mass"


@dataclass(slots=True)
class Work:
    """One spectrum on its way through the stages, which fill in the fields in this order."""

    spectrum: Spectrum
    top: int
    reason: str = ""  # why it is skipped; no later stage runs
    charges: list[int] = field(init=False)
    peaks: Peaks = field(init=False)
    composition: Composition = field(init=False)
    precursors: Precursors = field(init=False)
    candidates: Candidates = field(init=False)  # of the graph
    ranking: Ranking = field(init=False)
    assessment: Assessment = field(init=False)

    @property
    def confidence(self) -> float:
        return 0.0 if self.reason else float(self.assessment.probability.item(0))


class _SkipError(Exception):
    """Carries the reason why a spectrum gets no peptide."""


class Stages:
    """Sequencing and calibration both go through these, so that confidences fit what is run."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._exact = ExactPass(pipeline) if pipeline.settings.method == "exact" else None

    def up_to_ranking(self, works: list[Work]) -> None:
        run(works, self.clean, self.weigh, self.find_candidates, self.rank)

    def clean(self, work: Work) -> None:
        work.charges = usable_charges(work.spectrum, work.spectrum.charges or UNKNOWN_CHARGES)
        work.peaks = self._pipeline.clean(work.spectrum)
        count, fewest = len(work.peaks.traits), FEWEST_EXACT_PEAKS if self._exact else FEWEST_PEAKS
        if count < fewest:
            raise _SkipError(f"too few peaks: {count}, and at least {fewest} are needed")
        work.composition = read_composition(work.peaks, self._pipeline.table)

    def weigh(self, work: Work) -> None:
        precursor_mz = work.spectrum.precursor_mz
        assert precursor_mz
        work.precursors = self._pipeline.precursors(work.peaks, precursor_mz, work.charges)

    def find_candidates(self, work: Work) -> None:
        work.candidates = self._pipeline.candidates(work.peaks, work.composition, work.precursors)
        if self._exact:
            limit = max(work.top, EXPLAINED_CANDIDATES)
            readings, reason = self._exact.candidates(work.spectrum, work.precursors, limit)
            if reason:
                raise _SkipError(reason)
            # The scored candidates stay as rivals, so that the confidence is not flattered.
            work.candidates = merged(readings, work.candidates)
            work.top = min(work.top, len(readings.keys))
        if not len(work.candidates.keys):
            raise _SkipError(NO_READING)

    def rank(self, work: Work) -> None:
        found = work.peaks, work.composition, work.precursors, work.candidates
        work.ranking = self._pipeline.rank(*found)

    def assess(self, work: Work) -> None:
        work.assessment = self._pipeline.assess(work.peaks, work.ranking, work.top)


def run(works: list[Work], *stages: Callable[[Work], None]) -> None:
    """Stage by stage, which keeps each one's code and tables in the processor's caches."""
    for stage in stages:
        for work in works:
            if not work.reason:
                try:
                    stage(work)
                except _SkipError as skip:
                    work.reason = str(skip)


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
