"""The commands that run the service take the same flags for the same things."""

import re
from contextlib import ExitStack

import httpx
import pytest

from pepladder_cli.client import Client
from pepladder_cli.serving.local_service import embedded_broker
from pepladder_cli.serving.supervisor import Supervisor
from pepladder_models.deployment import Deployment
from pepladder_models.store import Store
from tests.api.server import SPECTRUM
from tests.service.processes import PEPLADDER, Process, free_port, wait_for


def started(stack, folder, *arguments, **environment):
    """The default data folder is `folder/default`."""
    environment["PEPLADDER_DATA_DIR"] = str(folder / "default")
    process = Process([*PEPLADDER, *arguments], folder / f"{arguments[0]}.log", environment)
    stack.callback(process.kill)
    return process.start()


def test_serve_takes_the_flags_of_the_api_and_says_how_to_get_in(tmp_path):
    data = tmp_path / "data"
    flags = ("--data-dir", data, "--port", 0, "--require-tokens", "--max-upload-mb", 7)
    with ExitStack() as stack:
        serve = started(stack, tmp_path, "serve", "--workers", 1, *flags).wait_for_log("Ctrl-C")
        url = re.search(r"Open (\S+) for the web page", serve.log)[1]
        secret = stack.enter_context(Store(Deployment(data))).tokens.create("ana")
        http = stack.enter_context(httpx.Client(base_url=url, trust_env=False))

        assert f"pepladder token create NAME --data-dir {data}" in serve.log
        assert http.get("/v1/service").status_code == 401
        service = http.get("/v1/service", headers={"Authorization": f"Bearer {secret}"}).json()
        assert service["max_upload_bytes"] == 7_000_000


@pytest.mark.parametrize("is_ingest_apart", [False, True])
def test_the_roles_that_use_the_data_folder_take_it_as_a_flag(tmp_path, is_ingest_apart):
    (tmp_path / "run.mgf").write_bytes(SPECTRUM)
    broker, broker_url = embedded_broker(tmp_path, free_port())
    port = free_port()
    with ExitStack() as stack:

        def role(*arguments):
            folder = ("--data-dir", tmp_path / "data")
            return started(stack, tmp_path, *arguments, *folder, PEPLADDER_BROKER_URL=broker_url)

        stack.enter_context(Supervisor([broker]))
        assert role("migrate").wait() == 0
        role("api", "--port", port, "--no-ingest" if is_ingest_apart else "--ingest")
        if is_ingest_apart:
            role("ingest")
        client = stack.enter_context(Client(f"http://127.0.0.1:{port}"))
        job = client.submit(tmp_path / "run.mgf")
        wait_for(lambda: client.job(job.id).total, "the upload to be read")
    assert not (tmp_path / "default").exists()
