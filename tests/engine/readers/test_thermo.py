import gzip
from types import SimpleNamespace

import opentfraw
import pytest

import pepladder
from pepladder.errors import InputError, PepladderError, TruncatedInputError
from pepladder.readers.reading import read_spectra
from pepladder.readers.thermo import reader as thermo
from pepladder.readers.thermo.decoding import MisreadError, scans_of, window_offset
from tests.shared_data import shared_file


def whole(spectrum):
    return spectrum.__getstate__() | {"index": None, "spectrum_id": None}


def test_a_raw_file_gives_the_rows_of_its_mzml_twin():
    raw, twin = (
        [
            row[1:]
            for row in pepladder.sequence(shared_file(f"thermo/SmallCalibratible_Yeast.{end}"))
        ]
        for end in ("raw", "mzML.gz")
    )
    assert len(raw) == 118
    assert raw == twin


def test_an_ion_trap_s_scans_are_those_of_the_twin_under_any_name_and_gzipped(read):
    content = gzip.compress(shared_file("thermo/BSA_min_21.raw").read_bytes(), 1)
    ours = {each.scan: whole(each) for each in read(content, "upload")}
    twins = list(read_spectra(shared_file("thermo/BSA_min_21.mzXML.gz")))
    assert (len(ours), len(twins)) == (179, 82)
    # mzXML does not name the m/z that was isolated, and this one ends early.
    unsaid = dict.fromkeys(("window", "ms1_peaks", "elution_peaks"))
    assert [ours[each.scan] | unsaid for each in twins] == [whole(each) | unsaid for each in twins]


def test_etd_is_skipped_and_profile_scans_come_centroided():
    etd = read_spectra(shared_file("thermo/Angiotensin_325-ETD.raw"))
    assert [each.skip_reason.split()[2] for each in etd] == ["ETD"] * 10
    first, *rest = read_spectra(shared_file("thermo/slicedMouse.raw"))
    assert (len(rest), len(first.mz), first.is_profile, first.charges) == (4, 379, False, (3,))
    assert first.precursor_mz == pytest.approx(850.7311, abs=1e-4)  # 851.0651 was isolated


@pytest.mark.parametrize(
    ("name", "length", "cause"),
    [
        ("sliced_glyco_hcd_ethcd.raw", None, "would be misread: scan 2 comes out as MS1"),
        ("LTQVelos.raw", None, "of a kind not yet known"),
        ("slicedMouse.raw", 1_000_000, "cut short"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_whole_with_the_command(read, name, length, cause):
    with pytest.raises(InputError, match=f"{cause}.*ThermoRawFileParser -i=") as raised:
        read(shared_file(f"thermo/{name}").read_bytes()[:length], name)
    assert not isinstance(raised.value, TruncatedInputError)


@pytest.mark.parametrize(
    ("of_scan", "of_trailer", "cause"),
    [
        ({"ms_level": 1}, {}, "comes out as MS1"),
        ({"filter_string": "ITMS - c EI Full ms2 851.0651@hcd26.00"}, {}, "cannot be checked"),
        ({"filter_string": "FTMS + p NSI d Full ms2 0.5000@hcd26.00"}, {}, "no precursor"),
        ({"activation": "unknown"}, {}, "no known activation"),
        ({"analyzer": "ITMS"}, {}, "has an Orbitrap's peaks"),
        ({"high_mz": 500.0}, {}, "outside its own m/z range"),
        ({}, {"Conversion Parameter B:": 0.0}, "no Orbitrap calibration"),
        ({}, {"MS2 Isolation Width:": -1.0}, "nothing was isolated"),
        ({}, {"Monoisotopic M/Z:": 600.0}, "far from their windows"),
    ],
)
def test_each_way_in_which_a_scan_may_contradict_itself_is_caught(of_scan, of_trailer, cause):
    real = opentfraw.RawFile(str(shared_file("thermo/slicedMouse.raw")))
    altered = SimpleNamespace(
        first_scan=2,
        last_scan=2,
        scan=lambda number: real.scan(number) | of_scan,
        scan_parameters=lambda number: real.scan_parameters(number) | of_trailer,
        centroid_labels=real.centroid_labels,
    )
    with pytest.raises(MisreadError, match=cause):
        list(scans_of(altered))


def test_a_decoder_that_is_killed_is_not_taken_for_a_bad_file(read, tmp_path, monkeypatch):
    (tmp_path / "killed.py").write_text("import os, signal; os.kill(os.getpid(), signal.SIGKILL)")
    monkeypatch.setattr(thermo, "_DECODER", tmp_path / "killed.py")
    with pytest.raises(PepladderError, match="was killed") as raised:
        read(b"\x01\xa1" + "Finnigan".encode("utf-16-le") + bytes(5000), "a.raw")
    assert not isinstance(raised.value, InputError)


def test_a_crash_of_the_decoder_costs_only_its_file(read, tmp_path, monkeypatch):
    (tmp_path / "crash.py").write_text("import os, signal; os.kill(os.getpid(), signal.SIGABRT)")
    monkeypatch.setattr(thermo, "_DECODER", tmp_path / "crash.py")
    with pytest.raises(InputError, match=r"stopped its reader.*status -6.*msconvert"):
        read(b"\x01\xa1" + "Finnigan".encode("utf-16-le") + bytes(5000), "a.raw")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Activation Type:         CID", "Activation Type:         ETD", "its method allows them"),
        ("Stepped collision energy not enabled", "Data dependent decision tree enabled", "allows"),
        ("Activation Type:", "Xxxxxxxxxx Xxxx:", "no method to rule them out"),
    ],
)
def test_an_older_file_is_refused_unless_its_method_rules_out_etd(read, old, new, cause):
    content = shared_file("thermo/BSA_min_21.raw").read_bytes()
    altered = content.replace(old.encode("utf-16-le"), new.encode("utf-16-le"))
    with pytest.raises(InputError, match=f"version 64 ETD scans look like CID.*{cause}"):
        read(altered, "old.raw")


def test_the_isolation_window_comes_from_the_trailer():
    raw = opentfraw.RawFile(str(shared_file("thermo/BSA_min_21.raw")))
    assert {scan["width"] for scan in scans_of(raw) if scan["level"] == 2} == {2.0}


@pytest.mark.parametrize(("isolated", "offset"), [(500.0, 0.2), (500.5017, 0.2), (500.2, 0)])
def test_the_isolation_offset_is_added_unless_the_isolated_mz_holds_it(isolated, offset):
    trailer = {"MS2 Isolation Offset:": 0.2, "Charge State:": 2, "Monoisotopic M/Z:": 500.0}
    assert window_offset(isolated, trailer) == offset
