"""Repeats on the page. The spectra are simulated."""

from playwright.sync_api import expect

from tests.planted import repeated, write_mgf
from tests.web.browser import button


def test_a_spectrum_links_to_its_repeats_and_draws_the_peptide_that_they_gave_it(
    page, service, tmp_path
):
    run = write_mgf(repeated(12, 3), tmp_path / "repeats.mgf")
    page.goto(service.url)
    page.locator(".drop input").set_input_files(run)
    page.get_by_text("More settings").click()
    page.get_by_label("Read the repeats of a peptide together").uncheck()
    button(page, "Sequence 1 file").click()
    page.get_by_role("link", name="repeats.mgf").click()
    jobs = page.url.rpartition("/")[2], service.submit(run)
    assert [service.wait(each)["settings"]["consensus"] for each in jobs] == [False, True]
    alone, together = (service.http.get(f"/v1/jobs/{each}/results").json()["rows"] for each in jobs)
    row = next(
        now
        for now, was in zip(together, alone, strict=True)
        if now["repeats"] == 3 and was["sequence"] not in ("", now["sequence"])
    )

    page.goto(f"{service.url}/#/jobs/{jobs[1]}/spectra/{row['index']}")
    expect(page.get_by_text("Read together with 2 repeats")).to_be_visible()
    expect(page.get_by_text("Each peak gives two nodes")).to_be_visible()
    graph = service.http.get(f"/v1/jobs/{jobs[1]}/spectra/{row['index']}/graph").json()
    assert graph["candidates"][0]["row"] == row
    assert sum(each["row"]["confidence"] for each in graph["candidates"]) <= 1.001
    other = (row["index"] + 12) % 36
    page.get_by_role("link", name=str(other), exact=True).click()
    expect(page).to_have_url(f"{service.url}/#/jobs/{jobs[1]}/spectra/{other}")
