"""From assessed candidates to rows: one PSM each."""

from collections.abc import Iterator
from dataclasses import replace

from pepladder.chemistry.masses import ISOTOPE_STEP, WATER, neutral_mass
from pepladder.chemistry.modifications import C_TERM, N_TERM, Modification
from pepladder.chemistry.peptide import Residue
from pepladder.chemistry.tags import write_tag
from pepladder.results.rows import Row
from pepladder.sequencing.answers import MODIFIED, Origin, unseen_segment
from pepladder.sequencing.candidates.buffer import MASS, NO_SHIFT, PASS_NAMES, SHIFT
from pepladder.sequencing.graph.open_modifications import fitting_names
from pepladder.sequencing.pipeline import Search
from pepladder.sequencing.tables import SearchTables


class PsmRows:
    def __init__(self, tables: SearchTables) -> None:
        self._tables = tables
        self._spellings = [str(residue) for residue in tables.residues]
        self._letters = [residue.letter for residue in tables.residues]

    def of(self, search: Search, file: str) -> Iterator[Row]:
        """The best first."""
        return (self._row(search, file, place) for place in range(len(search.assessment.candidate)))

    def _row(self, search: Search, file: str, place: int) -> Row:
        spectrum, precursors, assessment = search.spectrum, search.precursors, search.assessment
        candidates = search.ranking.candidates
        assert spectrum.precursor_mz
        which = assessment.candidate.item(place)
        length, precursor, found_by, shift_at = candidates.facts[which].tolist()
        per_residue = tuple(assessment.of_residues[place, :length].tolist())
        residues = candidates.residues[which, :length].tolist()
        origin = search.origins.get(which)
        modified = origin if origin and origin.kind == MODIFIED else None
        if modified:
            residues[modified.changed_at] = modified.residue
        spellings = [self._spellings[residue] for residue in residues]
        sequence = "".join([self._letters[residue] for residue in residues])
        mass = candidates.values.item(which, MASS)
        shift, site, names = None, "", ""
        if modified:
            at, names, shift = modified.site, modified.name, round(modified.mass, 4)
            spellings[at] = str(_bearing(self._tables.residues[residues[at]], modified))
            mass = WATER + modified.mass + sum(map(self._tables.table.mass.item, residues))
            is_seen = assessment.is_seen[place, : length - 1].tolist()
            site = _site(sequence, *unseen_segment(is_seen, at))
        elif shift_at != NO_SHIFT:
            exact_shift = candidates.values.item(which, SHIFT)
            shift = round(exact_shift, 4)
            mass += shift - exact_shift
            carrier = self._tables.residues[residues[shift_at]]
            modifications = (*carrier.modifications, Modification(shift))
            spellings[shift_at] = str(replace(carrier, modifications=modifications))
            is_seen = assessment.is_seen[place, : length - 1].tolist()
            site, names = self._locate(is_seen, sequence, shift_at, shift, mass)
        charge, steps = precursors.charge.item(precursor), precursors.steps.item(precursor)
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
            rank=place + 1,
            peptidoform="".join(spellings),
            sequence=sequence,
            confidence=assessment.probability.item(place),
            residue_confidence=per_residue,
            mass_error_ppm=round((observed - mass) / mass * 1e6, 2) + 0.0,  # never -0.0
            method=PASS_NAMES[found_by],
            tag=write_tag(spellings, assessment.mass[place, :length].tolist(), per_residue),
            isotope_error=steps,
            mass_shift=shift,
            mass_shift_site=site,
            mass_shift_names=names,
        )

    def _locate(
        self, is_seen: list[bool], sequence: str, at: int, shift: float, mass: float
    ) -> tuple[str, str]:
        """Its site, and the names that fit."""
        first, last = unseen_segment(is_seen, at)
        places = set(sequence[first : last + 1])
        places |= {end for end, i in ((N_TERM, 0), (C_TERM, len(is_seen))) if first <= i <= last}
        accuracy = self._tables.accuracy
        tolerance = min(
            self._tables.precursor_tol.at(mass),
            2 * (accuracy.spread + accuracy.spread_slope * 1000),
        )
        return _site(sequence, first, last), "|".join(fitting_names(shift, tolerance, places))


def _site(sequence: str, first: int, last: int) -> str:
    return "-".join(f"{sequence[i]}{i + 1}" for i in sorted({first, last}))


def _bearing(residue: Residue, origin: Origin) -> Residue:
    added = Modification.parse(origin.name or f"{origin.mass:+.4f}")
    if origin.letter:
        return replace(residue, modifications=(*residue.modifications, added))
    if origin.terminus == C_TERM:
        return replace(residue, c_term=(*residue.c_term, added))
    return replace(residue, n_term=(*residue.n_term, added))
