"""Which of a spectrum's elution peaks is a peptide's."""

from pepladder.chemistry.masses import ISOTOPE_STEP
from pepladder.spectra.spectrum import Spectrum

_REACH = 25e-6  # of the m/z


def precursor_area(spectrum: Spectrum, mz: float, charge: int, steps: int) -> float | None:
    """`mz` lies `steps` 13C peaks above the peptide's.

    Where the scans show no envelope of that mass, the ion that was picked counts as it stands.
    """
    if spectrum.skip_reason.startswith("DIA"):  # its precursor is only the middle of a window
        return None
    for mono in (mz - steps * ISOTOPE_STEP / charge, mz):
        for own_mz, own_charge, area in spectrum.elution_peaks:
            if own_charge == charge and abs(own_mz - mono) <= _REACH * mono:
                return area
    return None
