"""Where proteases cut."""

import re
from typing import NamedTuple

from pepladder.chemistry.masses import LETTERS
from pepladder.errors import SettingsError

OWN_ENZYME = r"^(after|before):[A-Z]+$"


class Cut(NamedTuple):
    is_after: bool  # its residues end a peptide; otherwise they begin one
    letters: str  # none for no enzyme


CUTS = {
    "trypsin": Cut(True, "KR"),
    "lysc": Cut(True, "K"),
    "argc": Cut(True, "R"),
    "gluc": Cut(True, "ED"),
    "chymotrypsin": Cut(True, "FYWLM"),
    "elastase": Cut(True, "AVLST"),
    "pepsin": Cut(True, "FL"),
    "aspn": Cut(False, "D"),
    "lysn": Cut(False, "K"),
    "thermolysin": Cut(False, "LFVAM"),
    "none": Cut(True, ""),
}
_OTHER_NAMES = {"trypsin/p": "trypsin", "nonspecific": "none", "unspecific": "none"}


def cut_of(enzyme: str) -> Cut:
    """`enzyme` is spelt as `spell_enzyme` does."""
    side, is_own, letters = enzyme.partition(":")
    return Cut(side == "after", letters) if is_own else CUTS[enzyme]


def spell_enzyme(text: str) -> str:
    """Read a name as labs write it (Lys-C), or an enzyme of one's own: after:KR or before:DE."""
    name = re.sub(r"[\s_-]", "", text).lower()
    name = _OTHER_NAMES.get(name, name)
    if name in CUTS:
        return name
    side, _, sites = name.partition(":")
    letters = "".join(dict.fromkeys(sites.upper().replace("I", "L")))
    if side in ("after", "before") and letters and set(letters) < set(LETTERS):
        return f"{side}:{letters}"
    raise SettingsError(
        f"{text!r:.80} is not an enzyme; there are auto, {', '.join(CUTS)}, "
        "or name the residues that yours cuts at, as in after:KR or before:DE"
    )
