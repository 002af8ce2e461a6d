"""Distinct peptides and protein groups, from made-up rows."""

import csv
import io
import random
from dataclasses import replace

import pytest
from lxml import etree
from pyteomics import mztab

from pepladder.chemistry.masses import mass_to_mz
from pepladder.chemistry.peptide import Peptide
from pepladder.errors import SettingsError
from pepladder.inference.peptide_fdr import q_values_of
from pepladder.inference.peptides import list_peptides
from pepladder.inference.psm_fdr import QValuesByList
from pepladder.proteins.fasta import Protein
from pepladder.proteins.index import ProteinIndex, write_index
from pepladder.results.rows import Row
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.provenance import RunInfo
from pepladder.writers.writing import export

PROTEINS = {
    "whole": "MKAAAEFVEVTKPEPTIDEKSAMPLERGGGG",
    "twin": "AAAEFVEVTKPEPTIDEKSAMPLER",
    "part": "PEPTIDEK",
    "=other": "WWKSAMPLERYYNDQEFK",
}


def row(file, index, sequence, confidence, proteins="", variant=""):
    match = "variant" if variant else "exact" if proteins else "none"
    mz = round(mass_to_mz(Peptide.parse(sequence).mass, 2), 4)
    return Row(
        file, index, f"s{index}", "", None, mz, 2, "sequenced", rank=1, peptidoform=sequence,
        sequence=sequence, confidence=confidence, residue_confidence=(0.9,) * len(sequence),
        q_value=0.01, match=match, proteins=proteins, variant=variant,
    )  # fmt: skip


ROWS = [
    row("a", 0, "PEPTIDEK", 0.99, "whole;twin;part"),
    row("a", 1, "PEPTIDEK", 0.999, "whole;twin;part"),
    row("a", 2, "SAMPLER", 0.99, "whole;twin;=other"),
    row("a", 3, "HHHNEWK", 0.97),
    row("a", 4, "GANK", 0.01),
    row("b", 0, "PEPTIDEK", 0.9, "whole;twin;part"),
    row("b", 1, "AAAEFLEVTK", 0.98, "whole;twin", "V6L"),
    row("b", 2, "YYNDQEFK", 0.8, "=other"),
    row("b", 3, "HHHQEWK", 0.3),
]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("index")
    write_index([Protein(name, "a note", each) for name, each in PROTEINS.items()], folder)
    settings = with_defaults(Settings(instrument="hcd", fasta="/lab/my proteins.fasta"))
    return [RunInfo(file, "mgf", settings, proteins=ProteinIndex(folder)) for file in "ab"]


def text(runs, name, **bounds):
    return b"".join(export(ROWS, runs, name, RowFilter(**bounds))).decode()


def table(runs, name, **bounds):
    return list(csv.DictReader(io.StringIO(text(runs, name, **bounds)), delimiter="\t"))


def test_a_peptide_has_its_best_spectrum_and_its_counts_by_file(runs):
    found = table(runs, "peptides")
    assert len(found) == 6
    names = "sequence", "file", "index", "spectra", "spectra in a", "spectra in b"
    assert [found[0][name] for name in names] == ["PEPTIDEK", "a", "1", "3", "2", "1"]
    assert 0.995 < float(found[0]["confidence"]) < 0.999  # the other run has it at 0.9


def test_a_filter_judges_the_peptides_and_not_their_spectra(runs):
    found = table(runs, "peptides", min_confidence=0.995)
    assert [(each["sequence"], each["spectra"]) for each in found] == [("PEPTIDEK", "3")]


def test_right_peptides_do_not_dilute_the_fdr_of_proteins():
    assert q_values_of([0.9, 0.9], [0.9] * 2) == [0.1, 0.1]
    assert q_values_of([0.9, 0.9], [0.9] * 10) == [0.5, 0.5]


@pytest.mark.parametrize("name", ["peptides", "proteins"])
@pytest.mark.parametrize("copies", [3, 100])
def test_copies_of_a_run_change_no_confidence_and_no_q_value(runs, name, copies):
    def figures(rows):
        lines = b"".join(export(rows, runs, name)).decode().splitlines()
        return [(x["confidence"], x["q_value"]) for x in csv.DictReader(lines, delimiter="\t")]

    rows = [*ROWS, row("a", 5, "PEPTLEDK", 0.9)]
    assert figures(rows * copies) == figures(rows)


def test_a_near_miss_of_a_better_supported_peptide_is_doubted_unless_a_protein_has_it():
    common = [row("a", n, "LVSEAGDTYFPNAELK", 0.95) for n in range(20)]

    def confidence(other):
        return next(each for each in list_peptides([*common, other]) if each.count == 1).confidence

    assert confidence(row("a", 20, "LVSEAGDYTFPNAELK", 0.95)) < 0.2
    assert confidence(row("a", 20, "LVSEAGDYTFPNAELK", 0.95, "other")) == 0.95
    assert confidence(row("a", 20, "YFNPELAVSLDGTEAK", 0.95)) == 0.95


def test_each_kind_of_match_has_q_values_of_its_own():
    q_values = QValuesByList.of({1: {0.999: 100}, 3: {0.7: 1}})
    assert q_values.fill(row("a", 0, "HHK", 0.7)).q_value == 0.3
    assert [each.passing(0.05) for each in q_values.lists.values()] == [100, 0]


def test_proteins_are_grouped_by_parsimony(runs):
    whole, other = table(runs, "proteins")
    names = "accession", "same_peptides", "peptides", "unique_peptides", "spectra", "variants"
    assert [whole[name] for name in names] == ["whole", "twin", "3", "2", "5", "V8L"]
    assert float(whole["coverage"]) == pytest.approx(25 / 31, abs=1e-4)
    assert [other[name] for name in names[:3]] == ["'=other", "", "1"]
    assert float(other["confidence"]) == pytest.approx(0.8, abs=1e-4)
    assert float(whole["q_value"]) < 0.001 < 0.1 < float(other["q_value"])


def test_a_short_peptide_speaks_for_a_protein_only_if_the_run_is_of_that_proteome(runs, tmp_path):
    letters = random.Random(0)

    def random_letters(count):
        return "".join(letters.choices("ADEFGHKLMNPQRSTVWY", k=count))

    proteins = [Protein(f"P{n}", "", random_letters(1000)) for n in range(1000)]
    write_index(proteins, tmp_path)
    run = replace(runs[0], proteins=ProteinIndex(tmp_path))
    short, long = (
        row("a", 0, proteins[n].sequence[:size], 0.999, f"P{n}") for n, size in ((0, 5), (1, 14))
    )
    own = [row("a", n, proteins[2].sequence[n : n + 12], 0.99, "P2") for n in range(100)]
    foreign = [row("a", n, random_letters(12), 0.99) for n in range(100)]

    def confidences(others):
        lines = b"".join(export([short, long, *others], [run], "proteins")).decode().splitlines()
        return {
            x["accession"]: float(x["confidence"]) for x in csv.DictReader(lines, delimiter="\t")
        }

    assert confidences(own)["P0"] > 0.98
    assert confidences(foreign)["P0"] < 0.1
    assert confidences(foreign)["P1"] > 0.99


def test_proteins_cannot_be_listed_without_a_fasta(runs):
    with pytest.raises(SettingsError, match="add --fasta"):
        text([replace(run, proteins=None) for run in runs], "proteins")


def test_the_fasta_holds_confident_peptides_that_match_nothing(runs):
    assert text(runs, "fasta") == ">peptide1 confidence=0.97 q_value=0.03 spectra=1\nHHHNEWK\n"
    assert text(runs, "fasta", min_confidence=0.2).count(">") == 2


def test_mztab_has_a_line_for_each_protein_of_a_match(runs):
    found = mztab.MzTab(io.StringIO(text(runs, "mztab")), table_format="dict")
    lines = [each for each in found.spectrum_match_table["rows"] if each["PSM_ID"] == 1]
    names = "accession", "start", "end", "pre", "post", "database"
    assert [[each[name] for name in names] for each in lines[::2]] == [
        ["whole", 13, 20, "K", "S", "my proteins.fasta"],
        ["part", 1, 8, "-", "-", "my proteins.fasta"],
    ]


def test_mzidentml_ties_each_peptide_to_its_proteins(runs):
    document = etree.fromstring(text(runs, "mzid").encode())
    by_id = {each.get("id"): each for each in document.iter() if each.get("id")}
    evidence = [
        by_id[each.get("peptideEvidence_ref")]
        for each in by_id["item_7"].iter("{*}PeptideEvidenceRef")
    ]
    proteins = [by_id[each.get("dBSequence_ref")] for each in evidence]
    assert [each.get("accession") for each in proteins] == ["whole", "twin"]
    assert [each.get("start") for each in evidence] == ["3", "1"]
    assert proteins[0].get("searchDatabase_ref") in by_id


def test_a_proteins_variants_obey_the_cut_off(runs):
    def variants(**bounds):
        return table(runs, "proteins", **bounds)[0]["variants"]

    assert (variants(), variants(min_confidence=0.985)) == ("V8L", "")
