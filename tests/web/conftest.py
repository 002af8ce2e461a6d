import pytest

from tests.api.fixtures import api, guarded_api
from tests.service.fixtures import service
from tests.web.browser import checked_page, chromium

__all__ = ["api", "guarded_api", "service"]


# Not for the session: while it lives, Playwright keeps an event loop running in this thread.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    with checked_page(browser) as opened:
        yield opened
