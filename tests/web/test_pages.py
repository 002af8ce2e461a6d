"""Each view's states, on an API without workers whose store the tests fill."""

import io
import re
from dataclasses import replace
from itertools import pairwise
from typing import get_args

from playwright.sync_api import expect

from pepladder import settings
from pepladder.sequencing.model import shipped_model
from pepladder_models.records import RowQuery, Worker
from tests.api.server import SPECTRUM, running_api
from tests.models.filling import (
    BUILD,
    SURVEY,
    chunk_ids,
    claim,
    complete,
    finish,
    ingested,
    made_up_spectrum,
    read,
    surveyed,
)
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

        api.store.workers.beat(Worker("a", "sequence", 3, BUILD))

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
    for label in ("Instrument", "Enzyme", "Method", "Effort"):
        offered = values(page.get_by_label(label, exact=True).locator("option"))
        assert set(offered) - {"own"} == set(get_args(getattr(settings, label)))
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
    button(page, "Remove Work it out").click()
    page.get_by_label("Fragment tolerance").fill("10ppm")
    button(page, "Sequence 2 files").click()

    expect(page.locator(".files li")).to_contain_text([re.compile("human.fasta.*is a FASTA file")])
    expect(page.locator(".jobs .badge")).to_have_text(["Queued"])
    (job,), _ = api.store.jobs.page()
    assert job.settings == settings.Settings(
        enzyme="lysc", fixed_mod=(), variable_mod=(), fragment_tol="10ppm"
    )


def test_the_untouched_form_leaves_everything_to_the_survey(page, api):
    page.goto(api.url)
    drop(page, "run.mgf", SPECTRUM)
    page.get_by_label("Name", exact=True).fill("Liver 7")
    button(page, "Sequence 1 file").click()
    expect(page.locator(".jobs .name")).to_have_text(["Liver 7"])
    assert api.store.jobs.page()[0][0].settings == settings.Settings()


def test_run_again_starts_from_every_setting_of_the_job(page, api):
    api.store.models.add("ours", shipped_model("tof").to_bytes())
    api.store.fastas.add(io.BytesIO(b">P1\nMSAMPLEDPEPTIDEK\n"), "lab.fasta", "lab", True)
    api.store.fastas.add(io.BytesIO(b">P2\nMKERATINPEPTIDEK\n"), "dust.fasta", "dust", True)
    given = settings.Settings(
        instrument="tof",
        fragment_tol="0.05Da",
        precursor_tol="30ppm",
        enzyme="before:DE",
        fixed_mod="none",
        variable_mod=["Phospho@STY", "Oxidation@M"],
        open_mod=True,
        method="scored",
        top=3,
        model="ours",
        effort="fast",
        recalibrate=False,
        fasta=["lab"],
        contaminants=["dust"],
        chimeric=True,
        consensus=False,
    )
    assert given.model_dump(exclude_defaults=True).keys() == settings.Settings.model_fields.keys()
    old = finish(api.store, ingested(api.store, settings=given, name="Liver"))
    page.goto(f"{api.url}/#/jobs/{old}")

    button(page, "Run again").click()
    page.get_by_label("Where it cuts").fill("sideways")
    button(page, "Sequence again").click()
    expect(page.get_by_label("Enzyme")).to_have_accessible_description(re.compile("after:KR"))
    page.get_by_label("Where it cuts").fill("after:W")
    button(page, "Sequence again").click()

    expect(page.locator(".title .badge")).to_have_text("Queued")
    new = api.store.jobs.get(page.url.rpartition("/")[2])
    assert (new.settings, new.name, new.source_id) == (
        given.replace(enzyme="after:W"),
        "Liver",
        old,
    )


def test_the_list_is_searched_and_shows_yield_warnings_and_expiry(page, api):
    api.store.removal.announce_retention(30)
    warned = SURVEY.model_copy(update={"warnings": ("The run looks <b>tryptic</b>",)})
    liver = finish(api.store, surveyed(api.store, read(api.store, name="Liver"), survey=warned))
    ingested(api.store, name="Lung")
    page.goto(api.url)

    page.get_by_label("Search").fill("liv")
    expect(page.locator(".jobs .name")).to_have_text(["Liver"])
    passing = api.store.jobs.get(liver).passing_5_percent
    expected = f"{passing} spectra at 5% error.*1 warning.*{liver[:8]} · kept until"
    page.reload()
    expect(page.locator(".jobs")).to_contain_text(re.compile(expected))
    page.get_by_label("To", exact=True).fill("2020-01-01")
    expect(page.get_by_text("No job matches")).to_be_visible()

    page.goto(f"{api.url}/#/jobs/{liver}")
    expect(page.locator("main .notice")).to_contain_text(["The run looks <b>tryptic</b>"])
    page.get_by_label("Show").select_option("0.05")
    expect(page.locator("tbody tr")).to_have_count(passing)


def test_a_bruker_scan_list_leaves_room_for_the_peptides(page, api):
    scans = "/".join(map(str, range(544, 600)))
    spectrum = replace(made_up_spectrum(0), scan=f"MS: 543/{scans} MSMS: {scans}")
    page.goto(f"{api.url}/#/jobs/{finish(api.store, ingested(api.store, [spectrum]))}")
    expect(page.locator("tbody a")).to_have_text("Scan 544 +55")
    assert page.locator(".scroller").evaluate("box => box.scrollWidth <= box.clientWidth")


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
    api.store.database.lease_seconds = 3600
    api.store.workers.beat(Worker("one", "sequence", 1, BUILD))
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
