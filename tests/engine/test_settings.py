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
