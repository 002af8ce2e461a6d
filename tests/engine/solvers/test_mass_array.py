import math
from collections import Counter
from itertools import combinations_with_replacement

import numpy as np
import pytest

from pepladder.chemistry.masses import RESIDUE_MASSES
from pepladder.solvers.mass_array import NO_SUM, build_mass_array, fewest_residues

MASSES = np.array(list(RESIDUE_MASSES.values()))
LOG_PRIORS = np.log(np.random.default_rng(0).dirichlet(np.full(len(MASSES), 5)))
REACH = 420.0


@pytest.fixture(scope="module")
def sums():
    """The mass, length and weight of every composition, with all its orders counted."""
    found = [(0.0, 0, 1.0)]
    masses = MASSES.tolist()
    for length in range(1, 8):
        light = [i for i, mass in enumerate(masses) if mass + (length - 1) * 57 < REACH]
        for chosen in combinations_with_replacement(light, length):
            if (mass := sum(masses[i] for i in chosen)) < REACH:
                repeats = math.prod(map(math.factorial, Counter(chosen).values()))
                weight = math.exp(LOG_PRIORS[list(chosen)].sum())
                found.append((mass, length, weight * math.factorial(length) / repeats))
    return np.array(found).T


@pytest.mark.parametrize("step", [0.0005, 0.003, 0.01, 0.1])
def test_the_bins_of_true_sums_are_marked_and_no_others(sums, step):
    mass, length, _ = sums
    array = build_mass_array(MASSES, LOG_PRIORS, REACH, step)
    expected = np.full(len(array.fewest), NO_SUM)
    np.minimum.at(expected, np.round(mass / step).astype(int), length.astype(int))
    assert (array.fewest <= expected).all()
    assert ((array.fewest == NO_SUM) == (expected == NO_SUM))[:-1].all()
    assert ((array.log_weight > -np.inf) == (array.fewest != NO_SUM)).all()


def test_a_window_holds_the_weight_and_fewest_residues_of_the_strings_in_it(sums):
    mass, length, weight = sums
    array = build_mass_array(MASSES, LOG_PRIORS, REACH, 0.001)
    for centre in mass[mass < REACH - 1][::7]:
        surely, maybe = (np.abs(mass - centre) <= reach for reach in (0.009, 0.012))
        found = np.exp(array.log_weight[max(round(centre * 1000) - 10, 0) :][:21]).sum()
        assert weight[surely].sum() * 0.999 <= found <= weight[maybe].sum() * 1.001
        assert length[maybe].min() <= fewest_residues(array, centre, 0.01) <= length[surely].min()


@pytest.mark.parametrize("step", [0.01, 0.25])
def test_rounding_does_not_pile_up_over_a_hundred_residues(step):
    array = build_mass_array(MASSES[:2], [0, 0], 6000, step)
    true = np.add.outer(np.arange(106) * MASSES[0], np.arange(85) * MASSES[1])
    expected = np.unique(np.round(true[true < 6000 + step / 2] / step))
    assert np.flatnonzero(array.fewest != NO_SUM).tolist() == expected.tolist()


@pytest.mark.parametrize("mass", [-500.0, 30.0, 57.1, 1e4, 1e30])
def test_no_sum_is_found_between_sums_or_outside_the_array(mass):
    array = build_mass_array(MASSES, LOG_PRIORS, REACH, 0.01)
    assert fewest_residues(array, mass, 0.02) == NO_SUM


@pytest.mark.parametrize(("max_mass", "step"), [(6001, 0.01), (400, 0.0001), (400, 50)])
def test_an_array_past_the_limits_is_refused(max_mass, step):
    with pytest.raises(ValueError, match="mass array"):
        build_mass_array(MASSES, LOG_PRIORS, max_mass, step)
