"""`pepladder demo`: the whole service, once, on simulated spectra."""

import csv
import signal
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pepladder import PepladderError
from pepladder.writers.output import check_output
from pepladder_cli.commands import remote
from pepladder_cli.commands.roles import start_role

if TYPE_CHECKING:
    from pepladder.chemistry.peptide import Peptide
    from pepladder.results.rows import Row
    from pepladder_cli.client import Client

SPECTRA = 200
_SHOWN = 8
_PROTEIN_STARTS = (0, 60, 100, 130, 150, 160)  # among the peptides
_COMPILE_SECONDS = 120


def demo(
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", readable=False, help="Also write its report, as HTML, here."),
    ] = None,
) -> None:
    """Sequence a simulated example through a service of its own."""
    if report:
        check_output(report)
    start_role("demo")

    from pepladder.settings import Settings
    from pepladder.spectra.simulate import write_example
    from pepladder_cli.client import Client
    from pepladder_cli.serving.local_service import local_service
    from pepladder_models.deployment import Deployment

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="pepladder-demo-") as name:
        example, log_path = Path(name, "simulated.mgf"), Path(name, "log")
        peptides = write_example(example, SPECTRA)
        settings = Settings(fasta=(str(_write_proteins(peptides, Path(name, "made-up.fasta"))),))
        remote.say(
            "Starting the API, a worker and Flower (the first run compiles for about two minutes)"
        )
        with log_path.open("w") as log:
            service = local_service(Deployment(Path(name, "data")), workers=1, output=log)
            try:
                with service as addresses, Client(addresses.api, retry_seconds=30) as client:
                    _await_workers(client)
                    job = client.submit(example, settings)
                    remote.say(f"Submitted {SPECTRA} simulated spectra to {addresses.api}")
                    job = remote.follow(client, job.id)
                    rows = list(client.rows(job.id))
                    client.download(job.id, listed := Path(name, "found.proteins.tsv"))
                    if report:
                        client.download(job.id, report, format="report")
            except PepladderError:
                typer.echo(log_path.read_text(errors="replace"), err=True)
                raise
        proteins = list(csv.DictReader(listed.read_text().splitlines(), delimiter="\t"))
    _show(peptides, rows, proteins)
    if report:
        typer.echo(f"To see the example's report, open {report.resolve().as_uri()}")


def _write_proteins(peptides: "list[Peptide]", path: Path) -> Path:
    """They lack the last few peptides, and the first has a W in place of its third residue."""
    letters = [each.sequence for each in peptides]
    letters[0] = f"{letters[0][:2]}W{letters[0][3:]}"
    bounds = enumerate(pairwise(_PROTEIN_STARTS), 1)
    path.write_text("".join(f">MADEUP{n}\n{''.join(letters[a:b])}\n" for n, (a, b) in bounds))
    return path


def _await_workers(client: "Client") -> None:
    """A job would wait for them too, but with a warning that there are none."""
    deadline = time.monotonic() + _COMPILE_SECONDS
    while client.health()["status"] != "ok" and time.monotonic() < deadline:
        time.sleep(0.3)


def _show(peptides: "list[Peptide]", rows: "list[Row]", proteins: list[dict[str, str]]) -> None:
    pairs = list(zip(peptides, rows, strict=True))
    typer.echo()
    remote.print_table(
        ["SCAN", "SIMULATED", "READ", "CONFIDENCE", "PROTEIN", "VARIANT"],
        (
            [
                *(row.scan, str(peptide), row.peptidoform or row.reason),
                *(f"{row.confidence or 0:.2f}", row.proteins, row.variant),
            ]
            for peptide, row in pairs[:_SHOWN]
        ),
    )
    typer.echo()
    columns = ("accession", "peptides", "coverage", "variants")
    remote.print_table(
        [name.upper() for name in columns], ([each[name] for name in columns] for each in proteins)
    )
    novel = sum(row.match == "none" for row in rows)
    right = sum(str(peptide) == row.peptidoform for peptide, row in pairs)
    typer.echo(
        f"\n{right} of {len(pairs)} simulated peptides were read exactly, and {novel} are in no "
        "protein. Real spectra are harder."
        "\nFor your own runs, start `pepladder serve` and open the address that it prints."
    )
