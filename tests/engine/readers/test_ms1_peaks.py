from dataclasses import replace

import numpy as np
import pytest

from pepladder.readers.builder import SpectrumBuilder
from pepladder.readers.neighbours import with_neighbours
from pepladder.readers.reading import read_spectra
from pepladder.spectra.isotope_patterns import isotope_patterns
from tests.shared_data import shared_file

MS1 = SpectrumBuilder(level=1, mz=np.array([400.0, 500.2, 500.7, 600]), intensity=np.arange(1.0, 5))


def peaks_after(ms1):
    (builder,) = with_neighbours([replace(MS1), replace(ms1), SpectrumBuilder(precursor_mz=500.2)])
    return builder.ms1_peaks


def test_a_spectrum_keeps_the_peaks_near_it_from_the_last_scan_if_that_is_sound():
    assert peaks_after(MS1) == ((500.2, 2), (500.7, 3))
    assert peaks_after(replace(MS1, analyzer="ion trap")) == ()
    assert peaks_after(replace(MS1, intensity=np.ones(3))) == ()
    assert peaks_after(replace(MS1, intensity=np.full(4, np.nan))) == ()


def test_a_profile_gives_its_summits():
    mz = np.arange(500.1, 500.3, 0.004)
    profile = replace(MS1, mz=mz, intensity=1e3 * np.exp(-(((mz - 500.2013) / 0.01) ** 2)))
    ((summit, _),) = peaks_after(replace(profile, is_profile=True))
    assert summit == pytest.approx(500.2013, abs=2e-4)


@pytest.mark.parametrize(
    "name",
    [
        "runs/exploris-hcd-human.mzML.gz",
        "runs/velos-hcd-human.mzML.gz",
        "thermo/SmallCalibratible_Yeast.raw",
    ],
)
def test_the_patterns_of_a_real_run_hold_the_precursors_that_the_instrument_chose(name):
    spectra = [each for each in read_spectra(shared_file(name)) if each.charges and each.ms1_peaks]
    found = sum(
        any(
            each.height_within(spectrum.precursor_mz - 0.03, spectrum.precursor_mz + 0.03)
            and each.charge in spectrum.charges
            for each in isotope_patterns(spectrum.ms1_peaks)
        )
        for spectrum in spectra
    )
    assert found >= max(0.7 * len(spectra), 50)
