import pytest

from pepladder.readers.reading import read_labelled
from tests.engine.readers.samples import MZ, PEAKS, block, facts

PRECURSOR = "PEPMASS=400.69"


@pytest.mark.parametrize(
    ("text", "charges"),
    [
        *[(text, ()) for text in ("", "0", "0+", "unknown")],
        *[(text, (2,)) for text in ("2", "+2", "2+", "2.0+", "2,0+", " 2 + ")],
        *[(text, (2, 3)) for text in ("2+ and 3+", "2,3", "3+, 2+", "2-3", "2 and 3+ and 4-")],
        ("1+", (1,)),
        ("7+", (7,)),
    ],
)
def test_every_spelling_of_a_charge_is_read(read, text, charges):
    (spectrum,) = read(block(PRECURSOR, f"CHARGE={text}"))
    assert (spectrum.charges, spectrum.skip_reason) == (charges, "")


def test_a_spectrums_own_charge_wins_over_the_global_one(read):
    text = (
        "CHARGE=2+ and 3+\n"
        + block("PEPMASS=400.69 1200 4+")
        + block("CHARGE=1+", PRECURSOR)
        + block(PRECURSOR)
    )
    assert [spectrum.charges for spectrum in read(text)] == [(4,), (1,), (2, 3)]


def test_titles_are_carried_through_and_the_index_tells_spectra_apart(read):
    titles = ["same", "same", 'a=b\t"c"', "Café μ", "=1+1"]
    spectra = read(block(PRECURSOR) + "".join(block(f"TITLE={t}", PRECURSOR) for t in titles))
    assert [(s.index, s.spectrum_id) for s in spectra] == list(enumerate(["", *titles]))


def test_control_characters_never_reach_a_title(read):
    assert read(block("TITLE=a\x00b\x1bc", PRECURSOR))[0].spectrum_id == "a b c"


@pytest.mark.parametrize(
    ("line", "scan", "seconds"),
    [
        ("SCANS=2", "2", None),
        ("SCANS=F1:2478", "F1:2478", None),
        ("SCANS=10-14", "10-14", None),
        ("RTINSECONDS=218-219.7", "", 218),
        ("RTINSECONDS=810.9,816.2", "", 810.9),
        ("RTINSECONDS=810,9", "", 810.9),
        ("RTINSECONDS[0]=1.5e2", "", 150),
        ("RTINSECONDS=nan", "", None),
        ("RTINMINUTES=2.5", "", 150),
        ("TITLE=run.4070.4070.2 File:x", "4070", None),
        ("TITLE=controllerType=0 controllerNumber=1 scan=159", "159", None),
        ("TITLE=Locus:1.1.1.1763.2", "", None),
        ("TITLE= Cmpd 1, +MSn(400.69), 7.3 min", "", 438),
    ],
)
def test_scans_are_carried_through_and_times_are_in_seconds(read, line, scan, seconds):
    (spectrum,) = read(block(PRECURSOR, line))
    assert (spectrum.scan, spectrum.retention_time) == (scan, seconds)


@pytest.mark.parametrize(
    "text",
    [
        block(peaks=PEAKS.replace("\n", " 1+\n")),
        block(peaks=PEAKS.replace("\n", "\t1.0\t\n", 2)),
        block(peaks=PEAKS.replace("\n", ' "y1, 0.1"\n')),
        block(peaks=PEAKS.replace(" ", "\t")),
        block(peaks=PEAKS.replace(" ", ",")),
        block(peaks=PEAKS.replace("147.11 10.0", "1.4711E+02 1e1")),
        block(peaks=PEAKS.replace("\n", "\n\n  ")),
        block(peaks=PEAKS.replace("\n", "# a peak\n")),
        block(peaks="1/K0=0.73\n" + PEAKS),
        *[block().replace("\n", f"\n{mark} BEGIN IONS\n") for mark in "#;!/"],
        "1000.5 20\n1200.5 30\n" + block(),
        block().replace(".", ","),
        block().lower(),
        block().replace("=", " = "),
        block().rstrip(),
        block() + "\x1a",
        "BEGIN IONS\n" + PEAKS + "TITLE=one\nCHARGE=2+\nPEPMASS=400.69\nEND IONS\n",
    ],
)
def test_an_untidy_file_reads_as_the_clean_one(read, text):
    assert facts(read(text)) == facts(read(block()))


def test_files_joined_with_cat_read_as_one(read):
    spectra = read(block().rstrip() + block() + "\ufeffCHARGE=3+\n" + block(PRECURSOR))
    assert [(s.charges, s.mz.tolist()) for s in spectra] == [((2,), MZ), ((2,), MZ), ((3,), MZ)]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (block("TITLE=x"), "no precursor: the file gives no precursor m/z"),
        (block("PEPMASS=0"), "no precursor"),
        (block("PEPMASS=nan"), "no precursor: PEPMASS is 'nan'"),
        (block("PEPMASS=1,234.5"), "no precursor: PEPMASS is '1,234.5'"),
        (block(peaks=PEAKS + "800.1 NaN\n"), "invalid peak"),
        (block(peaks="inf 1\n" + PEAKS), "invalid peak"),
        (block(peaks=PEAKS + "800.1 1e300\n"), "invalid peak"),
        (block(peaks=PEAKS + "800.1 oops\n"), "malformed line: line 22 is '800.1 oops'"),
        (block(peaks=PEAKS + "800.1\n"), "malformed line: line 22 is '800.1'"),
        (block(peaks=PEAKS + "800.1 1,234\n"), "malformed line: line 22"),
        (block(peaks="oops\n" + PEAKS), "malformed line: line 16 is 'oops'"),
        (
            block().replace("END IONS\n", ""),
            "malformed line: the spectrum after line 12 has no END",
        ),
        (block().replace("BEGIN", "BEGN"), "malformed line: the spectrum after line 11 has no BEG"),
        (block(PRECURSOR, "CHARGE=2-"), "negative mode"),
        (block(PRECURSOR, "CHARGE=-2"), "negative mode"),
        (block(PRECURSOR, "IONMODE=Negative"), "negative mode"),
        (block(PRECURSOR, "TITLE=Cmpd 4, -MSn(400.69), 7.3 min"), "negative mode"),
        (block(PRECURSOR, "CHARGE=99999999999999999999+"), "charge too high"),
        (block(PRECURSOR, "INSTRUMENT=ETD-TRAP"), "unsupported activation: ETD"),
        (block(PRECURSOR, "ACTIVATION_METHOD=EThcD"), "unsupported activation: EThcD"),
        (block(PRECURSOR, "TITLE=ITMS + c NSI d Full ms2 400.69@etd50.00"), "unsupported act"),
        (block(PRECURSOR, "MSLEVEL=1"), "not MS2"),
    ],
)
def test_a_bad_spectrum_is_skipped_with_its_reason_and_the_others_go_on(read, text, reason):
    before, bad, after = read(block() + text + block())
    assert bad.skip_reason.startswith(reason)
    assert (before.skip_reason, after.skip_reason, after.mz.tolist()) == ("", "", MZ)


@pytest.mark.parametrize("line", ["TITLE=HCD_vs_ETD_1.5.5.2", "INSTRUMENT=amaZon ETD"])
def test_etd_in_the_name_of_a_file_or_instrument_skips_nothing(read, line):
    assert read(block(PRECURSOR, line))[0].skip_reason == ""


def test_a_label_comes_beside_its_spectrum(saved):
    path = saved(block(PRECURSOR, "SEQ=PEM[+15.9949]K") + block())
    assert [label for _, label in read_labelled(path)] == ["PEM[+15.9949]K", ""]


def test_every_pepmass_is_a_precursor_with_its_own_charge(read):
    lines = "PEPMASS=0", "PEPMASS=400.69 10 2+", "PEPMASS=401.2 90", "PEPMASS=401.2", "CHARGE=3+"
    (found,) = read(block(*lines))
    assert (found.precursor_mz, found.charges) == (400.69, (2,))
    assert found.other_precursors == ((401.2, (3,)),)


@pytest.mark.parametrize(
    "title", ["a.13694.13694.2.0.dta", "a.13694.13694.2.11", "a.13694.13694.2"]
)
def test_the_scan_is_taken_from_a_title_with_or_without_a_precursor_number(read, title):
    assert read(block(f"TITLE={title}", "PEPMASS=400.69"))[0].scan == "13694"
