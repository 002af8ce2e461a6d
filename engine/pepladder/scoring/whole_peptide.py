"""What only a whole candidate shows: how much of the spectrum it explains, and how exactly."""

import math

import numpy as np

from pepladder.arrays import Floats, Ints
from pepladder.cleaning import IS_ISOTOPE, LEVEL, SHARE, Peaks, closeness, find_peak
from pepladder.jit import kernel, leaf
from pepladder.masses import AMMONIA, CARBON_MONOXIDE, ISOTOPE_STEP, PROTON, WATER
from pepladder.scoring.candidates import LENGTH, MASS, PRECURSOR, SHIFT_PRIOR, Candidates
from pepladder.scoring.cleavages import Cleavages, Spelling
from pepladder.scoring.evidence import GENUINE_IONS, MAIN_IONS, peak_strength
from pepladder.scoring.precursor import Precursors
from pepladder.scoring.residues import FIRST, INNER, KINDS, LAST, PROLINE, ResidueTable

# Columns that others read.
EXPLAINED_BY_MAIN_IONS = 0
UNSEEN_CLEAVAGES = 6
PRECURSOR_LOG_PROBABILITY = 30
GENERAL = 40  # the columns from here on are immonium ions, by kind of residue
WHOLE_PEPTIDE = GENERAL + KINDS

CONFIDENCE_COLUMNS = np.array(
    [0, 32, 30, 1, 2, 4, 5, 6, 9, 15, 23, 24, 25, 26, 27, 31, 33, 34, 35, 39], np.int32
)

_LONGEST_INTERNAL = 6
_TALL = 0.72  # the level of about the twelfth tallest peak


@kernel
def describe_peptides(
    peaks: Peaks,
    table: ResidueTable,
    triplets: Floats,
    precursors: Precursors,
    precursor_log_probability: Floats,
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
            row[3] += _claim(
                traits, claimed_by, c, find_peak(peaks.mz, peaks.bins, peaks.accuracy, mz), row
            )
        row[4] /= tall
        _read_precursor_error(row, precursors, precursor, values[c, MASS])
        row[PRECURSOR_LOG_PROBABILITY] = max(precursor_log_probability[precursor], -8) / 2
        row[31], row[32], row[33] = length / 15, peaks.accuracy.is_low, min(len(traits) / 200, 2)
        row[34 + min(charge, 4) - 1] = 1
        row[39] = min(row[0] + row[1] + row[2] + row[3], 1) ** 4
        log_prior = values[c, SHIFT_PRIOR]
        for i in range(length):
            residue = residues[c, i]
            log_prior += table.prior[
                FIRST if i == 0 else LAST if i == length - 1 else INNER, residue
            ]
            if i >= 2:
                first, second = table.letter[residues[c, i - 2]], table.letter[residues[c, i - 1]]
                row[38] += triplets[first, second, table.letter[residue]]
            immonium = table.immonium[residue]
            if immonium > peaks.mz[0] - 8 and not row[GENERAL + table.kind[residue]]:
                row[GENERAL + table.kind[residue]] = peak_strength(peaks, immonium) - 0.2
        prior[c] = log_prior + 0.5 * row[38]
    return features, prior


@leaf
def _claim(traits: Floats, claimed_by: Ints, candidate: int, peak: int, row: Floats) -> float:
    """The peak's share of the spectrum, unless this candidate has explained it already."""
    if peak < 0 or claimed_by[peak] == candidate:
        return 0.0
    claimed_by[peak] = candidate
    row[4] += traits[peak, LEVEL] > _TALL and not traits[peak, IS_ISOTOPE]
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
                    row[5] += traits[peak, LEVEL]
                row[EXPLAINED_BY_MAIN_IONS] += _claim(traits, claimed_by, c, peak, row)
                trust = traits[peak, LEVEL] / (1 + errors[site, ion] ** 2 / 4)
                weight, mean = weight + trust, mean + trust * errors[site, ion]
        has_b, has_y = (
            max(matches[site, 0], matches[site, 2]) >= 0,
            max(matches[site, 1], matches[site, 3]) >= 0,
        )
        y_run, b_run = (y_run + 1) * has_y, (b_run + 1) * has_b
        blank_run = 0 if has_b or has_y else blank_run + 1
        row[UNSEEN_CLEAVAGES] += 0.25 * (blank_run > 0)
        row[7], row[8] = max(row[7], y_run / 10), max(row[8], b_run / 10)
        row[9] = max(row[9], blank_run / 4)
        row[10] += 0.1 * (y_run > 1)
        row[11] += 0.1 * (b_run > 1)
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
                row[12] += 0.2 * traits[peak, LEVEL] / (1 + 4 * squared)
                row[13] += 0.2 * traits[peak, LEVEL] * math.log1p(squared)
            elif claimed_by[peak] == c:
                row[14] += 0.3 * traits[peak, LEVEL]
            else:
                row[1] += _claim(traits, claimed_by, c, peak, row)
    row[15] = 4 * row[UNSEEN_CLEAVAGES] / max(count, 1)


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
            column = 20 if after_proline else 16 + min(end - start - 1, 2)
            row[21 + after_proline] += 0.05
            for form in range(3 if end - start < 3 else 1):
                target = b - (CARBON_MONOXIDE if form == 1 else WATER if form == 2 else 0.0)
                peak = find_peak(mz, bins, accuracy, target)
                if peak >= 0 and claimed_by[peak] != c and not traits[peak, IS_ISOTOPE]:
                    close = closeness(accuracy, target, mz[peak])
                    row[19 if form else column] += 0.5 * close * (0.3 + traits[peak, LEVEL])
                    row[2] += close * _claim(traits, claimed_by, c, peak, row)


@leaf
def _read_precursor_error(row: Floats, precursors: Precursors, precursor: int, mass: float) -> None:
    error = mass - precursors.stated[precursor]
    ppm = (error - round(error / ISOTOPE_STEP) * ISOTOPE_STEP) / mass * 1e6
    for column, scale in ((23, 3.0), (24, 10.0), (25, 60.0)):
        row[column] = 1 / (1 + (ppm / scale) ** 2)
    slack = max(precursors.slack[precursor], 1e-3)
    row[26] = 1 / (1 + ((mass - precursors.mass[precursor]) / slack) ** 2)
    row[27] = precursors.steps[precursor]
    row[28] = min(abs(error), 3.0) / 2
    row[29] = precursors.tolerance[precursor] > 0.3
