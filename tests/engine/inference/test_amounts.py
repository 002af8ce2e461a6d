"""Areas and reporter sums in the lists, from made-up rows."""

import csv
import io
from dataclasses import replace

import pytest

from pepladder.chemistry.masses import mass_to_mz
from pepladder.chemistry.peptide import Peptide
from pepladder.inference.peptides import list_peptides
from pepladder.proteins.fasta import Protein
from pepladder.proteins.index import ProteinIndex, write_index
from pepladder.quantities.reporters import Reporters
from pepladder.results.rows import Row
from pepladder.results.survey import Survey
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.writers.provenance import RunInfo
from pepladder.writers.summaries import peptide_record
from pepladder.writers.writing import export


def row(seconds, area, peptidoform="SAMPLERK", charge=2, file="a", **more):
    peptide = Peptide.parse(peptidoform)
    columns = {"match": "exact", "proteins": "P1;P2", "sequence": peptide.sequence} | more
    return Row(
        file, 0, "", "", seconds, mass_to_mz(peptide.mass, charge), charge, "sequenced", rank=1,
        peptidoform=peptidoform, confidence=0.99, precursor_area=area, **columns,
    )  # fmt: skip


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("index")
    proteins = [
        Protein("P1", "One OS=Homo sapiens GN=ONE", "MKSAMPLERKYYNDQEFK"),
        Protein("P2", "Two OS=Homo sapiens GN=TWO", "WWKSAMPLERK"),
    ]
    write_index(proteins, folder)
    settings = with_defaults(Settings(instrument="hcd", fasta="some.fasta"))
    first, *rest = (RunInfo(x, "mzml", settings, proteins=ProteinIndex(folder)) for x in "abc")
    itraq = Reporters(channels=[(str(mass), mass, mass + 0.2) for mass in range(114, 118)])
    return [replace(first, survey=Survey(groups=(), reporters=itraq)), *rest]


def table(rows, runs, name):
    text = b"".join(export(rows, runs, name)).decode()
    return list(csv.DictReader(io.StringIO(text), delimiter="\t"))


@pytest.mark.parametrize(
    ("rows", "area"),
    [
        ([row(60, 100), row(90, 100), row(150, 99)], 100),
        ([row(60, 100), row(62, 70)], 100),
        ([row(60, 100), row(200, 70)], 170),
        ([row(60, 100), row(60, 100, charge=3)], 200),
        ([row(60, 100), row(60, 100, "SAM[Oxidation]PLERK")], 200),
        ([row(60, None), row(70, 100)], 100),
        ([row(60, None)], None),
    ],
)
def test_each_elution_peak_counts_once(rows, area):
    (peptide,) = list_peptides(rows)
    assert peptide.amounts["a"] == (len(rows), area, ())


def test_each_run_has_its_columns_and_what_it_lacks_is_empty(runs):
    rows = [
        row(60, 100, reporter_intensities=(1, 2, 3, 0)),
        row(70, 100, reporter_intensities=(10, 20, 30, 0)),
        row(99, 5, "YYNDQEFK", proteins="P1", reporter_intensities=(0, 0, 0, 7)),
        row(60, 300, file="b"),
    ]
    names = [*(f"area in {x}" for x in "abc"), *(f"reporter {x} in a" for x in range(114, 118))]
    for name, values in (
        ("peptides", ["100.0", "300.0", "", "11.0", "22.0", "33.0", "0.0"]),
        ("proteins", ["105.0", "300.0", "", "11.0", "22.0", "33.0", "7.0"]),
    ):
        first = table(rows, runs, name)[0]
        assert list(first.items())[-7:] == list(zip(names, values, strict=True))


def test_a_peptide_names_the_genes_and_organisms_of_its_proteins(runs):
    (found,) = table([row(60, None)], runs, "peptides")
    names = "length", "gene", "organism", "contaminant"
    assert [found[name] for name in names] == ["8", "ONE;TWO", "Homo sapiens", "false"]
    assert peptide_record(list_peptides([row(60, None)])[0])["gene"] is None


def test_a_contaminant_is_not_novel(runs):
    rows = [row(60, None, "HHHNEWK", match="none", proteins="", contaminant=True)]
    assert b"".join(export(rows, runs, "fasta")) == b""
