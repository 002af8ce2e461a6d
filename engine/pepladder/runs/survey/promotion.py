"""Which of the shifts that matched peptides bear are worth searching for in every spectrum.

The look-up allows one change to a peptide, and the other half of a label is on several sites.
"""

from collections.abc import Iterator

from pepladder.chemistry import unimod
from pepladder.chemistry.modifications import N_TERM, Modification, ModificationRule
from pepladder.chemistry.shifts import Shift, usual_shifts
from pepladder.errors import SettingsError
from pepladder.results.survey import MatchShares
from pepladder.runs.survey.modifications import rule_of
from pepladder.settings import Settings

_ON_A_LABEL = 0.03  # the least rate, of a shift on a site that has a label
_ELSEWHERE = 0.2
_SAME_MASS = 0.01


def frequent_rules(shares: MatchShares, settings: Settings) -> dict[str, float]:
    """Variable rules, with the share of the peptides that were seen to bear each."""
    fixed = [rule_of(each) for each in settings.fixed_mod]
    found: dict[str, float] = {}
    for shift, rate in sorted(shares.shift_rates, key=lambda each: -each[1]):
        label = next((each for each in fixed if _covers(each, shift)), None)
        if label and shift not in usual_shifts() and rate >= _ON_A_LABEL:
            found = dict.fromkeys(_other_form(label, shift, fixed), rate) | found
        elif not label and shift.name and not shift.terminus and rate >= _ELSEWHERE:
            found.setdefault(f"{shift.name}@{shift.letter}", rate)
    try:
        settings.replace(variable_mod=(*settings.variable_mod, *found))
    except SettingsError:  # the search has no room for them, so they stay with the look-up
        return {}
    return found


def _covers(rule: ModificationRule, shift: Shift) -> bool:
    if shift.letter:
        return not rule.terminus and shift.letter in rule.letters
    return rule.terminus == shift.terminus == N_TERM


def _other_form(
    label: ModificationRule, shift: Shift, fixed: list[ModificationRule]
) -> Iterator[str]:
    """An isotopic form of the reagent stands wherever the reagent does."""
    own = label.modification
    mass = own.mass + shift.mass
    forms = [
        each
        for each in unimod.entries().values()
        if own.name and own.name in each.name and abs(each.mass - mass) < _SAME_MASS
    ]
    form = min(forms, key=lambda each: abs(each.mass - mass), default=None)
    is_reagent = form and form.name.startswith(f"{own.name}:")
    name = form.name if form else str(Modification(round(mass, 4)))
    for rule in [each for each in fixed if each.modification == own] if is_reagent else [label]:
        yield f"{name}@{str(rule).rpartition('@')[2]}"
