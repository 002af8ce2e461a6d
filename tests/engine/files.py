"""Fixtures for the tests of readers and writers."""

import socket

import pytest

from pepladder.readers.reading import read_spectra


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    """Neither our readers and writers nor those that check them may look for a host."""

    def refuse(*arguments, **_):
        pytest.fail(f"the network was asked for {arguments}")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="run"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, name="run": list(read_spectra(saved(content, name)))
