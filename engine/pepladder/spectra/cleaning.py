"""The peaks that are scored: thinned, isotopes merged, ranked, and indexed by m/z."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pepladder.chemistry.masses import ISOTOPE_STEP, RESIDUE_MASSES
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
CLEARANCE = 7  # by log intensity against the weakest peaks, which are near the noise
ISOTOPE_SHARE = 8  # of its merged intensity
LADDER_BELOW = 9  # how good a run of residue steps leads up to it
LADDER_ABOVE = 10  # and on from it
TRAITS = 11

_STEPS = np.array([*RESIDUE_MASSES.values(), RESIDUE_MASSES["C"] + 57.021464])
_LADDER_FADE = 0.7  # with each step away from a peak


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
    highest = min(max((3, *spectrum.charges)), 5)
    described = _describe(mz, intensity, spectrum.precursor_mz or 0.0, highest, accuracy)
    return Peaks(*described, accuracy)


@kernel
def merge_isotopes(
    mz: Masses, intensity: Masses, highest_charge: int, accuracy: Accuracy
) -> tuple[Masses, Ints, Flags]:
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
        for z in range(1 if accuracy.is_low else highest_charge, 0, -1):
            last = first
            for nth in range(1, 5):
                # Generous, since a precursor picked on its 13C peak enriches the isotopes.
                tallest = intensity[last] * (0.45 + mz[first] * z / (900 * nth))
                if accuracy.is_low:
                    tallest *= 0.6
                elif z > 1 and mz[first] * z > 1000:
                    tallest *= 2  # no other ion is likely to lie a fraction of a dalton above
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
    mz: Masses, intensity: Masses, precursor_mz: float, highest_charge: int, accuracy: Accuracy
) -> tuple[Masses, Floats, Bins]:
    mz, intensity = _thin(mz, intensity, 20 if accuracy.is_low else 50)
    merged, charge, is_isotope = merge_isotopes(mz, intensity, highest_charge, accuracy)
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
    floor = math.log(merged[order[count * 9 // 10]]) if count else 0.0
    traits = np.zeros((count, TRAITS), np.float32)
    total = 0.0
    for rank in range(count):
        i = order[rank]
        relative = math.log(merged[i]) - tallest
        traits[i, LEVEL] = max(1 - math.log(1 + rank / 4) / 5, 0.02)
        traits[i, LOUDNESS] = min(max(1 + relative / 6, 0.0), 1.3)
        traits[i, HEIGHT] = min(math.exp(relative / 2), 1.5)
        traits[i, CLEARANCE] = min(max(relative + tallest - floor, 0.0) / 3, 2.0)
        traits[i, ISOTOPE_SHARE] = max(1 - intensity[i] / merged[i], 0.0)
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
    bins = _index(mz, accuracy)
    _trace_ladders(padded, traits, bins, accuracy)
    return padded, traits, bins


@kernel
def _trace_ladders(mz: Masses, traits: Floats, bins: Bins, accuracy: Accuracy) -> None:
    """A weak peak in a long run of residue steps is seldom noise, whatever the precursor."""
    room = len(traits) * len(_STEPS)
    ends, fits, count = np.empty((room, 2), np.int32), np.empty(room), 0
    for low in range(len(traits)):
        z = max(int(traits[low, CHARGE]), 1)
        for step in range(0 if traits[low, IS_ISOTOPE] else len(_STEPS)):
            wanted = mz[low] + _STEPS[step] / z
            high = find_peak(mz, bins, accuracy, wanted)
            if high >= 0 and not traits[high, IS_ISOTOPE] and int(traits[high, CHARGE]) in (0, z):
                ends[count, 0], ends[count, 1] = low, high
                fits[count] = closeness(accuracy, wanted, mz[high])
                count += 1
    for side in range(2):
        for each in range(count):
            step, column = count - 1 - each if side else each, LADDER_BELOW + side
            source, target = ends[step, side], ends[step, 1 - side]
            gained = 0.1 + 0.5 * traits[source, LEVEL] + _LADDER_FADE * traits[source, column]
            traits[target, column] = max(traits[target, column], fits[step] * gained)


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
