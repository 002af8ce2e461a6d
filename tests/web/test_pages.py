"""Each view's states, on an API without workers whose store the tests fill."""

import re
from itertools import pairwise
from typing import get_args

from playwright.sync_api import expect

from pepladder import settings
from pepladder_models.records import RowQuery, Worker
from tests.api.server import SPECTRUM, running_api
from tests.models.filling import chunk_ids, claim, complete, finish, ingested
from tests.service.processes import wait_for
from tests.web.browser import button, expect_peptides, saved

DROP = """([name, content]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([content], name));
  const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
  document.querySelector(".drop").dispatchEvent(event);
}"""


def drop(page, name, content):
    expect(page.locator(".drop")).to_be_visible()
    page.evaluate(DROP, [name, content.decode()])


def test_the_empty_page_links_to_flower_and_says_that_no_worker_runs(page, tmp_path):
    flower = "http://127.0.0.1:5555"
    with running_api(tmp_path, flower_url=flower, lease_seconds=3600) as api:
        page.goto(api.url)
        expect(page.get_by_text("No jobs yet")).to_be_visible()
        expect(page.get_by_role("link", name="Flower")).to_have_attribute("href", flower)
        expect(page.locator("#health")).to_contain_text("No worker is ready")
        expect(page.locator("#health")).to_contain_text("first compiles")

        api.store.workers.beat(Worker("a", "sequence", 3, "1"))

        expect(page.locator(".workers")).to_have_text("3 workers")
        expect(page.locator("#health")).to_contain_text("The broker is down")


def test_a_job_that_no_worker_can_serve_says_what_it_waits_for(page, tmp_path):
    with running_api(tmp_path, lease_seconds=3600) as api:
        job = api.post(SPECTRUM).json()
        page.goto(f"{api.url}/#/jobs/{job['id']}")
        expect(page.get_by_text(job["waiting_reason"])).to_be_visible()


def test_the_form_offers_every_choice_and_only_valid_modifications(page, api):
    def values(options):
        return tuple(each.get_attribute("value") for each in options.all())

    page.goto(api.url)
    expect(page.locator("form")).to_be_visible()
    for label in ("Instrument", "Enzyme", "Method"):
        offered = values(page.get_by_label(label, exact=True).locator("option"))
        assert set(offered) == set(get_args(getattr(settings, label)))
    for kind in ("fixed", "variable"):
        offered = values(page.locator(f"#{kind.title()}-modifications option"))
        assert offered
        for rule in offered:
            assert getattr(settings.Settings(**{f"{kind}_mod": rule}), f"{kind}_mod") == (rule,)


def test_errors_stand_beside_their_fields_and_a_mended_form_is_sent(page, api):
    page.goto(api.url)
    drop(page, "run.mgf", SPECTRUM)
    drop(page, "human.fasta", b">protein\nMKWVTF\n")
    page.get_by_label("Enzyme").select_option("Lys-C")
    page.get_by_label("Variable modifications").fill("Phospo@STY")
    page.get_by_text("More settings").click()
    page.get_by_label("Fragment tolerance").fill("wide")
    button(page, "Sequence 2 files").click()

    for label, advice in [("Variable modifications", "mean Phospho"), ("Fragment tol", "0.02Da")]:
        expect(page.get_by_label(label)).to_have_accessible_description(re.compile(advice))
    assert not api.leftovers

    button(page, "Remove Phospo@STY").click()
    button(page, "Remove Carbamidomethyl@C").click()
    page.get_by_label("Fragment tolerance").fill("10ppm")
    button(page, "Sequence 2 files").click()

    expect(page.locator(".files li")).to_contain_text([re.compile("human.fasta.*is a FASTA file")])
    expect(page.locator(".jobs .badge")).to_have_text(["Queued"])
    (job,), _ = api.store.jobs.page()
    assert job.settings == settings.Settings(enzyme="lysc", fixed_mod=(), fragment_tol="10ppm")


def test_an_upload_shows_its_progress_and_is_not_doubled_by_a_lost_answer(page, api):
    page.goto(api.url)
    drop(page, "run.mgf", SPECTRUM)

    held = []
    page.route("**/v1/jobs", lambda route: held.append(route), times=1)
    button(page, "Sequence 1 file").click()
    wait_for(lambda: page.title() and held, "the upload")  # any call lets Playwright deliver it
    expect(page.locator(".files progress")).to_be_visible()
    expect(page.locator(".files li")).to_contain_text("% of")
    api.post(headers={"Idempotency-Key": held[0].request.headers["idempotency-key"]})
    held[0].abort()

    expect(page.locator(".files li")).to_contain_text("The upload broke off")
    button(page, "Sequence 1 file").click()
    expect(page.locator(".files li")).to_have_count(0)
    assert api.store.jobs.page()[1] == 1


def test_a_job_is_followed_live_cancelled_exported_in_part_and_deleted(page, api):
    job_id = ingested(api.store)
    page.goto(api.url)
    expect(page.locator(".jobs")).to_contain_text("0 of 30 spectra")

    complete(api.store, claim(api.store, chunk_ids(api.store, job_id)[0]))
    expect(page.locator(".jobs")).to_contain_text(re.compile(r"10 of 30 .* spectra/s · .* left"))
    button(page, "Cancel").click()
    expect(page.locator(".jobs .badge")).to_have_text("Cancelled")

    page.get_by_role("link", name="run.mgf").click()
    expect(page.locator(".reasons li")).to_have_text(["Too few peaks1"])
    assert saved(page, button(page, "CSV"))[0] == "run.partial.csv"
    button(page, "Delete").click()
    expect(page.get_by_text("No jobs yet")).to_be_visible()


def test_the_table_sorts_filters_and_searches_and_keeps_that_in_its_address(page, api):
    job_id = finish(api.store, ingested(api.store, 600, 100))

    def rows(**more):
        query = RowQuery("precursor_mz", min_confidence=0.5, tag="LK", best_only=True, **more)
        return api.store.results.browse(job_id, query)[0]

    page.goto(f"{api.url}/#/jobs/{job_id}")
    page.get_by_role("button", name="m/z").click()
    page.get_by_label("Minimum confidence").fill("0.5")
    page.get_by_label("Sequence tag").fill("ik")
    expect_peptides(page, rows(limit=25))
    expect(page.locator("tbody tr").first.locator(".found")).to_have_text(["L", "K"])

    button(page, "Next").click()
    expect(page.locator(".pager")).to_contain_text("26")
    page.reload()
    expect_peptides(page, rows(offset=25, limit=25))

    page.get_by_label("Minimum confidence").fill("90")
    expect(page.get_by_label("Minimum confidence")).to_have_accessible_description(re.compile("1"))


def test_confidence_shades_differ_in_lightness_so_that_colour_is_not_needed(page, api):
    page.goto(f"{api.url}/#/jobs/{finish(api.store, ingested(api.store))}")
    steps = page.locator(".legend span")
    expect(steps).to_have_count(4)

    colours = steps.evaluate_all("steps => steps.map(step => step.style.backgroundColor)")

    channels = [map(int, re.findall(r"\d+", colour)) for colour in colours]
    greys = [0.3 * red + 0.59 * green + 0.11 * blue for red, green, blue in channels]
    assert all(lighter - darker > 25 for darker, lighter in pairwise(greys))


def test_what_failed_is_skipped_or_is_absent_says_why(page, api):
    failed = api.post().json()["id"]
    api.store.jobs.fail(failed, "run.mgf holds no MS2 spectra")
    finished = finish(api.store, ingested(api.store))
    for address, text in [
        (failed, "This job failed. run.mgf holds no MS2 spectra"),
        (f"{finished}/spectra/3", "Skipped. Too few peaks"),
        (f"{finished}/spectra/1", "The model that sequenced this job is not installed here"),
        (f"{finished}/spectra/30", "has no spectrum 30"),
        ("f00", "There is no job"),
        ("f00/elsewhere", "There is no such page"),
    ]:
        page.goto(f"{api.url}/#/jobs/{address}")
        expect(page.locator("main")).to_contain_text(text)


def test_with_tokens_the_page_asks_for_one_and_downloads_with_it(page, guarded_api):
    api, addresses = guarded_api, []
    secret = api.store.tokens.create("qtof")
    job_id = finish(api.store, ingested(api.store, owner="qtof"))
    page.on("request", lambda request: addresses.append(request.url))

    page.goto(f"{api.url}/#/jobs/{job_id}")
    page.get_by_label("Token").fill("guess")
    button(page, "Sign in").click()
    expect(page.get_by_label("Token")).to_have_accessible_description(re.compile("unknown"))
    page.get_by_label("Token").fill(secret)
    button(page, "Sign in").click()
    page.get_by_label("Rows").select_option("0.05")

    expected = api.http.get(
        f"/v1/jobs/{job_id}/results?format=tsv&max_q=0.05",
        headers={"Authorization": f"Bearer {secret}"},
    )
    assert saved(page, button(page, "TSV")) == ("run.tsv", expected.content)
    assert not [address for address in addresses if secret in address]
    api.store.tokens.revoke("qtof")
    page.get_by_role("link", name="Jobs").click()
    expect(page.get_by_label("Token")).to_be_visible()
