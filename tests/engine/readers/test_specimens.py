"""Real files from many writers, where they lie beside the checkout."""

import csv

import pytest

from pepladder.errors import TruncatedInputError
from pepladder.readers.reading import read_spectra
from tests.engine.readers.samples import until_error
from tests.shared_data import shared_file

# The index counts every "BEGIN IONS": in a comment, and of a last spectrum that breaks off.
IN_A_COMMENT = {"mgf/jmzReader--custom_tags.mgf"}
CUT = {"mgf/spectra-cluster-py--test.mgf", "mgf/spectra-cluster-py--msamanda_test_output.mgf"}


@pytest.mark.parametrize("folder", ["mgf", "mzml", "mzxml", "ms2", "dta", "pkl"])
def test_each_specimen_gives_the_count_in_its_index(folder):
    lines = shared_file("formats/index.tsv").read_text().splitlines()
    entries = [e for e in csv.DictReader(lines, delimiter="\t") if e["file"].startswith(folder)]
    assert entries
    for entry in entries:
        name = entry["file"]
        spectra, error = until_error(read_spectra(shared_file(f"formats/{name}")))
        assert len(spectra) == int(entry["ms2_spectra"]) - (name in IN_A_COMMENT | CUT), name
        assert isinstance(error, TruncatedInputError) == (name in CUT), name
        assert not [s for s in spectra if s.skip_reason.startswith(("malformed", "damaged"))], name


@pytest.mark.parametrize(
    ("name", "count", "skipped"),
    [
        ("velos-hcd-human.mzML.gz", 321, 0),
        ("exploris-hcd-human.mzML.gz", 199, 0),
        ("qtof-human.mgf.gz", 3000, 0),
        ("iontrap-ecoli.mgf.gz", 1000, 0),
        ("orbitrap-some-without-precursor.mgf.gz", 100, 3),
        ("truncated.mzML.gz", 110, 0),
    ],
)
def test_each_real_run_is_read_whole(name, count, skipped):
    spectra, error = until_error(read_spectra(shared_file(f"runs/{name}")))
    assert (len(spectra), sum(bool(s.skip_reason) for s in spectra)) == (count, skipped)
    assert isinstance(error, TruncatedInputError) == name.startswith("truncated")
