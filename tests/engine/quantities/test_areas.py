"""Areas and the choice of the MS1 scan, on simulated runs."""

import csv
import math
import tracemalloc

import numpy as np
import pytest

import pepladder
from bench import quantities
from bench.simulated_runs import Eluting, run_scans, scan, term, write_scans
from pepladder.chemistry.masses import ISOTOPE_STEP, mass_to_mz
from pepladder.chemistry.peptide import Peptide
from pepladder.errors import TruncatedInputError
from pepladder.quantities.areas import precursor_area
from pepladder.readers import limits
from pepladder.readers.builder import SpectrumBuilder
from pepladder.readers.neighbours import with_neighbours
from pepladder.readers.reading import read_spectra
from pepladder.runs.local import LocalRun
from pepladder.writers.writing import export
from tests.engine.readers.samples import cv, mzml, spectrum, until_error

PEPTIDE = Peptide.parse("LVSEAGDTYFPNAELK")
FAIMS = 1001581


@pytest.fixture
def spectra_of(tmp_path):
    return lambda scans: list(read_spectra(write_scans(tmp_path / "run.mzML", scans)))


def area(spectrum, steps=0):
    return precursor_area(spectrum, spectrum.precursor_mz, spectrum.charges[0], steps)


@pytest.mark.parametrize(("copies", "charge"), [(1, 2), (1, 1), (3, 4)])
@pytest.mark.parametrize("width", [2, 20])
def test_wherever_a_peak_is_picked_it_has_the_whole_envelopes_area(
    spectra_of, copies, charge, width
):
    peptide, picks = Peptide.parse(str(PEPTIDE) * copies), (-2 * width, 0, 2 * width)
    sample = [Eluting(peptide, 1e9, 100, picks, charge, width), Eluting(PEPTIDE, 0, 200, ())]
    found = [area(each) for each in spectra_of(run_scans(sample))]
    assert found == [pytest.approx(1e9, rel=0.07)] * 3
    assert max(found) / min(found) < 1.005


def test_two_peaks_of_one_ion_are_parted_at_their_valley(spectra_of):
    sample = [Eluting(PEPTIDE, 1e8, 40), Eluting(PEPTIDE, 3e8, 60)]
    found = [area(each) for each in spectra_of(run_scans(sample))]
    assert found == pytest.approx([1e8, 3e8], rel=0.1)


def test_the_isotope_step_and_a_second_peptide_get_their_own_envelopes(spectra_of):
    other = Peptide.parse("LVSEAGDTYFPNAQLK[+0.4]")
    sample = [Eluting(PEPTIDE, 1e8, 40, picked_isotope=1), Eluting(other, 5e8, 42, ())]
    (found,) = spectra_of(run_scans(sample, noise=0))
    assert area(found, steps=1) == pytest.approx(1e8, rel=0.03)
    assert area(found) < 0.7e8
    assert precursor_area(found, mass_to_mz(other.mass, 2), 2, 0) == pytest.approx(5e8, rel=0.03)


def pair(height, mz=500.0):
    return [(mz, height), (mz + ISOTOPE_STEP / 2, height / 2)]


def picked(number, seconds, **more):
    return scan(number, 2, seconds, [(200.0, 1.0)], (500.0, 2), **more)


def test_a_spectrum_takes_the_scan_that_it_names_and_else_the_last(spectra_of):
    master = '<userParam name="master scan number" value="1"/>'
    scans = [scan(1, 1, 0, pair(10)), scan(2, 1, 1, pair(20)), picked(3, 1, parent=1)]
    scans += [picked(4, 1), picked(5, 1, parent=99), picked(6, 1, parent=2, more=master)]
    assert [each.ms1_peaks[0][1] for each in spectra_of(scans)] == [10, 20, 20, 10]


@pytest.mark.parametrize(
    "voltage",
    [lambda v: term(FAIMS, v), lambda v: term(1000512, f"FTMS + p NSI cv={v}.00 Full ms [1-900]")],
)
def test_each_faims_voltage_has_its_own_scans(spectra_of, voltage):
    scans = []
    for second in range(5):
        scans += [
            scan(2 * second + at, 1, second + at / 2, pair(height * (second == 2)), more=voltage(v))
            for at, (v, height) in enumerate(((-45, 10), (-65, 1000)))
        ]
        scans += [picked(100 - v, 2.6, more=voltage(v)) for v in (-45, -65, -85) if second == 2]
    assert [area(each) for each in spectra_of(scans)] == [15, 1500, None]


def test_an_ion_traps_envelope_is_summed_whole():
    def trap(second):
        peaks = {
            "mz": np.array([499.9, 500.7, 505.0]),
            "intensity": np.full(3, 1.0 * (second == 1)),
        }
        return SpectrumBuilder(level=1, analyzer="ion trap", retention_time=second, **peaks)

    scans = trap(0), trap(1), SpectrumBuilder(precursor_mz=500.1, charges=[2]), trap(2)
    assert [each.elution_peaks for each in with_neighbours(scans)] == [((500.1, 2, 2.0),)]


@pytest.mark.parametrize(
    "ms1",
    [
        [],
        [scan(1, 1, 0, pair(10))],
        [scan(n, 1, n, pair(10, 501.7)) for n in range(3)],
        [scan(n, 1, n, pair(10), more=term(1000129)) for n in range(3)],
        [scan(n, 1, n + 900, pair(10)) for n in range(3)],
        [scan(n, 1, n, pair(math.nan)) for n in range(3)],
        [scan(n, 1, n // 3, pair(10)) for n in range(6)],
    ],
    ids=["no scans", "one scan", "no ion", "negative ions", "another time", "damaged", "slices"],
)
def test_an_area_that_cannot_be_measured_is_empty(spectra_of, ms1):
    assert [area(each) for each in spectra_of([*ms1, picked(9, 2)])] == [None]


def test_the_spectra_that_wait_are_kept_if_the_file_breaks_off(tmp_path):
    path = write_scans(tmp_path / "run.mzML", run_scans([Eluting(PEPTIDE, 1e8, 40)]))
    path.write_bytes(path.read_bytes()[:-100])
    (found,), error = until_error(read_spectra(path))
    assert isinstance(error, TruncatedInputError)
    assert area(found) == pytest.approx(1e8, rel=0.07)


def test_an_isolation_window_may_lie_off_its_target(tmp_path):
    offsets = cv(1000827, 400.69) + cv(1000828, 0.5) + cv(1000829, 1.5)
    (path := tmp_path / "run.mzML").write_text(mzml(spectrum(isolation=offsets)))
    assert [each.window for each in read_spectra(path)] == [(400.19, 402.19)]


@pytest.mark.parametrize("cycle", [2.0, 0.0], ids=["by time", "with the clock stopped"])
def test_memory_does_not_grow_with_the_run(monkeypatch, cycle):
    monkeypatch.setattr(limits, "MAX_HELD_MS1_PEAKS", 200_000)
    monkeypatch.setattr(limits, "MAX_HELD_MS2_BYTES", 4 * 10**6)
    mz = np.linspace(400, 600, 1001)

    def scans(count):
        for number in range(count):
            own = {"retention_time": number * cycle, "mz": mz.copy(), "intensity": mz.copy()}
            yield SpectrumBuilder(scan=str(number), level=1, **own)
            yield SpectrumBuilder(precursor_mz=500.0, charges=[2], **own)

    def peak_bytes(count):
        tracemalloc.start()
        try:
            assert sum(1 for _ in with_neighbours(scans(count))) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak_bytes(1)  # which loads the kernels
    assert peak_bytes(1500) < 1.2 * peak_bytes(500)


def test_known_ratios_come_out_of_the_list_of_peptides(tmp_path):
    errors = quantities.ratio_errors(tmp_path, 30)
    assert len(errors) > 15  # the others are misread in one of the runs
    assert abs(errors).max() < math.log2(1.25)


def test_the_peaks_export_has_the_area(tmp_path):
    run = write_scans(tmp_path / "run.mzML", run_scans([Eluting(PEPTIDE, 1e8, 40)]))
    with LocalRun([run], pepladder.Settings(consensus=False), 1) as local:
        result = local.sequence(local.files[0])
        text = b"".join(export(local.rows(result), [result.info], "peaks")).decode()
    (line,) = csv.DictReader(text.splitlines())
    assert int(line["Area"]) == pytest.approx(1e8, rel=0.07)
