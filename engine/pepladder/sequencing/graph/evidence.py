"""What a spectrum shows at one cleavage: its ions, their look-alikes, and where it lies."""

import math

import numpy as np

from pepladder.chemistry.masses import AMMONIA, CARBON_MONOXIDE, ISOTOPE_STEP, PROTON, WATER
from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.columns import Columns
from pepladder.kernels.jit import kernel, leaf
from pepladder.spectra.cleaning import (
    CHARGE,
    CLEARANCE,
    HEIGHT,
    IS_ISOTOPE,
    ISOTOPE_SHARE,
    LADDER_ABOVE,
    LADDER_BELOW,
    LEVEL,
    LOUDNESS,
    PROMINENCE,
    Peaks,
    closeness,
    find_peak,
    first_near,
)

B, Y = 0, 1
# Series, charge and mass offset.
_IONS = (
    (B, 1, 0.0),
    (Y, 1, 0.0),
    (B, 2, 0.0),
    (Y, 2, 0.0),
    (B, 1, -CARBON_MONOXIDE),
    (B, 1, -WATER),
    (B, 1, -AMMONIA),
    (Y, 1, -WATER),
    (Y, 1, -AMMONIA),
    (Y, 2, -WATER),
    (Y, 2, -AMMONIA),
    (B, 2, -WATER),
    (Y, 3, 0.0),
    (B, 3, 0.0),
    (B, 1, -CARBON_MONOXIDE - AMMONIA),
    (B, 1, -2 * WATER),
    (B, 1, ISOTOPE_STEP),
    (Y, 1, ISOTOPE_STEP),
    (Y, 2, ISOTOPE_STEP),
    # A peak at one of these suggests that the supposed ion is only its satellite.
    (B, 1, -ISOTOPE_STEP),
    (Y, 1, -ISOTOPE_STEP),
    (Y, 2, -ISOTOPE_STEP),
    (B, 1, WATER),
    (B, 1, AMMONIA),
    (B, 1, CARBON_MONOXIDE),
    (Y, 1, WATER),
    (Y, 1, AMMONIA),
    (Y, 1, CARBON_MONOXIDE),
    (Y, 1, -CARBON_MONOXIDE),
    (Y, 2, WATER),
    # Those of long and highly charged peptides.
    (B, 2, -AMMONIA),
    (B, 2, -CARBON_MONOXIDE),
    (Y, 3, -WATER),
    (Y, 3, -AMMONIA),
    (Y, 4, 0.0),
    (B, 2, ISOTOPE_STEP),
    (Y, 3, ISOTOPE_STEP),
    (Y, 2, 2 * ISOTOPE_STEP),
    (B, 2, -ISOTOPE_STEP),
    (Y, 3, -ISOTOPE_STEP),
)
ION_SERIES = np.array([ion[0] for ion in _IONS], np.int32)
ION_CHARGE = np.array([ion[1] for ion in _IONS], np.int32)
_ION_OFFSET = np.array([ion[2] + WATER * (ion[0] == Y) for ion in _IONS])
_PER_CHARGE = 1 / ION_CHARGE
IONS = len(_IONS)
MAIN_IONS = 4  # b, y and their doubly charged forms, which are described in full
PREDICTED_IONS = 10  # the reranker predicts these from the sequence
GENUINE_IONS = 16  # these explain a peak

# The ions that a precursor of each charge can give, then -1.
_POSSIBLE = np.array(
    [sorted(np.where(z >= ION_CHARGE, range(IONS), -1), key=lambda i: i < 0) for z in range(5)],
    np.int32,
)
_POSSIBLE_COUNT = (_POSSIBLE >= 0).sum(axis=1)
_TRIPLY_CHARGED = _IONS.index((Y, 3, 0.0))  # and the b ion after it

# What is told of the peak of each ion that is described in full.
_detail = Columns()
_PEAK_SEEN = _detail()
_PEAK_LOUDNESS = _detail()
_PEAK_PROMINENCE = _detail()
_PEAK_HEIGHT = _detail()
_PEAK_ERROR = _detail()
_PEAK_CHARGE_AGREES = _detail()
_PEAK_IS_ISOTOPE = _detail()
_PEAK_CLEARANCE = _detail()
_PEAK_ISOTOPE_SHARE = _detail()
_PEAK_LADDER_BELOW = _detail()
_PEAK_LADDER_ABOVE = _detail()
_PEAK_EXACTNESS = _detail()
DETAILS = _detail.count
DETAILED_IONS = MAIN_IONS + 2  # and the triply charged y and b

# The columns of the evidence.
_column = Columns()
CLOSENESS = _column(IONS)
STRENGTH = _column(IONS)
DETAIL = _column(DETAILED_IONS * DETAILS)
POSITION = _column.count  # from here: where the cleavage lies, and in what kind of spectrum
_RELATIVE_MASS = _column()
_PREFIX_MASS = _column()
_SUFFIX_MASS = _column()
_NEAR_N_TERM = _column()
_NEAR_C_TERM = _column()
_B_IN_SCAN = _column()
_Y_IN_SCAN = _column()
_MANY_PEAKS = _column()
_FEW_PEAKS = _column()
_IS_LOW = _column()
_IS_TOF = _column()
_SCAN_STARTS_LOW = _column()
_BY_CHARGE = _column(4)
_IS_TAGGED = _column()
_ISOTOPE_STEPS = _column()
_DYNAMIC_RANGE = _column()
_B2_PAST_SCAN = _column()
_Y2_PAST_SCAN = _column()
EVIDENCE = _column.count
POSITIONS = EVIDENCE - POSITION
HEIGHT_COLUMNS = DETAIL + DETAILS * np.arange(MAIN_IONS) + _PEAK_HEIGHT

# Columns of a site: the residue mass before and after the cleavage, and the neutral loss
# that may stand in for the intact ion on each side; then its precursor's charge and isotope steps.
PREFIX, SUFFIX, PREFIX_LOSS, SUFFIX_LOSS, PRECURSOR_CHARGE, PRECURSOR_STEPS = range(6)
SITE = 6


@leaf
def ion_mz(ion: int, residue_mass: float) -> float:
    return float((residue_mass + _ION_OFFSET[ion]) * _PER_CHARGE[ion] + PROTON)


@kernel
def gather_evidence(peaks: Peaks, sites: Masses, is_tagged: bool) -> tuple[Floats, Ints, Floats]:
    """Describe each site.

    Returns the evidence [site, EVIDENCE], the peak of each genuine ion or -1
    [site, GENUINE_IONS], and the main ions' errors in typical errors [site, MAIN_IONS].
    """
    mz, traits, bins, accuracy = peaks
    evidence = np.zeros((len(sites), EVIDENCE), np.float32)
    matches = np.full((len(sites), GENUINE_IONS), -1, np.int32)
    errors = np.zeros((len(sites), MAIN_IONS), np.float32)
    worth_a_look = np.empty(IONS, np.int32)
    dynamic_range = 0.0
    for peak in range(len(traits)):
        dynamic_range = max(dynamic_range, traits[peak, CLEARANCE])
    for site in range(len(sites)):
        charge = int(sites[site, PRECURSOR_CHARGE])
        # Most ions have no peak anywhere near. Listing the others first spares a branch on each.
        may_have_loss, listed = sites[site, PREFIX_LOSS] + sites[site, SUFFIX_LOSS] > 0, 0
        for each in range(_POSSIBLE_COUNT[min(charge, 4)]):
            ion = _POSSIBLE[min(charge, 4), each]
            is_near = first_near(bins, ion_mz(ion, sites[site, PREFIX + ION_SERIES[ion]])) >= 0
            worth_a_look[listed] = ion
            listed += is_near | (may_have_loss & (ion < MAIN_IONS))
        for each in range(listed):
            ion = worth_a_look[each]
            z = ION_CHARGE[ion]
            mass = sites[site, PREFIX + ION_SERIES[ion]]
            target = ion_mz(ion, mass)
            peak = find_peak(mz, bins, accuracy, target)
            loss = sites[site, PREFIX_LOSS + ION_SERIES[ion]]
            if loss and ion < MAIN_IONS:
                lost = find_peak(mz, bins, accuracy, target - loss / z)
                if lost >= 0 and (peak < 0 or traits[lost, LEVEL] > traits[peak, LEVEL] + 0.1):
                    # The intact ion then takes the slot of a water loss: a lesser twin.
                    twin = _TWIN[ion]
                    if peak >= 0:
                        evidence[site, CLOSENESS + twin] = closeness(accuracy, target, mz[peak])
                        evidence[site, STRENGTH + twin] = traits[peak, LEVEL]
                        matches[site, twin] = peak
                    peak, target = lost, target - loss / z
                elif lost >= 0:
                    evidence[site, CLOSENESS + _TWIN[ion]] = 0.7
                    evidence[site, STRENGTH + _TWIN[ion]] = traits[lost, LEVEL]
                    matches[site, _TWIN[ion]] = lost
            if peak < 0:
                continue
            close = closeness(accuracy, target, mz[peak])
            evidence[site, CLOSENESS + ion] = close
            evidence[site, STRENGTH + ion] = traits[peak, LEVEL] * math.sqrt(close)
            if ion < GENUINE_IONS:
                matches[site, ion] = peak
            if ion < MAIN_IONS or 0 <= ion - _TRIPLY_CHARGED < 2:
                error = (mz[peak] - target) / (accuracy.spread + accuracy.spread_slope * target)
                if ion < MAIN_IONS:
                    errors[site, ion] = error
                block = ion if ion < MAIN_IONS else ion - _TRIPLY_CHARGED + MAIN_IONS
                column = DETAIL + block * DETAILS
                evidence[site, column + _PEAK_SEEN] = 1
                evidence[site, column + _PEAK_LOUDNESS] = traits[peak, LOUDNESS]
                evidence[site, column + _PEAK_PROMINENCE] = traits[peak, PROMINENCE]
                evidence[site, column + _PEAK_HEIGHT] = traits[peak, HEIGHT]
                evidence[site, column + _PEAK_ERROR] = error * close
                if traits[peak, CHARGE]:
                    evidence[site, column + _PEAK_CHARGE_AGREES] = (
                        1 if traits[peak, CHARGE] == z else -1
                    )
                evidence[site, column + _PEAK_IS_ISOTOPE] = traits[peak, IS_ISOTOPE]
                evidence[site, column + _PEAK_CLEARANCE] = traits[peak, CLEARANCE]
                evidence[site, column + _PEAK_ISOTOPE_SHARE] = traits[peak, ISOTOPE_SHARE]
                evidence[site, column + _PEAK_LADDER_BELOW] = traits[peak, LADDER_BELOW]
                evidence[site, column + _PEAK_LADDER_ABOVE] = traits[peak, LADDER_ABOVE]
                evidence[site, column + _PEAK_EXACTNESS] = 1 / (1 + 9 * error * error)
        prefix, suffix = sites[site, PREFIX], sites[site, SUFFIX]
        lowest, highest = mz[0] - 1, mz[len(mz) - 2] + 1
        evidence[site, _RELATIVE_MASS] = prefix / (prefix + suffix) - 0.5
        evidence[site, _PREFIX_MASS] = min(prefix / 1500, 2)
        evidence[site, _SUFFIX_MASS] = min(suffix / 1500, 2)
        evidence[site, _NEAR_N_TERM] = 150 / (150 + abs(prefix))
        evidence[site, _NEAR_C_TERM] = 150 / (150 + abs(suffix))
        evidence[site, _B_IN_SCAN] = lowest <= ion_mz(0, prefix) <= highest
        evidence[site, _Y_IN_SCAN] = lowest <= ion_mz(1, suffix) <= highest
        evidence[site, _MANY_PEAKS] = min(len(mz) / 250, 2)
        evidence[site, _FEW_PEAKS] = 30 / (30 + len(mz))
        evidence[site, _IS_LOW] = accuracy.is_low
        evidence[site, _IS_TOF] = not accuracy.is_low and accuracy.spread > 0.003
        evidence[site, _SCAN_STARTS_LOW] = lowest < 0.2 * (prefix + suffix) / charge + 40
        evidence[site, _BY_CHARGE + min(charge, 4) - 1] = 1
        evidence[site, _IS_TAGGED] = is_tagged
        evidence[site, _ISOTOPE_STEPS] = min(max(sites[site, PRECURSOR_STEPS], 0.0), 2.0) / 2
        evidence[site, _DYNAMIC_RANGE] = dynamic_range / 2
        evidence[site, _B2_PAST_SCAN] = not lowest <= ion_mz(2, prefix) <= highest
        evidence[site, _Y2_PAST_SCAN] = not lowest <= ion_mz(3, suffix) <= highest
    return evidence, matches, errors


_TWIN = np.array([_IONS.index((series, z, -WATER)) for series, z, _ in _IONS[:MAIN_IONS]], np.int32)


@leaf
def peak_strength(peaks: Peaks, target: float) -> float:
    """How good a peak lies at this m/z, from 0 (none) to 1 (exact and the tallest)."""
    peak = find_peak(peaks.mz, peaks.bins, peaks.accuracy, target)
    if peak < 0 or peaks.traits[peak, IS_ISOTOPE]:
        return 0.0
    level = 0.35 + 0.65 * peaks.traits[peak, LEVEL]
    return float(level * closeness(peaks.accuracy, target, peaks.mz[peak]))
