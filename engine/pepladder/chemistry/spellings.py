"""One reader for peptides as other programs write them.

ProForma     [Acetyl]-AM[UNIMOD:35]K/2      MaxQuant  _(ac)AM(Oxidation (M))K_
MassIVE-KB   +42.011AM+15.995K              DIA-NN    (UniMod:1)AM(UniMod:35)K2
DeepNovo     A,Mmod,K or AM(+15.99)K        TPP       R.n[43]AM[147]K.S
Skyline      A[+42]M[+16]K                  OpenMS    .(Acetyl)AM(Oxidation)K
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from pepladder.chemistry.masses import RESIDUE_MASSES
from pepladder.chemistry.modifications import C_TERM, N_TERM, Modification
from pepladder.chemistry.names import read_at_site, split_sites
from pepladder.chemistry.peptide import Peptide, Residue
from pepladder.errors import InputError, SettingsError

MAX_LENGTH = 2000  # characters

_FLANKED = re.compile(r"[A-Z_-]\.(?=[A-Zn\[(+-])(.+)\.[A-Z_-]")
_CHARGE = re.compile(r"/[+-]?\d+(?:\[[^\]]*\])?$|(?<=[A-Z)])\d{1,2}$")
_EVERYWHERE = re.compile(r"<\[(.+?)\]@([A-Z](?:,[A-Z])*)>")  # ProForma's fixed modifications
_BARE_MASS = re.compile(r"[+-](?:\d+\.?\d*|\.\d+)")
_CLOSING = {"[": "]", "(": ")", "{": "}"}
_DEEPNOVO = {"Cmod": "C(CAM)", "Mmod": "M(ox)", "Nmod": "N(de)", "Qmod": "Q(de)"}


def read_peptide(text: str) -> Peptide:
    """I becomes L. What could mean two things raises InputError, with the way to write it."""
    try:
        if len(text) > MAX_LENGTH:
            raise SettingsError(f"it is longer than {MAX_LENGTH} characters")
        letters, tags = split_peptide(text)
        if not letters:
            raise SettingsError("it has no residues")
        return _assemble(letters, tags)
    except SettingsError as error:
        raise InputError(f"{text!r:.120} cannot be read as a peptide: {error}") from None


def split_peptide(text: str) -> tuple[str, list[list[str]]]:
    """The letters, and the texts of the modifications: the N-terminus's, each letter's, the C's."""
    text = text.strip()
    everywhere = _EVERYWHERE.findall(text)
    text = _CHARGE.sub("", _EVERYWHERE.sub("", text))
    text = (match[1] if (match := _FLANKED.fullmatch(text)) else text).strip("_.")
    text = re.sub("|".join(_DEEPNOVO), lambda found: _DEEPNOVO[found[0]], text)
    letters, is_past_end = "", False
    tags: list[list[str]] = [[]]
    for token, is_tag in _tokens(text):
        if is_tag:
            tags[-1].append(token)
        elif token.isupper() and not is_past_end:
            letters += token
            tags.append([tag for tag, sites in everywhere if token in sites])
        elif token in "-.c" and letters and not is_past_end:
            is_past_end = True
            tags.append([])
        elif token != "," and not (token in "n-" and not letters and (token == "-" or not tags[0])):
            raise SettingsError(
                f"{token!r} has no place there; write it like [Acetyl]-PEM[Oxidation]K"
            )
    if (text.startswith("n") and not tags[0]) or text.endswith("c"):
        raise SettingsError("residues are written in capitals")
    if odd := [each for each in letters if each != "I" and each not in RESIDUE_MASSES]:
        raise SettingsError(f"{odd[0]} is not a standard residue")
    return letters.replace("I", "L"), tags if is_past_end else [*tags, []]


def _tokens(text: str) -> Iterator[tuple[str, bool]]:
    """Single characters, and the modifications' texts without their brackets."""
    at = 0
    while at < len(text):
        if mass := _BARE_MASS.match(text, at):
            yield mass[0], True
            at = mass.end()
        elif text[at] in _CLOSING:
            end = _closing(text, at)
            # Before the first residue, braces hold a modification that falls off.
            if (
                text[end + 1 : end + 2] in ("?", "^")
                or "#" in text[at:end]
                or text[: at + 1] == "{"
            ):
                raise SettingsError("a modification has no single site; put it after its residue")
            yield text[at + 1 : end].strip(), True
            at = end + 1
        else:
            yield text[at], False
            at += 1


def _closing(text: str, start: int) -> int:
    depth = 0
    for at in range(start, len(text)):
        depth += (text[at] == text[start]) - (text[at] == _CLOSING[text[start]])
        if not depth:
            return at
    raise SettingsError(f"a {text[start]} is never closed")


def _assemble(letters: str, tags: list[list[str]]) -> Peptide:
    n_tags, first, *_, c_tags = tags
    # Skyline has no place for the N-terminus, and names it in the first residue's brackets.
    moved = [tag for tag in first if "n-term" in split_sites(tag)[1].lower()]
    n_tags, tags[1] = n_tags + moved, [tag for tag in first if tag not in moved]
    residues = [
        Residue(letter, _read_tags(tuple(own), letter, "" if at else N_TERM))
        for at, (letter, own) in enumerate(zip(letters, tags[1:], strict=False))
    ]
    residues[0] = replace(residues[0], n_term=_read_tags(tuple(n_tags), N_TERM, letters[0]))
    residues[-1] = replace(residues[-1], c_term=_read_tags(tuple(c_tags), C_TERM, ""))
    return Peptide(tuple(residues))


@lru_cache(maxsize=4096)
def _read_tags(tags: tuple[str, ...], site: str, beside: str) -> tuple[Modification, ...]:
    # ProForma joins other names for the same thing, and remarks, with bars.
    named = (
        [each for each in tag.split("|") if not each.lower().startswith("info:")] for tag in tags
    )
    found = (read_at_site(names[0], site, beside) for names in named if names)
    return tuple(each for each in found if each.mass)
