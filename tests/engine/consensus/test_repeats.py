"""What reading repeats together may and may not do. The spectra are simulated."""

from dataclasses import replace
from itertools import accumulate

import numpy as np
import pytest

import pepladder
from pepladder.chemistry.masses import ISOTOPE_STEP, PROTON
from pepladder.chemistry.peptide import Peptide
from pepladder.consensus.cells import cell_of, cell_ranges
from pepladder.spectra.simulate import ORBITRAP, simulate
from tests.planted import repeated, write_mgf

PEPTIDE = "LVSEHADTYFPWAELK"
WHOLE = replace(ORBITRAP, missing=0)


@pytest.fixture
def read(tmp_path):
    def read(spectra, **settings):
        named = {"fixed_mod": "Carbamidomethyl@C", "variable_mod": "Oxidation@M"} | settings
        settings = pepladder.Settings(
            instrument="hcd", enzyme="trypsin", recalibrate=False, **named
        )
        return list(pepladder.sequence(write_mgf(spectra, tmp_path / "run.mgf"), settings))

    return read


def recorded(peptide, lacking=(), charge=2, seed=0):
    """With no ion of the cleavages after these numbers of residues."""
    peptide = Peptide.parse(peptide)
    spectrum = simulate(peptide, charge, WHOLE, seed)
    prefixes = np.array(list(accumulate(each.mass for each in peptide.residues)))
    masses = np.array(
        [m for n in lacking for m in (prefixes[n - 1], peptide.mass - prefixes[n - 1])]
    )
    is_kept = np.ones(len(spectrum.mz), bool)
    for z in (1, 2):
        for offset in (0, ISOTOPE_STEP, 2 * ISOTOPE_STEP, -18.0106, -27.9949):
            ions = (masses + offset) / z + PROTON
            is_kept &= (np.abs(spectrum.mz[:, None] - ions) > 0.03).all(axis=1)
    return replace(spectrum, mz=spectrum.mz[is_kept], intensity=spectrum.intensity[is_kept])


@pytest.mark.parametrize("charges", [(2, 2, 2), (2, 3, 2)])
def test_repeats_fill_each_other_s_gaps(read, charges):
    gaps = (3, 4, 5), (7, 8, 9), (12, 13, 14)
    spectra = [recorded(PEPTIDE, gaps[n], charges[n], n) for n in range(3)]
    alone, together = read(spectra, consensus=False), read(spectra)
    assert {row.repeats for row in alone} == {1}
    assert [(row.sequence, row.repeats) for row in together] == [(PEPTIDE, 3)] * 3
    assert min(row.confidence for row in together) > max(row.confidence for row in alone)


def test_repeats_that_all_lack_a_cleavage_are_no_surer_of_it(read):
    spectra = [recorded(PEPTIDE, [8], seed=n) for n in range(12)]
    alone, together = read(spectra, consensus=False), read(spectra)
    assert max(row.confidence for row in together) <= max(row.confidence for row in alone)
    assert max(row.residue_confidence[7] for row in together) < 0.9


def test_copies_of_a_spectrum_are_no_evidence(read):
    spectra = repeated(20, 1)
    once, thrice = read(spectra), read(spectra * 3)
    assert [(row.peptidoform, row.confidence, row.repeats) for row in thrice] == [
        (row.peptidoform, row.confidence, 3 if row.rank else 1) for row in once * 3
    ]


@pytest.mark.parametrize("other", ["LVSEHADYTFPWAELK", "AVLEDSHYTWPFLEAK"], ids=["isomer", "mass"])
@pytest.mark.parametrize("few", [1, 8])
def test_peptides_that_share_a_mass_stay_apart(read, other, few):
    truth = [PEPTIDE] * 8 + [other] * few
    rows = read([recorded(each, seed=n) for n, each in enumerate(truth)])
    assert [row.sequence for row in rows] == truth
    assert [row.repeats for row in rows] == [8] * 8 + [few] * few
    assert min(row.confidence for row in rows) > 0.7


@pytest.mark.parametrize(
    ("established", "relative", "settings"),
    [
        (["LVSEHADTYFMWAELK"], "LVSEHADTYFM[Oxidation]WAELK", {}),
        (["AHQLVSEHADTYFPWAELK"], PEPTIDE, {}),
        ([f"FDGHR{PEPTIDE}"], PEPTIDE, {}),
        ([PEPTIDE], f"K{PEPTIDE}", {}),
        (["LVSEHADTYK", "FDPWAELR"], "LVSEHADTYKFDPWAELR", {}),
        (
            ["[Dimethyl]-AHQLVSEHADTYFPWAELR"],
            "[Dimethyl]-LVSEHADTYFPWAELR",
            {"fixed_mod": "Dimethyl@N-term"},
        ),
    ],
    ids=["modified", "piece", "cleaved", "ragged", "joined", "labelled piece"],
)
def test_a_weak_spectrum_is_offered_the_relatives_of_what_the_run_established(
    read, established, relative, settings
):
    spectra = [*map(recorded, established), recorded(relative, range(2, 8))]
    assert read(spectra, consensus=False, **settings)[-1].confidence < 0.2
    row = read(spectra, **settings)[-1]
    assert (row.peptidoform, row.repeats) == (relative, 1)
    assert row.confidence > 0.5


def test_noise_of_the_right_mass_takes_no_peptide_from_the_run(read):
    good, rng = recorded(PEPTIDE), np.random.default_rng(0)
    noise = [replace(good, mz=rng.uniform(150, 1700, len(good.mz))) for _ in range(20)]
    rows = read([good, recorded(PEPTIDE, seed=1), *noise])
    assert max(row.confidence or 0 for row in rows[2:]) < 0.05


def test_further_candidates_change_no_best_row_and_share_what_it_leaves(read):
    spectra = repeated(15, 4)
    rows = read(spectra, top=8)
    assert [row for row in rows if (row.rank or 1) == 1] == read(spectra)
    for index in range(len(spectra)):
        own = [row for row in rows if row.index == index and row.rank]
        assert [row.rank for row in own] == list(
            range(1, len({row.peptidoform for row in own}) + 1)
        )
        assert sum(row.confidence for row in own) <= 1.001


def test_cells_are_shared_out_whole_and_do_not_grow_with_the_run():
    assert list(cell_ranges([(3, 10), (4, 5000), (9, 400), (300, 100)])) == [(3, 5), (9, 301)]
    cells = [cell_of(index, 60) for index in range(0, 1_000_000, 1000)]
    assert max(map(cells.count, cells)) <= 33
