import re

import pytest
from playwright.sync_api import expect

from tailscope.thresholds.stable_stretch import k_from_stretch
from tests.browser.driver import Visitor
from tests.browser.plots import drag, drag_line, line_of, point_in
from tests.reference import data_file, load_series

DANISH = load_series("danish_fire.csv", "loss")
AT_TEN = {"Exceedances": "109", "Shape": "0.497", "Scale": "6.975", "99% VaR": "27.29", "99% ES": "58.24"}


def expect_figures(visitor, figures):
    for label, value in figures.items():
        expect(visitor.metric(label)).to_have_text(value)


def count_after(visitor, action):
    """The new number of exceedances, once it is checked against every plot's line."""
    before = visitor.metric("Exceedances").inner_text(), visitor.metric("Shape").inner_text()
    action()
    expect(visitor.metric("Exceedances")).not_to_have_text(before[0])
    expect(visitor.metric("Shape")).not_to_have_text(before[1])
    count = int(visitor.settle().metric("Exceedances").inner_text().replace(",", ""))
    panels = ("mean_excess", "shape", "scale", "risk", "series")
    (threshold,) = {float(line_of(visitor.page, panel).get_attribute("data-position")) for panel in panels}
    assert (
        count
        == (threshold < DANISH).sum()
        == int(line_of(visitor.page, "hill").get_attribute("data-position"))
    )
    return count


def test_from_upload_to_estimate(visitor):
    page = visitor.open("data").upload(data_file("danish_fire.csv")).go("Threshold").page
    assert "danish_fire.csv" in visitor.text()

    after_click = count_after(visitor, lambda: page.mouse.click(*point_in(page, "mean_excess", 0.5)))
    assert count_after(visitor, lambda: drag_line(page, "hill", 0.7)) > after_click
    count_after(visitor, lambda: drag_line(page, "series", 0.5, down=0.85))

    expect_figures(visitor.type("Threshold", 10), AT_TEN)
    expect_figures(visitor.go("Fit"), AT_TEN)
    expect_figures(visitor.go("Threshold"), AT_TEN)
    expect(page.get_by_role("spinbutton", name="Threshold")).to_have_value("10")


def test_marking_a_stretch_applies_the_type_8_rule(visitor):
    page = visitor.open("threshold").page
    count = count_after(
        visitor, lambda: drag(page, point_in(page, "hill", 0.2), point_in(page, "hill", 0.45))
    )
    first, last = map(int, re.search(r"k = (\d+) to (\d+)", visitor.text()).groups())
    assert count == pytest.approx(k_from_stretch(first, last), abs=1)  # a tie can add one


def test_a_reload_keeps_the_analysis_and_other_visitors_see_none_of_it(visitor, browser, address):
    visitor.open("data").upload(data_file("danish_fire.csv")).go("Threshold").type("Threshold", 10)
    link = visitor.page.url
    visitor.page.reload()
    expect_figures(visitor, AT_TEN)
    assert "danish_fire.csv" in visitor.text()

    other = Visitor(browser, address).open(link.removeprefix(f"{address}/"))
    assert "danish_fire.csv" not in other.text()
    expect(other.metric("Exceedances")).not_to_have_text("109")
    other.page.context.close()


def test_a_popover_first_opened_after_a_rerun_shows_the_choices(visitor):
    page = visitor.open("threshold").type("Threshold", 10).click("Options").page
    expect(page.get_by_role("spinbutton", name="Level")).to_have_value("99")
    expect(page.get_by_role("spinbutton", name="Return period")).to_have_value("100")
    visitor.type("Level", 99.5)
    expect(visitor.metric("99.5% VaR")).to_be_visible()
    expect(visitor.metric("100-year level")).to_be_visible()
