"""`--method exact`: the solutions that explain every peak, as candidates."""

import numpy as np

from pepladder.chemistry.alphabet import build_residues
from pepladder.chemistry.masses import PROTON
from pepladder.chemistry.tolerance import Tolerance
from pepladder.kernels.arrays import Masses
from pepladder.sequencing.candidates.buffer import (
    EXACT,
    OPEN_MOD,
    Candidates,
    Spelt,
    add_peptides,
    contents,
    new_buffer,
)
from pepladder.sequencing.exact import ExactSolver, Solution
from pepladder.sequencing.graph.edges import UNKNOWN_SHIFT_PRIOR
from pepladder.sequencing.graph.open_modifications import COMMON, known_shifts
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.tables import SearchTables
from pepladder.spectra.centroiding import peak_list
from pepladder.spectra.cleaning import merge_isotopes
from pepladder.spectra.spectrum import Spectrum


class ExactPass:
    def __init__(self, tables: SearchTables) -> None:
        settings = tables.settings
        self._tables = tables
        links = known_shifts(tables.residues, tables.table) if settings.open_mod else []
        self._priors = {
            (link.first, link.shift): link.prior
            for link in links
            if link.prior >= COMMON and not link.first_only
        }
        self._solver = ExactSolver(
            tables.table.mass.tolist(),
            [fits for _, fits in build_residues(settings.fixed_mod, settings.variable_mod)],
            Tolerance.parse(str(settings.fragment_tol)),
            # A hypothesis fixes the nominal mass already.
            Tolerance(0.5) if tables.precursor_tol.at(1000) > 0.5 else tables.precursor_tol,
            list(self._priors),
        )

    def candidates(
        self, spectrum: Spectrum, precursors: Precursors, limit: int
    ) -> tuple[Candidates, str]:
        """Fewest residues first, for the likeliest precursor that has any; or else a reason."""
        tables = self._tables
        mz = self._singly_charged(spectrum)
        buffer, reasons = new_buffer(limit), []
        order = np.argsort(-precursors.log_probability, kind="stable").tolist()
        # A shift could absorb any error of the precursor, so it is the last resort.
        attempts = [(which, False) for which in order] + [
            (order[0], True)
        ] * tables.settings.open_mod
        for which, is_open in attempts:
            is_coarse = precursors.tolerance[which] > 0.5
            mass = float((precursors.mass if is_coarse else precursors.stated)[which])
            outcome = self._solver.solve(mz, mass, is_open, limit)
            solutions = list(map(self._spelt, outcome.solutions))
            found_by = OPEN_MOD if is_open else EXACT
            add_peptides(solutions, which, found_by, tables.table, precursors, buffer)
            if buffer.size[0]:
                break
            reasons.append(
                outcome.reason or "no feasible path: no reading has the precursor's mass"
            )
        return contents(buffer), "" if buffer.size[0] else reasons[0]

    def _spelt(self, solution: Solution) -> Spelt:
        residues, shift, segment = solution
        if shift is None or segment is None:
            return Spelt(residues)
        sites = range(segment[0], segment[1] + 1)
        priors = [self._priors.get((residues[site], shift), UNKNOWN_SHIFT_PRIOR) for site in sites]
        return Spelt(residues, sites[priors.index(max(priors))], shift, max(priors))

    def _singly_charged(self, spectrum: Spectrum) -> Masses:
        accuracy = self._tables.accuracy
        mz, intensity = peak_list(spectrum)
        _, charge, is_isotope = merge_isotopes(mz, intensity, 3, accuracy)
        precursor_mz = spectrum.precursor_mz or 0.0
        is_precursor = np.abs(mz - precursor_mz) <= accuracy.window + accuracy.window_slope * mz
        single = (mz - PROTON) * np.maximum(charge, 1) + PROTON
        return np.sort(single[~is_isotope & ~is_precursor])
