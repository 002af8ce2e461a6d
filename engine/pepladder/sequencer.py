"""One spectrum in, its rows out."""

from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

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
from pepladder.scoring.candidates import PRECURSOR, merged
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

MAX_CHARGE = 10
FEWEST_PEAKS = 4
FEWEST_EXACT_PEAKS = 2
_EXPLAINED_CANDIDATES = 10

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


class _Answer(NamedTuple):
    rows: list[Row]
    peaks: Peaks
    precursors: Precursors
    precursor: int  # of the first row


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
        try:
            return self._answer(spectrum, file, self.settings.top).rows
        except _SkipError as skip:
            return [skipped_row(spectrum, file, str(skip))]

    def explain(self, spectrum: Spectrum) -> Explanation | None:
        """The other candidates and the graph; None for a spectrum that is skipped."""
        try:
            answer = self._answer(spectrum, "", max(self.settings.top, _EXPLAINED_CANDIDATES))
        except _SkipError:
            return None
        search, (rows, peaks, precursors, which) = self._search, answer
        composition = read_composition(peaks, search.table)
        graph = score_graph(search.grapher, peaks, composition, precursors, which)
        reach = (
            0.5 if search.accuracy.is_low else 20 * search.accuracy.spread + precursors.slack[which]
        )
        return explain_graph(rows[:_EXPLAINED_CANDIDATES], graph, search.residues, reach)

    def _answer(self, spectrum: Spectrum, file: str, top: int) -> _Answer:
        if spectrum.skip_reason:
            raise _SkipError(spectrum.skip_reason)
        charges = _usable_charges(spectrum, spectrum.charges or UNKNOWN_CHARGES)
        peaks = clean(spectrum, self._search.accuracy, self._reporter_ions)
        count, fewest = len(peaks.traits), FEWEST_EXACT_PEAKS if self._exact else FEWEST_PEAKS
        if count < fewest:
            raise _SkipError(f"too few peaks: {count}, and at least {fewest} are needed")
        may_doubt_charge = bool(spectrum.charges) and not self._exact
        try:
            answer = self._read(spectrum, file, top, peaks, self._weigh(spectrum, peaks, charges))
        except _SkipError:
            if may_doubt_charge and (
                other := self._with_other_charge(spectrum, file, top, peaks, charges)
            ):
                return other
            raise
        if may_doubt_charge and (answer.rows[0].confidence or 0) < _DOUBT_CHARGE_BELOW:
            return self._with_other_charge(spectrum, file, top, peaks, charges) or answer
        return answer

    def _weigh(self, spectrum: Spectrum, peaks: Peaks, charges: list[int]) -> Precursors:
        assert spectrum.precursor_mz
        return self._search.precursors(peaks, spectrum.precursor_mz, charges)

    def _read(
        self, spectrum: Spectrum, file: str, top: int, peaks: Peaks, precursors: Precursors
    ) -> _Answer:
        candidates = self._search.candidates(peaks, precursors)
        if self._exact:
            readings, reason = self._exact.candidates(
                spectrum, precursors, max(top, _EXPLAINED_CANDIDATES)
            )
            if reason:
                raise _SkipError(reason)
            # The scored candidates stay as rivals, so that the confidence is not flattered.
            candidates, top = merged(readings, candidates), min(top, len(readings.keys))
        if not len(candidates.keys):
            raise _SkipError("no reading: no peptide that the peaks allow has the precursor's mass")
        assessment = self._search.assess(peaks, precursors, candidates, top)
        rows = [
            self._reporter.row(spectrum, file, precursors, candidates, assessment, place)
            for place in range(len(assessment.candidate))
        ]
        which = candidates.facts.item(assessment.candidate.item(0), PRECURSOR)
        return _Answer(rows, peaks, precursors, which)

    def _with_other_charge(
        self, spectrum: Spectrum, file: str, top: int, peaks: Peaks, stated: list[int]
    ) -> _Answer | None:
        try:
            charges = _usable_charges(spectrum, tuple(sorted({*stated, *UNKNOWN_CHARGES})))
            precursors = self._weigh(spectrum, peaks, charges)
            pairs = zip(
                precursors.charge.tolist(),
                np.exp(precursors.log_probability).tolist(),
                strict=True,
            )
            if sum(share for charge, share in pairs if charge in stated) > _IMPLAUSIBLE_CHARGE:
                return None
            answer = self._read(spectrum, file, top, peaks, precursors)
        except _SkipError:
            return None
        return answer if (answer.rows[0].confidence or 0) >= _OVERRULE_CHARGE_FROM else None


def _usable_charges(spectrum: Spectrum, charges: tuple[int, ...]) -> list[int]:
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
    """Load or compile the kernels, and hold BLAS to one thread. Call it before forking."""
    threadpool_limits(1)
    spectrum = simulate(Peptide.parse("SAMPLEDPEPTLDEK"))
    with announcing_compilation():
        Sequencer(resolve(Settings(instrument="cid"), ()), shipped_model("cid")).sequence(spectrum)
