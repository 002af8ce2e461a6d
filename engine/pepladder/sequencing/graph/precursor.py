"""Which charge and mass the peptide has, whatever the file states.

A hypothesis is a charge and a whole number of isotope steps. Its mass is refined from
complementary fragment pairs, and a small network weighs the hypotheses against each other.
"""

import math
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import ISOTOPE_STEP, NOMINAL_SPACING, PROTON, WATER
from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.columns import Columns
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.layers import NO_RELU, layer_shapes, normalise_logs, run_stack
from pepladder.kernels.ordering import ascending, descending
from pepladder.sequencing.graph.evidence import peak_strength
from pepladder.sequencing.graph.residues import FIRST, INNER, LAST, ResidueTable
from pepladder.spectra.cleaning import (
    CHARGE,
    IS_ISOTOPE,
    LADDER_ABOVE,
    LADDER_BELOW,
    LEVEL,
    SHARE,
    Peaks,
)

MIN_PRECURSOR_MASS = 200.0  # Da, about two residues
MAX_PRECURSOR_MASS = 6000.0  # Da; it bounds the size of a graph and of a candidate
UNKNOWN_CHARGES = (1, 2, 3, 4)  # tried where a file states none
COARSE_FROM = 0.5  # Da; a looser precursor tolerance does not fix the nominal mass

# The columns of the features.
_column = Columns()
_PAIRS = _column(2)  # support from complementary pairs of charges 1+1 and 1+2
_TALL_PAIRS = _column()
_PAIR_COUNT = _column()
_UNFRAGMENTED = _column()  # the precursor's own peak
_LESS_WATER = _column()
_LAST_Y_ION = _column()
_LAST_B_ION = _column()
_EVIDENCE = _column(8)  # the columns so far follow once more, relative to the best hypothesis
_LAST_Y_ION_BUT_ONE = _column()
_ABOVE_MASS = _column()  # shares of the spectrum
_ABOVE_PRECURSOR = _column()
_MULTIPLY_CHARGED = _column()
_ISOTOPES = _column()
_MASS = _column()
_HEAVIEST_PEAK = _column()
_IS_LOW = _column()
_IS_COARSE = _column()
_OFFSET = _column()  # from the stated mass
_OFFSET_SIZE = _column()
_MASS_DEFECT = _column()
_OFFSET_IS_WHOLE = _column()
_STEP = _column(4)
_CHARGE = _column(5)
_CHARGED_PAIRS = _column()  # support from pairs of peaks at the charges that their isotopes show
_LADDER_PAIRS = _column()  # the same, by how well both peaks stand in ladders
_BRIDGED_PAIRS = _column()  # b and y ions that lack one residue between them
_LIGHTER_PRECURSOR = _column()  # a peak one isotope step below the precursor's own
_MORE_EVIDENCE = _column(4)  # those four once more, relative to the best hypothesis
_BEYOND_STEPS = _column(2)  # an exact precursor one step too low, or three too high
FEATURES = _column.count
SHAPES = layer_shapes("precursor", FEATURES, 48, 1)

_PAIRED_PEAKS = 70  # the best ones; pairing takes the square of their number
_MASS_FOR_THREE_STEPS = 3000.0  # Da; from here the fourth isotope peak is as tall as the first


class Precursors(NamedTuple):
    """One entry for each hypothesis."""

    charge: Ints
    stated: Masses  # neutral mass by the file, less the isotope steps
    tolerance: Masses  # how far from `stated` the peptide's mass may be
    mass: Masses  # refined
    slack: Masses  # how far from `mass` it is likely to be, at most
    steps: Ints  # 13C peaks between the peptide and the stated m/z
    features: Floats
    log_probability: Masses


@kernel
def weigh_precursors(
    peaks: Peaks,
    table: ResidueTable,
    network: tuple[Floats, ...],
    precursor_mz: float,
    charges: Ints,
    daltons: float,
    ppm: float,
) -> Precursors:
    """`daltons` and `ppm` add up to the tolerance."""
    most = 12 * len(charges)
    charge, steps = np.empty(most, np.int32), np.empty(most, np.int32)
    stated, tolerance, mass, slack = np.empty(most), np.empty(most), np.empty(most), np.empty(most)
    features = np.zeros((most, FEATURES), np.float32)
    count = 0
    neutrals, tall = neutral_masses(peaks)
    for z in charges:
        nominal = (precursor_mz - PROTON) * z
        width = daltons + ppm * 1e-6 * nominal
        is_coarse = width >= COARSE_FROM
        highest = 6 if is_coarse else 2 + (nominal > _MASS_FOR_THREE_STEPS)
        for step in range(-5 if is_coarse else -1, highest + 1):
            centre = nominal - step * ISOTOPE_STEP
            reach = width
            if is_coarse:
                cluster = (round(nominal / NOMINAL_SPACING) - step) * NOMINAL_SPACING
                if abs(cluster - nominal) > width + 0.5:
                    continue
                centre = (centre + cluster) / 2 if abs(centre - cluster) < 0.3 else cluster
                reach = 0.3 if peaks.accuracy.is_low else 0.55
            row = features[count]
            mass[count], slack[count] = examine(peaks, table, neutrals, tall, centre, reach, z, row)
            if not is_coarse and step in (-1, 3):
                row[_BEYOND_STEPS + (step > 0)] = 1
            offset = nominal - mass[count]
            row[_IS_COARSE] = is_coarse
            row[_OFFSET] = offset / 2
            row[_OFFSET_SIZE] = min(abs(offset), 1.0)
            row[_MASS_DEFECT] = math.cos(2 * math.pi * (mass[count] / NOMINAL_SPACING + 0.02))
            row[_OFFSET_IS_WHOLE] = math.cos(2 * math.pi * offset)
            row[_STEP + min(max(step + 1, 0), 3)] = 1
            charge[count], steps[count] = z, 0 if is_coarse else step
            stated[count], tolerance[count] = nominal if is_coarse else centre, width
            count += 1
    for each in range(_EVIDENCE + _MORE_EVIDENCE - _CHARGED_PAIRS):
        column = each if each < _EVIDENCE else each - _EVIDENCE + _CHARGED_PAIRS
        relative = column + (_EVIDENCE if each < _EVIDENCE else _MORE_EVIDENCE - _CHARGED_PAIRS)
        best = 0.0
        for i in range(count):
            best = max(best, features[i, column])
        for i in range(count):
            features[i, relative] = (features[i, column] + 0.05) / (best + 0.05)
    logits = run_stack(features[:count], network, NO_RELU)
    log_probability = np.empty(count)
    for i in range(count):
        log_probability[i] = logits[i, 0]
    normalise_logs(log_probability)
    return Precursors(
        charge[:count],
        stated[:count],
        tolerance[:count],
        mass[:count],
        slack[:count],
        steps[:count],
        features[:count],
        log_probability,
    )


@kernel
def examine(
    peaks: Peaks, table: ResidueTable, neutrals: Masses, tall: Ints, centre: float, reach: float,
    charge: int, row: Floats,
) -> tuple[float, float]:  # fmt: skip
    """Note in `row` what the peaks say for a mass near `centre`. Returns it, and its slack."""
    mass, slack = _refine(peaks, centre, reach, charge, row)
    _describe(peaks, table, mass, slack, charge, row)
    _read_charged_pairs(peaks, table, neutrals, tall, mass, row)
    row[_LIGHTER_PRECURSOR] = peak_strength(peaks, (mass - ISOTOPE_STEP) / charge + PROTON)
    row[_CHARGE + min(charge, 5) - 1] = 1
    return mass, slack


@kernel
def _refine(
    peaks: Peaks, centre: float, reach: float, charge: int, row: Floats
) -> tuple[float, float]:
    """Move `centre`, by at most `reach`, to where complementary pairs agree; note their support."""
    mz, traits, _, accuracy = peaks
    spread = 1.2 * (accuracy.spread + accuracy.spread_slope * centre * 0.7)
    limit = 0.6 if accuracy.is_low else reach + 2 * spread
    deviations, weights = np.empty(len(mz) * 2), np.empty(len(mz) * 2)
    partners = np.empty(len(mz) * 2, np.int32)
    count = 0
    for z in range(1, max(min(charge, 3), 2)):
        high = len(mz) - 2
        for low in range(len(mz) - 1):
            # Walk the singly charged peaks up, and their partners of charge z down.
            wanted = (centre - (mz[low] - PROTON)) / z + PROTON
            while high >= 0 and mz[high] > wanted + limit / z:
                high -= 1
            if high < 0 or (z == 1 and high <= low):
                break
            if mz[high] < wanted - limit / z or traits[low, IS_ISOTOPE] or traits[high, IS_ISOTOPE]:
                continue
            deviations[count] = (mz[high] - wanted) * z
            weights[count] = (0.1 + traits[low, LEVEL]) * (0.1 + traits[high, LEVEL])
            partners[count] = z
            count += 1
    shift, total = 0.0, 0.0
    for width in (2 * max(limit, spread), 2 * spread, 1.5 * spread):
        # The stated mass counts as a pair too, the more so the tighter its tolerance.
        total, moment = min(2 * (spread / reach) ** 2, 2.0), 0.0
        for i in range(count):
            weight = weights[i] / (1 + ((deviations[i] - shift) / width) ** 2) ** 2
            total += weight
            moment += weight * deviations[i]
        shift = min(max(moment / total, -reach), reach)
    for i in range(count):
        fit = 1 / (1 + ((deviations[i] - shift) / spread) ** 2)
        row[_PAIRS + partners[i] - 1] += weights[i] * fit / 2
        row[_TALL_PAIRS] += weights[i] ** 2 * fit
        row[_PAIR_COUNT] += fit / 8
    for column in range(_UNFRAGMENTED):
        row[column] = math.log1p(row[column])
    # An ion trap measures a sum of two masses worse than the clustering of masses predicts it.
    shift *= 0.3 if accuracy.is_low else 1.0
    return centre + shift, min(reach, 1.5 * spread / math.sqrt(total))


@kernel
def neutral_masses(peaks: Peaks) -> tuple[Masses, Ints]:
    """Those of the best monoisotopic peaks, ascending, and the peaks."""
    mz, traits, _, _ = peaks
    merit = np.empty(len(traits))
    for i in range(len(traits)):
        merit[i] = traits[i, LEVEL] + 0.3 * in_ladder(traits, i) - 9 * traits[i, IS_ISOTOPE]
    best = descending(merit)[:_PAIRED_PEAKS]
    neutrals = np.empty(len(best))
    for i in range(len(best)):
        neutrals[i] = (mz[best[i]] - PROTON) * max(traits[best[i], CHARGE], 1.0)
    order, ordered = ascending(neutrals), np.empty(len(best))
    for i in range(len(best)):
        ordered[i], order[i] = neutrals[order[i]], best[order[i]]
    return ordered, order


@leaf
def in_ladder(traits: Floats, peak: int) -> float:
    return float(traits[peak, LADDER_BELOW] + traits[peak, LADDER_ABOVE])


@kernel
def _read_charged_pairs(
    peaks: Peaks, table: ResidueTable, neutrals: Masses, tall: Ints, mass: float, row: Floats
) -> None:
    """The b and y ladders of a long peptide may meet without a pair, or not at all."""
    _, traits, _, accuracy = peaks
    spread = 1.2 * (accuracy.spread + accuracy.spread_slope * mass * 0.7)
    # What a pair lacks of the whole: nothing, or a residue.
    lacks, count = np.zeros(1 + len(table.mass)), 1
    for residue in range(0 if accuracy.is_low else len(table.mass)):
        lacks[count] = table.mass[residue]
        count += table.prior[INNER, residue] >= -4.5
    most = 3 * spread
    for each in range(count):
        most = max(most, lacks[each] + 3 * spread)
    top = len(neutrals) - 1
    for low in range(len(neutrals)):
        while top > low and neutrals[low] + neutrals[top] > mass + 3 * spread:
            top -= 1
        one = tall[low]
        for high in range(top, low, -1):
            lacking, other = mass - neutrals[low] - neutrals[high], tall[high]
            ladder = min(in_ladder(traits, one), in_ladder(traits, other))
            if lacking > (most if in_ladder(traits, one) else 3 * spread):
                break
            is_near = False
            for each in range(count):
                is_near |= abs(lacking - lacks[each]) < 3 * spread
            for each in range(count if is_near else 0):
                error = (lacking - lacks[each]) / spread
                fit = (abs(error) < 3) / (1 + error * error)
                if each:
                    row[_BRIDGED_PAIRS] += (fit * ladder) ** 2 / 2
                else:
                    row[_CHARGED_PAIRS] += fit * traits[one, LEVEL] * traits[other, LEVEL]
                    row[_LADDER_PAIRS] += fit * ladder
    for column in range(_CHARGED_PAIRS, _LIGHTER_PRECURSOR):
        row[column] = math.log1p(row[column])


@leaf
def _describe(
    peaks: Peaks, table: ResidueTable, mass: float, slack: float, charge: int, row: Floats
) -> None:
    mz, traits, _, _ = peaks
    row[_UNFRAGMENTED] = peak_strength(peaks, mass / charge + PROTON)
    row[_LESS_WATER] = peak_strength(peaks, (mass - WATER) / charge + PROTON)
    for residue in range(len(table.mass)):
        # The last step of a y or b ladder ends at the true mass only.
        rest = mass - table.mass[residue]
        if table.prior[FIRST, residue] > -np.inf:
            row[_LAST_Y_ION] = max(row[_LAST_Y_ION], peak_strength(peaks, rest + PROTON))
            # Two residues that may both stand inside need be tried in one order only.
            is_inner = table.prior[INNER, residue] > -np.inf
            for second in range(residue + 1 if is_inner else len(table.mass)):
                if table.prior[INNER, second] > -np.inf:
                    y = peak_strength(peaks, rest - table.mass[second] + PROTON)
                    if y > row[_LAST_Y_ION_BUT_ONE]:
                        row[_LAST_Y_ION_BUT_ONE] = y
        if table.prior[LAST, residue] > -2:
            row[_LAST_B_ION] = max(row[_LAST_B_ION], peak_strength(peaks, rest - WATER + PROTON))
    precursor_mz = mass / charge + PROTON
    for i in range(len(mz) - 1):
        if mz[i] > mass + 5:
            row[_ABOVE_MASS] += 5 * traits[i, SHARE]
        elif mz[i] > precursor_mz + 5:
            row[_ABOVE_PRECURSOR] += traits[i, SHARE]
        if traits[i, CHARGE] > 1:
            row[_MULTIPLY_CHARGED] += 3 * traits[i, SHARE]
        row[_ISOTOPES] += 3 * traits[i, IS_ISOTOPE] / len(mz)
    row[_ABOVE_MASS] = min(row[_ABOVE_MASS], 2)
    row[_MASS] = mass / 2000
    row[_HEAVIEST_PEAK] = min(mz[len(mz) - 2] / mass, 1.2)
    row[_IS_LOW] = peaks.accuracy.is_low
