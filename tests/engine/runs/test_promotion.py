import pytest

from pepladder.chemistry.shifts import Shift
from pepladder.results.survey import MatchShares
from pepladder.runs.survey.promotion import frequent_rules
from pepladder.settings import Settings

LABELLED = Settings(fixed_mod=["Dimethyl@N-term", "Dimethyl@K"], variable_mod="Oxidation@M")


def shares(*rates):
    return MatchShares(shift_rates=rates)


def test_a_labels_other_half_is_searched_wherever_the_label_stands():
    found = frequent_rules(shares((Shift("", 4.023, "", "N-term"), 0.1)), LABELLED)
    assert found == {"Dimethyl:2H(4)@N-term": 0.1, "Dimethyl:2H(4)@K": 0.1}


@pytest.mark.parametrize(("rate", "rules"), [(0.1, []), (0.3, ["Phospho@S"])])
def test_another_shift_must_be_frequent(rate, rules):
    found = frequent_rules(shares((Shift("Phospho", 79.966331, "S", ""), rate)), LABELLED)
    assert list(found) == rules


def test_none_is_added_to_a_search_that_is_full():
    full = LABELLED.replace(variable_mod=["+1.5@ACDEFGHKLMNPQRSTVWY", "Oxidation@MW"])
    assert frequent_rules(shares((Shift("Phospho", 79.966331, "S", ""), 0.3)), full) == {}
