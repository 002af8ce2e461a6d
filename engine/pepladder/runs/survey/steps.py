"""What the differences between tall peaks tell before any peptide is known.

Many of them are a residue's mass. Their number shows which spectra are informative, their mean
error shows the calibration, and how they scatter shows the analyser.
"""

from collections.abc import Sequence

import numpy as np

from pepladder.chemistry.masses import RESIDUE_MASSES
from pepladder.kernels.arrays import Masses
from pepladder.runs.survey.curves import fit_curve, medians_by
from pepladder.spectra.recalibration import Curve
from pepladder.spectra.spectrum import Spectrum

_TALLEST = 24  # peaks of a spectrum whose differences are looked at
_LIGHTEST = 140.0  # reporter and immonium ions lie below, and make no steps
REACH = 0.25  # Da; no other residue or common neutral loss lies this near to those below
_RESIDUES = np.zeros(200)  # by nominal mass
for _letter in "GASPVTLDEY":
    _RESIDUES[round(RESIDUE_MASSES[_letter])] = RESIDUE_MASSES[_letter]
_TOLERANCES = {"hcd": 0.006, "tof": 0.02, "cid": REACH}  # Da, of a true step


class Steps:
    """The differences that lie near a residue's mass, of all the spectra together."""

    def __init__(self, spectra: Sequence[Spectrum], when: Masses) -> None:
        self._spectra = spectra
        tallest = np.full((len(spectra), _TALLEST), np.nan)
        for row, spectrum in zip(tallest, spectra, strict=True):
            mz = spectrum.mz[np.argsort(-spectrum.intensity, kind="stable")]
            mz = mz[mz > _LIGHTEST][:_TALLEST]
            row[: len(mz)] = mz
        tallest.sort(axis=1)
        light, heavy = np.triu_indices(_TALLEST, 1)
        gaps = np.nan_to_num(tallest[:, heavy] - tallest[:, light])
        residues = _RESIDUES[np.minimum(gaps.round(), len(_RESIDUES) - 1).astype(np.int16)]
        self._owner, pair = near = np.nonzero((residues > 0) & (abs(gaps - residues) < REACH))
        self.mz = tallest[self._owner, heavy[pair]]
        residues, errors = residues[near], (gaps - residues)[near]
        self.ppm_error = self._fit_ppm_error(when, errors, residues)
        self.errors = np.abs(errors - residues * 1e-6 * self.ppm_error.at(when)[self._owner])

    def informative(self, instrument: str, most: int) -> list[Spectrum]:
        """The spectra richest in steps, from every part of the run that has any such."""
        is_true = self.errors < _TOLERANCES[instrument]
        counts = np.bincount(self._owner[is_true], minlength=len(self._spectra))
        if len(counts) <= most:
            return list(self._spectra)
        # Half as many again as are wanted, so that no rich part of the run takes every place.
        scrambled = np.arange(len(counts)) * 0.6180339887 % 1
        rich = np.sort(np.lexsort((scrambled, -counts))[: most * 3 // 2])
        parts = np.array_split(rich, most)
        return [self._spectra[part[counts[part].argmax()]] for part in parts]

    def _fit_ppm_error(self, when: Masses, errors: Masses, residues: Masses) -> Curve:
        """A first guess at the fragments' error in ppm, by the run's clock."""
        close = np.abs(errors) < 0.016
        ppm, owner = (errors / residues)[close] * 1e6, self._owner[close]
        owners, counts = np.unique(owner, return_counts=True)
        medians = medians_by(owner.astype(np.int32), ppm)
        enough = counts >= 4
        return fit_curve(when[owners[enough]], medians[enough], least_offset=5, least_drift=4)
