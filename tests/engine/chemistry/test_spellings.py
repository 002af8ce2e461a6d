import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.spellings import read_peptide
from pepladder.errors import InputError, SettingsError
from pepladder.settings import Settings
from tests.engine.writers.made_up import PEPTIDOFORMS

OURS = Peptide.parse("[Acetyl]-AM[Oxidation]C[Carbamidomethyl]S[Phospho]LK")


@pytest.mark.parametrize(
    "text",
    [
        "[UNIMOD:1]-AM[U:Oxidation|INFO:seen]C[UNIMOD:4]S[phospho]IK/2",
        "<[Carbamidomethyl]@C>[Formula:C2H2O]-AM[MOD:00719]CS[Obs:+79.9663]LK",
        "+42.011AM+15.995C+57.021S+79.966IK",
        "A(+42.01)M(+15.99)C(+57.02)S(+79.97)IK",
        "A(Acetylation),Mmod,C(Carbamidomethylation),S(Phosphorylation),I,K",
        "_(ac)AM(ox)C(cam)S(ph)IK_",
        "_(Acetyl (Protein N-term))AM(Oxidation (M))C(Carbamidomethyl (C))S(Phospho (STY))IK_",
        "(UniMod:1)AM(UniMod:35)C(UniMod:4)S(UniMod:21)IK2",
        "A[+42]M[+16.0]C[+57.021464]S[+80]IK",
        "A[Acetyl (N-term)]M[Oxi]C[CAM]S[Phospho (ST)]IK",
        "R.n[43]AM[147]C[160]S[167]IKc[17].-",
        "n[42.0106]AM[15.9949]C[160.03]S[166.9984]IK",
        ".(Acetyl)AM(Oxidation)C(Carbamidomethyl)S(Phospho)IK.",
    ],
)
def test_every_program_s_spelling_gives_the_same_residues(text):
    peptide = read_peptide(text)
    assert peptide.sequence == OURS.sequence
    masses = [each.mass for each in OURS.residues]
    assert [each.mass for each in peptide.residues] == pytest.approx(masses, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "ours"),
    [
        *((each, each) for each in PEPTIDOFORMS),
        ("+43.006-17.027QN(+.98)K", "[Carbamyl][Ammonia-loss]-QN[Deamidated]K"),
        ("_(gl)QAK(gl)R_", "[Gln->pyro-Glu]-QAK[GG]R"),
        ("n[230]AK[357]", "[TMT6plex]-AK[TMT6plex]"),
        ("PEK[+123.45]R{+10}", "PEK[+123.4500]R[Label:13C(6)15N(4)]"),
        ("PEK[Formula:[13C6]C-6]-[-0.9840]", "PEK[+6.020129]-[-0.9840]"),
    ],
)
def test_termini_labels_and_unknown_masses_keep_their_place(text, ours):
    assert str(read_peptide(text)) == ours


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no residues"),
        ("PEOK", "O is not a standard"),
        ("PEmK", "'m' has no place"),
        ("nPEK", "capitals"),
        ("PEK[+42]R", "Acetyl or Trimethyl"),
        ("PEA[+99]K", "too vague"),
        ("PEA[123.4567]K", "too vague"),
        ("[TMT]-PEK", "which TMT"),
        ("[Phospho]?PESTK", "no single site"),
        ("PES[Phospho#g1]T[#g1]K", "no single site"),
        ("PE(ST)[Phospho]K", "neither a Unimod name"),
        ("PEM[+15.99", "never closed"),
        ("PEK-[Amidated]R", "no place"),
    ],
)
def test_what_is_ambiguous_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_peptide(text)


PIECES = [*"AMKnc[](){}-+._/@,:|<>^ 2", "+16", "147", "ox", "Oxidation", "N-term", "Formula:", "U:"]


@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_is_read_or_refused_and_what_is_read_can_be_read_again(text):
    try:
        peptide = read_peptide(text)
        assert Peptide.parse(str(peptide)) == peptide
    except InputError as error:
        assert "cannot be read as a peptide" in str(error)
    try:
        rules = Settings(variable_mod=text).variable_mod
    except SettingsError:
        return
    assert Settings(variable_mod=rules).variable_mod == rules
