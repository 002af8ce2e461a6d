from dataclasses import replace

import numpy as np
import pytest
from pyteomics import mass as reference
from pyteomics import mgf

from pepladder.chemistry.masses import ISOTOPE_STEP, WATER
from pepladder.chemistry.peptide import Peptide
from pepladder.spectra.simulate import IDEAL, ION_TRAP, simulate, write_example

TEXT = "AGLEPVNFDTR"
PEPTIDE = Peptide.parse(TEXT)
B = np.array([reference.fast_mass(TEXT[:n], "b", 1) for n in range(1, len(TEXT))])
Y = np.array([reference.fast_mass(TEXT[n:], "y", 1) for n in range(1, len(TEXT))])


def shows(spectrum, mz):
    return np.abs(spectrum.mz - mz).min() < 1e-4


def test_an_ideal_spectrum_is_the_b_and_y_ions_that_pyteomics_gives():
    spectrum = simulate(PEPTIDE, 3, IDEAL)
    assert spectrum.mz == pytest.approx(np.sort([*B, *Y]), abs=1e-5)
    assert spectrum.precursor_mz == pytest.approx(reference.fast_mass(TEXT, charge=3), abs=1e-5)


@pytest.mark.parametrize(
    ("change", "mz"),
    [
        ({"isotopes": True}, Y[3] + ISOTOPE_STEP),
        ({"water_losses": 1.0}, B[3] - WATER),
        ({"other_ions": True}, reference.fast_mass("AG", "a", 1)),
        ({"other_ions": True}, reference.fast_mass("F", "a", 1)),
    ],
)
def test_each_option_adds_its_ions(change, mz):
    assert shows(simulate(PEPTIDE, 2, replace(IDEAL, **change)), mz)


def test_ions_go_missing_and_noise_appears_as_asked():
    assert len(simulate(PEPTIDE, 2, replace(IDEAL, missing=0.5)).mz) < 16
    assert len(simulate(PEPTIDE, 2, replace(IDEAL, noise_peaks=30)).mz) == 50


def test_unit_resolution_leaves_one_peak_a_dalton():
    assert np.diff(simulate(PEPTIDE, 2, replace(ION_TRAP, noise_peaks=500)).mz).min() > 0.6


def test_the_seed_decides_the_spectrum():
    first, again, other = (simulate(PEPTIDE, seed=seed).mz.tolist() for seed in (1, 1, 2))
    assert first == again != other


def test_the_example_is_an_mgf_of_distinct_tryptic_peptides_marked_as_simulated(tmp_path):
    peptides = write_example(tmp_path / "example.mgf", 30)
    assert len(set(peptides)) == 30
    with mgf.MGF(str(tmp_path / "example.mgf")) as spectra:
        for peptide, spectrum in zip(peptides, spectra, strict=True):
            assert peptide.sequence[-1] in "KR"
            assert "simulated" in spectrum["params"]["title"]
            assert spectrum["params"]["pepmass"][0] == pytest.approx(
                peptide.mass / 2 + 1.007276, rel=1e-5
            )
