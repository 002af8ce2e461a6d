"""Which modifications a run's peptides carry.

All that are looked for are allowed at once. Those that the PSMs then use often are put to a
trial of their own.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache

from pepladder.chemistry.masses import RESIDUE_MASSES
from pepladder.chemistry.modifications import ModificationRule
from pepladder.errors import SettingsError
from pepladder.runs.survey.trials import Psm, Trial, TrialSpectra
from pepladder.settings import Settings
from pepladder.spectra.mass_error import DEFAULT_FIXED, DEFAULT_VARIABLE

Rules = tuple[str, ...]

_ON_CYSTEINE = (
    "Carbamidomethyl@C", "Carboxymethyl@C", "Propionamide@C", "Methylthio@C", "Nethylmaleimide@C",
)  # fmt: skip
_HEAVY = (
    "Label:13C(6)15N(2)@K", "Label:13C(6)15N(4)@R", "Label:13C(6)@K", "Label:13C(6)@R",
    "Label:2H(4)@K",
)  # fmt: skip
_FREQUENT = ("Phospho@STY", "Acetyl@K", "GG@K", "Acetyl@N-term", "Gln->pyro-Glu@N-term:Q", *_HEAVY)

_COMMON = 0.06  # of the peptides
_GAIN = {"hcd": 0.05, "tof": 0.05, "cid": 0.2}  # in peptides read, that a modification must bring
_FEWEST_CARRIERS = 3
_SURE_RESIDUE = 0.5
_SAME_MASS = 0.01

rule_of = cache(ModificationRule.parse)


def allowing_all(settings: Settings, label: Rules, given: Rules) -> Settings:
    """With everything variable that is looked for, and the user's `given` too if there is room."""
    wanted = [each for each in _FREQUENT if not _shares_a_site(each, label)]
    variable = (*DEFAULT_VARIABLE, *_ON_CYSTEINE, *wanted)
    with suppress(SettingsError):
        own = [each for each in given if not covers(variable, each)]
        return settings.replace(fixed_mod=label, variable_mod=(*variable, *own))
    with suppress(SettingsError):
        return settings.replace(fixed_mod=label, variable_mod=variable)
    return settings.replace(fixed_mod=label)


def find_cysteine(psms: Sequence[Psm], is_trap: bool) -> Rules | None:
    """The rule for what it carries, none if it is free, or None if there is too little to go by."""
    counts = Counter(form for psm in psms for form in _cysteine_forms(psm))
    if not counts:
        return None
    ((form, count),) = counts.most_common(1)
    # At an ion trap's resolution, other pairs of residues pass for a cysteine now and then.
    fewest = _FEWEST_CARRIERS * (3 if is_trap and form != DEFAULT_FIXED else 1)
    is_clear = count >= fewest and count >= 0.6 * counts.total()
    return form if is_clear else None


def find_frequent(tried: TrialSpectra, base: Settings, open_trial: Trial) -> dict[str, float]:
    """The variable rules worth adding to `base`, with the share of the peptides that carry each."""
    psms = open_trial.distinct
    counts = Counter({rule: len(carriers(psms, rule)) for rule in _FREQUENT})
    found: dict[str, float] = {}
    before = None
    for rule, count in counts.most_common():
        if count < max(_FEWEST_CARRIERS, _COMMON * len(psms)):
            break
        before = before or tried.run(base)
        with suppress(SettingsError):  # the user's own rules have left no room
            more = base.replace(variable_mod=(*base.variable_mod, rule))
            if (after := tried.run(more)).beats(before, by=_GAIN[base.instrument]):
                base, before, found[rule] = more, after, count / len(psms)
    return found


def is_on_all(psms: Sequence[Psm], rule: str) -> bool:
    """Whether a heavy residue has no light form beside it, so that it can be fixed."""
    letter = rule_of(rule).letters
    ends = [each for each in psms if each.row.sequence.endswith(letter)]
    return rule in _HEAVY and len(carriers(ends, rule)) >= max(0.95 * len(ends), 10)


def carriers(psms: Sequence[Psm], text: str) -> list[Psm]:
    rule = rule_of(text)
    return [
        psm
        for psm in psms
        if any(
            residue.letter in (rule.letters or RESIDUE_MASSES)
            and rule.modification in (residue.n_term if rule.terminus else residue.modifications)
            for residue in psm.peptide.residues
        )
    ]


def covers(rules: Iterable[str], text: str) -> bool:
    """Whether one of the rules puts the same mass on any of the same sites."""
    mass = rule_of(text).modification.mass
    same = [each for each in rules if abs(rule_of(each).modification.mass - mass) < _SAME_MASS]
    return _shares_a_site(text, same)


def is_on_cysteine(text: str) -> bool:
    return rule_of(text).terminus is None and "C" in rule_of(text).letters


def _shares_a_site(text: str, rules: Iterable[str]) -> bool:
    rule = rule_of(text)
    return any(
        other.terminus == rule.terminus
        and set(other.letters or RESIDUE_MASSES) & set(rule.letters or RESIDUE_MASSES)
        for other in map(rule_of, rules)
    )


def _cysteine_forms(psm: Psm) -> list[Rules]:
    forms: list[Rules] = []
    sequence = psm.row.sequence
    for at, residue in enumerate(psm.peptide.residues):
        if residue.letter != "C" or psm.row.residue_confidence[at] < _SURE_RESIDUE:
            continue
        # C with a G has the mass of carbamidomethyl C, and with an A that of propionamide C.
        if residue.modifications or not {"G", "A"} & set(sequence[max(at - 1, 0) : at + 2]):
            forms.append(tuple(f"{each}@C" for each in residue.modifications))
    return list(dict.fromkeys(forms))
