"""A list of contaminants through the page and the workers. The spectra are simulated."""

import csv
import re

from playwright.sync_api import expect

from tests.planted import write_planted
from tests.web.browser import button


def test_a_list_that_the_form_sends_flags_its_peptides_and_stays_with_a_rerun(
    page, service, tmp_path
):
    folder = write_planted(tmp_path)
    (listed := tmp_path / "dust.fasta").write_text(
        ">" + (folder / "lab.fasta").read_text().split(">")[1]
    )
    page.goto(service.url)
    page.locator(".drop input").set_input_files(folder / "run.mgf")
    page.get_by_label("Contaminants", exact=True).set_input_files(listed)
    expect(page.get_by_label(re.compile("dust.* as contaminants"))).to_be_checked()
    page.get_by_label("Name", exact=True).fill("dusty")
    button(page, "Sequence 1 file").click()
    page.get_by_role("link", name="dusty").click()
    job_id = page.url.rpartition("/")[2]
    tsv = service.tsv(job_id)
    rows = list(csv.DictReader(tsv.splitlines(), delimiter="\t"))
    flagged = [each for each in rows if each["contaminant"].lower() == "true"]
    assert len(flagged) >= 10
    assert flagged == [each for each in rows if each["proteins"] == "P0"]
    again = service.http.post(f"/v1/jobs/{job_id}/rerun").json()
    assert again["settings"]["contaminants"] == service.job(job_id)["settings"]["contaminants"]
