"""The shares of a mixture's kinds, by expectation and maximisation."""

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[np.float64]

_ROUNDS = 100  # a fixed number, so that every machine stops at the same place


def fit_mixture(
    likelihoods: Doubles, pseudocounts: Doubles, weights: Doubles | None = None
) -> tuple[Doubles, Doubles]:
    """The share of each kind, and the posterior [item, kind].

    `likelihoods` is [item, kind]. The pseudocounts keep a small sample from saying none or all.
    """
    shares = np.full(len(pseudocounts), 1 / len(pseudocounts))
    for _ in range(_ROUNDS):
        posterior = likelihoods * shares
        posterior /= posterior.sum(axis=1, keepdims=True)
        counted = posterior if weights is None else posterior * weights[:, None]
        shares = counted.sum(axis=0) + pseudocounts
        shares /= shares.sum()
    return shares, posterior
