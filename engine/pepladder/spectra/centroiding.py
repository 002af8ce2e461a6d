"""From the points that a file holds to a sorted list of centroided peaks."""

import numpy as np

from pepladder.kernels.arrays import Masses
from pepladder.kernels.jit import kernel
from pepladder.kernels.ordering import ascending
from pepladder.spectra.spectrum import Spectrum

MAX_MZ = 6100.0

_RESOLUTION = 25e-6  # no time-of-flight analyser tells closer ions apart
_REPEATED_SHARE = 0.3  # of the peaks; centroided spectra have next to none so close


def peak_list(spectrum: Spectrum) -> tuple[Masses, Masses]:
    """Every peak's m/z and intensity, sorted and centroided."""
    # Copies, as the kernel works in place.
    mz, intensity = np.array(spectrum.mz, np.float64), np.array(spectrum.intensity, np.float64)
    return _peak_list(mz, intensity, spectrum.is_profile)


@kernel
def _peak_list(mz: Masses, intensity: Masses, is_profile: bool) -> tuple[Masses, Masses]:
    """Sort by m/z, make one of repeated peaks, and drop those that cannot be ions."""
    count = 0
    for i in range(len(mz)):
        mz[count], intensity[count] = mz[i], intensity[i]
        count += 0 < mz[i] < MAX_MZ and 0 < intensity[i] < np.inf
    order = ascending(mz[:count])
    kept_mz, kept_intensity = np.empty(count), np.empty(count)
    repeats = close = 0
    for i in range(1, count):
        step = mz[order[i]] - mz[order[i - 1]]
        repeats, close = repeats + (step == 0), close + (step < _RESOLUTION * mz[order[i]])
    is_crowded = close > _REPEATED_SHARE * count
    is_repetitive = not is_profile and repeats > _REPEATED_SHARE * count / 2
    count = 0
    for i in order:
        if count and kept_mz[count - 1] == mz[i]:
            before = kept_intensity[count - 1]
            summed = before + intensity[i]
            kept_intensity[count - 1] = summed if is_repetitive else max(before, intensity[i])
        else:
            kept_mz[count], kept_intensity[count] = mz[i], intensity[i]
            count += 1
    mz, intensity = kept_mz[:count], kept_intensity[:count]
    if is_profile or (not (is_repetitive and is_crowded) and _looks_like_profile(mz, intensity)):
        return _centroid(mz, intensity)
    return _sum_unresolved(mz, intensity) if is_crowded else (mz, intensity)


@kernel
def _sum_unresolved(mz: Masses, intensity: Masses) -> tuple[Masses, Masses]:
    """Some converters list an ion once for each mobility scan in which it was seen."""
    centres, sums = np.empty(len(mz)), np.empty(len(mz))
    count = 0
    for i in range(len(mz)):
        reach = _RESOLUTION * mz[i]
        if count and mz[i] - mz[i - 1] < reach and mz[i] - centres[count - 1] < 2 * reach:
            sums[count - 1] += intensity[i]
            centres[count - 1] += (mz[i] - centres[count - 1]) * intensity[i] / sums[count - 1]
        else:
            centres[count], sums[count] = mz[i], intensity[i]
            count += 1
    return centres[:count], sums[:count]


@kernel
def _looks_like_profile(mz: Masses, intensity: Masses) -> bool:
    """Profile data has most of its intensity in evenly and closely spaced points."""
    even, total = 0.0, 0.0
    for i in range(1, len(mz) - 1):
        before, after = mz[i] - mz[i - 1], mz[i + 1] - mz[i]
        total += intensity[i]
        if before < 0.13 and abs(after - before) < 0.15 * before:
            even += intensity[i]
    return even > 0.5 * total


@kernel
def _centroid(mz: Masses, intensity: Masses) -> tuple[Masses, Masses]:
    """One peak for each local maximum, at the weighted centre of its upper half."""
    centres, heights = np.empty(len(mz)), np.empty(len(mz))
    count = 0
    for apex in range(len(mz)):
        # Zero points are gone, so a wider step than the sampling's marks a peak's edge.
        before = mz[apex] - mz[apex - 1] if apex else np.inf
        after = mz[apex + 1] - mz[apex] if apex + 1 < len(mz) else np.inf
        reach = min(1.6 * min(before, after), 0.2)
        if before <= reach and intensity[apex - 1] >= intensity[apex]:
            continue
        if after <= reach and intensity[apex + 1] > intensity[apex]:
            continue
        weight = 0.6 * intensity[apex]
        moment = weight * mz[apex]
        for step in (-1, 1):
            i = apex + step
            while 0 <= i < len(mz) and abs(mz[i] - mz[i - step]) <= reach:
                above = intensity[i] - 0.4 * intensity[apex]
                if above <= 0 or intensity[i] > intensity[i - step]:
                    break
                weight += above
                moment += above * mz[i]
                i += step
        centres[count], heights[count] = moment / weight, intensity[apex]
        count += 1
    return centres[:count], heights[:count]
