"""From upload to spectrum, with real workers and the real engine."""

import re
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from pepladder_models.records import RowQuery
from tests.service.runs import write_run
from tests.shared_data import shared_file
from tests.web.browser import button, expect_peptides, saved

MARKUP = '<img src=x onerror="alert(1)"> & <b>bold'


@pytest.fixture(scope="module")
def simulated(service, tmp_path_factory):
    """The address of a finished job, whose file and first spectrum are named in markup."""
    run = write_run(tmp_path_factory.mktemp("run") / f"{MARKUP}.mgf", 4, {0: MARKUP})
    return f"{service.url}/#/jobs/{service.wait(service.submit(run))['id']}"


def test_a_real_run_goes_from_upload_to_spectrum(page, service):
    run = shared_file("runs/velos-hcd-human.mzML.gz")
    page.goto(service.url)
    page.locator(".drop input").set_input_files(run)
    page.get_by_label("Variable modifications").fill("Deamidated@N")
    button(page, "Sequence 1 file").click()
    page.get_by_role("link", name=run.name).click()

    expect(page.locator(".title .badge")).to_have_text("Succeeded")
    job_id = page.url.rpartition("/")[2]
    summary = service.store.results.summary(job_id)
    peptides = service.http.get(f"/v1/peptides?job={job_id}&max_q=0.05").json()["total"]
    assert peptides < summary.passing_5_percent
    counts = [summary.passing_5_percent, peptides, 321]
    expect(page.locator(".tile strong")).to_have_text(list(map(str, counts)))
    expect(page.locator(".facts")).to_contain_text("VariableDeamidated@N")
    expect(page.locator(".facts")).to_contain_text("Orbitrap (HCD)auto")
    survey = service.store.results.survey(job_id)
    expect(page.locator(".findings li")).to_have_text(list(survey.findings), ignore_case=True)
    expect(page.locator(".survey circle.fragments")).to_have_count(len(survey.mass_errors))
    assert survey.mass_errors
    best, _ = service.store.results.browse(job_id, RowQuery("confidence", True, limit=25))
    expect_peptides(page, best)
    assert saved(page, button(page, "TSV")) == ("velos-hcd-human.tsv", service.tsv(job_id).encode())

    page.locator("tbody tr").first.click()
    expect(page.locator(".ladder rect")).to_have_count(len(best[0].sequence))
    expect(page.locator(".node-path")).not_to_have_count(0)
    assert page.locator(".ion-y").count() >= len(best[0].sequence) / 2
    assert page.locator(".candidates label").count() > 1

    for key, row in [("ArrowRight", best[1]), ("ArrowRight", best[2]), ("ArrowLeft", best[1])]:
        page.keyboard.press(key)
        expect(page.locator("h1")).to_have_text(f"Scan {row.scan}")
    page.go_back()
    expect_peptides(page, best)


def test_a_shared_address_opens_its_spectrum_and_steps_in_file_order(page, simulated):
    page.goto(f"{simulated}/spectra/2")
    expect(page.locator(".stepper")).to_contain_text("3 of 4 in the file")

    page.keyboard.press("ArrowRight")

    expect(page.locator("h1")).to_have_text("Scan 4")
    expect(button(page, "Next →")).to_be_disabled()


def test_the_path_spells_the_peptide_and_a_candidate_relabels_the_peaks(page, simulated):
    page.goto(f"{simulated}/spectra/1")
    expect(page.locator(".step")).not_to_have_count(0)
    first, second = (page.locator(".candidates .peptide").nth(rank) for rank in (0, 1))

    assert "".join(page.locator(".step").all_text_contents()) == first.text_content()
    second.click()

    spelling = re.escape(second.get_attribute("aria-label"))
    expect(page.locator(".zoomable > svg")).to_have_attribute("aria-label", re.compile(spelling))


def test_dragging_zooms_in_and_a_double_click_zooms_out(page, simulated):
    page.goto(f"{simulated}/spectra/1")
    peaks = page.locator(".ion-y")
    expect(peaks).not_to_have_count(0)
    everything, box = peaks.count(), page.locator(".zoomable").bounding_box()

    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 200)
    page.mouse.up()
    assert 0 < peaks.count() < everything

    page.locator(".zoomable").dblclick()
    expect(peaks).to_have_count(everything)


def test_the_saved_figure_stands_alone_in_the_usual_colours(page, simulated):
    page.goto(f"{simulated}/spectra/0")

    name, content = saved(page, button(page, "Save SVG").first)

    root = ElementTree.fromstring(content)
    assert name.endswith("-0.svg")
    assert root.tag == "{http://www.w3.org/2000/svg}svg"
    assert MARKUP in "".join(root.itertext())
    red, _, blue = bytes.fromhex(root.find(".//*[@class='ion-y peptide-1']").get("stroke")[1:])
    assert red > 2 * blue
    red, _, blue = bytes.fromhex(root.find(".//*[@class='ion-b peptide-1']").get("stroke")[1:])
    assert blue > 2 * red


def test_titles_and_file_names_stay_text_and_fit_a_phone(page, simulated):
    page.set_viewport_size({"width": 360, "height": 700})
    for address, where, last_drawn in [
        (simulated.partition("#")[0], ".jobs", ".jobs .badge"),
        (simulated, "h1", "tbody tr"),
        (f"{simulated}/spectra/0", ".title p", ".step"),
    ]:
        page.goto(address)
        expect(page.locator(last_drawn)).not_to_have_count(0)

        expect(page.locator(where)).to_contain_text(MARKUP)
        expect(page.locator("main img, main b")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
