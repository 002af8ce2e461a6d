import numpy as np
import pytest
from pyteomics import mass

from pepladder.chemistry import unimod
from pepladder.chemistry.masses import LETTERS
from pepladder.chemistry.matching import is_whole_match, matching_residues
from pepladder.chemistry.modifications import Modification
from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.errors import InputError
from pepladder.spectra.annotation import annotate
from pepladder.spectra.simulate import IDEAL, simulate


def test_masses_agree_with_pyteomics():
    for letter in LETTERS:
        assert Peptide.parse(letter).mass == pytest.approx(mass.fast_mass(letter), abs=1e-5)


@pytest.mark.parametrize("name", ["Carbamidomethyl", "Oxidation"])
def test_the_built_in_modifications_agree_with_unimod(name):
    entry = unimod.entries()[name]
    assert Modification.parse(name) == Modification(entry.mass, name, entry.accession)


def test_proforma_comes_back_as_it_was_written():
    text = "[Acetyl]-PEM[Oxidation][+1.5000]LK[Cation:Fe[II]]-[Amidated]"
    assert str(Peptide.parse(text)) == text


@pytest.mark.parametrize("text", ["", "pep", "PEM(ox)K", "PEBK", "PEM[Oxidaton]K", "PEM[+15.99"])
def test_other_spellings_are_refused(text):
    with pytest.raises(InputError):
        Peptide.parse(text)


@pytest.mark.parametrize(
    ("predicted", "label", "right", "is_whole"),
    [
        ("PEPTLDEK", "PEPTIDEK", "11111111", True),
        ("PEPTQDEK", "PEPTKDEK", "11111111", True),
        ("EPPTLDEK", "PEPTLDEK", "00111111", False),
        ("PENLDEK", "PEGGLDEK", "1101111", False),
        ("PEPWLDEK", "PEPTLDEK", "11101111", False),
        ("PEPT", "PEPTK", "1111", False),
    ],
)
def test_residues_match_by_running_mass_from_either_end(predicted, label, right, is_whole):
    predicted, label = (
        np.array([each.mass for each in Peptide.parse(text).residues])
        for text in (predicted, label)
    )
    found = matching_residues(predicted, label)
    assert "".join(str(int(each)) for each in found) == right
    assert is_whole_match(found, label) == is_whole


def test_annotation_names_the_ions_that_pyteomics_calculates():
    peptide = Peptide.parse("SAMPLER")
    fragments = annotate(simulate(peptide, 2, IDEAL), peptide, 2, Tolerance(ppm=10))
    assert len(fragments) == 12
    for each in fragments:
        part = "SAMPLER"[: each.number] if each.ion == "b" else "SAMPLER"[-each.number :]
        assert each.mz == pytest.approx(mass.fast_mass(part, ion_type=each.ion, charge=1), abs=1e-4)
