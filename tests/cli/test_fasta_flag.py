"""A run and a FASTA in, proteins and novel peptides out. The spectra are simulated."""

import csv
import json

import pytest

from tests.cli.test_train_and_evaluate import pepladder
from tests.planted import write_planted


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_planted(tmp_path_factory.mktemp("fasta"))


def sequenced(folder, output, *flags):
    said = pepladder(
        "sequence",
        folder / "run.mgf",
        "--fasta",
        folder / "lab.fasta",
        "-o",
        folder / output,
        *flags,
    )
    return (folder / output).read_text(), said.stderr


def test_proteins_are_listed_and_the_decoy_check_is_told(folder):
    text, said = sequenced(folder, "out.proteins.tsv", "--max-q", 0.01, "--workers", 2)
    found = list(csv.DictReader(text.splitlines(), delimiter="\t"))
    assert {each["accession"] for each in found} == {f"P{n}" for n in range(12)}
    assert min(float(each["coverage"]) for each in found) > 0.7
    assert "decoy check on" in said
    assert "Wrote 12 proteins to" in said
    assert sequenced(folder, "one.proteins.tsv", "--max-q", 0.01, "--workers", 1)[0] == text


def test_the_fasta_export_holds_the_peptides_that_no_protein_has(folder):
    text, said = sequenced(folder, "novel.fasta", "--min-confidence", 0.8)
    found = text.splitlines()[1::2]
    assert f"Wrote {len(found)} peptides to" in said
    novel = (folder / "novel").read_text().split()
    assert sum(each in novel for each in found) >= max(0.8 * len(found), 10)


def test_an_empty_fasta_export_is_explained(folder):
    text, said = sequenced(folder, "none.fasta", "--min-confidence", 1)
    assert text == ""
    assert "No unmatched peptide passes" in said


def test_evaluate_takes_its_labels_from_the_matches_and_says_what_they_favour(folder):
    command = "evaluate", folder / "run.mgf", "--fasta", folder / "lab.fasta", "--workers", 1
    report = json.loads(pepladder(*command, "--json").stdout)
    assert 200 < report["overall"]["spectra"] <= 245
    assert 0.4 < report["overall"]["peptide_recall"] < 1
    assert "favour easy spectra" in pepladder(*command).stdout


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--format", "proteins"], "add --fasta"),
        (["--fasta", "gone.fasta"], "gone.fasta cannot be read"),
    ],
)
def test_a_slip_is_refused_before_any_work(folder, flags, words):
    said = pepladder("sequence", folder / "run.mgf", *flags, code=1).stderr
    assert words in said
    assert "sequenced" not in said
