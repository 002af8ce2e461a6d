"""A real run that has many repeats, and the lists of several runs."""

import pytest

from bench import accuracy, many_runs, repeats
from pepladder.runs.survey import Sampler, survey
from pepladder.settings import Settings
from tests.shared_data import shared_file


def test_a_run_s_repeats_are_read_far_better_together():
    found = repeats.measure(*repeats.elite(shared_file("runs").parent), consensus=True)
    assert found.recall >= 0.48
    assert found.right_peptides >= 87
    assert found.wrong_peptides <= 250
    assert found.cut.kept - found.cut.wrong >= 200
    assert found.cut.wrong <= 0.07 * found.cut.kept


@pytest.fixture(scope="module")
def runs():
    labelled = accuracy.read_set(shared_file("spectra").parent, "hcd-dev")
    outcome = survey(Settings(), Sampler.of(spectrum for spectrum, _ in labelled))
    return many_runs.differing_runs(labelled, outcome, 3)


def test_more_runs_lengthen_the_list_of_peptides_and_keep_its_fdr(runs):
    (wrong, kept), (more_wrong, more) = (many_runs.listed(runs[:count]) for count in (1, 3))
    assert wrong <= 0.07 * kept
    assert more_wrong <= 0.07 * more
    assert more > kept > 200


@pytest.mark.parametrize("copies", [3, 100])
def test_copies_neither_shorten_nor_lengthen_it(runs, copies):
    assert many_runs.listed(runs[:1] * copies) == many_runs.listed(runs[:1])
