"""The size of a report of ten runs of 50,000 spectra, and its times. For docs/performance.md.

    python -m bench.report ../shared

The rows are made up, of human peptides, with the confidences of a rich real run, whose spectra
stand in for theirs. Every row has an area.
"""

import os
import random
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from bench.speed.made_up_rows import MadeUpRows
from bench.speed.usage import peak_megabytes
from pepladder.inference.psm_fdr import QValuesByList
from pepladder.readers.reading import read_spectra
from pepladder.runs.local import LocalRun
from pepladder.settings import Settings
from pepladder.writers.output import write_atomically
from pepladder.writers.writing import export
from tests.web.browser import checked_page, chromium

RUNS, SPECTRA = 10, 50_000


def write(data: Path, output: Path) -> None:
    real, fasta = data / "runs/velos-hcd-human.mzML.gz", data / "proteins/whole/human.fasta.gz"
    with LocalRun([real], Settings(fasta=(str(fasta),)), 1) as run:
        result = run.sequence(run.files[0])
        made_up = MadeUpRows(run.rows(result), fasta)
    spectra, rng = list(read_spectra(real)), random.Random(0)
    runs = [replace(result.info, file=f"run{number}.raw") for number in range(RUNS)]
    making = 0.0

    def row(number: int, index: int):
        plain = {"variant": "", "mass_shift": None, "mass_shift_names": ""}
        own = made_up(number * SPECTRA + index, runs[number].file)
        return own._replace(index=index, precursor_area=rng.lognormvariate(16, 2), **plain)

    def rows():
        nonlocal making
        for number in range(RUNS):
            started = time.process_time()
            own = QValuesByList.filled([row(number, index) for index in range(SPECTRA)])
            making += time.process_time() - started
            yield from own

    def spectra_of(_, indexes):
        return (replace(spectra[index % len(spectra)], index=index) for index in indexes)

    before, started = peak_megabytes(os.getpid()), time.process_time()
    write_atomically(output, export(rows(), runs, "report", spectra_of=spectra_of))
    seconds = time.process_time() - started - making
    print(f"{output.stat().st_size / 1e6:.1f} MB, written in {seconds:.0f} s of processor time")
    print(f"Memory grew by {peak_megabytes(os.getpid()) - before:.0f} MB, with the made-up rows")


def look_at(report: Path) -> None:
    with chromium() as browser, checked_page(browser) as page:

        def timed(title, action, shown):
            started = time.monotonic()
            action()
            page.locator(shown).first.wait_for()
            print(f"{title}: {time.monotonic() - started:.1f} s")

        def link(name):
            return page.get_by_role("link", name=name, exact=True).click

        timed("Opening", lambda: page.goto(report.as_uri()), ".figure svg")
        print(*page.locator(".held li").all_text_contents(), sep="\n")
        timed("The peptides", link("Distinct peptides"), ".peptide")
        timed("A search", lambda: page.get_by_label("Search").fill("WWWWW"), ".empty")
        timed("The proteins", link("Proteins"), ".reason")
        timed("A protein", page.locator("tbody a").first.click, ".seen")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write(Path(sys.argv[1]), report := Path(folder, "report.html"))
        look_at(report)
