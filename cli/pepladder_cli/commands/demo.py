"""`pepladder demo`: the whole service, once, on simulated spectra."""

import signal
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from pepladder import PepladderError
from pepladder_cli.commands import remote
from pepladder_cli.commands.roles import start_role

if TYPE_CHECKING:
    from pepladder.chemistry.peptide import Peptide
    from pepladder.results.rows import Row
    from pepladder_cli.client import Client

SPECTRA = 200
_SHOWN = 12
_COMPILE_SECONDS = 120


def demo() -> None:
    """Sequence a simulated example through a service of its own."""
    start_role("demo")

    from pepladder.spectra.simulate import write_example
    from pepladder_cli.client import Client
    from pepladder_cli.serving.local_service import local_service
    from pepladder_models.deployment import Deployment

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="pepladder-demo-") as name:
        example, log_path = Path(name, "simulated.mgf"), Path(name, "log")
        peptides = write_example(example, SPECTRA)
        remote.say(
            "Starting the API, a worker and Flower (the first run compiles for about a minute)"
        )
        with log_path.open("w") as log:
            service = local_service(Deployment(Path(name, "data")), workers=1, output=log)
            try:
                with service as addresses, Client(addresses.api, retry_seconds=30) as client:
                    _await_workers(client)
                    job = client.submit(example)
                    remote.say(f"Submitted {SPECTRA} simulated spectra to {addresses.api}")
                    rows = list(client.rows(remote.follow(client, job.id).id))
            except PepladderError:
                typer.echo(log_path.read_text(errors="replace"), err=True)
                raise
    _show(peptides, rows)


def _await_workers(client: "Client") -> None:
    """A job would wait for them too, but with a warning that there are none."""
    deadline = time.monotonic() + _COMPILE_SECONDS
    while client.health()["status"] != "ok" and time.monotonic() < deadline:
        time.sleep(0.3)


def _show(peptides: "list[Peptide]", rows: "list[Row]") -> None:
    pairs = list(zip(peptides, rows, strict=True))
    typer.echo()
    remote.print_table(
        ["SCAN", "SIMULATED", "READ", "CONFIDENCE"],
        (
            [row.scan, str(peptide), row.peptidoform or row.reason, f"{row.confidence or 0:.2f}"]
            for peptide, row in pairs[:_SHOWN]
        ),
    )
    right = sum(str(peptide) == row.peptidoform for peptide, row in pairs)
    typer.echo(
        f"\n{right} of {len(pairs)} simulated peptides were read exactly; real spectra are harder."
        "\nFor your own runs, start `pepladder serve` and open the address that it prints."
    )
