"""What holds for a file whatever its format."""

import gzip
import subprocess
import sys

import pytest

from pepladder.errors import InputError, TruncatedInputError
from pepladder.readers import source
from pepladder.readers.reading import check_file, read_spectra
from tests.engine.readers.samples import (
    CLEAN,
    INTENSITY,
    MZ,
    PEAKS,
    block,
    facts,
    mzml,
    mzxml,
    spectrum,
    until_error,
    xml_scan,
)

SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "crlf converted twice": lambda text: text.replace("\n", "\r\r\n"),
    "blank first line": lambda text: "\n" + text,
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip in parts": lambda text: b"".join(gzip.compress(t.encode()) for t in (text[:9], text[9:])),
}


@pytest.mark.parametrize("name", CLEAN)
def test_the_content_decides_the_format(saved, name):
    path = saved(CLEAN[name], "RUN.RAW.GZ")
    assert check_file(path) == name
    assert [
        (s.index, s.precursor_mz, s.charges, s.mz.tolist(), s.intensity.tolist(), s.skip_reason)
        for s in read_spectra(path)
    ] == [(index, 400.69, (2,), MZ, INTENSITY, "") for index in (0, 1)]


@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize("form", SAVED_AS)
def test_the_way_a_file_was_saved_changes_nothing(read, name, form):
    assert facts(read(SAVED_AS[form](CLEAN[name]))) == facts(read(CLEAN[name]))


@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize("form", ["crlf", "cr", "crlf converted twice"])
def test_it_does_not_matter_where_the_blocks_of_a_stream_end(read, monkeypatch, name, form):
    expected = facts(read(CLEAN[name]))
    for size in (1, 2, 7, 50):
        monkeypatch.setattr(source, "_BLOCK_BYTES", size)
        assert facts(read(SAVED_AS[form](CLEAN[name]))) == expected


@pytest.mark.parametrize("name", ["mgf", "ms2", "dta", "pkl"])
def test_decimal_commas_are_read(read, name):
    assert facts(read(CLEAN[name].replace(".", ","))) == facts(read(CLEAN[name]))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_accents_survive_each_encoding(read, encoding):
    assert read(block("TITLE=Café 5 €").encode(encoding))[0].spectrum_id == "Café 5 €"


@pytest.mark.parametrize("name", CLEAN)
def test_a_cut_file_gives_its_whole_spectra_and_then_says_so(saved, name):
    text = CLEAN[name]
    cut = text[:-60] if name in ("mzml", "mzxml") else text[: text.rindex("504.27") + 3]
    spectra, error = until_error(read_spectra(saved(cut), name="lab run"))
    assert [s.mz.tolist() for s in spectra] == [MZ]
    assert isinstance(error, TruncatedInputError)
    assert str(error).startswith("lab run is cut short")


@pytest.mark.parametrize("name", CLEAN)
def test_a_cut_gzip_stream_gives_every_whole_spectrum_that_it_holds(saved, name):
    stored = gzip.compress(CLEAN[name].encode(), compresslevel=0)
    spectra, error = until_error(read_spectra(saved(stored[:-60])))
    assert [s.mz.tolist() for s in spectra] == [MZ]
    assert isinstance(error, TruncatedInputError)


def test_a_wrong_gzip_checksum_is_reported(saved):
    packed = gzip.compress(CLEAN["mgf"].encode())
    _, error = until_error(read_spectra(saved(packed[:-8] + bytes(4) + packed[-4:])))
    assert "damaged gzip" in str(error)


@pytest.mark.parametrize(
    ("content", "name", "words"),
    [
        ("", "a.mgf", "is empty"),
        (gzip.compress(b" \n", mtime=0), "a.mgf.gz", "is empty"),
        (mzml(spectrum(level=1)), "a.mzML", "no MS2 spectra.*msconvert"),
        (mzxml(xml_scan(level=1)), "a.mzXML", "no MS2 spectra"),
        (f"S\t1\t1\nI\tRTime\t1\n{PEAKS}", "a.ms1", "no MS2 spectra"),
        (">sp|P1|A protein\nMKWVTFISLL\n", "a.mgf", "FASTA"),
        (b"\x01\xa1" + "Finnigan".encode("utf-16-le"), "a.mgf", "Thermo.*ThermoRawFileParser"),
        (bytes(range(256)), "a.RAW", "vendor .raw.*msconvert"),
        (b"\xd0\xcf\x11\xe0", "a.wiff", "SCIEX.*msconvert"),
        (b"SQLite format 3\0", "analysis.tdf", "Bruker.*tdf2mzml"),
        (b"PK\x03\x04", "a.d.zip", "zip archive"),
        ("Name: PEPTIDE/2\nMW: 799\nNum peaks: 6\n" + PEAKS, "a.msp", "MSP"),
        ("Dear colleague,\n", "a.txt", "MGF, mzML, mzXML, MS2, DTA and PKL"),
        (block()[:-20], "a.mgf", "cut short"),
        (b"\x1f\x8b", "a.mgf.gz", "cut short"),
    ],
)
def test_a_file_with_no_spectra_is_refused_with_the_cause(read, content, name, words):
    with pytest.raises(InputError, match=f"^{name} .*{words}") as raised:
        read(content, name)
    assert not isinstance(raised.value, TruncatedInputError)


def test_a_vendor_folder_and_a_missing_file_are_refused(tmp_path):
    (tmp_path / "run.d").mkdir()
    with pytest.raises(InputError, match=r"Bruker or Agilent.*msconvert"):
        check_file(tmp_path / "run.d")
    with pytest.raises(InputError, match=r"gone\.mgf cannot be read: No such file"):
        check_file(tmp_path / "gone.mgf")


def test_progress_runs_up_to_the_size_on_disk(saved):
    path, positions = saved(block(peaks=PEAKS * 100) * 50), []
    assert len(list(read_spectra(path, on_progress=positions.append))) == len(positions)
    assert positions == sorted(positions)
    assert 4 * positions[0] < positions[-1] == path.stat().st_size


def test_reading_and_writing_load_neither_numba_nor_psims():
    script = (
        "import sys, pepladder; assert 'numpy' not in sys.modules;"
        "import pepladder.readers.reading, pepladder.writers.writing;"
        "pepladder.Settings(), pepladder.Row, pepladder.Survey;"
        "assert not {'numba', 'psims'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
