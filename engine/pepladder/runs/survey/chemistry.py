"""Join what the sample shows of the chemistry with what the user has set."""

import shlex
from contextlib import suppress

from pepladder.errors import SettingsError
from pepladder.runs.survey.diagnosis import Diagnosis
from pepladder.runs.survey.digestion import fit
from pepladder.runs.survey.modifications import (
    Rules,
    covers,
    is_on_all,
    is_on_cysteine,
    rule_of,
)
from pepladder.settings import AUTO_RULES, Settings, named_rules
from pepladder.spectra.mass_error import DEFAULT_ENZYME, DEFAULT_FIXED, DEFAULT_VARIABLE

_CONTRADICTED_FIT = 0.7  # of the ends that the enzyme found explains


def settle_chemistry(given: Settings, diagnosis: Diagnosis) -> Settings:
    """Fill in the enzyme and the modifications, where they are left open."""
    fixed, variable = given.fixed_mod, given.variable_mod
    if fixed == AUTO_RULES:
        heavy = [each for each in diagnosis.frequent if is_on_all(diagnosis.trial.distinct, each)]
        found = (*_cysteine(diagnosis), *diagnosis.label, *heavy)
        fixed = tuple(each for each in found if not covers(named_rules(variable), each))
    if variable == AUTO_RULES:
        variable = tuple(
            each for each in (*DEFAULT_VARIABLE, *diagnosis.frequent) if not covers(fixed, each)
        )
    enzyme = diagnosis.enzyme or DEFAULT_ENZYME if given.enzyme == "auto" else given.enzyme
    with suppress(SettingsError):  # the user's own rules may leave no room
        return given.replace(enzyme=enzyme, fixed_mod=fixed, variable_mod=variable)
    return given.replace(enzyme=enzyme)


def chemistry_findings(given: Settings, used: Settings, diagnosis: Diagnosis) -> list[str]:
    enzyme = f"enzyme: {used.enzyme}"
    if given.enzyme != "auto":
        enzyme += ", as set"
    elif diagnosis.enzyme is None:
        enzyme += ", by default, as too few peptides could be read to tell"
    elif diagnosis.enzyme != "none":
        enzyme += (
            f", which fits {fit(diagnosis.enzyme, diagnosis.sequences):.0%} of the peptides read"
        )
    else:
        enzyme += ", as no enzyme fits the ends of the peptides read"
    notes = {rule: f"on {share:.0%} of peptides" for rule, share in diagnosis.frequent.items()}
    notes |= dict.fromkeys((*diagnosis.label, *(diagnosis.cysteine or ())), "found")
    fixed = _listed(used.fixed_mod, given.fixed_mod, notes)
    if given.fixed_mod == AUTO_RULES and diagnosis.cysteine == ():
        fixed += "; cysteine is free"
    variable = _listed(used.variable_mod, given.variable_mod, notes)
    return [enzyme, f"fixed modifications: {fixed}", f"variable modifications: {variable}"]


def chemistry_warnings(given: Settings, used: Settings, diagnosis: Diagnosis) -> list[str]:
    return [
        *_enzyme_warnings(given, diagnosis),
        *_fixed_warnings(used, diagnosis),
        *_variable_warnings(used, diagnosis),
    ]


def _cysteine(diagnosis: Diagnosis) -> Rules:
    return DEFAULT_FIXED if diagnosis.cysteine is None else diagnosis.cysteine


def _listed(rules: Rules, given: Rules, notes: dict[str, str]) -> str:
    def described(rule: str) -> str:
        note = notes.get(rule, "by default") if given == AUTO_RULES else "as set"
        return f"{rule} ({rule_of(rule).modification.mass:+.4f}, {note})"

    return ", ".join(map(described, rules)) or ("none" if given == AUTO_RULES else "none, as set")


def _enzyme_warnings(given: Settings, diagnosis: Diagnosis) -> list[str]:
    if given.enzyme in ("auto", "none") or diagnosis.enzyme in (None, given.enzyme):
        return []
    share = fit(given.enzyme, diagnosis.sequences)
    found = 0.7 if diagnosis.enzyme == "none" else fit(str(diagnosis.enzyme), diagnosis.sequences)
    if share >= _CONTRADICTED_FIT * found:
        return []
    return [
        f"The enzyme {given.enzyme} fits {share:.0%} of the peptides read. "
        f"Use --enzyme {diagnosis.enzyme}"
    ]


def _fixed_warnings(used: Settings, diagnosis: Diagnosis) -> list[str]:
    allowed = (*used.fixed_mod, *used.variable_mod)
    cysteine = tuple(filter(is_on_cysteine, used.fixed_mod))
    label = tuple(each for each in used.fixed_mod if each not in cysteine)
    problems = []
    if diagnosis.cysteine == () and cysteine:
        problems.append("cysteine is free")
        cysteine = ()
    elif diagnosis.cysteine and not covers(allowed, diagnosis.cysteine[0]):
        problems.append(f"cysteine carries {rule_of(diagnosis.cysteine[0]).modification}")
        cysteine = diagnosis.cysteine
    if diagnosis.is_label_shown and not all(covers(allowed, each) for each in diagnosis.label):
        problems.append(f"the peptides carry {rule_of(diagnosis.label[0]).modification}")
        label = diagnosis.label
    elif diagnosis.is_label_shown and not diagnosis.label and label:
        problems.append(f"the peptides do not carry {' and '.join(label)}")
        label = ()
    if not problems:
        return []
    return [f"In this run {', and '.join(problems)}. Use {_flags('fixed', (*cysteine, *label))}"]


def _variable_warnings(used: Settings, diagnosis: Diagnosis) -> list[str]:
    allowed = (*used.fixed_mod, *used.variable_mod)
    missing = [each for each in diagnosis.frequent if not covers(allowed, each)]
    if not missing:
        return []
    shares = " and ".join(f"{diagnosis.frequent[each]:.0%} carry {each}" for each in missing)
    flags = _flags("variable", (*used.variable_mod, *missing))
    return [f"Of the peptides read, {shares}. Use {flags}"]


def _flags(kind: str, rules: Rules) -> str:
    return " ".join(f"--{kind}-mod {shlex.quote(each)}" for each in rules or ("none",))
