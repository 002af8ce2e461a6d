"""The paper's mass array: which masses are sums of residues.

    A[0] = 1,    A[m] = 1 if A[m - r] = 1 for some residue mass r

It takes O(h / delta) time for masses up to h in bins of width delta. Rounding each residue to
whole bins would let errors pile up, so while the array is built every bin remembers the exact
range of the sums in it. No true sum is lost, and each lands in its own bin.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.jit import kernel

MAX_MASS = 6000.0
MIN_STEP = 0.0005
NO_SUM = 255  # in place of a number of residues

_LEAST_SHARE = 1e-6  # keeps the weight of every true sum above zero


class MassArray(NamedTuple):
    """Bin b holds the masses that round to b * step. Bin 0 is the empty sum, of no residues."""

    step: float
    fewest: NDArray[np.uint8]  # residues that make the bin's mass, or NO_SUM
    log_weight: Floats  # of all residue strings in the bin, each the product of its priors
    sums_before: Ints  # running count of the bins that are sums; one longer than the array


def build_mass_array(
    residue_masses: ArrayLike, log_priors: ArrayLike, max_mass: float, step: float
) -> MassArray:
    """Takes 9 bytes a bin. A step of a quarter of the tolerance is fine enough."""
    masses = np.asarray(residue_masses, np.float64)
    priors = np.exp(np.asarray(log_priors, np.float64))
    if masses.ndim != 1 or not masses.size or masses.shape != priors.shape:
        raise ValueError("the mass array needs at least one residue, and one prior for each")
    if not (0 < max_mass <= MAX_MASS and step >= MIN_STEP):
        raise ValueError(
            f"the mass array reaches {MAX_MASS:g} Da at most, in steps of {MIN_STEP:g} Da or "
            f"more, not {max_mass:g} Da in steps of {step:g}"
        )
    if not masses.min() > max(2 * step, max_mass / (NO_SUM - 1)):
        raise ValueError(f"a residue of {masses.min():g} Da is too light for this mass array")
    size = math.ceil(max_mass / step) + 1
    fewest = np.full(size, NO_SUM, np.uint8)
    weight = np.zeros(size)
    ring = np.zeros((1 << int(masses.max() / step + 3).bit_length(), 3))
    _fill(masses / step, priors, fewest, weight, ring)
    log_weight = np.full(size, -np.inf, np.float32)
    np.log(weight, out=log_weight, where=weight > 0, casting="same_kind")
    sums_before = np.zeros(size + 1, np.int32)
    np.cumsum(fewest != NO_SUM, dtype=np.int32, out=sums_before[1:])
    return MassArray(float(step), fewest, log_weight, sums_before)


@kernel
def _fill(
    lengths: Masses, priors: Masses, fewest: NDArray[np.uint8], weight: Masses, ring: Masses
) -> None:
    """`ring` has, for the bins ahead, the lowest and highest sum and the weighted total of sums,
    all in bins from the bin's lower edge."""
    mask = len(ring) - 1
    fewest[0], weight[0] = 0, 1.0
    ring[0, 0] = ring[0, 1] = ring[0, 2] = 0.5
    for here in range(len(fewest)):
        if fewest[here] == NO_SUM:
            continue
        low, high = ring[here & mask, 0], ring[here & mask, 1]
        mean = ring[here & mask, 2] / weight[here] if weight[here] > 0 else low
        # A range that falls across two bins shares out its weight so that the mean is kept.
        upper = (mean - low) / (high - low) if high > low else 0.0
        upper = min(max(upper, _LEAST_SHARE), 1 - _LEAST_SHARE)
        for residue in range(len(lengths)):
            first, last = int(low + lengths[residue]), int(high + lengths[residue])
            for jump in range(first, min(last + 1, len(fewest) - here)):
                shift = lengths[residue] - jump
                share, centre = 1.0, mean
                if first != last:
                    share, centre = (1 - upper, low) if jump == first else (upper, high)
                there, slot = here + jump, (here + jump) & mask
                if fewest[there] == NO_SUM:
                    ring[slot, 0], ring[slot, 1], ring[slot, 2] = 1.0, 0.0, 0.0
                added = weight[here] * priors[residue] * share
                ring[slot, 0] = min(ring[slot, 0], max(low + shift, 0.0))
                ring[slot, 1] = max(ring[slot, 1], min(high + shift, 1 - 1e-9))
                ring[slot, 2] += added * (centre + shift)
                weight[there] += added
                fewest[there] = min(fewest[there], fewest[here] + 1)


@kernel
def _window(array: MassArray, mass: float, tolerance: float) -> tuple[int, int]:
    """The half-open range of the bins that the window touches."""
    size = float(len(array.fewest))
    start = min(max((mass - tolerance) / array.step + 0.5, 0.0), size)
    stop = min(max((mass + tolerance) / array.step + 1.5, 0.0), size)
    return int(start), int(stop)


@kernel
def fewest_residues(array: MassArray, mass: float, tolerance: float) -> int:
    """NO_SUM in O(1), or else the count in O(tolerance / step). Never too high."""
    start, stop = _window(array, mass, tolerance)
    fewest = NO_SUM
    if array.sums_before[stop] > array.sums_before[start]:
        for here in range(start, stop):
            fewest = min(fewest, array.fewest[here])
    return fewest
