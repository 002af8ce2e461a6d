"""The shipped models on real spectra that they were not fitted on."""

import math
import re
from functools import cache
from pathlib import Path

import pytest

from bench import accuracy as bench
from pepladder.evaluation import figures
from tests.shared_data import shared_file

DOCS = Path(__file__).parents[3] / "docs/accuracy.md"
# Of peptide and of residue recall.
FLOORS = {
    "bacteria-dev": (0.459, 0.701),
    "hcd-dev": (0.631, 0.788),
    "hla-dev": (0.759, 0.89),
    "tmt-dev": (0.359, 0.679),
    "tripletof-dev": (0.571, 0.814),
    "tof-dev": (0.7, 0.846),
    "cid-dev": (0.553, 0.762),
    "raw-trap-dev": (0.452, 0.69),
}


@cache
def labelled(name):
    return bench.read_set(shared_file("spectra").parent, name)


@cache
def grades(name, effort="normal"):
    return bench.graded(labelled(name), effort=effort)


def documented(name):
    """The first row that begins with this name: spectra, three efforts, residues."""
    cells = re.search(rf"^\| {name} \|(.*)\|$", DOCS.read_text(), re.MULTILINE)[1].split("|")
    return dict(
        zip(("spectra", "fast", "normal", "thorough", "residues"), map(float, cells), strict=False)
    )


def as_documented(stated, found):
    """To one spectrum, as rounding may differ between processors."""
    return pytest.approx(stated, abs=1 / found.spectra + 0.001)


@pytest.mark.parametrize("name", bench.SETS)
def test_recall_reaches_its_floor(name):
    found = figures.accuracy(grades(name))
    assert found.peptide_recall >= FLOORS[name][0]
    assert found.residue_recall >= FLOORS[name][1]


@pytest.mark.parametrize("name", bench.SETS)
def test_the_docs_give_the_recall_that_is_measured(name):
    found, stated = figures.accuracy(grades(name)), documented(name)
    assert found.spectra == stated["spectra"]
    assert found.peptide_recall == as_documented(stated["normal"], found)
    assert found.residue_recall == as_documented(stated["residues"], found)


@pytest.mark.parametrize(("effort", "floor"), [("fast", 0.378), ("thorough", 0.46)])
def test_so_do_the_other_efforts_on_whole_runs(effort, floor):
    found = figures.accuracy(grades("bacteria-dev", effort))
    assert found.peptide_recall >= floor
    assert found.peptide_recall == as_documented(documented("bacteria-dev")[effort], found)


def test_confidences_are_calibrated():
    found = [each for name in bench.SETS for each in grades(name)]
    assert figures.calibration(figures.peptide_outcomes(found)).error <= 0.04
    assert figures.calibration(figures.residue_outcomes(found)).error <= 0.04


@pytest.mark.parametrize(
    ("stated", "at_most", "fewest_right"), [(0.05, 0.06, 800), (0.01, 0.035, 230)]
)
def test_a_q_value_cut_has_about_that_error_rate(stated, at_most, fewest_right):
    """The labels have errors of their own, which weigh most on the list at 1%."""
    cuts = [bench.cut(grades(name), f"q_value <= {stated}") for name in bench.SETS]
    kept, wrong = sum(each.kept for each in cuts), sum(each.wrong for each in cuts)
    assert wrong <= at_most * kept
    assert kept - wrong >= fewest_right
    for each in cuts:
        allowed = 2 * stated * each.kept
        assert each.wrong <= math.ceil(allowed + 2 * allowed**0.5)


@pytest.mark.parametrize("name", ["hcd-dev", "cid-dev"])
@pytest.mark.parametrize("spoil", [bench.with_moved_precursors, bench.with_random_peaks])
def test_spectra_without_an_answer_are_rarely_confident(name, spoil):
    assert bench.share_confident(bench.with_defaults_of(spoil(labelled(name)), name[:3])) <= 0.04


def test_the_open_search_finds_an_oxidation_that_it_was_not_told_of():
    oxidised = bench.with_one_oxidation(labelled("hcd-dev"))
    found = bench.with_defaults_of(oxidised, "hcd", variable_mod="none", open_mod=True)
    assert len(found) > 50
    assert bench.share_with_oxidation_found(found) >= 0.25


def test_the_open_search_costs_little_on_unmodified_peptides():
    plain = bench.unmodified(labelled("hcd-dev"))
    closed, opened = (
        figures.accuracy(bench.with_defaults_of(plain, "hcd", open_mod=flag))
        for flag in (False, True)
    )
    assert opened.peptide_recall >= closed.peptide_recall - 0.03
