"""The distinct peptides of one run or many, with their peptide-level FDR."""

import pickle
from collections import Counter
from collections.abc import Iterable, Mapping
from operator import attrgetter
from sys import intern

from pepladder.chemistry.masses import NOMINAL_SPACING, neutral_mass
from pepladder.inference.amounts import Amount, Measurements
from pepladder.inference.peptide_fdr import Support, across_runs, peptide_probabilities, q_values_of
from pepladder.inference.psm_fdr import CONFIDENCE_STEPS
from pepladder.results.rows import MATCHES, Row

LEAST_CONFIDENCE = 0.1  # of a row that counts; most of a run's rows are far below


class DistinctPeptide:
    """One sequence with I as L, whatever its charges and its modifications from the settings.

    A long run has some 200,000, so the best row is kept packed, in a quarter of its room. The
    columns by which peptides are sorted, searched and grouped are at hand.
    """

    __slots__ = (
        "_best", "_by_file", "_highest", "_measured", "confidence", "contaminant", "count", "file",
        "mass", "match", "proteins", "q_value", "sequence", "support", "variant",
    )  # fmt: skip

    def __init__(self, row: Row) -> None:
        self.count = 1  # of its spectra
        self.support = _steps(row)
        self.q_value = 1.0
        # Only once it is in several files: its spectra and its highest confidence in each.
        self._by_file: Counter[str] | None = None
        self._highest: dict[str, float] | None = None
        self._measured: tuple[Measurements, ...] = ()  # of the files that have any
        self._take(row)
        self._measure(row)

    @property
    def best(self) -> Row:
        return Row._make(pickle.loads(self._best))

    @property
    def spectra(self) -> Mapping[str, int]:
        """By file."""
        return self._by_file or {self.file: self.count}

    @property
    def amounts(self) -> dict[str, Amount]:
        """By file, of those that hold it."""
        found = {file: Amount(count) for file, count in self.spectra.items()}
        for each in self._measured:
            found[each.file] = Amount(self.spectra[each.file], each.area, each.reporters)
        return found

    def evidence(self) -> Support:
        best = across_runs(self._highest.values()) if self._highest else self.confidence
        self._highest = None
        return Support(self.sequence, self.mass, best, self.support, self.match == "exact")

    def add(self, row: Row) -> None:
        if self._by_file or row.file != self.file:
            self._by_file = self._by_file or Counter(self.spectra)
            self._highest = self._highest or {self.file: self.confidence}
            self._by_file[file := intern(row.file)] += 1
            self._highest[file] = max(self._highest.get(file, 0.0), row.confidence or 0.0)
        self.count += 1
        self.support += _steps(row)
        if (row.confidence or 0.0) > self.confidence:
            self._take(row)
        self._measure(row)

    def _measure(self, row: Row) -> None:
        if row.precursor_area or row.reporter_intensities:
            own = next((each for each in reversed(self._measured) if each.file == row.file), None)
            if not own:
                self._measured += (own := Measurements(intern(row.file)),)
            own.add(row, _nominal_mass(row))

    def _take(self, row: Row) -> None:
        self._best = pickle.dumps(tuple(row))
        self.confidence: float = row.confidence or 0.0  # until the list is whole: see peptide_fdr
        self.mass = _nominal_mass(row)
        self.sequence, self.variant, self.contaminant = row.sequence, row.variant, row.contaminant
        self.file, self.match, self.proteins = map(intern, (row.file, row.match, row.proteins))


def _nominal_mass(row: Row) -> int:
    mass = neutral_mass(row.precursor_mz or 0.0, row.charge or 1) - (row.isotope_error or 0)
    return round(mass / (1 + (row.mass_error_ppm or 0.0) * 1e-6) / NOMINAL_SPACING)


def _steps(row: Row) -> int:
    return round((row.confidence or 0.0) * CONFIDENCE_STEPS)


def list_peptides(rows: Iterable[Row]) -> list[DistinctPeptide]:
    """The most confident first, from the rank-1 rows before any filter."""
    found: dict[str, DistinctPeptide] = {}
    for row in rows:
        if row.rank == 1 and row.confidence and row.confidence >= LEAST_CONFIDENCE:
            key = row.sequence.replace("I", "L")
            if shift := round(row.mass_shift or 0):
                key += str(shift)
            if key in found:
                found[key].add(row)
            else:
                found[key] = DistinctPeptide(row)
    peptides = list(found.values())
    del found
    supports = [each.evidence() for each in peptides]
    for peptide, probability in zip(peptides, peptide_probabilities(supports), strict=True):
        peptide.confidence = probability
    del supports
    for name in ("count", "confidence"):  # a tuple as the key would take room
        peptides.sort(key=attrgetter(name), reverse=True)
    for kind in MATCHES:
        own = [each for each in peptides if each.match == kind]
        for each, q_value in zip(own, q_values_of([each.confidence for each in own]), strict=True):
            each.q_value = q_value
    return peptides
