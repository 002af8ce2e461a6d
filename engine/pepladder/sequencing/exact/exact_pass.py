"""`--method exact`: the readings that explain every peak, as candidates."""

import numpy as np

from pepladder.chemistry.alphabet import build_residues
from pepladder.chemistry.masses import PROTON
from pepladder.chemistry.tolerance import Tolerance
from pepladder.kernels.arrays import Masses
from pepladder.sequencing.candidates.pool import (
    EXACT,
    OPEN_MOD,
    Candidates,
    Spelt,
    add_readings,
    contents,
    new_pool,
)
from pepladder.sequencing.exact import ExactSolver, Reading
from pepladder.sequencing.graph.edges import UNKNOWN_SHIFT_PRIOR
from pepladder.sequencing.graph.open_modifications import COMMON, known_shifts
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.pipeline import Pipeline
from pepladder.spectra.centroiding import peak_list
from pepladder.spectra.cleaning import merge_isotopes
from pepladder.spectra.spectrum import Spectrum


class ExactPass:
    def __init__(self, pipeline: Pipeline) -> None:
        settings = pipeline.settings
        self._pipeline = pipeline
        links = known_shifts(pipeline.residues, pipeline.table) if settings.open_mod else []
        self._priors = {
            (link.first, link.shift): link.prior
            for link in links
            if link.prior >= COMMON and not link.first_only
        }
        self._solver = ExactSolver(
            pipeline.table.mass.tolist(),
            [fits for _, fits in build_residues(settings.fixed_mod, settings.variable_mod)],
            Tolerance.parse(str(settings.fragment_tol)),
            # A hypothesis fixes the nominal mass already.
            Tolerance(0.5) if pipeline.precursor_tol.at(1000) > 0.5 else pipeline.precursor_tol,
            list(self._priors),
        )

    def candidates(
        self, spectrum: Spectrum, precursors: Precursors, limit: int
    ) -> tuple[Candidates, str]:
        """Fewest residues first, for the likeliest precursor that has any; or else a reason."""
        pipeline = self._pipeline
        mz = self._singly_charged(spectrum)
        pool, reasons = new_pool(limit), []
        order = np.argsort(-precursors.log_probability, kind="stable").tolist()
        # A shift could absorb any error of the precursor, so it is the last resort.
        attempts = [(which, False) for which in order] + [
            (order[0], True)
        ] * pipeline.settings.open_mod
        for which, is_open in attempts:
            is_coarse = precursors.tolerance[which] > 0.5
            mass = float((precursors.mass if is_coarse else precursors.stated)[which])
            outcome = self._solver.solve(mz, mass, is_open, limit)
            readings = list(map(self._spelt, outcome.readings))
            found_by = OPEN_MOD if is_open else EXACT
            add_readings(readings, which, found_by, pipeline.table, precursors, pool)
            if pool.size[0]:
                break
            reasons.append(
                outcome.reason or "no feasible path: no reading has the precursor's mass"
            )
        return contents(pool), "" if pool.size[0] else reasons[0]

    def _spelt(self, reading: Reading) -> Spelt:
        residues, shift, stretch = reading
        if shift is None or stretch is None:
            return Spelt(residues)
        sites = range(stretch[0], stretch[1] + 1)
        priors = [self._priors.get((residues[site], shift), UNKNOWN_SHIFT_PRIOR) for site in sites]
        return Spelt(residues, sites[priors.index(max(priors))], shift, max(priors))

    def _singly_charged(self, spectrum: Spectrum) -> Masses:
        accuracy = self._pipeline.accuracy
        mz, intensity = peak_list(spectrum)
        _, charge, is_isotope = merge_isotopes(mz, intensity, 3, accuracy)
        precursor_mz = spectrum.precursor_mz or 0.0
        is_precursor = np.abs(mz - precursor_mz) <= accuracy.window + accuracy.window_slope * mz
        single = (mz - PROTON) * np.maximum(charge, 1) + PROTON
        return np.sort(single[~is_isotope & ~is_precursor])
