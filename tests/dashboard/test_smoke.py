"""Every page answers on its own example. CI runs this at the lowest allowed versions too."""

import pytest

from tailscope_dashboard.catalogue import PAGES
from tests.dashboard.pages import APP, answers, open_page


@pytest.mark.parametrize("page", [name for name in PAGES if name != "start"])
def test_a_page_answers_on_its_own_example(page):
    assert answers(open_page(page))


def test_the_catalogue_lists_every_page():
    assert {APP.parent / page.script for page in PAGES.values()} == set(APP.parent.rglob("page.py"))


def test_released_addresses_stay():
    released = "start data threshold fit groups drivers lab volatility point_process regimes backtest premium"
    assert {*released.split(), "reinsurance", "summary", "save"} <= set(PAGES)
