import pytest

from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.evaluation import figures
from pepladder.evaluation.grading import grade
from pepladder.inference.psm_fdr import QValues
from pepladder.results.rows import skipped_row
from pepladder.spectra.simulate import IDEAL, simulate


def graded(label, answer):
    spectrum = simulate(Peptide.parse(label), 2, IDEAL)
    row = skipped_row(spectrum, "", "too few peaks")
    if answer:
        row = row._replace(status="sequenced", peptidoform=answer)
    return grade(spectrum, Peptide.parse(label), [row], Tolerance(0.02))


def test_recall_counts_unanswered_spectra_and_precision_does_not():
    grades = [graded("SAMPLER", "SAMPLER"), graded("SAMPLER", "ASMPLER"), graded("PEPTLK", "")]
    assert figures.accuracy(grades) == pytest.approx((3, 2, 1 / 3, 1 / 2, 12 / 20, 12 / 14))


def test_calibration_error_is_the_weighted_gap():
    outcomes = [(0.95, True)] * 3 + [(0.95, False)] + [(0.05, False)] * 4
    assert figures.calibration(outcomes).error == pytest.approx((0.2 + 0.05) / 2)


def test_a_q_value_is_the_expected_error_of_the_list_down_to_it():
    q_values = QValues.of({0.99: 2, 0.9: 1, 0.12: 1})
    assert [q_values.at(each) for each in (0.99, 0.9, 0.12)] == [0.01, 0.04, 0.25]
    assert [q_values.passing(each) for each in (0.005, 0.01, 0.05, 1)] == [0, 2, 3, 4]
