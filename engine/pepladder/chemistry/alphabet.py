"""The residues that a peptide may be spelt with, given the modification settings."""

from dataclasses import replace
from functools import lru_cache

from pepladder.chemistry.masses import LETTERS
from pepladder.chemistry.modifications import C_TERM, N_TERM, ModificationRule
from pepladder.chemistry.peptide import Residue
from pepladder.errors import SettingsError

MAX_RESIDUES = 200
MAX_INNER_RESIDUES = 40
MIN_RESIDUE_MASS = 40.0

# A residue, and whether it may stand first, in the middle and last.
Placed = tuple[Residue, tuple[bool, bool, bool]]


@lru_cache(maxsize=16)
def build_residues(fixed: tuple[str, ...], variable: tuple[str, ...]) -> tuple[Placed, ...]:
    """List every residue form. A terminal modification makes forms that fit only at its end.

    A variable modification of a site that has a fixed one stands in its place.
    """
    fixed_rules = [ModificationRule.parse(text) for text in fixed]
    variable_rules = [ModificationRule.parse(text) for text in variable]
    places: dict[Residue, list[bool]] = {}
    for letter in LETTERS:
        options = {
            terminus: _options(letter, terminus, fixed_rules, variable_rules)
            for terminus in (None, N_TERM, C_TERM)
        }
        for rule in options[None]:
            inner = Residue(letter, (rule.modification,) if rule else ())
            places.setdefault(inner, [False] * 3)[1] = True
            for end in options[N_TERM]:
                first = replace(inner, n_term=(end.modification,)) if end else inner
                places.setdefault(first, [False] * 3)[0] = True
            for end in options[C_TERM]:
                last = replace(inner, c_term=(end.modification,)) if end else inner
                places.setdefault(last, [False] * 3)[2] = True
    placed = tuple((residue, (a, b, c)) for residue, (a, b, c) in places.items())
    _check_limits(placed, "variable_mod" if variable else "fixed_mod")
    return placed


def _options(
    letter: str,
    terminus: str | None,
    fixed: list[ModificationRule],
    variable: list[ModificationRule],
) -> list[ModificationRule | None]:
    def applies(rule: ModificationRule) -> bool:
        return rule.terminus == terminus and letter in (rule.letters or LETTERS)

    always = list(filter(applies, fixed))
    if len(always) > 1:
        problem = f"{always[0]} and {always[1]} cannot both be fixed on one site"
        raise SettingsError(problem, {"fixed_mod": problem})
    return [always[0] if always else None, *filter(applies, variable)]


def _check_limits(placed: tuple[Placed, ...], setting: str) -> None:
    inner = sum(fits[1] for _, fits in placed)
    lightest = min((residue for residue, _ in placed), key=lambda residue: residue.mass)
    if inner > MAX_INNER_RESIDUES or len(placed) > MAX_RESIDUES:
        problem = (
            f"these modifications make {inner} residue forms, {len(placed)} with terminal ones; "
            f"the limits are {MAX_INNER_RESIDUES} and {MAX_RESIDUES}"
        )
    elif lightest.mass < MIN_RESIDUE_MASS:
        problem = f"{lightest} would weigh under {MIN_RESIDUE_MASS:g} Da"
    else:
        return
    raise SettingsError(problem, {setting: problem})
