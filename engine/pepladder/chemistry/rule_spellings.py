"""Modification settings as people and other programs write them, turned into our own spelling."""

import re

from pepladder.chemistry import unimod
from pepladder.chemistry.masses import LETTERS
from pepladder.chemistry.modifications import C_TERM, N_TERM, Modification, ModificationRule
from pepladder.chemistry.names import read_at_site, read_name, split_sites
from pepladder.chemistry.spellings import split_peptide
from pepladder.errors import SettingsError

_TERMINUS = re.compile(
    r"(?:(?:protein|prot|peptide|pep|any)[\s_-]*)?([nc])[\s_-]*term(?:in(?:us|al))?"
    r"(?:[\s:]+([a-z]+))?",
    re.IGNORECASE,
)
_TERMINUS_SIGNS = {"^": N_TERM, "[": N_TERM, "*n": N_TERM, "$": C_TERM, "]": C_TERM, "*c": C_TERM}
_RESIDUE_NAMES = {
    "gly": "G", "ala": "A", "ser": "S", "pro": "P", "val": "V", "thr": "T", "cys": "C", "leu": "L",
    "ile": "L", "asn": "N", "asp": "D", "gln": "Q", "lys": "K", "glu": "E", "met": "M", "his": "H",
    "phe": "F", "arg": "R", "tyr": "Y", "trp": "W",
}  # fmt: skip
_DIA_NN = re.compile(r"([^,]+), *([+-]?[0-9]*\.?[0-9]+) *, *([*A-Za-z]+)(?:, *label)?")
_UNSIGNED = re.compile(r"[0-9]*\.?[0-9]+")
_SAME_MASS = 0.01

Site = tuple[str | None, str]  # a terminus or None, and letters


def read_rules(text: str) -> list[str]:
    """One rule, or several if it names a terminus and residues. Reading them again changes none."""
    what, where = _split(text.strip())
    return [
        _spelt(ModificationRule(what, letters, terminus))
        for terminus, letters in _sites(where, what, text)
    ]


def _split(text: str) -> tuple[Modification, str]:
    what, at, where = (part.strip() for part in text.rpartition("@"))
    if "@" in what:
        raise SettingsError(f"{text!r} holds several modifications; give each by itself")
    if at and what and where:
        if _UNSIGNED.fullmatch(what):
            raise SettingsError(f"{text!r}: a gain in mass has its sign, as in +{what}@{where}")
        return read_name(what), where
    if match := _DIA_NN.fullmatch(text):
        return _with_mass(match[1], float(match[2])), "*n" if match[3] == "n" else match[3]
    what, where = split_sites(text)
    if where:
        return read_name(what), where
    return _on_one_site(text)


def _with_mass(name: str, mass: float) -> Modification:
    """DIA-NN lets a name be made up, so the mass decides."""
    try:
        named = read_name(name)
    except SettingsError:
        return Modification(round(mass, 6))
    if abs(named.mass - mass) > _SAME_MASS:
        raise SettingsError(
            f"{name} weighs {named.mass:+.4f}, not {mass:+.4f}; give one of the two"
        )
    return named


def _on_one_site(text: str) -> tuple[Modification, str]:
    """As it stands in a peptide: M[+16], M(ox) or n[43]."""
    try:
        letters, tags = split_peptide(text)
    except SettingsError:
        letters, tags = "", []
    is_terminal = not letters and (text.startswith("n") or text.endswith("-"))
    if sum(map(len, tags)) != 1 or not (is_terminal or (len(letters) == 1 and tags[1])):
        raise SettingsError(
            f"{text!r} is not a modification; write it like Oxidation@M, +8.0142@K or Acetyl@N-term"
        )
    site = letters or N_TERM
    return read_at_site(tags[len(letters)][0], site), site


def _sites(where: str, what: Modification, text: str) -> list[Site]:
    sites: list[Site] = []
    letters = ""
    parts = re.split(r"\s*(?:[,/;+&|]|\band\b)\s*", where)
    for part in parts:
        if match := _TERMINUS.fullmatch(part):
            sites.append((f"{match[1].upper()}-term", _letters(match[2], text) if match[2] else ""))
        elif part in _TERMINUS_SIGNS:
            sites.append((_TERMINUS_SIGNS[part], ""))
        elif len(part) > 1 and (match := re.fullmatch(r"([A-Z]*)([nc])([A-Z]*)", part)):
            # Comet, MSFragger and DIA-NN: a small n or c among capitals is the terminus.
            sites.append((f"{match[2].upper()}-term", ""))
            letters += _letters(match[1] + match[3], text)
        else:
            own = _letters(part.replace(" ", ""), text)
            _refuse_a_likely_terminus(part, own, what, text)
            letters += own
    return [*sites, *([(None, "".join(dict.fromkeys(letters)))] if letters else [])]


def _letters(part: str, text: str) -> str:
    if letter := _RESIDUE_NAMES.get(part.lower()):
        if part.isupper():
            raise SettingsError(
                f"{text!r}: write {letter} for {part.title()}, or {part[::-1]} for three residues"
            )
        return letter
    is_word = part.lower() == "any" or len(set(part)) < len(part)
    letters = part.upper().replace("I", "L")
    if is_word or not (part.isupper() or part.islower()) or set(letters) - set(LETTERS):
        raise SettingsError(
            f"{text!r}: after the @ come residue letters, N-term or C-term, not {part!r}"
        )
    return "".join(dict.fromkeys(letters))


def _refuse_a_likely_terminus(part: str, letters: str, what: Modification, text: str) -> None:
    """`Acetyl@N` and `+42.01@n` are far likelier to mean the terminus than asparagine."""
    for letter, terminus in (("N", N_TERM), ("C", C_TERM)):
        if letter not in letters or part.lower() in _RESIDUE_NAMES:
            continue
        is_doubtful = part.islower()
        if what.name:
            sites = unimod.entries()[what.name].sites
            is_doubtful = terminus in sites and letter not in sites
        if is_doubtful:
            raise SettingsError(
                f"{text!r}: write {what}@{terminus} for the terminus, "
                f"or {Modification(what.mass)}@{letter} for the residue"
            )


def _spelt(rule: ModificationRule) -> str:
    spelt = str(ModificationRule.parse(str(rule)))  # which checks the mass
    # Unimod's own name for TMTzero is the bare TMT that is refused.
    return (
        f"UNIMOD:{rule.modification.accession}@{spelt.partition('@')[2]}"
        if rule.modification.name == "TMT"
        else spelt
    )
