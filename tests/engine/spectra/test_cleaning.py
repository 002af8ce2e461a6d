from dataclasses import replace

import numpy as np
import pytest

from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.kernels.ordering import ascending
from pepladder.spectra.centroiding import peak_list
from pepladder.spectra.cleaning import LADDER_ABOVE, LADDER_BELOW, clean, find_peak, merge_isotopes
from pepladder.spectra.mass_error import fragment_accuracy
from pepladder.spectra.simulate import simulate
from pepladder.spectra.spectrum import Spectrum

ORBITRAP = fragment_accuracy(Tolerance(0.02))


def test_isotopes_are_merged_and_tell_the_charge():
    mz = np.array([400.2, 400.7017, 401.2034, 650.3, 651.3034, 800.0, 801.0034])
    intensity = np.array([100.0, 45, 10, 100, 30, 5, 100])
    merged, charge, is_isotope = merge_isotopes(mz, intensity, 3, ORBITRAP)
    # The last peak is far too tall to be an isotope of the one before.
    assert is_isotope.tolist() == [False, True, True, False, True, False, False]
    assert charge[~is_isotope].tolist() == [2, 1, 0, 0]
    assert merged[~is_isotope].tolist() == [155, 130, 5, 100]


@pytest.mark.parametrize("is_stated", [True, False])
@pytest.mark.parametrize(("step", "width"), [(0.002, 0.005), (0.08, 0.15)])
def test_profile_data_is_centroided(is_stated, step, width):
    centres = np.array([300.1234, 301.1267, 455.5555])
    mz = np.arange(299, 457, step)
    intensity = (np.exp(-(((mz[:, None] - centres) / width) ** 2) / 2) @ [100, 20, 50]).round(2)
    found, _ = peak_list(
        Spectrum(mz=mz, intensity=intensity.astype(np.float32), is_profile=is_stated)
    )
    assert found == pytest.approx(centres, abs=width / 8)


def test_centroided_data_is_left_alone():
    spectrum = simulate(Peptide.parse("SAMPLEDPEPTLDEK"))
    assert peak_list(spectrum)[0].tolist() == spectrum.mz.tolist()


@pytest.mark.parametrize("tolerance", ["0.02Da", "0.5Da", "500ppm"])
def test_the_peak_index_agrees_with_a_plain_search(tolerance):
    rng, tolerance = np.random.default_rng(0), Tolerance.parse(tolerance)
    spectrum = Spectrum(mz=rng.uniform(100, 900, 300), intensity=rng.random(300).astype(np.float32))
    mz, _, bins, accuracy = clean(
        replace(spectrum, precursor_mz=500.0), fragment_accuracy(tolerance)
    )
    near = rng.choice(mz[:-1], 2000) + rng.normal(0, tolerance.at(500), 2000)
    for target in [*rng.uniform(-10, 1000, 1000), *near]:
        nearest = np.abs(mz - target).argmin()
        expected = nearest if abs(mz[nearest] - target) <= tolerance.at(target) else -1
        assert find_peak(mz, bins, accuracy, target) == expected


@pytest.mark.parametrize("count", [0, 1, 2, 7, 100, 301, 1000])
def test_the_kernels_sort_is_numpys_stable_one(count):
    values = np.random.default_rng(count).integers(0, 9, count).astype(float)
    assert ascending(values).tolist() == np.argsort(values, kind="stable").tolist()


def test_a_heavy_fragments_charge_is_read_though_its_first_peak_is_not_the_tallest():
    mz = 600.3 + np.arange(4) * 1.00335 / 4
    _, charge, is_isotope = merge_isotopes(mz, np.array([20.0, 100, 80, 30]), 4, ORBITRAP)
    assert (charge[0], is_isotope.tolist()) == (4, [False, True, True, True])


@pytest.mark.parametrize("grid", [0.0, 0.0015])
def test_ions_that_are_listed_once_for_each_mobility_scan_are_summed(grid):
    rng = np.random.default_rng(0)
    centres = np.sort(rng.uniform(200, 1200, 40))
    mz = (centres[:, None] + grid * rng.integers(-1, 2, (40, 6))).ravel()
    found, heights = peak_list(Spectrum(mz=mz, intensity=np.full(len(mz), 10, np.float32)))
    assert found == pytest.approx(centres, abs=0.0016)
    assert heights == pytest.approx(60)


def test_a_weak_peak_in_a_ladder_stands_out_from_one_alone():
    mz = np.array([300.0, 357.02146, 428.05857, 480.0, 515.0906])
    traits = clean(Spectrum(mz=mz, intensity=np.float32([90, 80, 1, 1, 70])), ORBITRAP).traits
    assert traits[2, LADDER_BELOW] > traits[2, LADDER_ABOVE] > 0
    assert traits[3, LADDER_BELOW] == traits[3, LADDER_ABOVE] == 0
