"""What only a whole candidate shows: how much of the spectrum it explains, and how exactly."""

import math

import numpy as np

from pepladder.chemistry.masses import AMMONIA, CARBON_MONOXIDE, ISOTOPE_STEP, PROTON, WATER
from pepladder.kernels.arrays import Floats, Ints
from pepladder.kernels.jit import kernel, leaf
from pepladder.sequencing.candidates.pool import LENGTH, MASS, PRECURSOR, SHIFT_PRIOR, Candidates
from pepladder.sequencing.graph.evidence import GENUINE_IONS, MAIN_IONS, peak_strength
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.graph.residues import FIRST, INNER, KINDS, LAST, PROLINE, ResidueTable
from pepladder.sequencing.ranking.cleavages import Cleavages, Spelling
from pepladder.spectra.cleaning import IS_ISOTOPE, LEVEL, SHARE, Peaks, closeness, find_peak

# The columns.
_BY_MAIN_IONS = 0  # shares of the spectrum that are explained
_BY_SATELLITES = 1
_BY_INTERNAL_IONS = 2
_BY_PRECURSOR = 3
_TALL_EXPLAINED = 4  # share of the tallest peaks
_MAIN_USED_TWICE = 5  # peaks that stand for two b or y ions
_UNSEEN = 6  # cleavages with no b or y ion
_Y_RUN = 7  # the longest
_B_RUN = 8
_UNSEEN_RUN = 9
_Y_STEPS = 10  # neighbouring cleavages that both have the ion
_B_STEPS = 11
_EXACT_IONS = 12
_INEXACT_IONS = 13
_SATELLITE_USED_TWICE = 14
_UNSEEN_SHARE = 15
_INTERNAL = 16  # three columns: of two residues, three, and more
_INTERNAL_LOSS = 19
_INTERNAL_FROM_PROLINE = 20
_INTERNAL_TRIED = 21  # two columns: from other residues, and from proline
_PRECURSOR_FIT = 23  # three columns, one for each of _PPM_SCALES
_REFINED_FIT = 26
_ISOTOPE_STEPS = 27
_PRECURSOR_ERROR = 28
_IS_COARSE = 29
_PRECURSOR_ODDS = 30
_LENGTH = 31
_IS_LOW = 32
_PEAKS = 33
_CHARGE = 34  # four columns
_TRIPLETS = 38
_NEARLY_ALL_EXPLAINED = 39
_IMMONIUM = 40  # by kind of residue
WHOLE_PEPTIDE = _IMMONIUM + KINDS

# Those that bear on the confidence. The first three also bear on that of each residue.
CONFIDENCE_COLUMNS = np.array(
    [
        _BY_MAIN_IONS,
        _IS_LOW,
        _PRECURSOR_ODDS,
        _BY_SATELLITES,
        _BY_INTERNAL_IONS,
        _TALL_EXPLAINED,
        _MAIN_USED_TWICE,
        _UNSEEN,
        _UNSEEN_RUN,
        _UNSEEN_SHARE,
        _PRECURSOR_FIT,
        _PRECURSOR_FIT + 1,
        _PRECURSOR_FIT + 2,
        _REFINED_FIT,
        _ISOTOPE_STEPS,
        _LENGTH,
        _PEAKS,
        _CHARGE,
        _CHARGE + 1,
        _NEARLY_ALL_EXPLAINED,
    ],
    np.int32,
)

_PPM_SCALES = (3.0, 10.0, 60.0)
_LONGEST_INTERNAL = 6
_TALL = 0.72  # the level of about the twelfth tallest peak


@kernel
def describe_peptides(
    peaks: Peaks,
    table: ResidueTable,
    triplets: Floats,
    precursors: Precursors,
    candidates: Candidates,
    spelling: Spelling,
    cleavages: Cleavages,
    matches: Ints,
    errors: Floats,
) -> tuple[Floats, Floats]:
    """Returns the features [candidate, WHOLE_PEPTIDE], and each candidate's fixed log prior."""
    residues, facts, values, _ = candidates
    traits = peaks.traits
    features = np.zeros((len(facts), WHOLE_PEPTIDE), np.float32)
    prior = np.empty(len(facts), np.float32)
    claimed_by = np.full(len(traits), -1, np.int32)
    tall = 1e-3
    for peak in range(len(traits)):
        tall += traits[peak, LEVEL] > _TALL and not traits[peak, IS_ISOTOPE]
    for c in range(len(facts)):
        row, length, precursor = features[c], int(facts[c, LENGTH]), facts[c, PRECURSOR]
        charge = int(precursors.charge[precursor])
        _read_ladders(row, traits, claimed_by, c, cleavages, matches, errors)
        _read_internal_ions(row, peaks, claimed_by, c, spelling, length)
        for loss in (0.0, WATER, AMMONIA, 2 * WATER, WATER + AMMONIA):
            mz = (values[c, MASS] - loss) / charge + PROTON
            row[_BY_PRECURSOR] += _claim(
                traits, claimed_by, c, find_peak(peaks.mz, peaks.bins, peaks.accuracy, mz), row
            )
        row[_TALL_EXPLAINED] /= tall
        _read_precursor_error(row, precursors, precursor, values[c, MASS])
        row[_PRECURSOR_ODDS] = max(precursors.log_probability[precursor], -8) / 2
        row[_LENGTH], row[_IS_LOW], row[_PEAKS] = (
            length / 15,
            peaks.accuracy.is_low,
            min(len(traits) / 200, 2),
        )
        row[_CHARGE + min(charge, 4) - 1] = 1
        row[_NEARLY_ALL_EXPLAINED] = (
            min(
                row[_BY_MAIN_IONS]
                + row[_BY_SATELLITES]
                + row[_BY_INTERNAL_IONS]
                + row[_BY_PRECURSOR],
                1,
            )
            ** 4
        )
        log_prior = values[c, SHIFT_PRIOR]
        for i in range(length):
            residue = residues[c, i]
            log_prior += table.prior[
                FIRST if i == 0 else LAST if i == length - 1 else INNER, residue
            ]
            if i >= 2:
                first, second = table.letter[residues[c, i - 2]], table.letter[residues[c, i - 1]]
                row[_TRIPLETS] += triplets[first, second, table.letter[residue]]
            immonium = table.immonium[residue]
            if immonium > peaks.mz[0] - 8 and not row[_IMMONIUM + table.kind[residue]]:
                row[_IMMONIUM + table.kind[residue]] = peak_strength(peaks, immonium) - 0.2
        prior[c] = log_prior + 0.5 * row[_TRIPLETS]
    return features, prior


@leaf
def _claim(traits: Floats, claimed_by: Ints, candidate: int, peak: int, row: Floats) -> float:
    """The peak's share of the spectrum, unless this candidate has explained it already."""
    if peak < 0 or claimed_by[peak] == candidate:
        return 0.0
    claimed_by[peak] = candidate
    row[_TALL_EXPLAINED] += traits[peak, LEVEL] > _TALL and not traits[peak, IS_ISOTOPE]
    return float(traits[peak, SHARE])


@leaf
def _read_ladders(
    row: Floats,
    traits: Floats,
    claimed_by: Ints,
    c: int,
    cleavages: Cleavages,
    matches: Ints,
    errors: Floats,
) -> None:
    site_of, own = cleavages.site, cleavages.of_candidate
    count, y_run, b_run, blank_run = 0, 0, 0, 0
    weight, mean = 1.0, 0.0
    while own[c, count] >= 0:
        site = site_of[own[c, count], 0]
        for ion in range(MAIN_IONS):
            peak = matches[site, ion]
            if peak >= 0:
                if claimed_by[peak] == c:
                    row[_MAIN_USED_TWICE] += traits[peak, LEVEL]
                row[_BY_MAIN_IONS] += _claim(traits, claimed_by, c, peak, row)
                trust = traits[peak, LEVEL] / (1 + errors[site, ion] ** 2 / 4)
                weight, mean = weight + trust, mean + trust * errors[site, ion]
        has_b, has_y = (
            max(matches[site, 0], matches[site, 2]) >= 0,
            max(matches[site, 1], matches[site, 3]) >= 0,
        )
        y_run, b_run = (y_run + 1) * has_y, (b_run + 1) * has_b
        blank_run = 0 if has_b or has_y else blank_run + 1
        row[_UNSEEN] += 0.25 * (blank_run > 0)
        row[_Y_RUN], row[_B_RUN] = max(row[_Y_RUN], y_run / 10), max(row[_B_RUN], b_run / 10)
        row[_UNSEEN_RUN] = max(row[_UNSEEN_RUN], blank_run / 4)
        row[_Y_STEPS] += 0.1 * (y_run > 1)
        row[_B_STEPS] += 0.1 * (b_run > 1)
        count += 1
    mean /= weight
    for i in range(count):
        site = site_of[own[c, i], 0]
        for ion in range(GENUINE_IONS):
            peak = matches[site, ion]
            if peak < 0:
                continue
            if ion < MAIN_IONS:
                # Errors about the candidate's own mean, as a run may be miscalibrated.
                squared = (errors[site, ion] - mean) ** 2
                row[_EXACT_IONS] += 0.2 * traits[peak, LEVEL] / (1 + 4 * squared)
                row[_INEXACT_IONS] += 0.2 * traits[peak, LEVEL] * math.log1p(squared)
            elif claimed_by[peak] == c:
                row[_SATELLITE_USED_TWICE] += 0.3 * traits[peak, LEVEL]
            else:
                row[_BY_SATELLITES] += _claim(traits, claimed_by, c, peak, row)
    row[_UNSEEN_SHARE] = 4 * row[_UNSEEN] / max(count, 1)


@leaf
def _read_internal_ions(
    row: Floats, peaks: Peaks, claimed_by: Ints, c: int, spelling: Spelling, length: int
) -> None:
    mz, traits, bins, accuracy = peaks
    mass, kind, _ = spelling
    for start in range(1, length - 2):
        b = mass[c, start] + PROTON
        after_proline = kind[c, start] == PROLINE
        for end in range(start + 1, min(start + _LONGEST_INTERNAL + 4 * after_proline, length - 1)):
            b += mass[c, end]
            column = (
                _INTERNAL_FROM_PROLINE if after_proline else _INTERNAL + min(end - start - 1, 2)
            )
            row[_INTERNAL_TRIED + after_proline] += 0.05
            for form in range(3 if end - start < 3 else 1):
                target = b - (CARBON_MONOXIDE if form == 1 else WATER if form == 2 else 0.0)
                peak = find_peak(mz, bins, accuracy, target)
                if peak >= 0 and claimed_by[peak] != c and not traits[peak, IS_ISOTOPE]:
                    close = closeness(accuracy, target, mz[peak])
                    row[_INTERNAL_LOSS if form else column] += (
                        0.5 * close * (0.3 + traits[peak, LEVEL])
                    )
                    row[_BY_INTERNAL_IONS] += close * _claim(traits, claimed_by, c, peak, row)


@leaf
def _read_precursor_error(row: Floats, precursors: Precursors, precursor: int, mass: float) -> None:
    error = mass - precursors.stated[precursor]
    ppm = (error - round(error / ISOTOPE_STEP) * ISOTOPE_STEP) / mass * 1e6
    for i, scale in enumerate(_PPM_SCALES):
        row[_PRECURSOR_FIT + i] = 1 / (1 + (ppm / scale) ** 2)
    slack = max(precursors.slack[precursor], 1e-3)
    row[_REFINED_FIT] = 1 / (1 + ((mass - precursors.mass[precursor]) / slack) ** 2)
    row[_ISOTOPE_STEPS] = precursors.steps[precursor]
    row[_PRECURSOR_ERROR] = min(abs(error), 3.0) / 2
    row[_IS_COARSE] = precursors.tolerance[precursor] > 0.3
