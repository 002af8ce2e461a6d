"""Modifications, and the rules such as `Phospho@STY` that say where they sit."""

import re
from dataclasses import dataclass
from difflib import get_close_matches

from pepladder.chemistry import unimod
from pepladder.chemistry.masses import LETTERS
from pepladder.errors import SettingsError

N_TERM = "N-term"
C_TERM = "C-term"
MAX_MODIFICATION_MASS = 1000.0

_SIGNED_NUMBER = re.compile(r"[+-]([0-9]+\.?[0-9]*|\.[0-9]+)")
_ACCESSION = re.compile(r"unimod:([0-9]{1,9})", re.IGNORECASE)
_TERMINUS = re.compile(r"([NC])-term(?::([A-Z]+))?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Modification:
    mass: float
    name: str | None = None  # Unimod's; None for a bare mass
    accession: int | None = None

    @classmethod
    def parse(cls, text: str) -> "Modification":
        """Read an exact Unimod name, a Unimod accession or a signed mass."""
        if _SIGNED_NUMBER.fullmatch(text):
            return cls(round(float(text), 6))
        if text in _DEFAULTS:
            return _DEFAULTS[text]
        accession = _ACCESSION.fullmatch(text)
        entry = (
            unimod.by_accession().get(int(accession[1]))
            if accession
            else unimod.entries().get(text)
        )
        if entry is None:
            raise SettingsError(_unknown_name_message(text))
        return cls(entry.mass, entry.name, entry.accession)

    def __str__(self) -> str:
        if self.name:
            return self.name
        return f"{self.mass:+.4f}" if round(self.mass, 4) == self.mass else f"{self.mass:+.6f}"


# Known here so that default settings do not have to load Unimod.
_DEFAULTS = {
    "Carbamidomethyl": Modification(57.021464, "Carbamidomethyl", 4),
    "Oxidation": Modification(15.994915, "Oxidation", 35),
}


def _unknown_name_message(text: str) -> str:
    names = {name.lower(): name for name in unimod.entries()}
    close = [names[each] for each in get_close_matches(text.lower()[:60], names, n=3)]
    hint = f"; did you mean {' or '.join(close)}?" if close else ""
    return f"{text!r} is neither a Unimod name nor a signed mass such as +15.9949{hint}"


@dataclass(frozen=True, slots=True)
class ModificationRule:
    modification: Modification
    letters: str  # empty for a terminal rule that takes any residue
    terminus: str | None = None

    @classmethod
    def parse(cls, text: str) -> "ModificationRule":
        """Read `Phospho@STY`, `+8.0142@K`, `Acetyl@N-term` or `Gln->pyro-Glu@N-term:Q`.

        This is the spelling that settings are stored in, so it must never become stricter. What
        people type goes through `rule_spellings` first.
        """
        what, at, where = (part.strip() for part in text.rpartition("@"))
        if not (at and what and where):
            raise SettingsError(
                f"{text!r} is not a modification; write it like Oxidation@M, +8.0142@K "
                "or Acetyl@N-term"
            )
        if "@" in what:
            raise SettingsError(f"{text!r} holds several modifications; give each by itself")
        modification = Modification.parse(what)
        if not 0 < abs(modification.mass) <= MAX_MODIFICATION_MASS:
            raise SettingsError(
                f"{text!r}: a modification must change the mass, "
                f"by at most {MAX_MODIFICATION_MASS:g} Da"
            )
        terminus = None
        if match := _TERMINUS.fullmatch(where):
            terminus, where = f"{match[1].upper()}-term", match[2] or ""
        letters = "".join(dict.fromkeys(where.upper().replace("I", "L")))
        if set(letters) - set(LETTERS):
            raise SettingsError(
                f"{text!r}: after the @ come residue letters, N-term or C-term, not {where!r}"
            )
        return cls(modification, letters, terminus)

    def __str__(self) -> str:
        return f"{self.modification}@{':'.join(filter(None, [self.terminus, self.letters]))}"
