"""Where proteases cut."""

from typing import NamedTuple


class Cut(NamedTuple):
    is_after: bool  # its residues end a peptide; otherwise they begin one
    letters: str  # none for no enzyme


_CUTS = {
    "trypsin": Cut(True, "KR"),
    "lysc": Cut(True, "K"),
    "gluc": Cut(True, "ED"),
    "chymotrypsin": Cut(True, "FYWLM"),
    "aspn": Cut(False, "D"),
    "none": Cut(True, ""),
}


def cut_of(enzyme: str) -> Cut:
    return _CUTS[enzyme]
