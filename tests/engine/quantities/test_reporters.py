"""Reporter ions, on simulated spectra. Their m/z are worked out here from their atoms."""

from dataclasses import replace

import numpy as np
import pytest

import pepladder
from bench.simulated_runs import Eluting, run_scans, write_scans
from pepladder.chemistry.peptide import Peptide
from pepladder.quantities.reporters import Reporters, find_channels, kit_of
from pepladder.readers.builder import SpectrumBuilder
from pepladder.readers.neighbours import with_neighbours
from pepladder.spectra.simulate import tryptic_peptides

TMT, TMTPRO, ITRAQ4, ITRAQ8 = 229.1629, 304.2071, 144.1021, 304.2054
CARBON_13, NITROGEN_15 = 1.0033548, 0.9970349
C8H16N = 96 + 16 * 1.00782503 + 14.003074 - 0.00054858
NAMES = ["126", *(f"{mass}{kind}" for mass in range(127, 136) for kind in "NC")]
SIX = ["126", "127N", "128C", "129N", "130C", "131N"]
WHOLE = [str(mass) for mass in range(126, 136)]


def mz_of(name):
    if name < "126":
        return int(name) + 0.111
    steps = int(name[:3]) - 126
    return C8H16N + steps * CARBON_13 + (NITROGEN_15 - CARBON_13) * name.endswith("N")


def peaks_of(names, error, merged_within, seed):
    """Channel n has n thousand ions, and a twentieth as many one 13C above."""
    own = [(mz_of(name), 1000.0 * n) for n, name in enumerate(names, 1)]
    peaks = []
    for mz, height in sorted([*own, *((mz + CARBON_13, height / 20) for mz, height in own)]):
        if peaks and mz - peaks[-1][0] < merged_within:
            before, known = peaks.pop()
            mz, height = (before * known + mz * height) / (known + height), known + height
        peaks.append((mz, height))
    mz, heights = np.array(peaks).T
    return mz + np.random.default_rng(seed).normal(error, error / 6, len(mz)), heights


@pytest.mark.parametrize(
    ("label", "used", "error", "merged_within", "names"),
    [
        (TMT, NAMES[:10], 0.002, 1e-3, NAMES[:10]),
        (TMT, NAMES[:11], 0.002, 1e-3, NAMES[:11]),
        (TMT, SIX, 0.002, 1e-3, WHOLE[:6]),
        (TMT, NAMES[:10], 0.002, 0.01, WHOLE[:6]),
        (TMT, SIX, 0.15, 0.5, WHOLE[:6]),
        (TMTPRO, NAMES[:16], 0.001, 1e-3, NAMES[:16]),
        (TMTPRO, NAMES[:18], 0.001, 1e-3, NAMES[:18]),
        (TMTPRO, NAMES[:16], 0.001, 0.01, WHOLE[:9]),
        (ITRAQ4, ["114", "115", "116", "117"], 0.004, 0.02, None),
        (ITRAQ8, ["113", "114", "115", "116", "117", "118", "119", "121"], 0.002, 0.02, None),
    ],
)
def test_a_run_has_the_channels_that_it_tells_apart(label, used, error, merged_within, names):
    spectra = [peaks_of(used, error, merged_within, seed) for seed in range(20)]
    reporters = Reporters(channels=find_channels(kit_of([57.02, label]), spectra, error > 0.1))
    assert list(reporters.names) == (names or used)
    if len(reporters.names) == len(used):
        expected = 1000 * np.arange(1, len(used) + 1)
        assert reporters.intensities(spectra[0]) == pytest.approx(expected, rel=0.05)


def test_immonium_ions_are_no_reporters():
    immonium = np.array([129.1022, 130.0863, 136.0757]), np.ones(3)
    assert find_channels(kit_of([TMT]), [immonium] * 20, may_be_coarse=False) == []


@pytest.mark.parametrize("with_ms3", [False, True])
def test_rows_and_lists_have_them_from_either_level(tmp_path, with_ms3):
    ions = tuple((mz_of(name), 1e4 * n) for n, name in enumerate(NAMES[:10]) if n)
    labelled = (f"[TMT6plex]-{str(each)[:-1]}R" for each in tryptic_peptides(12))
    sample = [
        Eluting(Peptide.parse(each), 1e8, 30 + at // 4, (-3, 3), reporters=ions)
        for at, each in enumerate(labelled)
    ]
    run = write_scans(tmp_path / "run.mzML", run_scans(sample, with_ms3=with_ms3))
    settings = pepladder.Settings(fixed_mod=["Carbamidomethyl@C", "TMT6plex@N-term"])
    rows = list(pepladder.sequence(run, settings))
    assert {row.reporter_intensities for row in rows} == {tuple(1e4 * n for n in range(10))}
    best = pepladder.tabulate(run, settings).peptides[0]
    assert (best["spectra"], best["reporter 127C in run.mzML"]) == (2, 4e4)


@pytest.mark.parametrize(
    ("said", "owners"),
    [
        ({"parents": ("1",)}, [True, False]),
        ({"parents": ("0",), "filter_mz": 500.0}, [True, False]),
        ({"precursor_mz": 321.0, "other_precursors": [(500.0, [])]}, [True, False]),
        ({"precursor_mz": 321.0}, [False, True]),
        ({"parents": ("7",), "filter_mz": 700.0}, [False, False]),
    ],
)
def test_an_ms3_scan_finds_its_spectrum(said, owners):
    ms2 = [SpectrumBuilder(scan=str(n), precursor_mz=400.0 + 100 * n) for n in (1, 2)]
    ms3 = SpectrumBuilder(level=3, mz=np.array([126.128, 300]), intensity=np.ones(2))
    found = with_neighbours([*ms2, replace(ms3, **said)])
    assert [each.ms3_peaks for each in found] == [((126.128, 1),) * own for own in owners]
