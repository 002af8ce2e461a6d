"""The shipped models on real spectra that they were not fitted on."""

import re
from functools import cache
from pathlib import Path

import pytest

from bench import accuracy as bench
from pepladder.evaluation import figures
from tests.shared_data import shared_file

DOCS = Path(__file__).parents[3] / "docs/accuracy.md"


@cache
def labelled(name):
    return bench.read_set(shared_file(f"spectra/{name}.mgf.gz").parents[1], name)


@cache
def grades(name):
    return bench.graded(labelled(name))


def documented(figure, name):
    cells = re.search(rf"^\| {figure} \|(.*)\|$", DOCS.read_text(), re.MULTILINE)[1].split("|")
    return float(cells[bench.SETS.index(name)])


@pytest.mark.parametrize("name", bench.SETS)
def test_recall_is_within_two_points_of_the_docs(name):
    found = figures.accuracy(grades(name))
    # One peptide of the 50 in tof-dev is two points, and rounding may differ between processors.
    assert found.peptide_recall >= documented("Peptide recall", name) - 0.0201
    assert found.residue_recall >= documented("Residue recall", name) - 0.0201


def test_confidences_are_calibrated():
    found = grades("hcd-dev")
    assert figures.calibration(figures.peptide_outcomes(found)).error <= 0.05
    assert figures.calibration(figures.residue_outcomes(found)).error <= 0.05
    sure = [each.is_right for each in found if (each.row.confidence or 0) >= 0.9]
    assert len(sure) > 150
    assert sum(sure) / len(sure) >= 0.88


def test_a_q_value_cut_has_about_that_error_rate():
    cut = next(each for each in figures.cuts(grades("hcd-dev")) if each.name == "q_value <= 0.1")
    assert 0.06 <= cut.wrong / cut.kept <= 0.14


@pytest.mark.parametrize("name", ["hcd-dev", "cid-dev"])
@pytest.mark.parametrize("spoil", [bench.with_moved_precursors, bench.with_random_peaks])
def test_spectra_without_an_answer_are_rarely_confident(name, spoil):
    assert bench.share_confident(bench.graded(spoil(labelled(name)), instrument=name[:3])) <= 0.03


def test_the_open_search_finds_an_oxidation_that_it_was_not_told_of():
    oxidised = bench.with_one_oxidation(labelled("hcd-dev"))
    found = bench.graded(oxidised, instrument="hcd", variable_mod="none", open_mod=True)
    assert len(found) > 50
    assert bench.share_with_oxidation_found(found) >= 0.25


def test_the_open_search_costs_little_on_unmodified_peptides():
    plain = bench.unmodified(labelled("hcd-dev"))
    closed, opened = (
        figures.accuracy(bench.graded(plain, open_mod=flag)) for flag in (False, True)
    )
    assert opened.peptide_recall >= closed.peptide_recall - 0.03
