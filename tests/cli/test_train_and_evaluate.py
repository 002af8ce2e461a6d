"""A lab's way from annotated spectra to its own model. The spectra are simulated."""

import json
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from pepladder.chemistry.masses import CARBON_MONOXIDE, PROTON, WATER
from pepladder.sequencing.model import shipped_model
from pepladder.spectra.simulate import ORBITRAP, simulate, tryptic_peptides
from pepladder.training import own_model
from pepladder_cli.main import app


def pepladder(*arguments, code=0):
    command = [sys.executable, "-m", "pepladder_cli", *map(str, arguments)]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    assert ended.returncode == code, ended.stderr
    return ended


def write_labelled(path, peptides, label=str):
    """A made-up instrument whose y ions mostly come with a CO adduct, unlike any real one."""
    with path.open("w") as file:
        for peptide in peptides:
            spectrum = simulate(peptide, 2, replace(ORBITRAP, missing=0.05))
            masses = [residue.mass for residue in peptide.residues]
            y_ions = [sum(masses[i:]) + WATER + PROTON for i in range(1, len(masses))]
            file.write(
                f"BEGIN IONS\nPEPMASS={spectrum.precursor_mz}\nCHARGE=2+\nSEQ={label(peptide)}\n"
            )
            for mz, intensity in zip(spectrum.mz, spectrum.intensity, strict=True):
                is_y = any(abs(mz - y) < 0.02 for y in y_ions)
                file.write(f"{mz:.5f} {intensity * (0.1 if is_y else 1):.0f}\n")
                if is_y:
                    file.write(f"{mz + CARBON_MONOXIDE:.5f} {intensity:.0f}\n")
            file.write("END IONS\n")
    return path


@pytest.fixture(scope="module")
def peptides():
    return tryptic_peptides(400, seed=5)


@pytest.fixture(scope="module")
def unseen(peptides, tmp_path_factory):
    return write_labelled(tmp_path_factory.mktemp("labelled") / "unseen.mgf", peptides[300:])


def evaluated(*arguments):
    return json.loads(pepladder("evaluate", *arguments, "--json", "--workers", 1).stdout)


def test_fine_tuning_teaches_the_model_a_labs_own_fragmentation(peptides, unseen, tmp_path):
    model = tmp_path / "lab.pepmodel"
    own = write_labelled(tmp_path / "lab.mgf", peptides[:300])
    said = pepladder("train", own, "-o", model, "--epochs", 8).stderr
    assert "300 usable spectra" in said
    assert said.count("again, on all peptides") == 3
    assert "Before you rely on it" not in said
    before, after = evaluated(unseen), evaluated(unseen, "--model", model)
    assert after["overall"]["peptide_recall"] > before["overall"]["peptide_recall"] + 0.1


def test_a_model_that_is_no_better_comes_with_a_warning(unseen, tmp_path, monkeypatch, capsys):
    recall = SimpleNamespace(peptide_recall=0.5, residue_recall=0.8)
    trained = own_model.Trained(shipped_model("hcd"), 20, recall, recall, False)
    monkeypatch.setattr(own_model, "train", lambda *_, **__: trained)
    app(["train", str(unseen), "-o", str(tmp_path / "lab.pepmodel")], standalone_mode=False)
    assert "Before you rely on it" in capsys.readouterr().err


def test_evaluate_reports_every_grouping_and_draws_the_curves(unseen, tmp_path):
    text = pepladder("evaluate", unseen, "--plot", tmp_path / "curves.svg").stdout
    for heading in ("peptide recall", "charge", "length", "unseen cleavages", "winning pass"):
        assert f"\n{heading}" in text
    assert "Coverage" in (tmp_path / "curves.svg").read_text()


def test_the_engine_does_not_see_the_labels(peptides, unseen, tmp_path):
    mislabelled = write_labelled(tmp_path / "wrong.mgf", peptides[300:], lambda _: "SAMPLER")
    right, wrong = evaluated(unseen), evaluated(mislabelled)
    assert wrong["overall"]["peptide_recall"] == 0 < right["overall"]["peptide_recall"]
    assert [cut["kept"] for cut in wrong["cut_offs"]] == [cut["kept"] for cut in right["cut_offs"]]


@pytest.mark.parametrize(
    ("label", "words"),
    [
        (lambda _: "", "has no labels"),
        (lambda _: "PEOK", "spectrum 0: SEQ 'PEOK' cannot be read"),
        (lambda _: "SAMPLER", "60 left out: label does not have the precursor's mass"),
    ],
)
def test_training_on_unusable_labels_is_refused_with_the_cause(peptides, tmp_path, label, words):
    file = write_labelled(tmp_path / "bad.mgf", peptides[:60], label)
    assert words in pepladder("train", file, "-o", tmp_path / "lab.pepmodel", code=1).stderr
    assert not (tmp_path / "lab.pepmodel").exists()


def test_labels_are_completed_counted_or_left_out(peptides, tmp_path):
    with_c = [each for each in peptides if "C" in each.sequence][:6]
    odd = {with_c[0]: "PEOK", with_c[1]: "SAMPLER"}
    file = write_labelled(tmp_path / "a.mgf", with_c, lambda each: odd.get(each, each.sequence))
    report = evaluated(file)
    assert "O is not a standard residue" in report["labels"].pop("first_problem")
    assert report["labels"] == {
        "unreadable": 1,
        "given_fixed_modifications": 4,
        "misfit_precursor": 1,
        "from_matches": False,
    }
    whole = evaluated(write_labelled(tmp_path / "b.mgf", with_c[2:]))["overall"]
    assert report["overall"]["peptide_recall"] * 5 == pytest.approx(whole["peptide_recall"] * 4)
