"""Which masses and charges a second peptide may have, and how likely each is."""

import math

import numpy as np

from pepladder.chemistry.masses import CARBON_MONOXIDE, ISOTOPE_STEP, PROTON
from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.columns import Columns
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.layers import NO_RELU, layer_shapes, run_stack
from pepladder.kernels.ordering import descending
from pepladder.sequencing.graph import precursor
from pepladder.sequencing.graph.evidence import peak_strength
from pepladder.sequencing.graph.precursor import Precursors, examine, in_ladder, neutral_masses
from pepladder.sequencing.graph.residues import ResidueTable
from pepladder.spectra.cleaning import CLEARANCE, LADDER_ABOVE, LADDER_BELOW, LEVEL, Peaks

# The features, after those of a stated precursor.
_column = Columns(precursor.FEATURES)
_OFF_CENTRE = _column()
_WINDOW_WIDTH = _column()
_MASS_DEFECT = _column()
_MASS_DEFECT_SIZE = _column()
IS_ISOTOPE_OF_FIRST = _column()
_FIRST_CONFIDENCE = _column()
_FIRST_LOG_CONFIDENCE = _column()
_PEAKS = _column()
_BEST_LADDER = _column()
_HEAVY_LADDERS = _column()
_LADDER_NEAR_MASS = _column()
IS_KNOWN = _column()
_ANY_IS_KNOWN = _column()
# Of the complementary pair that proposed it.
_LIGHT_LEVEL = _column()
_HEAVY_LEVEL = _column()
_LADDER_BELOW_HEAVY = _column()
_LADDER_ABOVE_LIGHT = _column()
_A_ION = _column()
_PAIR_CLEARANCE = _column()
_MAY_BE_B2 = _column()
_FEATURES = _column.count
SHAPES = layer_shapes("second.precursor", _FEATURES, 48, 1)

_PAIRED_CHARGES = (2, 3)  # those of nearly all peptides
_FROM_PAIRS = 5  # masses that are examined
_MOST_PAIRS = 200  # to size the arrays
_PEPTIDE_SPACING = 1.00051  # of the masses of peptides


@kernel
def propose(
    peaks: Peaks, table: ResidueTable, network: tuple[Floats, ...], known: Masses, window: Masses,
    first: Masses,
) -> Precursors:  # fmt: skip
    """`log_probability` holds each one's log odds of being a peptide's.

    A row of `known` is the mass, charge and tolerance of a precursor that the file shows. `window`
    bounds the m/z of the others. `first` is the first peptide's mass and confidence.
    """
    accuracy = peaks.accuracy
    neutrals, tall = neutral_masses(peaks)
    pairs, merits = _complementary_pairs(peaks, neutrals, tall, window)
    most = len(known) + _FROM_PAIRS
    charge, stated, tolerance = np.empty(most, np.int32), np.empty(most), np.empty(most)
    mass, slack = np.empty(most), np.empty(most)
    features = np.zeros((most, _FEATURES), np.float32)
    order, count = descending(merits), 0
    for each in range(len(known) + len(order)):
        row, is_known = features[count], each < len(known)
        if is_known:
            centre, z, reach = known[each, 0], int(known[each, 1]), known[each, 2]
        else:
            pair = pairs[order[each - len(known)]]
            centre, z = neutrals[pair[0]] + neutrals[pair[1]], int(pair[2])
            reach = 2.5 * (accuracy.spread + accuracy.spread_slope * centre * 0.7)
        is_new = True
        for other in range(count):
            is_new &= charge[other] != z or abs(mass[other] - centre) > reach
        if not is_new:
            continue
        mass[count], slack[count] = examine(peaks, table, neutrals, tall, centre, reach, z, row)
        charge[count], tolerance[count] = z, reach
        stated[count] = centre if is_known else mass[count]
        _describe(peaks, neutrals, tall, mass[count], z, window, first, row)
        row[IS_KNOWN], row[_ANY_IS_KNOWN] = is_known, len(known) > 0
        if not is_known:
            pair = pairs[order[each - len(known)]]
            _describe_pair(peaks, tall[pair[0]], tall[pair[1]], row)
        count += 1
        if count == most:
            break
    logits, odds = run_stack(features[:count], network, NO_RELU), np.empty(count)
    for i in range(count):
        odds[i] = logits[i, 0]
    steps = np.zeros(count, np.int32)
    return Precursors(
        charge[:count], stated[:count], tolerance[:count], mass[:count], slack[:count], steps,
        features[:count], odds,
    )  # fmt: skip


@kernel
def _complementary_pairs(
    peaks: Peaks, neutrals: Masses, tall: Ints, window: Masses
) -> tuple[Ints, Masses]:
    """The places in `neutrals` of two that add up to a mass in the window, with its charge."""
    pairs, merits, count = np.empty((_MOST_PAIRS, 3), np.int32), np.empty(_MOST_PAIRS), 0
    traits = peaks.traits
    # An ion trap's peaks add up to every nominal mass.
    for low in range(0 if peaks.accuracy.is_low else len(neutrals)):
        for high in range(low + 1, len(neutrals)):
            total = neutrals[low] + neutrals[high]
            for z in _PAIRED_CHARGES:
                if window[0] <= total / z + PROTON <= window[1] and count < _MOST_PAIRS:
                    one, other = tall[low], tall[high]
                    pairs[count, 0], pairs[count, 1], pairs[count, 2] = low, high, z
                    merits[count] = (
                        (0.2 + traits[one, LEVEL] + 0.5 * in_ladder(traits, one))
                        * (0.2 + traits[other, LEVEL] + in_ladder(traits, other))
                        / (1 + (_mass_defect(total) / 0.15) ** 2)
                    )
                    count += 1
    return pairs[:count], merits[:count]


@leaf
def _mass_defect(mass: float) -> float:
    return mass - round(mass / _PEPTIDE_SPACING) * _PEPTIDE_SPACING


@leaf
def _describe(
    peaks: Peaks, neutrals: Masses, tall: Ints, mass: float, charge: int, window: Masses,
    first: Masses, row: Floats,
) -> None:  # fmt: skip
    traits, apart = peaks.traits, mass - first[0]
    middle, half = (window[0] + window[1]) / 2, (window[1] - window[0]) / 2
    row[_OFF_CENTRE] = min(abs(mass / charge + PROTON - middle) / half, 1.5)
    row[_WINDOW_WIDTH] = min(half, 3.0) / 2
    row[_MASS_DEFECT], row[_MASS_DEFECT_SIZE] = _mass_defect(mass) * 5, abs(_mass_defect(mass)) * 5
    off_isotope = apart - round(apart / ISOTOPE_STEP) * ISOTOPE_STEP
    row[IS_ISOTOPE_OF_FIRST] = (abs(apart) < 6) / (1 + (off_isotope / 0.01) ** 2)
    row[_FIRST_CONFIDENCE], row[_FIRST_LOG_CONFIDENCE] = first[1], math.log(first[1] + 1e-3) / 4
    row[_PEAKS] = math.log1p(len(traits)) / 2 - 2
    for i in range(len(tall)):
        ladder = traits[tall[i], LADDER_BELOW]
        row[_BEST_LADDER] = max(row[_BEST_LADDER], ladder)
        row[_HEAVY_LADDERS] += ladder * (neutrals[i] > mass / 2) / 5
        row[_LADDER_NEAR_MASS] = max(row[_LADDER_NEAR_MASS], ladder * (neutrals[i] > mass - 50))


@leaf
def _describe_pair(peaks: Peaks, light: int, heavy: int, row: Floats) -> None:
    """Most often it is the b2 ion, with its a2 beside it, and the last of a ladder of y ions."""
    traits = peaks.traits
    row[_LIGHT_LEVEL], row[_HEAVY_LEVEL] = traits[light, LEVEL], traits[heavy, LEVEL]
    row[_LADDER_BELOW_HEAVY] = traits[heavy, LADDER_BELOW]
    row[_LADDER_ABOVE_LIGHT] = traits[light, LADDER_ABOVE]
    row[_A_ION] = peak_strength(peaks, peaks.mz[light] - CARBON_MONOXIDE)
    row[_PAIR_CLEARANCE] = min(traits[light, CLEARANCE], traits[heavy, CLEARANCE])
    row[_MAY_BE_B2] = peaks.mz[light] < 320
