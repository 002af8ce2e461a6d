"""The real API on a loopback port of this process, with no workers: tests fill its store."""

import socket
import threading
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import httpx

from pepladder_api.server import listen, open_server
from pepladder_models.deployment import Deployment
from pepladder_models.store import Store
from tests.service.processes import DEADLINE, wait_for

SPECTRUM = b"BEGIN IONS\nPEPMASS=500.25\nCHARGE=2+\n100.1 5\n200.2 7\nEND IONS\n"


@dataclass
class Api:
    url: str
    http: httpx.Client
    store: Store
    deployment: Deployment

    def post(self, content=SPECTRUM, name="run.mgf", headers=None, **fields):
        files = {"file": (name, content)}
        return self.http.post("/v1/jobs", files=files, data=fields, headers=headers)

    def login(self, name, admin=False, **rights):
        return {"Authorization": f"Bearer {self.store.tokens.create(name, admin, **rights)}"}

    @property
    def leftovers(self):
        """Every job and every uploaded file."""
        return [*self.store.jobs.page()[0], *(self.deployment.data_dir / "uploads").glob("*")]


@contextmanager
def closed_port():
    """A port that is ours, and refuses every connection."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@contextmanager
def running_api(folder, *, port=0, require_tokens=False, max_upload_bytes=10**8, **deployed):
    """Unless a `broker_url` is given, the broker is down."""
    with ExitStack() as stack:
        deployed.setdefault("broker_url", f"redis://127.0.0.1:{stack.enter_context(closed_port())}")
        deployment = Deployment(folder, **deployed)
        listener = stack.enter_context(listen("127.0.0.1", port))
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        options = {"require_tokens": require_tokens, "max_upload_bytes": max_upload_bytes}
        server = stack.enter_context(open_server(deployment, **options))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        stack.callback(thread.join)
        stack.callback(setattr, server, "should_exit", True)
        wait_for(lambda: server.started, "the API to start")
        http = stack.enter_context(httpx.Client(base_url=url, timeout=DEADLINE, trust_env=False))
        yield Api(url, http, stack.enter_context(Store(deployment)), deployment)


@contextmanager
def started_upload(url, sent, declared=10**7):
    """A connection on which an upload has got as far as these bytes of its file."""
    address = httpx.URL(url)
    with socket.create_connection((address.host, address.port), DEADLINE) as connection:
        connection.sendall(
            b"POST /v1/jobs HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: %d\r\n"
            b"Content-Type: multipart/form-data; boundary=edge\r\n\r\n%s" % (declared, sent)
        )
        yield connection


def part(name, content, file_name=None):
    label = f'name="{name}"' + (f'; filename="{file_name}"' if file_name else "")
    return f"--edge\r\nContent-Disposition: form-data; {label}\r\n\r\n".encode() + content


def problem(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()
