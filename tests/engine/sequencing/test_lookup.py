"""What the proteins add to an answer. The spectra are simulated."""

from dataclasses import replace

import numpy as np
import pytest

from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.shifts import unimod_shifts
from pepladder.chemistry.tolerance import Tolerance
from pepladder.proteins.fasta import Protein
from pepladder.proteins.index import ProteinIndex, write_index
from pepladder.results.survey import MatchShares
from pepladder.sequencing.lookup.matcher import Proteins
from pepladder.sequencing.lookup.naming import named
from pepladder.sequencing.model import shipped_model
from pepladder.sequencing.sequencer import Sequencer
from pepladder.settings import Settings
from pepladder.spectra.annotation import annotate
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.simulate import ORBITRAP, simulate

ALBUMIN = "MKSLHTIFGDELCKHPYFYAPEIIYYANKTVMENFVAFVDKLGEYGFQNAIIVR"
SHARES = MatchShares(of_poor=(0.3, 0.1), of_good=(0.6, 0.2))


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    rng = np.random.default_rng(0)
    others = ("".join(rng.choice(list("ACDEFGHIKLMNPQRSTVWY"), 400)) for _ in range(500))
    proteins = [Protein(f"random{n}", "", each) for n, each in enumerate(others)]
    proteins += [Protein("ALBU", "", ALBUMIN), Protein("PART", "", ALBUMIN[40:])]
    write_index(proteins, folder := tmp_path_factory.mktemp("index"))
    return ProteinIndex(folder)


def rows_of(spectrum, index, is_reversed=False, **settings):
    resolved = with_defaults(Settings(instrument="hcd", **settings))
    proteins = index and Proteins(index, SHARES, is_reversed)
    return Sequencer(resolved, shipped_model("hcd"), proteins).sequence(spectrum)


def spectrum_of(peptidoform):
    return simulate(Peptide.parse(peptidoform), 2, replace(ORBITRAP, missing=0))


def test_a_match_names_its_proteins_and_takes_their_isoleucines(index):
    (row,) = rows_of(spectrum_of("LGEYGFQNALLVR"), index)
    assert (row.match, row.proteins, row.variant) == ("exact", "ALBU;PART", "")
    assert (row.sequence, row.peptidoform, row.tag) == ("LGEYGFQNAIIVR",) * 3
    assert row.confidence > 0.99


@pytest.mark.parametrize(
    "peptidoform", ["SLHTIFGDELC[Carbamidomethyl]K", "TVM[Oxidation]ENFVAFVDK"]
)
def test_the_settings_modifications_make_no_variant(index, peptidoform):
    (row,) = rows_of(spectrum_of(peptidoform), index)
    assert (row.match, row.peptidoform) == ("exact", peptidoform)


def test_a_tag_with_a_gap_takes_the_isoleucines_too(index):
    (row,) = rows_of(spectrum_of("LGEYGFQNALLVR"), None)
    doubtful = row._replace(
        tag="X[+170.1055]EYGFQNALLVR", residue_confidence=(0.5, 0.5, *[0.9] * 11)
    )
    assert named(doubtful, None, index, "trypsin", "").tag == "X[+170.1055]EYGFQNAIIVR"


def test_the_proteins_finish_what_the_peaks_leave_open(index):
    peptide = Peptide.parse("HPYFYAPELLYYANK")
    whole = spectrum_of(str(peptide))
    shown = [
        each.observed_mz
        for each in annotate(whole, peptide, 2, Tolerance(0.02))
        if each.ion == "y" and each.number <= 9
    ]
    kept = np.isin(whole.mz, shown)
    spectrum = replace(whole, mz=whole.mz[kept], intensity=whole.intensity[kept])
    (unaided,), (row,) = rows_of(spectrum, None), rows_of(spectrum, index)
    assert unaided.sequence != peptide.sequence
    assert (unaided.match, row.de_novo) == ("", unaided.peptidoform)
    assert (row.match, row.sequence) == ("exact", "HPYFYAPEIIYYANK")


@pytest.mark.parametrize(
    ("peptidoform", "variant"),
    [("LGEYGFQNAFLVR", "I10F"), ("LGEY[+93.1200]GFQNALLVR", "Y4[+93.1")],
)
def test_one_change_is_a_variant_and_is_named(index, peptidoform, variant):
    (row,) = rows_of(spectrum_of(peptidoform), index)
    assert (row.match, row.proteins) == ("variant", "ALBU;PART")
    assert row.variant.startswith(variant)


@pytest.mark.parametrize(
    "peptidoform",
    [
        "LGEY[Phospho]GFQNAIIVR",
        "LGEYGFQN[Deamidated]AIIVR",
        "TVM[Oxidation]EN[Deamidated]FVAFVDK",
    ],
)
def test_a_usual_modification_is_no_variant_though_the_settings_lack_it(index, peptidoform):
    (row,) = rows_of(spectrum_of(peptidoform), index)
    assert (row.match, row.peptidoform, row.variant) == ("exact", peptidoform, "")
    assert row.mass_shift_names in peptidoform


def test_a_variant_is_less_sure_in_a_protein_that_the_run_does_not_hold(index):
    settings, model = with_defaults(Settings(instrument="hcd")), shipped_model("hcd")
    evidence = [
        Sequencer(settings, model).witness(index, shares)([spectrum_of("LGEYGFQNAFLVR")])[0][0]
        for held in ((500,), (3,))
        for shares in [SHARES.model_copy(update={"held_proteins": held, "outside_held": 0.1})]
    ]
    assert evidence[1].variant == pytest.approx(0.1 * evidence[0].variant, rel=0.01)


def test_a_shift_of_a_terminus_stands_only_there():
    assert all(each.terminus for each in unimod_shifts() if not each.letter)


def test_a_peptide_in_no_protein_keeps_its_answer(index):
    spectrum = spectrum_of("LVNELTEFAK")
    (unaided,), (row,) = rows_of(spectrum, None), rows_of(spectrum, index)
    assert (row.match, row.proteins, row.peptidoform) == ("none", "", unaided.peptidoform)
    assert 0.5 < row.confidence <= unaided.confidence


def test_more_rows_change_nothing_in_the_first_and_share_one_probability(index):
    spectrum = simulate(Peptide.parse("HPYFYAPELLYYANK"), 2, replace(ORBITRAP, missing=0.5))
    (alone,), rows = rows_of(spectrum, index), rows_of(spectrum, index, top=20)
    assert rows[0] == alone
    assert len({row.peptidoform for row in rows}) == len(rows) > 3
    assert sum(row.confidence for row in rows) <= 1.001


def test_decoys_are_the_proteins_read_backwards(index):
    settings = with_defaults(Settings(instrument="hcd"))
    spectra = [spectrum_of("LGEYGFQNALLVR"), spectrum_of("VLLANQFGYEGLK")]
    forwards, backwards = Sequencer(settings, shipped_model("hcd")).witness(index, SHARES)(spectra)
    assert forwards[0].exact > 1000 * (1 + forwards[1].exact)
    assert backwards[1].exact > 1000 * (1 + backwards[0].exact)
