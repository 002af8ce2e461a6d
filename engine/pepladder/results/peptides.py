"""The distinct peptides of one run or many, with an error rate that counts peptides."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from pepladder.results.rows import Row

LEAST_CONFIDENCE = 0.1  # of a row that counts; most of a run's rows are far below


@dataclass(slots=True)
class DistinctPeptide:
    """One sequence with I as L, whatever its charges and its modifications from the settings."""

    best: Row
    spectra: Counter[str] = field(default_factory=Counter)  # by file
    q_value: float = 1.0

    @property
    def confidence(self) -> float:
        return self.best.confidence or 0.0


@dataclass(frozen=True, slots=True)
class PeptideList:
    peptides: list[DistinctPeptide]  # the most confident first
    confidences: Mapping[str, Counter[float]]  # of all their spectra, by kind of match


def list_peptides(rows: Iterable[Row]) -> PeptideList:
    """From the rank-1 rows, before any filter."""
    found: dict[tuple[str, int], DistinctPeptide] = {}
    confidences: dict[str, Counter[float]] = defaultdict(Counter)
    for row in rows:
        if row.rank == 1 and row.confidence and row.confidence >= LEAST_CONFIDENCE:
            key = row.sequence.replace("I", "L"), round(row.mass_shift or 0)
            peptide = found.setdefault(key, DistinctPeptide(row))
            if row.confidence > peptide.confidence:
                peptide.best = row
            peptide.spectra[row.file] += 1
            confidences[row.match][row.confidence] += 1
    peptides = sorted(found.values(), key=lambda each: (-each.confidence, -each.spectra.total()))
    for kind, of_spectra in confidences.items():
        own = [each for each in peptides if each.best.match == kind]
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
