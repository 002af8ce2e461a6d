"""Recall, precision and calibration of graded spectra."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pepladder.evaluation.grading import Grade
from pepladder.inference.psm_fdr import QValues

CALIBRATION_BINS = 10


class Accuracy(NamedTuple):
    """Recall divides by all labelled spectra or their residues; precision by the answers'."""

    spectra: int
    answered: int
    peptide_recall: float
    peptide_precision: float
    residue_recall: float
    residue_precision: float


class Calibration(NamedTuple):
    """One entry for each tenth of the confidence scale that holds any answer."""

    answers: list[int]
    confidence: list[float]
    right: list[float]
    error: float  # expected calibration error: the gap between the two, weighted by count


class Cut(NamedTuple):
    name: str
    kept: int
    wrong: int


def accuracy(grades: Sequence[Grade]) -> Accuracy:
    answered = sum(grade.row.status == "sequenced" for grade in grades)
    peptides = sum(grade.is_right for grade in grades)
    residues = sum(sum(grade.residues_right) for grade in grades)
    return Accuracy(
        spectra=len(grades),
        answered=answered,
        peptide_recall=peptides / max(len(grades), 1),
        peptide_precision=peptides / max(answered, 1),
        residue_recall=residues / max(sum(len(grade.label.residues) for grade in grades), 1),
        residue_precision=residues / max(sum(len(grade.residues_right) for grade in grades), 1),
    )


def _band(value: int, *starts: int) -> tuple[int, str]:
    """The band that holds `value`: its start, for sorting, and its name."""
    start = max(each for each in starts if each <= value)
    end = min((each - 1 for each in starts if each > value), default=None)
    return start, f"{start}+" if end is None else f"{start}" if start == end else f"{start}-{end}"


_GROUPINGS: dict[str, Callable[[Grade], tuple[int, str]]] = {
    "charge": lambda grade: _band(grade.charge, 1, 2, 3, 4) if grade.charge else (0, "unstated"),
    "length": lambda grade: _band(len(grade.label.residues), 1, 10, 13, 16, 21),
    "unseen cleavages": lambda grade: _band(grade.unseen_cleavages, 0, 1, 2, 3, 5),
    "winning pass": lambda grade: (0, grade.row.method or "skipped"),
}


def breakdown(grades: Sequence[Grade]) -> dict[str, dict[str, Accuracy]]:
    tables = {}
    for name, group_of in _GROUPINGS.items():
        groups = defaultdict(list)
        for grade in grades:
            groups[group_of(grade)].append(grade)
        tables[name] = {key[1]: accuracy(groups[key]) for key in sorted(groups)}
    return tables


def peptide_outcomes(grades: Sequence[Grade]) -> list[tuple[float, bool]]:
    return [
        (each.row.confidence, each.is_right) for each in grades if each.row.confidence is not None
    ]


def residue_outcomes(grades: Sequence[Grade]) -> list[tuple[float, bool]]:
    return [
        pair
        for grade in grades
        for pair in zip(grade.row.residue_confidence, grade.residues_right, strict=True)
    ]


def calibration(outcomes: Sequence[tuple[float, bool]]) -> Calibration:
    confidence, right = np.array(outcomes, float).reshape(-1, 2).T
    bins = np.minimum((confidence * CALIBRATION_BINS).astype(int), CALIBRATION_BINS - 1)
    count = np.bincount(bins)
    stated, found = np.bincount(bins, confidence)[count > 0], np.bincount(bins, right)[count > 0]
    count = count[count > 0]
    error = float(np.abs(stated - found).sum() / max(len(outcomes), 1))
    return Calibration(count.tolist(), (stated / count).tolist(), (found / count).tolist(), error)


def cuts(grades: Sequence[Grade]) -> list[Cut]:
    """What the usual cut-offs keep, and how much of that is wrong."""
    outcomes = peptide_outcomes(grades)
    q_values = QValues.of(Counter(confidence for confidence, _ in outcomes))
    kept = {
        f"confidence >= {p}": [right for each, right in outcomes if each >= p] for p in (0.5, 0.9)
    }
    for q in (0.1, 0.05, 0.01):
        kept[f"q_value <= {q}"] = [right for each, right in outcomes if q_values.at(each) <= q]
    return [Cut(name, len(right), right.count(False)) for name, right in kept.items()]
