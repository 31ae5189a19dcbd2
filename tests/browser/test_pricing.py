import numpy as np
import pytest
from playwright.sync_api import expect

import tailscope as ts

DANISH = ts.load_example("danish").losses


def move_shape(visitor, across):
    """Click along the slider, and return the shape that it then shows."""
    slider = visitor.page.get_by_test_id("stSlider").filter(has_text="Tail shape")
    before, box = visitor.metric("Premium per claim").inner_text(), slider.bounding_box()
    visitor.page.mouse.click(box["x"] + across * box["width"], box["y"] + 0.7 * box["height"])
    expect(visitor.metric("Premium per claim")).not_to_have_text(before)
    visitor.settle()
    return float(slider.get_by_test_id("stSliderThumbValue").inner_text())


def test_the_shape_slider_gives_the_formulas_premium(visitor):
    visitor.open("threshold").type("Threshold", 10).go("Premium")
    shape, regimes, base = move_shape(visitor, 0.6), ts.fit_regimes(DANISH), np.quantile(DANISH, 0.75)
    assert 0.6 < shape < 0.8
    expected = base * (1 + 0.2 * regimes.next_variance + 0.16 * regimes.next_stressed)
    expected += 0.8 * ts.fit_gpd(DANISH, 10).scale / (1 - shape)
    for title in ("Premium", "Summary"):
        page = visitor.go(title).page
        assert float(visitor.metric("Premium per claim").inner_text()) == pytest.approx(expected, abs=0.005)
        shown = page.get_by_test_id("stSliderThumbValue")
        expect(shown.first).to_have_text(f"{shape:.3f}")
        expect(shown.nth(3)).to_have_text("0.800")
        chart = page.locator(".st-key-chart-premium")
        expect(chart).to_contain_text("With your changes")
        for part in (
            chart,
            page.get_by_test_id("stSlider").last,
            page.get_by_role("button", name="Reset").first,
        ):
            expect(part).to_be_in_viewport(ratio=1)

    assert move_shape(visitor, 0.9) > 1
    expect(visitor.metric("Premium per claim")).to_have_text("infinite")
    visitor.click("Set a policy limit of 300")
    assert expected < float(visitor.metric("Premium per claim").inner_text()) < 300
