"""A FASTA in the service, by command and on the page. The spectra are simulated."""

import subprocess

import pytest
from playwright.sync_api import expect

from tests.planted import write_planted
from tests.service.processes import PEPLADDER
from tests.service.runs import local_tsv
from tests.web.browser import button


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_planted(tmp_path_factory.mktemp("planted"))


def command(service, *arguments):
    whole = [*PEPLADDER, *map(str, arguments), "--url", service.url]
    return subprocess.run(whole, capture_output=True, text=True, check=True).stdout


def test_the_service_gives_the_local_rows_and_lists_and_a_job_keeps_its_proteins(service, folder):
    run, fasta = folder / "run.mgf", folder / "lab.fasta"
    command(service, "fasta", "add", "lab", fasta)
    job_id = command(service, "submit", run, "--fasta", fasta).strip()
    assert service.job(job_id)["settings"]["fasta"] == ["lab"]
    command(service, "fasta", "remove", "lab")
    assert "lab" not in command(service, "fasta", "list")
    tsv = service.tsv(job_id)
    assert tsv == local_tsv(run, "--fasta", fasta)
    assert command(service, "results", job_id, "--format", "proteins") == local_tsv(
        run, "--fasta", fasta, "--format", "proteins"
    )
    header, *rows = (line.split("\t") for line in tsv.splitlines())
    passing = sum(float(row[header.index("q_value")] or 1) <= 0.05 for row in rows)
    assert service.http.get(f"/v1/jobs/{job_id}/rows?max_q=0.05").json()["total"] == passing
    assert service.job(job_id)["passing_5_percent"] == passing


def test_the_page_leads_from_a_fasta_to_a_proteins_variant_and_its_spectrum(page, service, folder):
    page.goto(service.url)
    page.locator(".drop input").set_input_files(folder / "run.mgf")
    page.get_by_label("Proteins", exact=True).set_input_files(folder / "lab.fasta")
    page.get_by_label("Name", exact=True).fill("planted")
    button(page, "Sequence 1 file").click()
    page.get_by_role("link", name="planted").click()
    service.wait(page.url.rpartition("/")[2])
    expect(page.locator(".findings")).to_contain_text("decoy check", ignore_case=True)

    page.get_by_role("link", name="Distinct peptides").click()
    page.get_by_label("Show").select_option(label="All")
    page.get_by_label("Match").select_option("none")
    expect(page.locator("tbody tr").first).to_contain_text("In no protein")
    page.get_by_role("link", name="Proteins").click()
    expect(page.locator("tbody tr")).to_have_count(12)
    page.get_by_role("link", name="P0", exact=True).click()
    page.locator("a.changed[title^=W3]").click()
    expect(page.locator(".facts")).to_contain_text("MatchP0 W3")
    assert page.url.endswith("/spectra/0")


def test_a_spectrum_is_drawn_with_the_proteins_isoleucines(service, folder, tmp_path):
    (fasta := tmp_path / "other.fasta").write_text(
        (folder / "lab.fasta").read_text().replace("L", "I")
    )
    job_id = command(service, "submit", folder / "run.mgf", "--fasta", fasta, "--wait").strip()
    rows = service.http.get(f"/v1/jobs/{job_id}/results").json()["rows"]
    row = next(each for each in rows if "I" in each["sequence"])
    shown = service.http.get(f"/v1/jobs/{job_id}/spectra/{row['index']}").json()
    assert "".join(each["letter"] for each in shown["candidates"][0]["residues"]) == row["sequence"]


def test_the_form_says_who_may_see_a_fasta_and_removes_it(page, service):
    name = service.http.post("/v1/fastas?file=mine", content=">a\nPEPTIDEK\n").json()["name"]
    page.goto(service.url)
    line = page.locator(".fasta", has_text=name)
    expect(line).to_contain_text("1 protein, private")
    page.once("dialog", lambda dialog: dialog.accept())
    button(page, f"Remove {name}").click()
    expect(line).to_have_count(0)
    assert name not in command(service, "fasta", "list")
