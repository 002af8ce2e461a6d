"""What Unimod says of a mass shift: how likely it is on a residue, and what it may be called."""

from functools import cache

import numpy as np

from pepladder.chemistry import unimod
from pepladder.chemistry.modifications import C_TERM, N_TERM
from pepladder.chemistry.peptide import Residue
from pepladder.sequencing.graph.links import Link
from pepladder.sequencing.graph.residues import INNER, ResidueTable
from pepladder.solvers.edge_order import UNEXPLAINED

SHIFT_RANGE = (-60.0, 330.0)  # Da; it holds the common shifts up to two hexoses
_MOST_NAMES = 5  # in a row, so that the column stays readable

# Log odds against the unmodified residue, for the modifications that open searches find most.
_FREQUENT = {
    ("Oxidation", "M"): -2.0,
    ("Oxidation", "WP"): -5.5,
    ("Dioxidation", "WM"): -6.0,
    ("Carbamidomethyl", "C"): -3.0,
    ("Phospho", "STY"): -4.5,
    ("Acetyl", "K"): -5.0,
    ("Carbamyl", "K"): -6.0,
    ("Formyl", "KST"): -6.5,
    ("Methyl", "KR"): -6.0,
    ("Dimethyl", "KR"): -6.0,
    ("GG", "K"): -6.5,
}
_FREQUENT_AT_N_TERM = {"Acetyl": -5.0, "Carbamyl": -6.0, "Formyl": -7.0, "Carbamidomethyl": -7.0}
_FREQUENT_FIRST = {("Gln->pyro-Glu", "Q"): -3.0, ("Glu->pyro-Glu", "E"): -5.0}
COMMON, _LISTED = -9.0, -11.0


@cache
def _entries() -> list[unimod.UnimodEntry]:
    low, high = SHIFT_RANGE
    return [
        entry
        for entry in unimod.entries().values()
        if low <= entry.mass <= high and abs(entry.mass) > 0.5 and not entry.is_substitution
    ]


def _prior(entry: unimod.UnimodEntry, letter: str, is_first: bool) -> float:
    prior = -np.inf
    if letter in entry.sites:
        prior = COMMON if entry.is_common else _LISTED
    for (name, letters), frequent in (_FREQUENT | (_FREQUENT_FIRST if is_first else {})).items():
        if name == entry.name and letter in letters:
            prior = frequent
    return max(prior, _FREQUENT_AT_N_TERM.get(entry.name, -np.inf)) if is_first else prior


def known_shifts(residues: tuple[Residue, ...], table: ResidueTable) -> list[Link]:
    """Each residue with each shift that Unimod lists for it, unless that makes another residue."""
    best: dict[tuple[int, float, bool], Link] = {}
    for index, residue in enumerate(residues):
        if residue.n_term or residue.c_term:
            continue
        for entry in _entries():
            mass = residue.mass + entry.mass
            anywhere = _prior(entry, residue.letter, False)
            for first_only in (False, True):
                prior = _prior(entry, residue.letter, True) if first_only else anywhere
                if prior == -np.inf or (first_only and prior <= anywhere):
                    continue
                # A second modification of one residue is rarer still.
                prior -= 3.0 * bool(residue.modifications)
                key = index, round(entry.mass, 3), first_only
                is_new = mass > 40 and np.abs(table.mass - mass).min() > 0.002
                if is_new and prior > -12 and (key not in best or prior > best[key].prior):
                    best[key] = Link(
                        index,
                        kind=UNEXPLAINED,
                        prior=prior,
                        shift=entry.mass,
                        first_only=first_only,
                    )
    return list(best.values())


def open_links(residues: tuple[Residue, ...], table: ResidueTable) -> list[Link]:
    """The known shifts alone, and the frequent ones also beside an unseen cleavage."""
    singles = known_shifts(residues, table)
    links = list(singles)
    for link in singles:
        if link.prior > COMMON:
            for other in range(len(residues)):
                links.append(link._replace(second=other))
                if not link.first_only and np.isfinite(table.prior[INNER, link.first]):
                    links.append(link._replace(first=other, second=link.first, shift_on=1))
    return links


def fitting_names(shift: float, tolerance: float, sites: set[str]) -> list[str]:
    """Unimod names of this mass on any of these letters or termini, the likeliest first."""
    fitting = [
        entry
        for entry in _entries()
        if abs(entry.mass - shift) <= tolerance and entry.sites & sites
    ]

    def likelihood(entry: unimod.UnimodEntry) -> float:
        priors = [_prior(entry, site, N_TERM in sites) for site in sites - {N_TERM, C_TERM}]
        return max(*priors, _LISTED) - abs(entry.mass - shift) / tolerance

    return [entry.name for entry in sorted(fitting, key=likelihood, reverse=True)[:_MOST_NAMES]]
