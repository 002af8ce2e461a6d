import pytest

from pepladder_models.deployment import Deployment
from pepladder_models.store import Store
from tests.service.fixtures import postgres  # noqa: F401


@pytest.fixture(params=["sqlite", "postgresql"])
def deployment(request, tmp_path):
    if request.param == "sqlite":
        return Deployment(tmp_path)
    return Deployment(tmp_path, request.getfixturevalue("postgres").new_database())


@pytest.fixture
def store(deployment):
    with Store(deployment) as store:
        store.migrate()
        yield store
