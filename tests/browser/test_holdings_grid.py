"""Typing in the grid of holdings, which only a browser can do."""

import pandas as pd
from playwright.sync_api import expect

import tailscope as ts
from tailscope_dashboard.model.numerals import number

HEADER, ROW = 35, 28  # pixels


def type_weight(visitor, row, weight):
    grid = visitor.page.get_by_test_id("stDataFrame").first
    expect(grid.get_by_test_id(f"glide-cell-1-{row}")).to_be_attached()
    grid.click(position={"x": grid.bounding_box()["width"] - 40, "y": HEADER + ROW * (row + 0.5)})
    expect(grid.get_by_test_id(f"glide-cell-1-{row}")).to_have_attribute("aria-selected", "true")
    visitor.page.keyboard.press("Enter")
    editor = visitor.page.locator(".gdg-input")
    editor.fill(str(weight))
    editor.press("Enter")


def test_typed_weights_become_the_portfolio_and_can_be_undone(visitor):
    prices = pd.DataFrame({name: ts.load_example(name).values for name in ("sp500", "nasdaq", "oil")})

    def expect_figure_of(*weights):
        shortfall = ts.risk_contributions(prices, dict(zip(prices, weights, strict=True))).sum()
        expect(visitor.metric("Historical 97.5% ES")).to_have_text(f"{number(100 * shortfall)}%")
        visitor.settle()

    visitor.open("portfolio")
    type_weight(visitor, 2, -20)
    expect_figure_of(50, 30, -20)
    type_weight(visitor, 0, 90)
    expect_figure_of(90, 30, -20)
    visitor.click("Undo")
    expect_figure_of(50, 30, -20)
    expect(visitor.page.get_by_test_id("glide-cell-1-0")).to_have_text("50")
