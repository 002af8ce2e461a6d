"""A peptide with its modifications, and its ProForma 2.0 spelling."""

import re
from dataclasses import dataclass
from functools import lru_cache

from pepladder.chemistry.masses import RESIDUE_MASSES, WATER
from pepladder.chemistry.modifications import Modification
from pepladder.errors import InputError, SettingsError

# Some Unimod names hold brackets of their own, such as Cation:Fe[II].
_TAG = r"\[((?:[^\[\]]|\[[^\[\]]*\])+)\]"
_TAGS = rf"(?:{_TAG})"
_PEPTIDE = re.compile(rf"(?:(?P<n>{_TAGS}+)-)?(?P<body>(?:[A-Z]{_TAGS}*)+)(?:-(?P<c>{_TAGS}+))?")
_RESIDUE = re.compile(rf"([A-Z])({_TAGS}*)")


@dataclass(frozen=True, slots=True)
class Residue:
    """One residue. The first and last also carry the modifications of their terminus."""

    letter: str
    modifications: tuple[Modification, ...] = ()
    n_term: tuple[Modification, ...] = ()
    c_term: tuple[Modification, ...] = ()

    @property
    def mass(self) -> float:
        shifts = (*self.modifications, *self.n_term, *self.c_term)
        return RESIDUE_MASSES[self.letter] + sum(shift.mass for shift in shifts)

    def __str__(self) -> str:
        before = f"{_bracket(self.n_term)}-" if self.n_term else ""
        after = f"-{_bracket(self.c_term)}" if self.c_term else ""
        return f"{before}{self.letter}{_bracket(self.modifications)}{after}"


@dataclass(frozen=True, slots=True)
class Peptide:
    residues: tuple[Residue, ...]  # N to C

    @classmethod
    def parse(cls, proforma: str) -> "Peptide":
        """Read the ProForma that pepladder writes: Unimod names and masses. I becomes L."""
        match = _PEPTIDE.fullmatch(proforma)
        if not match:
            raise InputError(f"{proforma!r} is not a ProForma peptide such as PEM[+15.9949]K")
        parts = _RESIDUE.findall(match["body"])
        residues = []
        for position, (letter, tags, _) in enumerate(parts):
            if letter != "I" and letter not in RESIDUE_MASSES:
                raise InputError(f"{proforma!r} holds {letter}, which is not a standard residue")
            n_term = _read_tags(match["n"] or "") if position == 0 else ()
            c_term = _read_tags(match["c"] or "") if position == len(parts) - 1 else ()
            residues.append(Residue(letter.replace("I", "L"), _read_tags(tags), n_term, c_term))
        return cls(tuple(residues))

    @property
    def sequence(self) -> str:
        return "".join(residue.letter for residue in self.residues)

    @property
    def mass(self) -> float:
        """Neutral and monoisotopic."""
        return WATER + sum(residue.mass for residue in self.residues)

    def __str__(self) -> str:
        return "".join(map(str, self.residues))


def _bracket(modifications: tuple[Modification, ...]) -> str:
    return "".join(f"[{modification}]" for modification in modifications)


@lru_cache(maxsize=1024)
def _read_tags(tags: str) -> tuple[Modification, ...]:
    try:
        return tuple(Modification.parse(text) for text in re.findall(_TAG, tags))
    except SettingsError as error:
        raise InputError(str(error)) from None
