"""The report as a file in the browser, and several jobs on the page. The spectra are simulated."""

import csv
import io
import random
import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from pepladder.chemistry.peptide import Peptide
from pepladder.proteins.index_cache import index_files
from pepladder.quantities.reporters import Channel, Reporters
from pepladder.results.rows import skipped_row
from pepladder.settings import Settings
from pepladder.spectra.simulate import simulate
from pepladder.writers.provenance import RunInfo
from pepladder.writers.report import contents
from pepladder.writers.writing import export
from tests.engine.writers.made_up import sequenced
from tests.models import filling
from tests.web.browser import button, saved

MARKUP = "</script><img src=x onerror=alert(1)>{parts}"
PROTEIN = "MSAMPLEDPEPTLDEKAVGHSNFYWQRTTGDLSEAHNVKGGYWPEFNDAK"
FASTA = (
    f">sp|P1|ONE_HUMAN {MARKUP} OS=Homo sapiens OX=9606 GN=GENE1\n{PROTEIN}\n"
    ">CON__P2 Keratin\nMKLLQEWNSGHTPDFKYY\n"
)
IN_P1 = {"match": "exact", "proteins": "P1"}
VARIANT = {"match": "variant", "proteins": "P1", "mass_shift_names": "Deamidated"}
FOUND = [
    ("TTGDLSEAHNVK", IN_P1 | {"precursor_area": 1.5e7}),
    ("GGYWPEFNDAK", IN_P1),
    ("GGYWPEFNDAK", IN_P1),
    ("SAM[Oxidation]PLEDPEPTLDEK", IN_P1),
    # One variant, N22D, in two peptides.
    ("AVGHSDFYWQR", VARIANT | {"variant": "N6D", "confidence": 0.998}),
    ("GHSDFYWQR", VARIANT | {"variant": "N4D", "confidence": 0.97}),
    ("LLQEWNSGHTPDFK", {"match": "exact", "proteins": "CON__P2", "contaminant": True}),
    ("WHYNEPQTSDK", {"match": "none"}),
    ("HHFFDDEENNK", {"match": "none", "confidence": 0.2, "q_value": 0.4}),
]


def made_up(found, file):
    sure = {"confidence": 0.999, "q_value": 0.001}
    return [sequenced(n, text, MARKUP, file, **sure | more) for n, (text, more) in enumerate(found)]


def spectrum_of(row):
    return replace(simulate(Peptide.parse(row.peptidoform)), index=row.index)


def open_report(page, path, rows, runs):
    def spectra_of(file, indexes):
        return [spectrum_of(row) for row in rows if row.file == file and row.index in indexes]

    path.write_bytes(b"".join(export(iter(rows), runs, "report", spectra_of=spectra_of)))
    page.goto(path.as_uri())


def cells(row):
    expect(row).to_be_visible()
    return row.locator("td").all_text_contents()


@pytest.fixture
def two_runs(page, tmp_path):
    (fasta := tmp_path / "lab.fasta").write_text(FASTA)
    settings = filling.RESOLVED.replace(fasta=(str(fasta),))
    survey = filling.SURVEY.model_copy(update={"findings": ("enzyme: x",), "warnings": (MARKUP,)})
    index = index_files([fasta])
    runs = [RunInfo(x, "mgf", settings, survey=survey, proteins=index) for x in (MARKUP, "b.mgf")]
    rows = made_up(FOUND, MARKUP) + made_up(FOUND[:2], "b.mgf")
    open_report(page, tmp_path / "report.html", rows, runs)


@pytest.mark.usefixtures("two_runs")
def test_the_overview_counts_each_kind_and_keeps_text_as_text(page, tmp_path):
    expect(page.locator(".tile strong")).to_have_text(["10", "7", "2", "11"])
    expect(page.locator(".share")).to_have_text(["7", "2", "2", "2"])
    expect(page.locator(".notice").first).to_have_text(f"Warning. {MARKUP}: {MARKUP}")
    expect(page.locator(".held")).to_contain_text("all 3 variants and novel peptides")
    expect(page.locator(".facts")).to_contain_text("fastalab.fasta")
    assert str(tmp_path) not in page.locator("main").text_content()
    assert page.locator("main img").count() == 0

    page.get_by_role("link", name="Modifications").click()
    expect(page.locator(".shift")).to_have_count(1)
    row = ["+15.9949", "Oxidation", "In the settings", "M\xa01", "1", "1", "1", "\u2013"]
    assert cells(page.locator("tbody tr")) == row


@pytest.mark.usefixtures("two_runs")
def test_a_search_leads_to_a_variant_with_one_number_and_to_its_spectrum(page):
    page.get_by_role("link", name="Proteins").click()
    expect(page.locator("tbody tr", has_text="CON__P2")).to_contain_text("Contaminant")
    page.get_by_label("Search").fill("gene1")
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.locator("tbody tr")).to_contain_text(f"{MARKUP}GENE1 · Homo sapiens")
    page.get_by_label("For each run").select_option("area")
    expect(page.locator("td.run")).to_have_text(["1.50e7", "1.50e7"])

    page.get_by_role("link", name="P1").click()
    variant = cells(page.locator("tbody tr", has_text="N22D"))
    assert variant[:4] == ["N22D", "AVGHSDFYWQR", "Deamidated", "0.998"]
    assert not re.search("N[46]D", page.locator("main").text_content())
    page.locator("a.changed").click()
    expect(page.locator(".facts")).to_contain_text("P1 N6D or Deamidated")
    expect(page.locator(".title p")).to_have_text(f"{MARKUP} · {MARKUP}")
    expect(page.locator(".ladder rect")).to_have_count(11)
    assert page.locator(".ion-y").count() > 5


def test_a_run_with_no_enzyme_gets_motifs_and_a_full_report_says_what_it_lacks(
    page, tmp_path, monkeypatch
):
    monkeypatch.setattr(contents, "ROOM", 15_000)
    rng = random.Random(0)
    ligands = ["".join(rng.choices("ADEFGHKNQRST", k=7)) for _ in range(2000)]
    rows = made_up([(f"{each[0]}P{each[1:]}Y", {}) for each in ligands], "hla.mgf")
    run = RunInfo("hla.mgf", "mgf", filling.RESOLVED.replace(enzyme="none"))
    open_report(page, path := tmp_path / "report.html", rows, [run])

    motif = page.get_by_role("img", name="Motif of the peptides of 9 residues")
    expect(motif.locator("title", has_text="100%")).to_have_text(["P2: 100%", "Y9: 100%"])
    expect(page.locator(".held")).to_contain_text(re.compile(r"lists [\d,]+ of the 2,000 peptides"))
    assert sum(map(len, re.findall(r'id="data-[^>]+>([^<]*)', path.read_text()))) < 15_500


def test_a_run_of_which_nothing_passes_has_a_report(page, tmp_path):
    rows = [skipped_row(filling.made_up_spectrum(0), "a.mgf", "no precursor")]
    runs = [RunInfo(file, "mgf", filling.RESOLVED) for file in ("empty.mgf", "a.mgf")]
    open_report(page, tmp_path / "report.html", rows, runs)
    expect(page.locator(".tile strong")).to_have_text(["0", "0", "1"])
    for view, text in (("Distinct peptides", "Nothing matches"), ("Modifications", "No modif")):
        page.get_by_role("link", name=view).click()
        expect(page.locator(".empty")).to_contain_text(text)


def test_reporters_are_named_in_the_list_and_beside_the_spectrum(page, tmp_path):
    channels = [Channel(name, 0, 0) for name in ("126", "127N", "127C", "128")]
    reporters = Reporters(channels=channels)
    heights = tuple(100.0 * n for n in range(len(reporters.names)))
    survey = filling.SURVEY.model_copy(update={"reporters": reporters})
    rows = made_up([("SAMPLEDK", {"reporter_intensities": heights})], "a.mgf")
    run = RunInfo("a.mgf", "mgf", filling.RESOLVED, survey=survey)
    open_report(page, tmp_path / "report.html", rows, [run])
    named = [f"{name}: {height:.0f}" for name, height in zip(reporters.names, heights, strict=True)]

    page.get_by_role("link", name="Distinct peptides").click()
    expect(page.locator("td.run title")).to_have_text(named)
    page.locator(".peptide").click()
    expect(page.get_by_role("img", name="Reporter ions").locator("title")).to_have_text(named)


def test_ticked_jobs_of_one_file_name_get_a_column_each_an_export_and_a_report(page, api, tmp_path):
    api.store.fastas.add(io.BytesIO(FASTA.encode()), "lab.fasta", "lab", True)
    for name, count in (("liver", 9), ("lung", 2), ("spleen", 3)):
        rows = made_up(FOUND[:count], "run.mgf")
        order = {"name": name, "settings": Settings(fasta="lab")}
        job = filling.ingested(api.store, list(map(spectrum_of, rows)), 4, **order)
        filling.finish(api.store, job, lambda spectrum, rows=rows: [rows[spectrum.index]])
    page.goto(api.url)
    page.get_by_label("Compare lung").check()
    page.get_by_label("Search").fill("liver")
    expect(page.locator(".jobs li")).to_have_count(1)
    page.get_by_label("Compare liver").check()
    page.get_by_role("link", name="Distinct peptides").click()

    expect(page.locator("th.run")).to_have_text(["run (liver)", "run (lung)"])
    assert cells(page.locator("tbody tr", has_text="GGYWPEFNDAK"))[-3:] == ["3", "2", "1"]
    name, content = saved(page, button(page, "Export"))
    lines = {
        x["sequence"]: x for x in csv.DictReader(io.StringIO(content.decode()), delimiter="\t")
    }
    assert (name, len(lines)) == ("results.peptides.tsv", page.locator("tbody tr").count())
    assert lines["GGYWPEFNDAK"]["spectra in run.mgf (liver)"] == "2"
    assert lines["GGYWPEFNDAK"]["gene"] == "GENE1"

    name, content = saved(page, button(page, "Report"))
    (tmp_path / name).write_bytes(content)
    page.goto(f"{(tmp_path / name).as_uri()}#/peptides?match=none")
    page.locator(".peptide").click()
    expect(page.locator(".title p")).to_contain_text("run.mgf (liver)")
    assert page.locator(".ion-y").count() > 5
