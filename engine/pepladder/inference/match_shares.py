"""How much of a run is in the given proteins, and whether decoys bear out the PSMs' FDR."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepladder.inference.mixture import fit_mixture
from pepladder.inference.psm_fdr import CONFIDENCE_DECIMALS, QValues
from pepladder.results.survey import GOOD_FROM, MatchShares

CHECKED_Q = 0.05
_PSEUDOCOUNTS = np.array([3.0, 0.5, 0.15])  # spectra in no protein, in one, and of a variant


class Evidence(NamedTuple):
    """That one spectrum is of the proteins."""

    confidence: float  # without the proteins
    # The summed odds of its matches of each kind, but for the shares.
    exact: float
    variant: float


def missed(confidence: float) -> float:
    """The chance that the look-up misses a peptide that is there, by the de novo confidence."""
    return 0.01 + 0.3 * (1 - confidence)


def fit_match_shares(evidence: Sequence[Evidence]) -> MatchShares:
    return MatchShares(
        of_poor=_shares([each for each in evidence if each.confidence < GOOD_FROM]),
        of_good=_shares([each for each in evidence if each.confidence >= GOOD_FROM]),
    )


def check_with_decoys(pairs: Sequence[Sequence[Evidence]], shares: MatchShares) -> tuple[int, int]:
    """How many targets pass CHECKED_Q, and how many decoys would. Each spectrum's two compete."""
    scores = [[_exact_probability(each, shares) for each in pair] for pair in pairs]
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


def _exact_probability(evidence: Evidence, shares: MatchShares) -> float:
    exact, variant = shares.at(evidence.confidence)
    rest = 1 - (exact + variant) * (1 - missed(evidence.confidence)) + variant * evidence.variant
    return round(exact * evidence.exact / (exact * evidence.exact + rest), CONFIDENCE_DECIMALS)
