import pytest

from tests.release.releases import RELEASES, Release
from tests.service.fixtures import postgres  # noqa: F401


@pytest.fixture(scope="session", params=RELEASES)
def release(request):
    return Release(request.param, request.config.cache.mkdir("releases"))
