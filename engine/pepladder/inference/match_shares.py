"""How much of a run is in the given proteins, and whether decoys bear out the PSMs' FDR."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pepladder.inference.mixture import fit_mixture
from pepladder.inference.psm_fdr import CONFIDENCE_DECIMALS, QValues
from pepladder.inference.shift_rates import Change, Rates, Sighting, recurring, refitted
from pepladder.results.survey import GOOD_FROM, MatchShares

CHECKED_Q = 0.05
_TURNS = 4
_SURE = 0.95  # the probability of an exact match that shows its protein
_PSEUDOCOUNTS = np.array([3.0, 0.5, 0.15])  # spectra in no protein, in one, and of a variant


class Evidence(NamedTuple):
    """That one spectrum is of the proteins."""

    confidence: float  # without the proteins
    # The summed odds of its matches of each kind, but for the shares.
    exact: float
    variant: float
    span: str = ""  # the protein's letters, of its best match
    changes: tuple[Change, ...] = ()  # the variants, which may be modified peptides instead

    def with_modified(self, rates: Rates) -> "Evidence":
        return self._replace(exact=self.exact + sum(rates.modified(self.changes).values()))


def missed(confidence: float) -> float:
    """The chance that the look-up misses a peptide that is there, by the de novo confidence."""
    return 0.01 + 0.3 * (1 - confidence)


def fit_match_shares(evidence: Sequence[Evidence], start: MatchShares | None = None) -> MatchShares:
    """The shares and the modifications' rates, each in turn with the other held."""
    shares = start or MatchShares()
    for _ in range(_TURNS):
        rates = Rates(shares)
        whole = [each.with_modified(rates) for each in evidence]
        update = {
            "of_poor": _shares([each for each in whole if each.confidence < GOOD_FROM]),
            "of_good": _shares([each for each in whole if each.confidence >= GOOD_FROM]),
        }
        shares = shares.model_copy(update=update)
        shares = refitted(shares, *_sightings(evidence, shares))
    return shares


def with_recurring_shifts(evidence: Sequence[Evidence], shares: MatchShares) -> MatchShares | None:
    """None if the run shows no chemistry that `shares` lack."""
    found = recurring(shares, *_sightings(evidence, shares))
    rates = tuple((dict(shares.shift_rates) | found).items())
    return shares.model_copy(update={"shift_rates": rates}) if found else None


def with_held_proteins(
    evidence: Sequence[Evidence], shares: MatchShares, proteins_of: Callable[[str], set[int]]
) -> MatchShares:
    """A variant in any other protein is as unlikely as an exact match is there."""
    sure = {each.span for each in evidence if _exact_probability(each, shares) >= _SURE}
    holders = [found for span in sorted(sure) if (found := proteins_of(span))]
    counts = Counter(protein for each in holders for protein in each)
    alone = sum(all(counts[protein] == 1 for protein in each) for each in holders)
    outside = round((alone + 1) / (len(holders) + 1), 4)
    update = {"held_proteins": tuple(sorted(counts)), "outside_held": outside}
    return shares.model_copy(update=update)


def _sightings(evidence: Sequence[Evidence], shares: MatchShares) -> tuple[list[Sighting], float]:
    """Of the spectra that have changes; and the number of distinct peptides in the proteins."""
    rates, seen = Rates(shares), []
    peptides: dict[str, float] = defaultdict(float)
    for each in (each.with_modified(rates) for each in evidence):
        exact, variant = shares.at(each.confidence)
        total = _total(each, shares)
        peptides[each.span] = max(peptides[each.span], exact * each.exact / total)
        if each.changes:
            seen.append(Sighting(each.changes, exact / total, variant / total))
    return seen, sum(peptides.values())


def check_with_decoys(pairs: Sequence[Sequence[Evidence]], shares: MatchShares) -> tuple[int, int]:
    """How many targets pass CHECKED_Q, and how many decoys would. Each spectrum's two compete."""
    rates = Rates(shares)
    scores = [[_exact_probability(x.with_modified(rates), shares) for x in pair] for pair in pairs]
    q_values = QValues.of(Counter(target for target, _ in scores))
    passing = [target for target, _ in scores if q_values.at(target) <= CHECKED_Q]
    lowest = min(passing, default=1 - CHECKED_Q)
    return len(passing), sum(decoy >= lowest and decoy > target for target, decoy in scores)


def _shares(evidence: Sequence[Evidence]) -> tuple[float, float]:
    likelihoods = [
        (1, each.exact + missed(each.confidence), each.variant + missed(each.confidence))
        for each in evidence
    ]
    _, exact, variant = fit_mixture(np.array(likelihoods).reshape(-1, 3), _PSEUDOCOUNTS)[0].tolist()
    return round(exact, 5), round(variant, 5)


def _total(evidence: Evidence, shares: MatchShares) -> float:
    exact, variant = shares.at(evidence.confidence)
    rest = 1 - (exact + variant) * (1 - missed(evidence.confidence))
    return rest + exact * evidence.exact + variant * evidence.variant


def _exact_probability(evidence: Evidence, shares: MatchShares) -> float:
    exact, _ = shares.at(evidence.confidence)
    return round(exact * evidence.exact / _total(evidence, shares), CONFIDENCE_DECIMALS)
