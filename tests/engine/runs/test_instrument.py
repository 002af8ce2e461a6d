from dataclasses import replace
from itertools import islice

import pytest

from pepladder.readers.reading import read_spectra
from pepladder.runs.instrument import SAMPLE_SIZE, resolve
from pepladder.sequencing.model import shipped_model
from pepladder.settings import Settings
from pepladder.spectra.simulate import ION_TRAP, simulate, tryptic_peptides
from tests.shared_data import shared_file


@pytest.mark.parametrize(
    ("name", "instrument"),
    [
        ("runs/velos-hcd-human.mzML.gz", "hcd"),
        ("runs/exploris-hcd-human.mzML.gz", "hcd"),
        ("runs/orbitrap-some-without-precursor.mgf.gz", "hcd"),
        ("runs/qtof-human.mgf.gz", "tof"),
        ("runs/iontrap-ecoli.mgf.gz", "cid"),
        ("spectra/hcd-dev.mgf.gz", "hcd"),
        ("spectra/tof-dev.mgf.gz", "tof"),
        ("spectra/cid-dev.mgf.gz", "cid"),
    ],
)
def test_the_instrument_is_told_from_the_peaks_alone(name, instrument):
    sample = islice(read_spectra(shared_file(name)), SAMPLE_SIZE)
    assert (
        resolve(Settings(), [replace(each, analyzer=None) for each in sample]).instrument
        == instrument
    )


def test_what_the_user_gives_is_kept():
    trap = [simulate(peptide, 2, ION_TRAP) for peptide in tryptic_peptides(20)]
    resolved = resolve(Settings(instrument="tof", precursor_tol="5ppm"), trap)
    assert (resolved.instrument, resolved.fragment_tol, resolved.precursor_tol) == (
        "tof",
        "0.05Da",
        "5ppm",
    )
    assert resolve(Settings(), trap, shipped_model("hcd")).instrument == "hcd"


def test_a_wide_fragment_tolerance_means_an_ion_trap():
    assert resolve(Settings(fragment_tol="0.6Da"), ()).instrument == "cid"
