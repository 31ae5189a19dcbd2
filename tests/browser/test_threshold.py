import re

import pytest
from playwright.sync_api import expect

import tailscope as ts
from tailscope.thresholds.selection import k_from_stretch
from tests.browser.driver import Visitor
from tests.browser.plots import drag, drag_line, handle_of, line_of, open_plots, point_in
from tests.reference import data_file, load_series

DANISH = load_series("danish_fire.csv", "loss")
AT_TEN = {"Exceedances": "109", "Shape": "0.497", "Scale": "6.98", "99% VaR": "27.3", "99% ES": "58.2"}
FITTED_TAIL_STARTS_AT = "x => document.querySelector('[data-chart=fitted_tail]').data?.at(-1).x[0] === x"


def expect_figures(visitor, figures):
    for label, value in figures.items():
        expect(visitor.metric(label)).to_have_text(value)


def position_of(page):
    return float(line_of(page, "shape").get_attribute("data-position"))


def expect_stored(page):
    """Wait until the typed entry has caught up with the line."""
    page.wait_for_function(
        """() => {
            const line = document.querySelector('[data-panel="shape"] .threshold-line');
            const typed = document.querySelector('input[type=number][aria-label^="Threshold"]');
            return Math.abs(typed?.value / line.dataset.position - 1) < 1e-5;
        }"""
    )


def figures_beside(page):
    return (
        page.locator('[class*="st-key-live-tail--"]').locator("h4, [data-testid=stMetric]").all_inner_texts()
    )


def count_after(visitor, action):
    """The new number of exceedances, once it is checked against every plot's line."""
    before = visitor.metric("Exceedances").inner_text(), visitor.metric("Shape").inner_text()
    action()
    expect(visitor.metric("Exceedances")).not_to_have_text(before[0])
    expect(visitor.metric("Shape")).not_to_have_text(before[1])
    expect_stored(visitor.page)
    count = int(visitor.settle().metric("Exceedances").inner_text().replace(",", ""))
    panels = ("mean_excess", "shape", "scale", "risk", "series")
    (threshold,) = {float(line_of(visitor.page, panel).get_attribute("data-position")) for panel in panels}
    assert count == (threshold < DANISH).sum()
    expect(line_of(visitor.page, "hill")).to_have_attribute("data-position", str(count))
    return count


def test_from_upload_to_estimate(visitor):
    page = visitor.open("data").upload(data_file("danish_fire.csv")).go("Threshold").page
    assert "danish_fire.csv" in visitor.text()
    line_of(page, "series").wait_for()

    after_click = count_after(visitor, lambda: page.mouse.click(*point_in(page, "mean_excess", 0.5)))
    assert count_after(visitor, lambda: drag_line(page, "hill", 0.7)) > after_click
    count_after(visitor, lambda: drag_line(page, "series", 0.5, down=0.5))

    expect_figures(visitor.type("Threshold", 10), AT_TEN)
    expect_figures(visitor.go("Fit"), AT_TEN)
    expect_figures(visitor.go("Threshold"), AT_TEN)
    expect(page.get_by_role("spinbutton", name="Threshold")).to_have_value("10")


def test_the_figures_follow_the_line_while_it_is_held(visitor):
    page = open_plots(visitor)
    typed = page.get_by_role("spinbutton", name="Threshold")
    stored = typed.input_value()
    page.mouse.move(*handle_of(page, "shape"))
    page.mouse.down()
    for across in 0.6, 0.4, 0.25:
        page.mouse.move(*point_in(page, "shape", across), steps=2)
        threshold = position_of(page)
        fit = ts.fit_gpd(DANISH, threshold)
        expect(page.locator("h4").first).to_contain_text(f"by the fit above {threshold:#.3g} million")
        expect_figures(visitor, {"Exceedances": str(fit.n_exceedances), "Shape": f"{fit.shape:.3f}"})
        page.wait_for_function(FITTED_TAIL_STARTS_AT, arg=threshold)
        expect(typed).to_have_value(stored)

    held = figures_beside(page)
    page.mouse.up()
    expect_stored(page)
    assert figures_beside(visitor.settle().page) == held

    page.get_by_role("radio", name="Automatic").or_(page.get_by_role("button", name="Automatic")).click()
    expect(page.locator("h4").first).to_contain_text("by the average over thresholds")


def test_the_line_moves_by_keyboard_and_by_touch(visitor):
    page = open_plots(visitor)
    line = page.get_by_role("slider", name="Threshold on the plot Shape stability")
    automatic = position_of(page)
    line.press("PageDown")
    expect(page.locator("h4").first).to_contain_text("by the fit above")
    expect_stored(page)
    visitor.settle()
    expect(line).to_be_focused()
    expect(line).to_have_attribute("aria-valuetext", f"{position_of(page):g} million DKK")
    by_key = position_of(page)
    assert by_key < automatic

    finger = page.context.new_cdp_session(page)
    ends = handle_of(page, "shape"), point_in(page, "shape", 0.4), point_in(page, "shape", 0.3)
    for kind, (x, y) in zip(("touchStart", "touchMove", "touchMove"), ends, strict=True):
        finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    finger.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    expect(line).not_to_have_attribute("data-position", f"{by_key:g}")
    expect_stored(page)
    assert position_of(page) < by_key / 2


def test_marking_a_stretch_applies_the_type_8_rule(visitor):
    page = open_plots(visitor)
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
