"""Options in the broker's URL, against a real Redis that speaks TLS."""

import shutil
from contextlib import closing

import pytest

from pepladder_models.deployment import Deployment
from pepladder_models.errors import DeploymentError
from pepladder_worker.broker import celery_app
from pepladder_worker.publisher import Publisher
from tests.service.certificates import make_certificates
from tests.service.processes import Process, free_port, require


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    require(shutil.which("redis-server"), "Redis (apt install redis-server)")
    folder, port = tmp_path_factory.mktemp("redis"), free_port()
    authority, certificate, key = make_certificates(folder)
    command = ["redis-server", "--bind", "127.0.0.1", "--port", 0, "--save", "", "--tls-port", port]
    command += ["--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"]
    server = Process(command, folder / "log", cwd=folder).start()
    try:
        server.wait_for_log("Ready to accept")
        yield {"port": port, "lab": authority}
    finally:
        server.kill()


@pytest.mark.parametrize(
    ("url", "is_trusted"),
    [
        ("rediss://127.0.0.1:{port}", False),
        ("rediss://localhost:{port}?ssl_ca_certs={lab}", False),
        ("rediss://127.0.0.1:{port}/0?ssl_ca_certs={lab}&socket_timeout=5", True),
        ("rediss://localhost:{port}?ssl_ca_certs={lab}&ssl_check_hostname=false", True),
        ("rediss://127.0.0.1:{port}?ssl_cert_reqs=CERT_NONE", True),
    ],
)
def test_the_certificate_and_its_name_are_checked_unless_the_url_says_no(
    redis, tmp_path, url, is_trusted
):
    with closing(Publisher(Deployment(tmp_path, broker_url=url.format(**redis)))) as publisher:
        assert publisher.announce("job") == is_trusted


def test_a_timeout_reaches_the_workers_connections(tmp_path):
    app = celery_app(Deployment(tmp_path, broker_url="redis://host?socket_timeout=5"))
    assert app.connection_for_read().transport_options["socket_timeout"] == 5


@pytest.mark.parametrize(
    "option", ["socket_timeout=soon", "timeout=5", "ssl_cert_reqs=yes", "ssl_ca_certs=absent.pem"]
)
def test_a_bad_option_is_named(tmp_path, option):
    with pytest.raises(DeploymentError, match=option.partition("=")[0]):
        celery_app(Deployment(tmp_path, broker_url=f"rediss://host?{option}"))
