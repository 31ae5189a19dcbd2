import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import stats

import tailscope as ts
from tailscope_dashboard.analysis.numerals import number
from tests.browser.premium_sliders import figures, grab, slider_named, value_of
from tests.reference import data_file

DANISH = ts.load_example("danish").losses
FIT = ts.fit_gpd(DANISH, 10)
CURVE = "(chart) => chart.data.find((trace) => trace.uid === 'premium').y[0]"


def expect_figures_for(visitor, shape):
    cost = np.minimum(DANISH, 10).mean() + FIT.rate * FIT.scale / (1 - shape)
    var = stats.genpareto(shape, 10, FIT.scale).isf(0.01 / FIT.rate)
    for label, value in {
        "Premium per claim": 1.2 * cost,
        "Expected cost": cost,
        "What-if 99% VaR": var,
    }.items():
        expect(visitor.metric(label)).to_have_text(number(value))
    chart = visitor.page.locator('[data-chart="premium"]').element_handle()
    visitor.page.wait_for_function(f"(chart) => Math.abs(({CURVE})(chart) - {1.2 * cost}) < 1e-9", arg=chart)


@pytest.mark.parametrize("title", ["Premium", "Summary"])
def test_figures_follow_a_held_slider_and_end_on_the_stored_ones(visitor, title):
    visitor.open("data").upload(data_file("danish_fire.csv")).go("Threshold").type("Threshold", 10)
    page = visitor.go(title).page
    if title == "Premium":
        for part in (page.locator('[data-chart="premium"]'), slider_named(page, "Stress loading")):
            expect(part).to_be_in_viewport(ratio=1)
    move, layer_prices = grab(page, "Tail shape"), []
    for across in (0.58, 0.68):
        before = value_of(page, "Tail shape")
        move(across)
        expect(slider_named(page, "Tail shape").locator("input[type=range]")).not_to_have_value(f"{before:g}")
        expect_figures_for(visitor, value_of(page, "Tail shape"))
        layer_prices.append(float(visitor.metric("What-if layer premium").inner_text()))
    assert layer_prices[0] < layer_prices[1]
    reset = page.get_by_role("button", name="Reset").first
    expect(reset).to_be_disabled()  # nothing is stored yet

    while_held = figures(page)
    page.mouse.up()
    expect(reset).to_be_enabled()
    visitor.open(title.lower())
    assert figures(page) == while_held

    if title == "Premium":
        grab(page, "Tail shape")(0.9)
        expect(visitor.metric("Premium per claim")).to_have_text("infinite")
        page.mouse.up()
        visitor.click("Set a policy limit of 300")
        expect(visitor.metric("Margin")).to_have_text("+20.0%")
