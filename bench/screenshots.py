"""Renew the pictures of docs/images. Their runs are simulated, and drift by 5 ppm.

python -m bench.screenshots
"""

import random
import tempfile
from dataclasses import replace
from pathlib import Path

from bench.altered import shifted
from pepladder.settings import Settings
from pepladder.spectra.simulate import ORBITRAP, simulate, tryptic_peptides
from pepladder_cli.client import Client
from pepladder_cli.serving.local_service import local_service
from pepladder_models.deployment import Deployment
from tests.web.browser import checked_page, chromium

IMAGES = Path(__file__).parents[1] / "docs" / "images"
PEPTIDES = tryptic_peptides(600, seed=1)


def write_run(path: Path, seed: int) -> Path:
    rng = random.Random(seed)
    chosen = rng.choices(PEPTIDES, [1 / (20 + n) for n in range(len(PEPTIDES))], k=600)
    conditions = (replace(ORBITRAP, missing=0.8 * rng.random() ** 2) for _ in chosen)
    labelled = [(simulate(x, 2, next(conditions), rng.getrandbits(30)), x) for x in chosen]
    with path.open("w") as file:
        for scan, (each, _) in enumerate(shifted(labelled, (2.5, 7.5), (2.5, 7.5)), 1):
            head = f"SCANS={scan}\nRTINSECONDS={600 + 5 * scan}\nPEPMASS={each.precursor_mz}"
            peaks = "".join(map("{} {}\n".format, each.mz, each.intensity))
            file.write(f"BEGIN IONS\n{head}\nCHARGE=2+\n{peaks}END IONS\n")
    return path


def write_proteins(path: Path) -> Path:
    """They lack every fifth peptide."""
    held = [each.sequence for n, each in enumerate(PEPTIDES) if n % 5]
    path.write_text("".join(f">MADEUP{n + 1}\n{''.join(held[n::24])}\n" for n in range(24)))
    return path


def main(folder: Path) -> None:
    settings = Settings(fasta=(str(write_proteins(folder / "made-up.fasta")),))
    runs = [write_run(folder / f"simulated-{n}.mgf", n) for n in (1, 2, 3)]
    with (
        (folder / "log").open("w") as log,
        local_service(Deployment(folder / "data"), workers=1, output=log) as addresses,
        Client(addresses.api) as client,
        chromium() as browser,
        checked_page(browser) as page,
    ):

        def save(name: str, *shown: str) -> None:
            for each in shown:
                page.locator(each).first.wait_for()
            page.mouse.move(0, 0)
            page.screenshot(path=IMAGES / f"{name}.png", full_page=name == "spectrum")

        jobs = [client.wait(client.submit(run, settings).id).id for run in runs]
        client.download(jobs, report := folder / "report.html")
        page.goto(f"{addresses.api}/#/jobs/{jobs[0]}")
        save("job", ".correction", ".tile:has-text('Proteins'):has-text('at 1%')", ".workers.ok")
        longest = max(
            client.rows(jobs[0]),
            key=lambda x: (0.6 < x.confidence < 0.9, -x.repeats, len(x.sequence)),
        )
        page.goto(f"{addresses.api}/#/jobs/{jobs[0]}/spectra/{longest.index}")
        save("spectrum", ".node-path")
        page.set_viewport_size({"width": 1280, "height": 980})
        page.goto(report.as_uri())
        save("report", ".figure svg")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
