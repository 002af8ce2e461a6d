"""Real processes for tests: start them, hurt them, and wait for what follows."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

DEADLINE = 180  # seconds; only a failing test waits this long
PEPLADDER = [sys.executable, "-m", "pepladder_cli"]


def wait_for(condition, what, seconds=DEADLINE):
    """Poll until the condition gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.05)
    return result


def require(is_present, what):
    """Skip for want of a tool, except in CI, where a skip would hide that nothing was tested."""
    if not is_present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"this needs {what}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_listening(port, host="127.0.0.1"):
    with suppress(OSError), socket.create_connection((host, port), timeout=1):
        return True
    return False


def clean_environment():
    """Ours, without the settings of any deployment that the developer may have."""
    return {name: value for name, value in os.environ.items() if not name.startswith("PEPLADDER_")}


def living():
    """The parent and the command line of every process that has not ended, by its id."""
    listing = subprocess.check_output(["ps", "-Aww", "-o", "pid=,ppid=,stat=,args="])
    rows = (line.split(None, 3) for line in listing.decode(errors="replace").splitlines())
    return {int(row[0]): (int(row[1]), row[-1]) for row in rows if not row[2].startswith("Z")}


class Process:
    """A command in a process group of its own. It can be started again after it has ended."""

    def __init__(self, command, log: Path, environment=None, **options):
        self.command = list(map(str, command))
        self.log_path = log
        self.environment = clean_environment() | (environment or {})
        self._options = options
        self._process = None
        self._log_start = 0

    def start(self):
        with self.log_path.open("ab") as log:
            self._log_start = log.tell()
            self._process = subprocess.Popen(
                self.command,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **self._options,
            )
        return self

    @property
    def pid(self):
        return self._process.pid

    @property
    def is_running(self):
        return self._process is not None and self._process.poll() is None

    @property
    def log(self):
        """Since it was last started."""
        return self.log_path.read_bytes()[self._log_start :].decode(errors="replace")

    def wait_until(self, condition, what):
        def holds():
            was_running = self.is_running
            result = condition()
            assert result or was_running, f"{self.command} ended before {what}:\n{self.log}"
            return result

        return wait_for(holds, what)

    def wait_for_log(self, text):
        self.wait_until(lambda: text in self.log, f"{text!r} in {self.log_path}")
        return self

    def descendants(self):
        """The command line of each, by its id."""
        everyone, found, parents = living(), {}, {self.pid}
        while parents:
            children = {pid: args for pid, (parent, args) in everyone.items() if parent in parents}
            found |= children
            parents = set(children)
        return found

    def signal(self, number):
        self._process.send_signal(number)

    def signal_group(self, number):
        os.killpg(self.pid, number)

    def wait(self):
        return self._process.wait(DEADLINE)

    def kill(self):
        if self.is_running:
            self.signal_group(signal.SIGKILL)
            self.wait()
