"""How often a run's peptides bear each modification.

A mutation is one protein's, and chemistry happens to all. So a shift counts once for each protein,
and one that recurs on unrelated proteins is taken for chemistry, even if Unimod lacks it.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import NamedTuple

from pepladder.chemistry.modifications import N_TERM
from pepladder.chemistry.shifts import Shift, usual_shifts
from pepladder.results.survey import MatchShares

_PRIOR_PEPTIDES = 50  # the usual rates weigh as much as so many of the run's peptides
_RARE_SITES = 3000  # about as many of Unimod's have a site on any one peptide
_FEWEST_PROTEINS = 2  # with one shift at one kind of site, where variants are few
_COMMONEST_SUBSTITUTION = 0.05  # no true one makes up more of a run's variants


class Change(NamedTuple):
    """A match that differs from its protein by one mass."""

    odds: float  # as a variant, but for the share of variants
    span: str  # the protein's letters
    protein: int  # the first that holds them, or -1 in a decoy
    mass: float  # as observed
    reach: float  # the error that it may have
    sites: tuple[str, ...]  # the letters on which the ions allow it, and N_TERM if they do
    readings: Mapping[Shift, float]  # the odds as each modification, but for the share and its rate


class Rates:
    def __init__(self, shares: MatchShares) -> None:
        self.known = usual_shifts() | dict(shares.shift_rates)
        self._rare = shares.rare_shift_rate

    def of(self, shift: Shift) -> float:
        return self.known.get(shift, self._rare)

    def modified(self, changes: Iterable[Change]) -> dict[tuple[str, Shift], float]:
        """The odds of each modified span. Several matches may be the same one, spelt otherwise."""
        found: dict[tuple[str, Shift], float] = defaultdict(float)
        for change in changes:
            for shift, odds in change.readings.items():
                key = change.span, shift
                found[key] = max(found[key], odds * self.of(shift))
        return found


class Sighting(NamedTuple):
    changes: Sequence[Change]
    exact: float  # the factors that turn a spectrum's odds of each kind into probabilities
    variant: float


def refitted(shares: MatchShares, seen: Sequence[Sighting], peptides: float) -> MatchShares:
    """One step of EM. `peptides` is how many distinct ones are in the proteins."""
    rates = Rates(shares)
    by_span: dict[Shift, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for each in seen:
        for (span, shift), odds in rates.modified(each.changes).items():
            by_span[shift][span] = max(by_span[shift][span], each.exact * odds)
    counts = {shift: sum(spans.values()) for shift, spans in by_span.items()}
    fitted = {}
    for shift in rates.known:
        prior, sites = usual_shifts().get(shift, 0.0), peptides * shift.peptide_share
        rate = (counts.get(shift, 0.0) + _PRIOR_PEPTIDES * prior) / (sites + _PRIOR_PEPTIDES)
        if rate > prior:  # a sample of a thousand spectra cannot show that one is rarer
            fitted[shift] = round(min(rate, 1.0), 6)
    rare = sum(count for shift, count in counts.items() if shift not in rates.known)
    least = MatchShares().rare_shift_rate
    rare_rate = max(least, round(rare / (peptides + _PRIOR_PEPTIDES) / _RARE_SITES, 9))
    update = {"shift_rates": tuple(fitted.items()), "rare_shift_rate": rare_rate}
    return shares.model_copy(update=update)


def recurring(shares: MatchShares, seen: Sequence[Sighting], peptides: float) -> dict[Shift, float]:
    """The unusual shifts that stand on several proteins, with their rates."""
    rates, left = Rates(shares), {}
    for each in seen:
        modified = rates.modified(each.changes)
        rare = sum(odds for (_, shift), odds in modified.items() if shift not in rates.known)
        if each.variant * sum(change.odds for change in each.changes) + each.exact * rare > 0.5:
            best = max(each.changes, key=lambda change: change.odds)
            left[best.protein, round(best.mass)] = best
    changes, found = list(left.values()), {}
    fewest = _FEWEST_PROTEINS + round(_COMMONEST_SUBSTITUTION * len(changes))
    while changes:
        families = (
            (site, [x for x in changes if site in x.sites and abs(x.mass - one.mass) <= one.reach])
            for one in changes
            for site in one.sites
        )
        site, family = max(families, key=lambda each: len(each[1]))
        if len(family) < fewest:
            break
        shift = _named(site, family)
        found[shift] = round(len(family) / (peptides * shift.peptide_share + _PRIOR_PEPTIDES), 6)
        changes = [each for each in changes if each not in family]
    return found


def _named(site: str, family: list[Change]) -> Shift:
    mass = round(median(each.mass for each in family), 4)
    unnamed = Shift("", mass, "", N_TERM) if site == N_TERM else Shift("", mass, site, "")
    names = (shift for each in family for shift in each.readings if shift[2:] == unnamed[2:])
    return min(names, key=lambda shift: abs(shift.mass - mass), default=unnamed)
