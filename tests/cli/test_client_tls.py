"""A service behind a certificate from the lab's own authority."""

import ssl
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from pepladder_cli.client import Client, ServiceError
from tests.service.certificates import make_certificates


class Healthy(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Length", "16")
        self.end_headers()
        self.wfile.write(b'{"status": "ok"}')


@pytest.fixture
def port(tmp_path, monkeypatch):
    create = ssl.create_default_context

    def as_python_3_13(*arguments, **keywords):
        context = create(*arguments, **keywords)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_python_3_13)
    monkeypatch.setenv("no_proxy", "*")
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*make_certificates(tmp_path)[1:])
    with HTTPServer(("127.0.0.1", 0), Healthy) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server.server_port
        server.shutdown()


def health(host, port):
    with Client(f"https://{host}:{port}", retry_seconds=0) as client:
        return client.health()["status"]


def test_a_plain_authority_is_trusted_once_it_is_named(port, tmp_path, monkeypatch):
    with pytest.raises(ServiceError, match="set SSL_CERT_FILE"):
        health("127.0.0.1", port)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "lab.pem"))
    assert health("127.0.0.1", port) == "ok"
    with pytest.raises(ServiceError, match="the name that the certificate was made for"):
        health("localhost", port)


def test_the_wrong_authority_is_named_and_setting_it_is_not_advised(port, tmp_path, monkeypatch):
    (tmp_path / "other").mkdir()
    monkeypatch.setenv("SSL_CERT_FILE", str(make_certificates(tmp_path / "other")[0]))
    with pytest.raises(ServiceError, match=r"other/lab\.pem, which must hold the authority"):
        health("127.0.0.1", port)
