"""`pepladder api`: the HTTP API and the web page, as one role of a cluster."""

import logging
import signal
from contextlib import suppress
from typing import Annotated

import typer

from pepladder_cli.commands.roles import (
    API_PORT,
    MAX_UPLOAD_MB,
    DataDir,
    Host,
    MaxUploadMb,
    RequireTokens,
    start_role,
)

logger = logging.getLogger(__name__)


def api(
    data_dir: DataDir = None,
    host: Host = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="P", help="The port; 0 takes a free one.")
    ] = API_PORT,
    ingest: Annotated[
        bool, typer.Option(help="Also read the uploads. If not, run `pepladder ingest` beside it.")
    ] = True,
    require_tokens: RequireTokens = False,
    max_upload_mb: MaxUploadMb = MAX_UPLOAD_MB,
) -> None:
    """Run the API and the web page for a cluster. Off loopback it needs tokens."""
    deployment = start_role("api", data_dir)

    from pepladder_api.server import listen, open_server
    from pepladder_cli.serving.supervisor import Supervisor, role
    from pepladder_models.deployment import is_loopback

    # The server stops on a signal and then raises it again; this lets the ingest stop too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), listen(host, port) as listener:
        require_tokens = require_tokens or not is_loopback(listener.getsockname()[0])
        with (
            open_server(
                deployment, require_tokens=require_tokens, max_upload_bytes=max_upload_mb * 10**6
            ) as server,
            Supervisor([role("ingest")] if ingest else [], deployment.to_environment()),
        ):
            access = "tokens are required" if require_tokens else "no login is needed"
            logger.info("listening on %s, port %d; %s", *listener.getsockname()[:2], access)
            server.run([listener])
