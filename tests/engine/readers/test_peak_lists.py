"""MS2, DTA and PKL."""

import pytest

from tests.engine.readers.samples import CLEAN, MZ, PEAKS


def test_several_z_lines_make_one_spectrum_with_several_charges(read):
    (spectrum,) = read(f"S 0007 0009 400.69\nI RTime 2.5\nZ 2 800.37\nZ 3 1200.06\nD x\n{PEAKS}")
    assert (spectrum.charges, spectrum.precursor_mz) == ((2, 3), 400.69)
    assert (spectrum.scan, spectrum.retention_time, spectrum.mz.tolist()) == ("7-9", 150, MZ)


@pytest.mark.parametrize(
    ("lines", "mz"),
    [
        ("S 1 1 400.69", 400.69),
        ("S 1\nZ 2 800.3727", 400.689988),
        ("S 1 1 401.19\nZ 2 800.3727", 400.689988),
        ("S 1 1 400.6912\nZ 2 800.38", 400.6912),
        ("S 1 1 400.69\nZ 2 0", 400.69),
    ],
)
def test_the_most_exact_precursor_of_an_ms2_spectrum_is_used(read, lines, mz):
    assert read(f"{lines}\n{PEAKS}")[0].precursor_mz == mz


def test_etd_in_an_ms2_file_is_skipped(read):
    (spectrum,) = read(f"S 1 1 400.69\nI ActivationType ETD\n{PEAKS}")
    assert spectrum.skip_reason.startswith("unsupported activation: ETD")


def test_a_dta_header_may_end_in_a_title(read):
    (spectrum,) = read(f"800.372724 2 run.5.5.2\n{PEAKS}")
    assert (spectrum.spectrum_id, spectrum.precursor_mz) == ("run.5.5.2", 400.69)


def test_pkl_needs_neither_blank_lines_nor_charges(read):
    spectra = read(f"400.69 10 0\n{PEAKS}500.5 10 3.0\n{PEAKS}")
    assert [(s.precursor_mz, s.charges, s.mz.tolist()) for s in spectra] == [
        (400.69, (), MZ),
        (500.5, (3,), MZ),
    ]


@pytest.mark.parametrize(("name", "line"), [("ms2", 5), ("dta", 3), ("pkl", 3)])
def test_a_malformed_line_costs_only_its_spectrum(read, name, line):
    bad, good = read(CLEAN[name].replace("276.16", "what", 1))
    assert bad.skip_reason == f"malformed line: line {line} is 'what 2000.0'"
    assert (good.skip_reason, good.mz.tolist()) == ("", MZ)


def test_peaks_without_a_precursor_line_get_a_skipped_row(read):
    spectra = read(CLEAN["pkl"] + PEAKS)
    assert spectra[2].skip_reason == "malformed line: line 17 is '147.11 10.0'"


def test_z_lines_of_different_peptides_are_different_precursors(read):
    (found,) = read("S 1 1 400.69\nZ 2 800.3727\nZ 3 1201.5854\n" + PEAKS)
    assert (found.precursor_mz, found.charges) == (pytest.approx(400.69, abs=1e-3), (2,))
    assert found.other_precursors == ((pytest.approx(401.2, abs=1e-3), (3,)),)
