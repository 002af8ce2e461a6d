"""The distinct peptides of one run or many, with their peptide-level FDR."""

import pickle
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from sys import intern

from pepladder.results.rows import Row

LEAST_CONFIDENCE = 0.1  # of a row that counts; most of a run's rows are far below


class DistinctPeptide:
    """One sequence with I as L, whatever its charges and its modifications from the settings.

    A long run has some 200,000, so the best row is kept packed, in a quarter of its room. The
    columns by which peptides are sorted, searched and grouped are at hand.
    """

    __slots__ = (
        "_best", "_by_file", "confidence", "count", "file", "match", "proteins", "q_value",
        "sequence", "variant",
    )  # fmt: skip

    def __init__(self, row: Row) -> None:
        self.count = 1  # of its spectra
        self.q_value = 1.0
        self._by_file: Counter[str] | None = None  # only once it is in several
        self._take(row)

    @property
    def best(self) -> Row:
        return Row._make(pickle.loads(self._best))

    @property
    def spectra(self) -> Mapping[str, int]:
        """By file."""
        return self._by_file or {self.file: self.count}

    def add(self, row: Row) -> None:
        if self._by_file or row.file != self.file:
            self._by_file = self._by_file or Counter(self.spectra)
            self._by_file[intern(row.file)] += 1
        self.count += 1
        if (row.confidence or 0.0) > self.confidence:
            self._take(row)

    def _take(self, row: Row) -> None:
        self._best = pickle.dumps(tuple(row))
        self.confidence: float = row.confidence or 0.0
        self.sequence, self.variant = row.sequence, row.variant
        self.file, self.match, self.proteins = map(intern, (row.file, row.match, row.proteins))


@dataclass(frozen=True, slots=True)
class PeptideList:
    peptides: list[DistinctPeptide]  # the most confident first
    confidences: Mapping[str, Counter[float]]  # of all their spectra, by kind of match


def list_peptides(rows: Iterable[Row]) -> PeptideList:
    """From the rank-1 rows, before any filter."""
    found: dict[str, DistinctPeptide] = {}
    confidences: dict[str, Counter[float]] = defaultdict(Counter)
    for row in rows:
        if row.rank == 1 and row.confidence and row.confidence >= LEAST_CONFIDENCE:
            key = row.sequence.replace("I", "L")
            if shift := round(row.mass_shift or 0):
                key += str(shift)
            if key in found:
                found[key].add(row)
            else:
                found[key] = DistinctPeptide(row)
            confidences[row.match][row.confidence] += 1
    peptides = list(found.values())
    del found
    for name in ("count", "confidence"):  # a tuple as the key would take room
        peptides.sort(key=attrgetter(name), reverse=True)
    for kind, of_spectra in confidences.items():
        own = [each for each in peptides if each.match == kind]
        q_values = grouped_q_values([each.confidence for each in own], of_spectra)
        for peptide, q_value in zip(own, q_values, strict=True):
            peptide.q_value = q_value
    return PeptideList(peptides, confidences)


def grouped_q_values(groups: Sequence[float], spectra: Mapping[float, int]) -> list[float]:
    """For groups of spectra, given their falling confidences and those of all the spectra.

    Right answers repeat and wrong ones scatter, so the mean of 1 - confidence over the groups would
    be too hopeful. Each wrong spectrum above a cut is counted as one more wrong group.
    """
    waiting, wrong, own, rates = sorted(spectra.items()), 0.0, 0.0, {}
    for kept, confidence in enumerate(groups, 1):
        while waiting and waiting[-1][0] >= confidence:
            each, count = waiting.pop()
            wrong += count * (1 - each)
        own += 1 - confidence
        rates[confidence] = min(max(wrong, own) / kept, 1.0)
    lowest = 1.0
    for confidence in reversed(rates):
        lowest = rates[confidence] = min(lowest, rates[confidence])
    return [round(rates[confidence], 5) for confidence in groups]
