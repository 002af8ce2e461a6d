"""Fixtures for any test folder: import the ones that it needs in its conftest.py."""

from contextlib import closing

import pytest

from tests.service.cluster import Cluster
from tests.service.servers import Postgres


@pytest.fixture(scope="session")
def postgres():
    with closing(Postgres()) as server:
        yield server.start()


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """A running cluster on SQLite, which a module's tests share."""
    with closing(Cluster(tmp_path_factory.mktemp("service"), lease_seconds=30)) as cluster:
        yield cluster.start()
