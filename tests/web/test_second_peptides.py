"""`chimeric` in the service, its exports and its page. The mixtures are simulated."""

import io

import pytest
from playwright.sync_api import expect
from pyteomics import mzid, mztab

from pepladder.spectra.simulate import simulate
from pepladder.training.data.mixtures import mixed
from tests.planted import near_pairs, write_mgf
from tests.service.runs import local_tsv
from tests.web.browser import button


@pytest.fixture
def run(tmp_path):
    spectra = (mixed(simulate(one), simulate(other), 3) for one, other in near_pairs(60))
    return write_mgf(spectra, tmp_path / "mixtures.mgf")


def test_second_peptides_reach_the_rows_the_exports_and_the_page(page, service, run):
    page.goto(service.url)
    page.locator(".drop input").set_input_files(run)
    page.get_by_label("Also look for a second peptide").check()
    button(page, "Sequence 1 file").click()
    page.get_by_role("link", name="mixtures.mgf").click()
    job_id = page.url.rpartition("/")[2]
    job, path = service.wait(job_id), f"/v1/jobs/{job_id}"

    assert service.tsv(job_id) == local_tsv(run, "--chimeric")
    rows = service.http.get(f"{path}/results").json()["rows"]
    seconds = [row for row in rows if row["component"] == 2]
    assert len(seconds) >= 20
    assert job["done"] == service.http.get(f"{path}/summary").json()["sequenced"] == 60
    passing = [row for row in rows if row["q_value"] <= 0.2]
    assert service.http.get(f"{path}/rows?max_q=0.2&limit=200").json()["total"] == len(passing)

    def export(name):
        return service.http.get(f"{path}/results?format={name}").content

    table = mztab.MzTab(io.StringIO(export("mztab").decode())).spectrum_match_table
    assert list(table["opt_global_component"]) == [row["component"] for row in rows]
    with mzid.MzIdentML(io.BytesIO(export("mzid")), retrieve_refs=False, cv=None) as results:
        items = [each for result in results for each in result["SpectrumIdentificationItem"]]
    assert [each["experimentalMassToCharge"] for each in items] == [
        row["precursor_mz"] for row in rows
    ]
    assert seconds[0]["sequence"].encode() in export("peptides")

    expect(page.get_by_text("Spectra and second peptides at 5%")).to_be_visible()
    page.goto(f"{service.url}/#{path[3:]}/spectra/{seconds[0]['index']}")
    expect(page.locator(".facts").last).to_contain_text(seconds[0]["peptidoform"])
    expect(page.locator(".ladder")).to_have_count(2)
    first, second = (page.locator(f".ion-y.peptide-{n}").first for n in (1, 2))
    assert first.get_attribute("stroke") != second.get_attribute("stroke")
    expect(page.get_by_text("Each peak gives two nodes")).to_be_visible()
