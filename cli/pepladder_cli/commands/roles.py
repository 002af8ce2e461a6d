"""The commands that run the service: all of it on this machine, or one role in a cluster."""

import os
import shlex
import signal
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pepladder import PepladderError
from pepladder.readers.limits import MAX_UPLOAD_BYTES
from pepladder_cli.commands.sequence import MAX_WORKERS

if TYPE_CHECKING:
    from pepladder_models.deployment import Deployment

API_PORT, FLOWER_PORT = 8000, 5555
MAX_UPLOAD_MB = MAX_UPLOAD_BYTES // 10**6

Host = Annotated[str, typer.Option(metavar="H", help="The address to listen on.")]
Workers = Annotated[
    int | None,
    typer.Option(min=1, max=MAX_WORKERS, metavar="N", help="Processes. Default: all cores."),
]
DataDir = Annotated[
    Path | None,
    typer.Option(
        metavar="D",
        file_okay=False,
        help="Holds the uploads, and the database unless PEPLADDER_DATABASE_URL names one. "
        "Default: PEPLADDER_DATA_DIR, or ~/.local/share/pepladder.",
    ),
]
RequireTokens = Annotated[
    bool,
    typer.Option(
        "--require-tokens",
        envvar="PEPLADDER_REQUIRE_TOKENS",
        help="Ask for tokens on loopback too, as behind a reverse proxy.",
    ),
]
MaxUploadMb = Annotated[
    int,
    typer.Option(
        min=1, metavar="MB", envvar="PEPLADDER_MAX_UPLOAD_MB", help="The largest file to take."
    ),
]


def serve(
    data_dir: DataDir = None,
    host: Host = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="P", help="The API's port; 0 takes a free one.")
    ] = API_PORT,
    flower_port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            metavar="P",
            help=f"Default: {FLOWER_PORT} beside the default --port, or else a free one.",
        ),
    ] = None,
    workers: Workers = None,
    require_tokens: RequireTokens = False,
    max_upload_mb: MaxUploadMb = MAX_UPLOAD_MB,
) -> None:
    """Run the whole service, with its web page, on this machine."""
    deployment = start_role("serve", data_dir)

    from pepladder_cli.serving.local_service import is_free, local_service
    from pepladder_models.deployment import is_loopback

    if flower_port is None:
        flower_port = FLOWER_PORT if port == API_PORT and is_free(host, FLOWER_PORT) else 0
    # A shell starts background commands with SIGINT ignored, and children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as nohup asks
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    api_flags = [f"--max-upload-mb={max_upload_mb}"]
    if require_tokens:
        api_flags.append("--require-tokens")
    service = local_service(
        deployment,
        host=host,
        port=port,
        flower_port=flower_port,
        workers=workers,
        api_flags=api_flags,
    )
    with suppress(KeyboardInterrupt), service as addresses:
        typer.echo(f"API     {addresses.api}\nFlower  {addresses.flower}")
        typer.echo(f"Data    {deployment.data_dir}")
        if not (is_loopback(host) or deployment.flower_login):
            typer.echo("Flower stays on loopback until PEPLADDER_FLOWER_LOGIN is set.")
        if require_tokens or not is_loopback(host):
            folder = shlex.quote(str(deployment.data_dir))
            typer.echo(f"Clients need a token: pepladder token create NAME --data-dir {folder}")
        typer.echo(f"Open {addresses.api} for the web page. Press Ctrl-C to stop.")
        while True:
            time.sleep(3600)


def worker(workers: Workers = None) -> None:
    """Sequence spectra for a cluster. Needs PEPLADDER_DATABASE_URL and PEPLADDER_BROKER_URL."""
    start_role("worker").require_broker_url()

    from pepladder.kernels.parallel_compile import available_cores
    from pepladder_worker.run import run_worker

    raise typer.Exit(run_worker("sequence", workers or available_cores()))


def ingest(data_dir: DataDir = None) -> None:
    """Read uploads for a cluster whose API runs with --no-ingest. Shares the API's data folder."""
    deployment = start_role("ingest", data_dir)
    deployment.require_broker_url()
    os.environ.update(deployment.to_environment())  # where the tasks look

    from pepladder_models.state.ingestion import INGEST_SLOTS
    from pepladder_worker.run import run_worker

    raise typer.Exit(run_worker("ingest", INGEST_SLOTS))


def monitor(
    host: Host = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=1, max=65535, metavar="P", help="The port to listen on.")
    ] = FLOWER_PORT,
) -> None:
    """Run Flower, the task monitor, for a cluster. Off loopback it needs PEPLADDER_FLOWER_LOGIN."""
    deployment = start_role("monitor")

    from pepladder_worker.monitor import run_monitor

    run_monitor(deployment, host, port)


def migrate(
    data_dir: DataDir = None,
    origin: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="D",
            exists=True,
            help="Also copy in a stopped SQLite service: its data folder, or its file.",
        ),
    ] = None,
) -> None:
    """Create the database's tables, or bring them up to this release."""
    deployment = start_role("migrate", data_dir)

    from pepladder_models.store import Store

    with Store(deployment) as store:
        if origin is None:
            store.migrate()
            typer.echo("The database is up to date.")
            return
        copied = store.move_in(origin / "pepladder.db" if origin.is_dir() else origin)
    counts = f"jobs: {copied['jobs']}, tokens: {copied['tokens']}, models: {copied['model_names']}"
    typer.echo(f"Copied to PostgreSQL ({counts}). The SQLite file is left in place.")
    typer.echo("Start the service with this PEPLADDER_DATABASE_URL and its old data folder.")


def heartbeat() -> None:
    """Succeed if a worker or ingest of this host is alive: a container's health check."""
    deployment = start_role("heartbeat")

    from pepladder_models.store import Store

    host = socket.gethostname()
    with Store(deployment) as store:
        if not any(each.name.endswith(f"@{host}") for each in store.workers.alive()):
            raise PepladderError(f"no worker on {host} has reported to the database lately")


def start_role(role: str, data_dir: Path | None = None) -> "Deployment":
    """Set up logging, and read the deployment from the environment."""
    if sys.platform == "win32":
        raise PepladderError(
            f"`pepladder {role}` needs Linux or macOS; on Windows, use `sequence` or `submit`"
        )

    from pepladder_models.deployment import Deployment
    from pepladder_worker.logs import set_up_logging

    set_up_logging(role)
    return Deployment.from_environment(data_dir=data_dir)
