import os

import pytest

from tests.browser.driver import CHROMIUM, Visitor, chromium, running_app


@pytest.fixture(scope="session")
def browser():
    if CHROMIUM is None:
        outcome = pytest.fail if os.environ.get("TAILSCOPE_REQUIRE_BROWSER") else pytest.skip
        outcome("Browser tests need Chromium on PATH (on Debian: apt-get install chromium).")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def address(browser):
    with running_app() as (found, _):
        yield found


@pytest.fixture
def visitor(browser, address):
    made = Visitor(browser, address)
    yield made
    made.page.context.close()
    assert made.outside_requests == []
