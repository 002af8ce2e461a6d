"""A lab's own certificate authority, as a plain `openssl req -x509` makes it."""

import shutil
import subprocess

from tests.service.processes import require


def make_certificates(folder):
    """The authority's certificate, then the certificate and the key of a server at 127.0.0.1."""
    require(shutil.which("openssl"), "openssl")
    (folder / "names").write_text("subjectAltName=IP:127.0.0.1\n")
    key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    for command in (
        f"req -x509 {key} -keyout lab.key -out lab.pem -subj /CN=lab",
        f"req {key} -keyout server.key -out server.csr -subj /CN=server",
        "x509 -req -in server.csr -CA lab.pem -CAkey lab.key -set_serial 1 -extfile names "
        "-out server.pem",
    ):
        subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)
    return folder / "lab.pem", folder / "server.pem", folder / "server.key"
