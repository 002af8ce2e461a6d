"""What only a whole candidate shows: how much of the spectrum it explains, and how exactly."""

import math

import numpy as np

from pepladder.chemistry.masses import (
    AMMONIA,
    CARBON_MONOXIDE,
    ISOTOPE_STEP,
    LETTERS,
    PROTON,
    WATER,
)
from pepladder.kernels.arrays import Floats, Ints
from pepladder.kernels.columns import Columns
from pepladder.kernels.jit import kernel, leaf
from pepladder.sequencing.candidates.buffer import LENGTH, MASS, PRECURSOR, SHIFT_PRIOR, Candidates
from pepladder.sequencing.graph.evidence import GENUINE_IONS, MAIN_IONS, peak_strength
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.graph.residues import (
    ARGININE,
    BARE,
    FIRST,
    INNER,
    KINDS,
    LAST,
    LYSINE,
    PROLINE,
    ResidueTable,
)
from pepladder.sequencing.ranking.cleavages import Cleavages, Spelling
from pepladder.spectra.cleaning import (
    IS_ISOTOPE,
    LADDER_ABOVE,
    LADDER_BELOW,
    LEVEL,
    LOUDNESS,
    SHARE,
    Peaks,
    closeness,
    find_peak,
)
from pepladder.spectra.mass_error import Accuracy

# The columns.
_column = Columns()
_BY_MAIN_IONS = _column()  # shares of the spectrum that are explained
_BY_SATELLITES = _column()
_BY_INTERNAL_IONS = _column()
_BY_PRECURSOR = _column()
_TALL_EXPLAINED = _column()  # share of the tallest peaks
_MAIN_USED_TWICE = _column()  # peaks that stand for two b or y ions
_UNSEEN = _column()  # cleavages with no b or y ion
_Y_RUN = _column()  # the longest
_B_RUN = _column()
_UNSEEN_RUN = _column()
_Y_STEPS = _column()  # neighbouring cleavages that both have the ion
_B_STEPS = _column()
_EXACT_IONS = _column()
_INEXACT_IONS = _column()
_SATELLITE_USED_TWICE = _column()
_UNSEEN_SHARE = _column()
_INTERNAL = _column(3)  # of two residues, three, and more
_INTERNAL_LOSS = _column()
_INTERNAL_FROM_PROLINE = _column()
_INTERNAL_TRIED = _column(2)  # from other residues, and from proline
_PRECURSOR_FIT = _column(3)  # one for each of _PPM_SCALES
_REFINED_FIT = _column()
_ISOTOPE_STEPS = _column()
_PRECURSOR_ERROR = _column()
_IS_COARSE = _column()
_PRECURSOR_ODDS = _column()
_LENGTH = _column()
_IS_LOW = _column()
_PEAKS = _column()
_CHARGE = _column(4)
_TRIPLETS = _column()
_NEARLY_ALL_EXPLAINED = _column()
_IMMONIUM = _column(KINDS)  # by kind of residue
_ACYLIUM = _column(KINDS)  # the same for the residue's own b ion
_UNCUT = _column(3)  # tryptic sites that are plain, hindered, and before P
_STEP = _column(3)  # the precursor is a step too low, one too high, or more
_SCATTER = _column()  # of the tall b and y ions' errors
_OFFSET = _column()  # their mean
_AGREEING_ERRORS = _column()  # the precursor's and theirs
_LADDERS_LEFT = _column()  # unexplained peaks that stand in ladders
_FRONT_LOSS = _column()  # the precursor less water or ammonia, with E, Q or C in front
WHOLE_PEPTIDE = _column.count

# The columns for each cleavage of a candidate: what depends on the rest of that candidate.
_place = Columns()
_SHARED = _place(MAIN_IONS)  # by main ion: its peak is another's too
_ON_SATELLITE = _place()  # its peak could be a satellite of a taller ion
_AMONG_OWN = _place(MAIN_IONS)  # by main ion: its error is like those of the others
_OWN_SATELLITES = _place()
_TAKEN_SATELLITES = _place()
# The internal ions that start and that end here. The first three of each are by their length.
_of_internal = Columns(3)
_WITH_LOSS = _of_internal()
_EXACT_AND_LOUD = _of_internal()
_TRIED = _of_internal()
_STARTING = _place(_of_internal.count)
_ENDING = _place(_of_internal.count)
IN_PLACE = _place.count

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
        _SCATTER,
        _LADDERS_LEFT,
        _EXACT_IONS,
        _Y_RUN,
        _AGREEING_ERRORS,
    ],
    np.int32,
)

_ACIDS = LETTERS.index("D"), LETTERS.index("E")  # they slow trypsin
_LOSS_FROM_FRONT = np.zeros(KINDS)
_LOSS_FROM_FRONT[list(map(LETTERS.index, "EQC"))] = WATER, AMMONIA, AMMONIA
_PPM_SCALES = (3.0, 10.0, 60.0)  # precursor errors of an Orbitrap, of a Q-TOF, and of a poor one
_LONGEST_INTERNAL = 6  # residues; longer ones are seldom seen unless they begin with proline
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
) -> tuple[Floats, Floats, Floats]:
    """Returns the features [candidate, WHOLE_PEPTIDE], each candidate's fixed log prior, and the
    features [place, IN_PLACE] of the cleavages of one candidate after another.
    """
    residues, facts, values, _ = candidates
    traits = peaks.traits
    features = np.zeros((len(facts), WHOLE_PEPTIDE), np.float32)
    prior = np.empty(len(facts), np.float32)
    claimed_by = np.full(len(traits), -1, np.int32)
    claimant = np.empty(len(traits), np.int32)  # the place of the b or y ion that took a peak
    start = 0
    for c in range(len(facts)):
        start += facts[c, LENGTH] - 1
    in_place, start = np.zeros((start, IN_PLACE), np.float32), 0
    own_ions = np.empty((len(table.mass), 2))
    for residue in range(len(table.mass)):
        own_ions[residue, 0] = peak_strength(peaks, table.immonium[residue])
        own_ions[residue, 1] = peak_strength(peaks, table.immonium[residue] + CARBON_MONOXIDE)
    tall = 1e-3
    for peak in range(len(traits)):
        tall += traits[peak, LEVEL] > _TALL and not traits[peak, IS_ISOTOPE]
    for c in range(len(facts)):
        row, length, precursor = features[c], int(facts[c, LENGTH]), facts[c, PRECURSOR]
        charge = int(precursors.charge[precursor])
        places, start = in_place[start : start + length - 1], start + length - 1
        _read_ladders(row, places, traits, claimed_by, claimant, c, cleavages, matches, errors)
        _read_internal_ions(row, places, peaks, claimed_by, c, spelling, length)
        for loss in (0.0, WATER, AMMONIA, 2 * WATER, WATER + AMMONIA):
            mz = (values[c, MASS] - loss) / charge + PROTON
            row[_BY_PRECURSOR] += _claim(
                traits, claimed_by, c, find_peak(peaks.mz, peaks.bins, peaks.accuracy, mz), row
            )
        row[_TALL_EXPLAINED] /= tall
        for peak in range(len(traits)):
            step = min(traits[peak, LADDER_BELOW], traits[peak, LADDER_ABOVE])
            row[_LADDERS_LEFT] += 0.3 * step * step * (claimed_by[peak] != c)
        _read_precursor_error(row, precursors, precursor, values[c, MASS], peaks.accuracy)
        loss = _LOSS_FROM_FRONT[spelling.kind[c, 0]]
        if loss > 0 and spelling.amine[c] == BARE:
            row[_FRONT_LOSS] = (
                peak_strength(peaks, (values[c, MASS] - loss) / charge + PROTON) - 0.2
            )
        if table.is_tryptic:
            _count_uncut(row, spelling.kind[c, :length])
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
                row[_IMMONIUM + table.kind[residue]] = own_ions[residue, 0] - 0.2
                row[_ACYLIUM + table.kind[residue]] = own_ions[residue, 1]
        prior[c] = log_prior + 0.5 * row[_TRIPLETS]
    return features, prior, in_place


@leaf
def _count_uncut(row: Floats, kind: Ints) -> None:
    """Trypsin is slow at an end and beside charged residues, and does not cut before P."""
    for i in range(len(kind) - 1):
        if kind[i] in (LYSINE, ARGININE):
            is_hindered = i == 0 or i == len(kind) - 2
            for near in range(max(i - 2, 0), min(i + 3, len(kind))):
                is_hindered |= kind[near] in _ACIDS
            row[_UNCUT + (2 if kind[i + 1] == PROLINE else int(is_hindered))] += 1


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
    places: Floats,
    traits: Floats,
    claimed_by: Ints,
    claimant: Ints,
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
                    other = claimant[peak]
                    places[count, _SHARED + ion] = traits[peak, LEVEL]
                    places[other // MAIN_IONS, _SHARED + other % MAIN_IONS] = traits[peak, LEVEL]
                claimant[peak] = count * MAIN_IONS + ion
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
    scatter, weight = 0.5, 1.0
    for i in range(count):
        site = site_of[own[c, i], 0]
        for ion in range(MAIN_IONS):
            if matches[site, ion] >= 0:
                trust = traits[matches[site, ion], LEVEL] ** 2
                scatter += trust * min(abs(errors[site, ion] - mean), 1.5)
                weight += trust
    scatter /= weight
    row[_SCATTER], row[_OFFSET] = 2 * scatter, mean
    for i in range(count):
        site = site_of[own[c, i], 0]
        parent = 0.0
        for ion in range(GENUINE_IONS):
            peak = matches[site, ion]
            if peak < 0:
                continue
            if ion < MAIN_IONS:
                # Errors about the candidate's own mean, as a run may be miscalibrated.
                squared = (errors[site, ion] - mean) ** 2
                row[_EXACT_IONS] += 0.2 * traits[peak, LEVEL] / (1 + 4 * squared)
                row[_INEXACT_IONS] += 0.2 * traits[peak, LEVEL] * math.log1p(squared)
                places[i, _AMONG_OWN + ion] = 1 / (1 + squared / (2 * scatter * scatter))
                parent = max(parent, traits[peak, LEVEL])
            elif claimed_by[peak] == c:
                row[_SATELLITE_USED_TWICE] += 0.3 * traits[peak, LEVEL]
                places[i, _TAKEN_SATELLITES] += 0.2 + traits[peak, LEVEL]
                if claimant[peak] >= 0 and parent > traits[peak, LEVEL]:
                    places[claimant[peak] // MAIN_IONS, _ON_SATELLITE] += 0.2 + traits[peak, LEVEL]
            else:
                claimant[peak] = -1
                places[i, _OWN_SATELLITES] += 0.2 + traits[peak, LEVEL]
                row[_BY_SATELLITES] += _claim(traits, claimed_by, c, peak, row)
    row[_UNSEEN_SHARE] = 4 * row[_UNSEEN] / max(count, 1)


@leaf
def _read_internal_ions(
    row: Floats,
    places: Floats,
    peaks: Peaks,
    claimed_by: Ints,
    c: int,
    spelling: Spelling,
    length: int,
) -> None:
    mz, traits, bins, accuracy = peaks
    mass, kind = spelling.mass, spelling.kind
    for start in range(1, length - 2):
        b = mass[c, start] + PROTON
        after_proline = kind[c, start] == PROLINE
        for end in range(start + 1, min(start + _LONGEST_INTERNAL + 4 * after_proline, length - 1)):
            b += mass[c, end]
            column = (
                _INTERNAL_FROM_PROLINE if after_proline else _INTERNAL + min(end - start - 1, 2)
            )
            row[_INTERNAL_TRIED + after_proline] += 0.05
            places[start - 1, _STARTING + _TRIED] += 0.2
            places[end, _ENDING + _TRIED] += 0.2
            for form in range(3 if end - start < 3 else 1):
                target = b - (CARBON_MONOXIDE if form == 1 else WATER if form == 2 else 0.0)
                peak = find_peak(mz, bins, accuracy, target)
                if peak >= 0 and claimed_by[peak] != c and not traits[peak, IS_ISOTOPE]:
                    close = closeness(accuracy, target, mz[peak])
                    row[_INTERNAL_LOSS if form else column] += (
                        0.5 * close * (0.3 + traits[peak, LEVEL])
                    )
                    size = _WITH_LOSS if form else min(end - start - 1, 2)
                    strength = close * (0.3 + traits[peak, LEVEL])
                    for place, block in ((start - 1, _STARTING), (end, _ENDING)):
                        places[place, block + size] += strength
                        places[place, block + _EXACT_AND_LOUD] += close**4 * traits[peak, LOUDNESS]
                    row[_BY_INTERNAL_IONS] += close * _claim(traits, claimed_by, c, peak, row)


@leaf
def _read_precursor_error(
    row: Floats, precursors: Precursors, precursor: int, mass: float, accuracy: Accuracy
) -> None:
    error = mass - precursors.stated[precursor]
    ppm = (error - round(error / ISOTOPE_STEP) * ISOTOPE_STEP) / mass * 1e6
    for i, scale in enumerate(_PPM_SCALES):
        row[_PRECURSOR_FIT + i] = 1 / (1 + (ppm / scale) ** 2)
    slack = max(precursors.slack[precursor], 1e-3)
    row[_REFINED_FIT] = 1 / (1 + ((mass - precursors.mass[precursor]) / slack) ** 2)
    steps = precursors.steps[precursor]
    row[_ISOTOPE_STEPS] = abs(steps)
    if steps:
        row[_STEP + min(max(steps, 0), 2)] = 1500 / mass
    # A run that is off in its fragments is often off as far in its precursors.
    offset = row[_OFFSET] * (accuracy.spread / 700 + accuracy.spread_slope) * 1e6
    row[_AGREEING_ERRORS] = 0.0 if accuracy.is_low else 1 / (1 + ((ppm + offset) / 2.5) ** 2)
    row[_OFFSET] = abs(row[_OFFSET])
    row[_PRECURSOR_ERROR] = min(abs(error), 3.0) / 2
    row[_IS_COARSE] = precursors.tolerance[precursor] > 0.3
