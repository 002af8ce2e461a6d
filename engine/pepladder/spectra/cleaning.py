"""The peaks that are scored: thinned, isotopes merged, ranked, and indexed by m/z."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pepladder.chemistry.masses import ISOTOPE_STEP
from pepladder.kernels.arrays import Flags, Floats, Ints, Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.ordering import descending
from pepladder.spectra.centroiding import MAX_MZ, peak_list
from pepladder.spectra.mass_error import Accuracy
from pepladder.spectra.spectrum import Spectrum

_BINS_PER_DALTON = 8

Bins = NDArray[np.int16]

# Columns of Peaks.traits.
LEVEL = 0  # by rank: 1 for the tallest peak, towards 0 for the 500th
LOUDNESS = 1  # by log intensity against the tallest few
PROMINENCE = 2  # by rank among the peaks within 50 m/z
CHARGE = 3  # read from isotope peaks; 0 if there are none
IS_ISOTOPE = 4  # 1 if its intensity was merged into a lighter peak
SHARE = 5  # of the summed root intensity of the monoisotopic peaks
HEIGHT = 6  # root intensity against the tallest few
TRAITS = 7


class Peaks(NamedTuple):
    mz: Masses  # ascending, then one infinite sentinel
    traits: Floats  # [peak, TRAITS]
    bins: Bins  # the first peak that may match an m/z in each bin, or -1; the last has none
    accuracy: Accuracy


def clean(spectrum: Spectrum, accuracy: Accuracy, ignored: Masses | None = None) -> Peaks:
    """`ignored` holds m/z values that say nothing of the sequence, such as reporter ions."""
    mz, intensity = peak_list(spectrum)
    if ignored is not None and len(ignored):
        wanted = np.abs(mz[:, None] - ignored).min(axis=1) > accuracy.window + 0.01
        mz, intensity = mz[wanted], intensity[wanted]
    return Peaks(*_describe(mz, intensity, spectrum.precursor_mz or 0.0, accuracy), accuracy)


@kernel
def merge_isotopes(mz: Masses, intensity: Masses, accuracy: Accuracy) -> tuple[Masses, Ints, Flags]:
    """Add each isotope peak's intensity to its monoisotopic peak.

    Returns the merged intensities, each peak's charge (0 if unknown), and which are isotopes.
    """
    merged = intensity.copy()
    charge = np.zeros(len(mz), np.int32)
    is_isotope = np.zeros(len(mz), np.bool_)
    for first in range(len(mz)):
        if is_isotope[first]:
            continue
        reach = min(2 * (accuracy.spread + accuracy.spread_slope * mz[first]) + 0.004, 0.3)
        for z in range(1 if accuracy.is_low else 3, 0, -1):
            last = first
            for nth in range(1, 5):
                # Generous, since a precursor picked on its 13C peak enriches the isotopes.
                tallest = intensity[last] * (0.45 + mz[first] * z / (900 * nth))
                if accuracy.is_low:
                    tallest *= 0.6
                target = mz[last] + ISOTOPE_STEP / z
                found = -1
                for i in range(last + 1, len(mz)):
                    if mz[i] > target + reach:
                        break
                    fits = mz[i] >= target - reach and intensity[i] <= tallest
                    if fits and not is_isotope[i]:
                        found = i
                if found < 0:
                    break
                is_isotope[found] = True
                charge[first] = charge[found] = z
                merged[first] += intensity[found]
                last = found
            if charge[first]:
                break
    return merged, charge, is_isotope


@kernel
def _thin(mz: Masses, intensity: Masses, most: int) -> tuple[Masses, Masses]:
    """Keep the `most` tallest peaks of each 100 m/z."""
    taken = np.zeros(int(MAX_MZ / 100) + 1, np.int32)
    is_crowded = False
    for i in range(len(mz) - most):
        is_crowded |= mz[i + most] - mz[i] < 100
    if not is_crowded:
        return mz, intensity
    wanted = np.zeros(len(mz), np.bool_)
    for i in descending(intensity):
        taken[int(mz[i] / 100)] += 1
        wanted[i] = taken[int(mz[i] / 100)] <= most
    kept_mz, kept_intensity = np.empty(len(mz)), np.empty(len(mz))
    count = 0
    for i in range(len(mz)):
        if wanted[i]:
            kept_mz[count], kept_intensity[count] = mz[i], intensity[i]
            count += 1
    return kept_mz[:count], kept_intensity[:count]


@kernel
def _describe(
    mz: Masses, intensity: Masses, precursor_mz: float, accuracy: Accuracy
) -> tuple[Masses, Floats, Bins]:
    mz, intensity = _thin(mz, intensity, 20 if accuracy.is_low else 50)
    merged, charge, is_isotope = merge_isotopes(mz, intensity, accuracy)
    count = len(mz)
    reach = accuracy.window + accuracy.window_slope * precursor_mz
    for i in range(count):
        # The unfragmented precursor must not set the scale, but a fragment may lie under it.
        if abs(mz[i] - precursor_mz) <= reach:
            merged[i] *= 0.1
    order = descending(merged)
    tallest = 0.0
    for i in order[:4]:
        tallest += math.log(merged[i]) / min(4, count)
    traits = np.zeros((count, TRAITS), np.float32)
    total = 0.0
    for rank in range(count):
        i = order[rank]
        relative = math.log(merged[i]) - tallest
        traits[i, LEVEL] = max(1 - math.log(1 + rank / 4) / 5, 0.02)
        traits[i, LOUDNESS] = min(max(1 + relative / 6, 0.0), 1.3)
        traits[i, HEIGHT] = min(math.exp(relative / 2), 1.5)
        traits[i, CHARGE] = charge[i]
        traits[i, IS_ISOTOPE] = is_isotope[i]
        total += 0.0 if is_isotope[i] else traits[i, HEIGHT]
    padded = np.full(count + 1, np.inf)
    low = high = 0
    for i in range(count):
        padded[i] = mz[i]
        traits[i, SHARE] = 0.0 if is_isotope[i] else traits[i, HEIGHT] / total
        while mz[low] < mz[i] - 50:
            low += 1
        while high < count and mz[high] <= mz[i] + 50:
            high += 1
        taller = 0
        for other in range(low, high):
            taller += merged[other] > merged[i]
        traits[i, PROMINENCE] = 1 / math.sqrt(1 + taller)
    return padded, traits, _index(mz, accuracy)


@kernel
def _index(mz: Masses, accuracy: Accuracy) -> Bins:
    heaviest = mz[len(mz) - 1] if len(mz) else 0.0
    reach = 2 * (accuracy.window + accuracy.window_slope * heaviest)
    bins = np.empty(int((heaviest + reach) * _BINS_PER_DALTON) + 2, np.int16)
    bins.fill(-1)
    for peak in range(len(mz) - 1, -1, -1):
        # A little wide, as the tolerance is that of the target, not of the peak.
        reach = 1.1 * (accuracy.window + accuracy.window_slope * mz[peak])
        first = max(int((mz[peak] - reach) * _BINS_PER_DALTON), 0)
        for each in range(first, int((mz[peak] + reach) * _BINS_PER_DALTON) + 1):
            bins[each] = peak
    return bins


@leaf
def first_near(bins: Bins, target: float) -> int:
    """The first peak that may match `target`, or -1 if none can."""
    # Unsigned, a negative target falls into the last bin too.
    return int(bins[min(np.uint64(int(target * _BINS_PER_DALTON)), np.uint64(len(bins) - 1))])


@leaf
def find_peak(mz: Masses, bins: Bins, accuracy: Accuracy, target: float) -> int:
    """The peak nearest to `target` within the tolerance, or -1."""
    i = first_near(bins, target)
    if i < 0:
        return -1
    reach = accuracy.window + accuracy.window_slope * target
    found = -1
    while mz[i] <= target + reach:
        if mz[i] >= target - reach:
            found, reach = i, abs(mz[i] - target)
        i += 1
    return found


@leaf
def closeness(accuracy: Accuracy, target: float, observed: float) -> float:
    """1 for an exact match, 1/2 at the typical error, and a heavy tail beyond."""
    error = (observed - target) / (accuracy.spread + accuracy.spread_slope * target)
    return 1 / (1 + error * error)
