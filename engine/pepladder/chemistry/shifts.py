"""The modifications that a sample may bear unasked, and how often each is expected."""

from functools import cache
from typing import NamedTuple

from pepladder.chemistry import unimod
from pepladder.chemistry.modifications import C_TERM, N_TERM

PROTEIN_N_TERM = "protein N-term"

# A name, its sites, the terminus at which they must be, and the share of the peptides with such a
# site that bear it, until the run shows otherwise.
_USUAL = (
    ("Deamidated", "N", "", 0.02),
    ("Deamidated", "Q", "", 0.004),
    ("Oxidation", "M", "", 0.03),
    ("Oxidation", "WPHFYC", "", 0.001),
    ("Dioxidation", "WM", "", 0.002),
    ("Carbamidomethyl", "C", "", 0.01),
    ("Carbamidomethyl", "KHDEM", "", 0.001),
    ("Carbamidomethyl", "", N_TERM, 0.003),
    ("Carbamyl", "", N_TERM, 0.003),
    ("Carbamyl", "K", "", 0.001),
    ("Formyl", "", N_TERM, 0.002),
    ("Formyl", "KST", "", 0.001),
    ("Acetyl", "", PROTEIN_N_TERM, 0.5),
    ("Acetyl", "", N_TERM, 0.001),
    ("Acetyl", "K", "", 0.0005),
    ("Gln->pyro-Glu", "Q", N_TERM, 0.2),
    ("Glu->pyro-Glu", "E", N_TERM, 0.01),
    ("Ammonia-loss", "C", N_TERM, 0.1),
    ("Ammonia-loss", "N", "", 0.002),
    ("Dehydrated", "DST", "", 0.0005),
    ("Cation:Na", "DE", "", 0.001),
    ("Cation:K", "DE", "", 0.0005),
    ("Cation:Ca[II]", "DE", "", 0.0005),
    ("Cation:Fe[II]", "DE", "", 0.0005),
    ("Cation:Fe[III]", "DE", "", 0.001),
    ("Phospho", "STY", "", 0.001),
    ("Methyl", "KR", "", 0.0003),
    ("Hex", "K", "", 0.0003),
)


class Shift(NamedTuple):
    name: str  # Unimod's; empty for a mass that only the run shows
    mass: float
    letter: str  # empty if it is on the terminus itself
    terminus: str  # empty for anywhere

    @property
    def site(self) -> str:
        return ":".join(filter(None, (self.terminus, self.letter)))

    @property
    def peptide_share(self) -> float:
        """About what share of peptides has such a site."""
        if not self.terminus:
            return 0.5
        return (0.02 if self.terminus == PROTEIN_N_TERM else 1.0) * (0.05 if self.letter else 1.0)


@cache
def usual_shifts() -> dict[Shift, float]:
    return {
        Shift(name, unimod.entries()[name].mass, letter, terminus): rate
        for name, letters, terminus, rate in _USUAL
        for letter in letters or [""]
    }


@cache
def unimod_shifts() -> list[Shift]:
    """Those that are no substitution, each at each of its sites."""
    return sorted(
        Shift(entry.name, entry.mass, "", terminus or site)
        if site in (N_TERM, C_TERM)
        else Shift(entry.name, entry.mass, site, terminus)
        for entry in unimod.entries().values()
        if not entry.is_substitution
        for site, terminus in entry.positions
    )
