import pytest

from pepladder.chemistry.enzymes import cut_of
from pepladder.errors import SettingsError
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults


def test_values_are_spelt_one_way():
    settings = Settings(
        fragment_tol=" 20 PPM", variable_mod=["Oxidation@m", "+8.01420@KI", "Oxidation@M"]
    )
    assert settings.fragment_tol == "20ppm"
    assert settings.variable_mod == ("Oxidation@M", "+8.0142@KL")
    assert Settings(**settings.model_dump()) == settings


def test_names_are_taken_as_labs_write_them():
    assert Settings(instrument="HCD", enzyme="Lys-C") == Settings(instrument="hcd", enzyme="lysc")


def test_none_clears_a_default():
    assert Settings(fixed_mod="none").fixed_mod == ()


@pytest.mark.parametrize(
    ("given", "field", "words"),
    [
        ({"fragment_tol": "20"}, "fragment_tol", "20ppm or 0.02Da"),
        ({"fragment_tol": "0.00001Da"}, "fragment_tol", "outside"),
        ({"precursor_tol": "50Da"}, "precursor_tol", "outside"),
        ({"top": 51}, "top", "50"),
        ({"enzyme": "papain"}, "enzyme", "trypsin"),
        ({"tolerance": "1Da"}, "tolerance", "no such setting"),
        ({"variable_mod": "Oxidaton@M"}, "variable_mod", "did you mean Oxidation"),
        ({"variable_mod": "Oxidation"}, "variable_mod", "Oxidation@M"),
        ({"variable_mod": "Oxidation@M,Phospho@STY"}, "variable_mod", "each by itself"),
        ({"variable_mod": "Oxidation@B"}, "variable_mod", "residue letters"),
        ({"variable_mod": ["none", "Oxidation@M"]}, "variable_mod", "'none'"),
        ({"variable_mod": "-50@G"}, "variable_mod", "under 40 Da"),
        ({"variable_mod": [f"+{n}@ACDEFGHK" for n in range(1, 9)]}, "variable_mod", "limits"),
        ({"fixed_mod": ["Oxidation@M", "+1@M"]}, "fixed_mod", "cannot both be fixed"),
    ],
)
def test_a_bad_setting_is_refused_by_name(given, field, words):
    with pytest.raises(SettingsError, match=field) as refusal:
        Settings(**given)
    assert words in refusal.value.fields[field]


def test_what_is_left_open_differs_from_the_defaults_that_a_stored_job_names():
    assert (Settings().enzyme, Settings().fixed_mod) == ("auto", ("auto",))
    filled = with_defaults(Settings(instrument="hcd", variable_mod="AUTO"))
    assert (filled.enzyme, *filled.fixed_mod, *filled.variable_mod) == (
        "trypsin", "Carbamidomethyl@C", "Oxidation@M",
    )  # fmt: skip
    assert Settings(**filled.model_dump()) == filled


def test_an_enzyme_of_one_s_own_names_its_side_and_residues():
    assert cut_of(Settings(enzyme="Before: dei").enzyme) == (False, "DEL")
    assert cut_of(Settings(enzyme="Arg-C").enzyme) == (True, "R")


@pytest.mark.parametrize(
    ("spellings", "rules"),
    [
        (
            "Acetyl@Nterm; acetyl@NTERM; Acetyl@n_term; Acetyl@Protein N-terminus; Acetyl@^; "
            "n[43]; Acetyl (Protein N-term); UniMod:1,42.010565,*n; [Acetyl]-",
            ["Acetyl@N-term"],
        ),
        (
            "UNIMOD:35@M; U:Oxidation@m; Oxidation@Met; Oxidation (M); M(ox); M[+16]; M[147]; "
            "M+15.995; M(UniMod:35); UniMod:35,15.994915,M",
            ["Oxidation@M"],
        ),
        ("Phospho (STY); Phospho@S,T,Y; Phospho@Ser/Thr/Tyr; Phospho@sty", ["Phospho@STY"]),
        ("TMT16plex@nK; TMTpro 18-plex@N-term,K; TMTpro@Kn", ["TMTpro@N-term", "TMTpro@K"]),
        ("TMT10plex@K; TMT11@K; tmt6plex@K", ["TMT6plex@K"]),
        ("TMTzero@K; UNIMOD:739@K", ["UNIMOD:739@K"]),
        ("Gln->pyro-Glu (N-term Q); Gln->pyro-Glu@Nterm:Q", ["Gln->pyro-Glu@N-term:Q"]),
        ("Deamidated@nq; Deamidation (NQ)", ["Deamidated@NQ"]),
        ("Carbamidomethyl@c; Carbamidomethyl (C); C[CAM]", ["Carbamidomethyl@C"]),
    ],
)
def test_a_modification_is_taken_as_people_and_programs_write_it(spellings, rules):
    for text in spellings.split("; "):
        assert Settings(variable_mod=text).variable_mod == tuple(rules), text
    assert Settings(variable_mod=rules).variable_mod == tuple(rules)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("TMT@K", "TMT6plex .* TMTpro"),
        ("iTRAQ@K", "iTRAQ4plex .* iTRAQ8plex"),
        ("Acetyl@N", "Acetyl@N-term"),
        ("TMTpro@nk", "TMTpro@N-term"),
        ("+42.0106@n", "N-term for the terminus"),
        ("Amidated@CT", "Amidated@C-term"),
        ("Oxidation@MET", "write M for Met"),
        ("Oxidation@Methionine", "residue letters"),
        ("Acetyl@any", "residue letters"),
        ("Oxidation@M,", "residue letters"),
        ("57.0215@C", r"\+57.0215@C"),
        ("K[+42]", "Acetyl or Trimethyl"),
        ("UniMod:35,57.021464,M", "weighs"),
    ],
)
def test_an_ambiguous_modification_is_refused_with_the_right_spelling(text, advice):
    with pytest.raises(SettingsError, match=advice):
        Settings(fixed_mod=text)


def test_a_stored_job_keeps_rules_that_would_now_be_read_otherwise_or_refused():
    stored = {
        "instrument": "auto", "fragment_tol": None, "precursor_tol": None, "enzyme": "trypsin",
        "fixed_mod": ["TMT@K"], "variable_mod": ["Acetyl@NTERM", "TMTpro@NK"],
        "open_mod": False, "method": "auto", "top": 1, "model": None,
    }  # fmt: skip
    settings = Settings(**stored).replace(top=2)
    assert (*settings.fixed_mod, *settings.variable_mod) == ("TMT@K", "Acetyl@NTERM", "TMTpro@NK")


def test_a_quoted_number_is_a_number_and_a_bare_tolerance_is_asked_for_its_unit():
    assert Settings(top="2", recalibrate="false") == Settings(top=2, recalibrate=False)
    for bad, words in (
        ({"top": True}, "top"),
        ({"top": "2.5"}, "top"),
        ({"fragment_tol": 20}, "20ppm"),
    ):
        with pytest.raises(SettingsError, match=words):
            Settings(**bad)
