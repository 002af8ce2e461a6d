"""Second peptides, in mixtures of simulated spectra."""

from dataclasses import replace

import numpy as np
import pytest

from pepladder.chemistry.masses import ISOTOPE_STEP, mass_to_mz
from pepladder.chemistry.peptide import Peptide
from pepladder.errors import SettingsError
from pepladder.inference.psm_fdr import QValuesByList
from pepladder.sequencing.chimeric.redundancy import is_redundant, shared_fragments
from pepladder.sequencing.model import shipped_model
from pepladder.sequencing.sequencer import Sequencer
from pepladder.settings import Settings
from pepladder.spectra.isotope_patterns import isotope_patterns
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.simulate import simulate, tryptic_peptides
from pepladder.training.data.mixtures import mixed
from tests.planted import near_pairs


def sequencer(**given):
    return Sequencer(with_defaults(Settings(instrument="hcd", **given)), shipped_model("hcd"))


def masses(text):
    return np.array([each.mass for each in Peptide.parse(text).residues])


def pattern(mz, charge, height):
    shares = (1, mz * charge / 1850, (mz * charge / 1850) ** 2 / 2)
    return [(mz + n * ISOTOPE_STEP / charge, height * each) for n, each in enumerate(shares)]


@pytest.fixture(scope="module")
def pairs():
    return near_pairs(60)


def seconds_read(spectra, pairs):
    engine, right = sequencer(chimeric=True), 0
    for spectrum, (_, other) in zip(spectra, pairs, strict=True):
        _, *second = engine.sequence(spectrum)
        right += [row.sequence for row in second] == [other.sequence]
    return right


def test_a_second_peptide_is_a_further_row_with_its_own_precursor_and_error_rate(pairs):
    spectra = [
        replace(mixed(simulate(one), simulate(other), 3), index=index)
        for index, (one, other) in enumerate(pairs)
    ]
    rows = QValuesByList.filled(sequencer(chimeric=True, top=2).sequence_all(spectra))
    seconds = [row for row in rows if row.component == 2]
    right = [row for row in seconds if row.sequence == pairs[row.index][1].sequence]
    assert len(right) >= 20
    for row in right:
        assert (row.rank, row.charge) == (1, 2)
        assert row.precursor_mz == pytest.approx(mass_to_mz(pairs[row.index][1].mass, 2), abs=0.02)
    assert [(row.index, row.component) for row in rows] == sorted(
        (row.index, row.component) for row in rows
    )
    worst = min(seconds, key=lambda row: row.confidence)
    assert worst.q_value == pytest.approx(
        np.mean([1 - row.confidence for row in seconds]), abs=1e-4
    )
    assert {row.component for row in sequencer().sequence_all(spectra)} == {1}


def test_the_ms1_scan_gives_a_mass_that_no_pair_of_fragments_does(pairs):
    def without_b_ions(peptide):
        spectrum = simulate(peptide)
        y_ions = np.cumsum(masses(str(peptide))[::-1]) + 19.018
        kept = np.abs(spectrum.mz[:, None] - y_ions).min(axis=1) < 0.05
        return replace(spectrum, mz=spectrum.mz[kept], intensity=spectrum.intensity[kept])

    blind = [mixed(simulate(one), without_b_ions(other), 3) for one, other in pairs]
    shown = [
        replace(each, ms1_peaks=tuple(pattern(mass_to_mz(other.mass, 2), 2, 1e5)))
        for each, (_, other) in zip(blind, pairs, strict=True)
    ]
    assert seconds_read(shown, pairs) >= seconds_read(blind, pairs) + 10


def test_one_peptide_alone_gets_no_second_though_it_was_picked_on_an_isotope_peak():
    spectra = [simulate(each) for each in tryptic_peptides(60, seed=5)]
    picked = [replace(each, precursor_mz=each.precursor_mz + ISOTOPE_STEP / 2) for each in spectra]
    stated_twice = [
        replace(one, other_precursors=((other.precursor_mz, (2,)),))
        for one, other in zip(spectra, picked, strict=True)
    ]
    rows = sequencer(chimeric=True).sequence_all(spectra + picked + stated_twice)
    assert [row for row in rows if row.component == 2 and row.confidence >= 0.5] == []


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ("SAMPLEDPEPTLDEK", True),
        ("SAMPLENPEPTLDEK", True),
        ("S[-18.0106]AMPLEDPEPTLDEK", True),
        ("EDLTPEPDELPMASK", True),
        ("LVNELTEFAK", False),
    ],
)
def test_an_echo_shares_the_firsts_ladder_at_any_shift_or_backwards(second, expected):
    assert (
        is_redundant(shared_fragments(masses("SAMPLEDPEPTLDEK"), masses(second), 0.02)) == expected
    )


def test_interleaved_isotope_patterns_are_told_apart():
    peaks = sorted([*pattern(600.30, 2, 1e6), *pattern(600.61, 3, 2e5), (600.1, 5e4)])
    assert [(each.mz, each.charge) for each in isotope_patterns(peaks)] == [(600.3, 2), (600.61, 3)]


def test_the_exact_method_refuses_it():
    with pytest.raises(SettingsError, match="chimeric: not with the exact method"):
        Settings(method="exact", chimeric=True)
