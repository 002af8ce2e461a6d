"""Fit a mass error with no more bends than the evidence supports."""

import math

import numpy as np

from pepladder.kernels.arrays import Ints, Masses
from pepladder.spectra.recalibration import Curve

FEWEST_POINTS = 5
_KNOTS = (2, 3, 5, 8, 12)
_POINTS_A_KNOT = 6
_PRICE_OF_A_KNOT = 1.5  # times that of the Bayesian information criterion
_FINEST = 0.3  # ppm; a closer fit than this earns nothing


def fit_curve(
    x: Masses, ppm: Masses, least_offset: float, least_drift: float, most_knots: int = _KNOTS[-1]
) -> Curve:
    """By least absolute deviations, so that wrong peptides among the points do little harm.

    An offset under the least, or a drift whose standard deviation is, is taken to be none.
    """
    if len(x) < FEWEST_POINTS:
        return Curve()
    middle = float(np.median(ppm))
    curves = [Curve()]
    if abs(middle) >= least_offset:
        curves.append(Curve(knots=(float(np.median(x)),), ppm=(round(middle, 2),)))
    level = Curve(knots=(0.0,), ppm=(middle,))
    for count in _KNOTS:
        if count <= min(most_knots, len(x) / _POINTS_A_KNOT):
            curve = _fit_knots(x, ppm, np.unique(np.quantile(x, np.linspace(0.02, 0.98, count))))
            if curve.at(x).std() >= least_drift and _cost(curve, x, ppm) < _cost(level, x, ppm):
                curves.append(curve)
    return min(curves, key=lambda curve: _cost(curve, x, ppm))


def medians_by(owner: Ints, values: Masses) -> Masses:
    """The median of each owner's values, in the owners' order."""
    _, counts = np.unique(owner, return_counts=True)
    starts = np.cumsum(counts) - counts
    ordered = values[np.lexsort((values, owner))]
    medians: Masses = (ordered[starts + counts // 2] + ordered[starts + (counts - 1) // 2]) / 2
    return medians


def spread(errors: Masses) -> float:
    """The standard deviation of their bulk about zero."""
    return 1.48 * float(np.median(np.abs(errors))) if len(errors) else 0.0


def _cost(curve: Curve, x: Masses, ppm: Masses) -> float:
    misses = np.abs(ppm - curve.at(x))
    typical = np.minimum(misses, 5 * np.median(misses) + _FINEST).mean() + _FINEST
    return 2 * len(x) * math.log(typical) + _PRICE_OF_A_KNOT * len(curve.knots) * math.log(len(x))


def _fit_knots(x: Masses, ppm: Masses, knots: Masses) -> Curve:
    shares = np.stack([np.interp(x, knots, unit) for unit in np.eye(len(knots))])
    middle = np.median(ppm)
    values = np.zeros(len(knots))
    for _ in range(15):
        # einsum's sums have one order on any machine and any number of threads.
        misses = ppm - middle - np.einsum("k,kn->n", values, shares)
        weighted = shares / np.maximum(np.abs(misses), _FINEST)
        normal = np.einsum("kn,jn->kj", weighted, shares) + 1e-4 * np.eye(len(knots))
        values = np.linalg.solve(normal, np.einsum("kn,n->k", weighted, ppm - middle))
    return Curve(
        knots=tuple(knots.round(3).tolist()), ppm=tuple((values + middle).round(2).tolist())
    )
