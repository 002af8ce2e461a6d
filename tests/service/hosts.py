"""Separate hosts on one machine: Linux network namespaces, which end with their last user."""

import ctypes
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.service.processes import require

SERVER_ADDRESS = "10.77.0.1"
_CLONE_NEWNET = 0x40000000
_libc = ctypes.CDLL(None, use_errno=True)


def _current():
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


def _switch(namespace):
    if _libc.setns(namespace, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "cannot enter a network namespace")


class Host:
    """It has no way to the machine's own networks, so anything may listen on any address."""

    def __init__(self):
        if sys.platform != "linux":
            pytest.skip("network namespaces need Linux")
        require(shutil.which("ip"), "ip (apt install iproute2)")
        with self._coming_back():
            if _libc.unshare(_CLONE_NEWNET):
                pytest.skip("making a network namespace needs root")
            self._namespace = _current()
        self.ip("link set lo up")

    def close(self):
        os.close(self._namespace)

    @contextmanager
    def entered(self):
        """Sockets and processes that this thread makes within the block are on this host."""
        with self._coming_back():
            _switch(self._namespace)
            yield self

    def ip(self, arguments):
        with self.entered():
            subprocess.run(["ip", *arguments.split()], check=True)

    def plug_in(self, other, number):
        """Run a cable, which is `cableNUMBER` here, to a host that gets 10.77.NUMBER.2."""
        there = f"/proc/{os.getpid()}/fd/{other._namespace}"
        self.ip(f"link add name cable{number} type veth peer name uplink netns {there}")
        self.ip(f"address add 10.77.{number}.1/24 dev cable{number}")
        self.ip(f"link set cable{number} up")
        other.ip(f"address add 10.77.{number}.2/24 dev uplink")
        other.ip("link set uplink up")
        other.ip(f"route add {SERVER_ADDRESS} via 10.77.{number}.1")

    @staticmethod
    @contextmanager
    def _coming_back():
        home = _current()
        try:
            yield
        finally:
            if os.fstat(home).st_ino != os.stat("/proc/thread-self/ns/net").st_ino:  # noqa: PTH116
                _switch(home)
            os.close(home)
