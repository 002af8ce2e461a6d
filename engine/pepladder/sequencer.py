"""One spectrum in, its rows out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pepladder.arrays import Masses
from pepladder.cleaning import Peaks, clean
from pepladder.exact_pass import ExactPass
from pepladder.explanation import Explanation, explain_graph
from pepladder.instrument import resolve
from pepladder.jit import announcing_compilation
from pepladder.masses import ISOTOPE_STEP, PROTON, neutral_mass
from pepladder.model import Model, shipped_model
from pepladder.peptide import Peptide, Residue
from pepladder.reporting import Reporter
from pepladder.rows import Row, skipped_row
from pepladder.scoring.assessment import Assessment
from pepladder.scoring.candidates import PRECURSOR, Candidates, merged
from pepladder.scoring.edges import read_composition
from pepladder.scoring.graph_search import score_graph
from pepladder.scoring.precursor import (
    MAX_PRECURSOR_MASS,
    MIN_PRECURSOR_MASS,
    UNKNOWN_CHARGES,
    Precursors,
)
from pepladder.search import Search
from pepladder.settings import Settings
from pepladder.simulate import simulate
from pepladder.spectrum import Spectrum

BATCH_SIZE = 64
MAX_CHARGE = 10
FEWEST_PEAKS = 4
FEWEST_EXACT_PEAKS = 2
_EXPLAINED_CANDIDATES = 10
_NO_READING = "no reading: no peptide that the peaks allow has the precursor's mass"

# A stated charge is overruled only by this much evidence.
_DOUBT_CHARGE_BELOW = 0.1  # confidence under the stated charge
_IMPLAUSIBLE_CHARGE = 0.03  # its probability among all charges
_OVERRULE_CHARGE_FROM = 0.5  # confidence under another

# The mass of an isobaric label, and its lightest reporter ion and their number.
_REPORTERS = {
    224.1525: (126.1277, 2),
    225.1558: (126.1277, 2),
    229.1629: (126.1277, 6),
    304.2071: (126.1277, 10),
    144.1021: (114.1107, 4),
    304.2054: (113.1073, 9),
}


@dataclass(slots=True)
class _Work:
    """One spectrum on its way through the stages, which fill in the fields in this order."""

    spectrum: Spectrum
    top: int
    reason: str = ""  # why it is skipped; no later stage runs
    charges: list[int] = field(init=False)
    peaks: Peaks = field(init=False)
    precursors: Precursors = field(init=False)
    candidates: Candidates = field(init=False)
    assessment: Assessment = field(init=False)

    @property
    def confidence(self) -> float:
        return 0.0 if self.reason else float(self.assessment.probability.item(0))


class _SkipError(Exception):
    """Carries the reason why a spectrum gets no peptide."""


class Sequencer:
    """Sequences spectra with resolved settings. It holds tables, so keep it."""

    def __init__(self, settings: Settings, model: Model) -> None:
        self.settings = settings
        self._search = Search(settings, model.weights)
        self._reporter = Reporter(self._search)
        self._exact = ExactPass(self._search) if settings.method == "exact" else None
        self._reporter_ions = _reporter_ions(self._search.residues)

    def sequence(self, spectrum: Spectrum, file: str = "") -> list[Row]:
        """At least one row, best first, without q-values. Depends on nothing but the spectrum."""
        return self.sequence_all([spectrum], file)

    def sequence_all(self, spectra: Sequence[Spectrum], file: str = "") -> list[Row]:
        """The same rows as one by one. It is fastest with about BATCH_SIZE spectra."""
        works = self._answer(spectra, self.settings.top)
        return [row for work in works for row in self._rows(work, file)]

    def explain(self, spectrum: Spectrum) -> Explanation | None:
        """The other candidates and the graph; None for a spectrum that is skipped."""
        (work,) = self._answer([spectrum], _EXPLAINED_CANDIDATES)
        if work.reason:
            return None
        search, precursors = self._search, work.precursors
        which = work.candidates.facts[work.assessment.candidate[0], PRECURSOR]
        composition = read_composition(work.peaks, search.table)
        graph = score_graph(search.grapher, work.peaks, composition, precursors, which)
        reach = (
            0.5 if search.accuracy.is_low else 20 * search.accuracy.spread + precursors.slack[which]
        )
        return explain_graph(self._rows(work, ""), graph, search.residues, reach)

    def _answer(self, spectra: Sequence[Spectrum], top: int) -> list[_Work]:
        works = [_Work(spectrum, top, spectrum.skip_reason) for spectrum in spectra]
        _run(works, self._clean, self._weigh, self._find_candidates, self._assess)
        return [self._with_other_charge(work) or work for work in works]

    def _clean(self, work: _Work) -> None:
        work.charges = _usable_charges(work.spectrum, work.spectrum.charges or UNKNOWN_CHARGES)
        work.peaks = clean(work.spectrum, self._search.accuracy, self._reporter_ions)
        count, fewest = len(work.peaks.traits), FEWEST_EXACT_PEAKS if self._exact else FEWEST_PEAKS
        if count < fewest:
            raise _SkipError(f"too few peaks: {count}, and at least {fewest} are needed")

    def _weigh(self, work: _Work) -> None:
        precursor_mz = work.spectrum.precursor_mz
        assert precursor_mz
        work.precursors = self._search.precursors(work.peaks, precursor_mz, work.charges)

    def _find_candidates(self, work: _Work) -> None:
        work.candidates = self._search.candidates(work.peaks, work.precursors)
        if self._exact:
            limit = max(work.top, _EXPLAINED_CANDIDATES)
            readings, reason = self._exact.candidates(work.spectrum, work.precursors, limit)
            if reason:
                raise _SkipError(reason)
            # The scored candidates stay as rivals, so that the confidence is not flattered.
            work.candidates = merged(readings, work.candidates)
            work.top = min(work.top, len(readings.keys))
        if not len(work.candidates.keys):
            raise _SkipError(_NO_READING)

    def _assess(self, work: _Work) -> None:
        work.assessment = self._search.assess(
            work.peaks, work.precursors, work.candidates, work.top
        )

    def _with_other_charge(self, work: _Work) -> _Work | None:
        """The answer under another charge than the stated, if the evidence overrules that."""
        is_doubtful = work.reason in ("", _NO_READING) and work.confidence < _DOUBT_CHARGE_BELOW
        if self._exact or not (is_doubtful and work.spectrum.charges):
            return None
        other = _Work(work.spectrum, work.top)
        other.peaks = work.peaks
        other.charges = _usable_charges(work.spectrum, sorted({*work.charges, *UNKNOWN_CHARGES}))
        self._weigh(other)
        charges, logs = other.precursors.charge.tolist(), other.precursors.log_probability.tolist()
        stated = [log for charge, log in zip(charges, logs, strict=True) if charge in work.charges]
        if sum(map(math.exp, stated)) > _IMPLAUSIBLE_CHARGE:
            return None
        _run([other], self._find_candidates, self._assess)
        return other if other.confidence >= _OVERRULE_CHARGE_FROM else None

    def _rows(self, work: _Work, file: str) -> list[Row]:
        if work.reason:
            return [skipped_row(work.spectrum, file, work.reason)]
        found = work.precursors, work.candidates, work.assessment
        places = range(len(work.assessment.candidate))
        return [self._reporter.row(work.spectrum, file, *found, place) for place in places]


def _run(works: list[_Work], *stages: Callable[[_Work], None]) -> None:
    """Stage by stage, which keeps each one's code and tables in the processor's caches."""
    for stage in stages:
        for work in works:
            if not work.reason:
                try:
                    stage(work)
                except _SkipError as skip:
                    work.reason = str(skip)


def _usable_charges(spectrum: Spectrum, charges: Sequence[int]) -> list[int]:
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


def _reporter_ions(residues: tuple[Residue, ...]) -> Masses:
    """The tall peaks of TMT and iTRAQ labels, which no training spectrum had."""
    masses = {
        each.mass for residue in residues for each in (*residue.modifications, *residue.n_term)
    }
    ions = []
    for label, (lightest, count) in _REPORTERS.items():
        if any(abs(mass - label) < 8e-4 for mass in masses):
            ions += [label + PROTON, *(lightest + step * ISOTOPE_STEP for step in range(count))]
    return np.array(ions)


def warm_up() -> None:
    """Load or compile the kernels. Call it before forking."""
    spectrum = simulate(Peptide.parse("SAMPLEDPEPTLDEK"))
    with announcing_compilation():
        Sequencer(resolve(Settings(instrument="cid"), ()), shipped_model("cid")).sequence(spectrum)
