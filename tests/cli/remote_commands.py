"""Running the client commands as a user does."""

import subprocess

from tests.service.processes import DEADLINE, PEPLADDER, clean_environment


def pepladder(server, *arguments, status=0, **environment):
    """`server` is anything with a `url`."""
    result = subprocess.run(
        [*PEPLADDER, *map(str, arguments)],
        env=clean_environment() | {"PEPLADDER_URL": server.url} | environment,
        capture_output=True,
        text=True,
        timeout=DEADLINE,
        check=False,
    )
    assert result.returncode == status, result.stderr
    assert "Traceback" not in result.stderr
    return result
