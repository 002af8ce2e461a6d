"""An empty API for one test, without and with tokens."""

import pytest

from tests.api.server import running_api


@pytest.fixture
def api(tmp_path):
    with running_api(tmp_path / "data") as running:
        yield running


@pytest.fixture
def guarded_api(tmp_path):
    with running_api(tmp_path / "data", require_tokens=True) as running:
        yield running
