"""Debian's Chromium, headless and kept off the network."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.service.processes import DEADLINE, require

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    require(path, "Chromium on the PATH (apt install chromium)")
    expect.set_options(timeout=DEADLINE * 1000)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=FLAGS) as browser,
    ):
        yield browser


@contextmanager
def checked_page(browser, **options):
    """Fails on a script error, a breach of the content security policy or a foreign request."""
    faults = []
    with browser.new_context(**{"viewport": {"width": 1280, "height": 900}} | options) as context:
        context.set_default_timeout(DEADLINE * 1000)
        page = context.new_page()

        def on_console(message):
            # The browser also logs each refusal by the API, which the page then handles.
            if message.type == "error" and "Failed to load resource" not in message.text:
                faults.append(message.text)

        def on_request(request):
            if not request.url.startswith(("http://127.0.0.1:", "file:", "data:")):
                faults.append(request.url)

        page.on("console", on_console)
        page.on("request", on_request)
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: dialog.accept())
        yield page
    assert not faults


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def saved(page, control):
    """The name and the content of the file that a click downloads."""
    with page.expect_download() as download:
        control.click()
    return download.value.suggested_filename, download.value.path().read_bytes()


def expect_peptides(page, rows):
    """The table shows these rows' peptides, in this order."""
    shown = page.locator("tbody .peptide")
    expect(shown).to_have_count(len(rows))
    for place, row in enumerate(rows):
        expect(shown.nth(place)).to_have_attribute("aria-label", row.peptidoform)
