"""From ranked candidates to result rows."""

import math
from dataclasses import replace

import numpy as np

from pepladder.arrays import Floats, Masses
from pepladder.jit import kernel, leaf
from pepladder.masses import ISOTOPE_STEP, neutral_mass
from pepladder.modifications import C_TERM, N_TERM, Modification
from pepladder.qvalues import CONFIDENCE_DECIMALS
from pepladder.rows import Row
from pepladder.scoring import confidence
from pepladder.scoring.candidates import MASS, NO_SHIFT, PASS_NAMES, SHIFT
from pepladder.scoring.confidence import Ranking
from pepladder.scoring.evidence import CLOSENESS, MAIN_IONS
from pepladder.scoring.network import Weights
from pepladder.scoring.open_modifications import fitting_names
from pepladder.scoring.precursor import Precursors
from pepladder.search import Search
from pepladder.spectrum import Spectrum
from pepladder.tags import write_tag

_SUREST = 0.999  # the labels that calibrated it are not more certain than this


class Reporter:
    def __init__(self, search: Search, weights: Weights) -> None:
        self._search, self._weights = search, weights
        self._spellings = [str(residue) for residue in search.residues]
        self._letters = [residue.letter for residue in search.residues]

    def rows(
        self,
        spectrum: Spectrum,
        file: str,
        precursors: Precursors,
        ranking: Ranking,
        order: list[int],
    ) -> list[Row]:
        """One row for each candidate in `order`."""
        best = int(ranking.odds.argmax())
        features, of_residues = confidence.describe(ranking, best)
        best_probability = _probability(float(confidence.peptide_logit(self._weights, features)[0]))
        # The others share by their odds, in what the best one leaves.
        rest = max(1 - float(ranking.odds[best]), 1e-9)
        scale = min(best_probability / float(ranking.odds[best]), (1 - best_probability) / rest)
        rows = []
        for rank, which in enumerate(order, 1):
            probability = best_probability if which == best else scale * float(ranking.odds[which])
            probability = min(probability, _SUREST)
            own = of_residues if which == best else confidence.describe(ranking, which)[1]
            logit = np.full(
                len(own), math.log((probability + 1e-9) / (1 - probability)), np.float32
            )
            probability = round(probability, CONFIDENCE_DECIMALS)
            logits = confidence.residue_logits(self._weights, own, logit)
            bounded = tuple(_residue_probabilities(logits.copy(), probability).tolist())
            rows.append(
                self._row(spectrum, file, precursors, ranking, which, rank, probability, bounded)
            )
        return rows

    def _row(
        self,
        spectrum: Spectrum,
        file: str,
        precursors: Precursors,
        ranking: Ranking,
        which: int,
        rank: int,
        probability: float,
        per_residue: tuple[float, ...],
    ) -> Row:
        assert spectrum.precursor_mz
        length, precursor, found_by, shift_at = ranking.candidates.facts[which].tolist()
        residues = ranking.candidates.residues[which, :length].tolist()
        spellings = [self._spellings[residue] for residue in residues]
        sequence = "".join([self._letters[residue] for residue in residues])
        mass = float(ranking.candidates.values[which, MASS])
        shift, site, names = None, "", ""
        if shift_at != NO_SHIFT:
            exact_shift = float(ranking.candidates.values[which, SHIFT])
            shift = round(exact_shift, 4)
            mass += shift - exact_shift
            carrier = self._search.residues[residues[shift_at]]
            modifications = (*carrier.modifications, Modification(shift))
            spellings[shift_at] = str(replace(carrier, modifications=modifications))
            site, names = self._locate(ranking, which, sequence, shift_at, shift, mass)
        charge, steps = int(precursors.charge[precursor]), int(precursors.steps[precursor])
        observed = neutral_mass(spectrum.precursor_mz, charge) - steps * ISOTOPE_STEP
        return Row(
            file=file,
            index=spectrum.index,
            spectrum_id=spectrum.spectrum_id,
            scan=spectrum.scan,
            retention_time=spectrum.retention_time,
            precursor_mz=spectrum.precursor_mz,
            charge=charge,
            status="sequenced",
            rank=rank,
            peptidoform="".join(spellings),
            sequence=sequence,
            confidence=probability,
            residue_confidence=per_residue,
            mass_error_ppm=round((observed - mass) / mass * 1e6, 2) + 0.0,  # never -0.0
            method=PASS_NAMES[found_by],
            tag=write_tag(spellings, ranking.spelling.mass[which, :length].tolist(), per_residue),
            isotope_error=steps,
            mass_shift=shift,
            mass_shift_site=site,
            mass_shift_names=names,
        )

    def _locate(
        self, ranking: Ranking, which: int, sequence: str, at: int, shift: float, mass: float
    ) -> tuple[str, str]:
        """The stretch between the nearest cleavages that a b or y ion shows, and names that fit."""
        sheet = ranking.sheet
        sites = sheet.site[sheet.of_candidate[which, : len(sequence) - 1], 0]
        is_seen = (
            sheet.evidence[sites, CLOSENESS : CLOSENESS + MAIN_IONS].max(axis=1, initial=0) > 0.1
        )
        first = last = at
        while first > 0 and not is_seen[first - 1]:
            first -= 1
        while last < len(is_seen) and not is_seen[last]:
            last += 1
        site = "-".join(f"{sequence[i]}{i + 1}" for i in sorted({first, last}))
        places = set(sequence[first : last + 1])
        places |= {end for end, i in ((N_TERM, 0), (C_TERM, len(is_seen))) if first <= i <= last}
        accuracy = self._search.accuracy
        tolerance = min(
            self._search.precursor_tol.at(mass),
            2 * (accuracy.spread + accuracy.spread_slope * 1000),
        )
        return site, "|".join(fitting_names(shift, tolerance, places))


@leaf
def _probability(logit: float) -> float:
    return 1 / (1 + math.exp(-logit))


@kernel
def _residue_probabilities(logits: Floats, whole: float) -> Masses:
    """Rounded. A right peptide has only right residues, so none is less likely than the whole."""
    probabilities = np.empty(len(logits))
    for i in range(len(logits)):
        own = min(_probability(float(logits[i])), _SUREST)
        probabilities[i] = max(round(own * 1000) / 1000, whole)
    return probabilities
