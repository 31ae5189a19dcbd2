import numpy as np
from playwright.sync_api import expect
from scipy import stats

import tailscope as ts
from tailscope_dashboard.model.numerals import number
from tests.browser.premium_sliders import FIGURES, figures, grab, slider_named, value_of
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
        metric = visitor.page.locator(FIGURES).get_by_test_id("stMetric").filter(has_text=label).first
        expect(metric.get_by_test_id("stMetricValue")).to_have_text(number(value))
    chart = visitor.page.locator('[data-chart="premium"]').element_handle()
    visitor.page.wait_for_function(f"(chart) => Math.abs(({CURVE})(chart) - {1.2 * cost}) < 1e-9", arg=chart)


def drag_shape(visitor, stops):
    """Check the figures at each stop with the mouse held down, and return the last."""
    page = visitor.page
    expect(visitor.metric("What-if layer premium")).to_be_visible()
    move, layer_prices = grab(page, "Tail shape"), []
    for across in stops:
        before = value_of(page, "Tail shape")
        move(across)
        expect(slider_named(page, "Tail shape").locator("input[type=range]")).not_to_have_value(f"{before:g}")
        expect_figures_for(visitor, value_of(page, "Tail shape"))
        layer_prices.append(float(visitor.metric("What-if layer premium").inner_text()))
    assert layer_prices == sorted(set(layer_prices))
    return figures(page)


def test_figures_follow_a_held_slider_and_end_on_the_stored_ones(visitor):
    visitor.open("data").upload(data_file("danish_fire.csv")).go("Threshold").type("Threshold", 10)
    page = visitor.go("Premium").page
    for part in (page.locator('[data-chart="premium"]'), slider_named(page, "Stress loading")):
        expect(part).to_be_in_viewport(ratio=1)
    reset = page.get_by_role("button", name="Reset").first

    while_held = drag_shape(visitor, (0.54, 0.6))
    expect(reset).to_be_disabled()  # nothing is stored yet
    page.mouse.up()
    expect(reset).to_be_enabled()
    visitor.settle().go("Summary")
    expect(page.locator(FIGURES)).to_have_text(while_held, use_inner_text=True)

    drag_shape(visitor, (0.64, 0.69))
    page.mouse.move(page.viewport_size["width"], 0)
    expect(visitor.metric("Premium per claim")).to_have_text("infinite")
    page.mouse.up()
    visitor.click("Set a policy limit of 300")
    expect(visitor.metric("Margin")).to_have_text("+20.0%")
