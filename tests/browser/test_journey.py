"""The whole job in a browser, and again from its saved file on another server."""

import re
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import expect

from tailscope_dashboard.model.numerals import decimals, number
from tests.browser.driver import Visitor, running_app

CLAIMS = Path(__file__).parents[2] / "assets" / "samples" / "simulated_claims.csv"
FIGURES = {
    "Fit": "99% VaR",
    "Groups": "Mean shape",
    "Backtest": "GARCH-EVT",
    "Premium": "Premium per",
    "Reinsurance": "Layer premium",
}


def read_figures(visitor):
    return {page: visitor.go(page).metric(label).inner_text() for page, label in FIGURES.items()}


def download(visitor, label, folder):
    with visitor.page.expect_download() as started:
        visitor.page.get_by_role("button", name=label).first.click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_the_same_figures_on_another_server_in_the_report_and_from_the_script(visitor, browser, tmp_path):
    visitor.open("data").upload(CLAIMS)
    visitor.go("Threshold").type("Threshold", 20_000)
    visitor.go("Backtest").type("Refit every", 100).click("Run the backtest")
    visitor.go("Premium").page.get_by_role("slider").first.press("ArrowRight")
    figures = read_figures(visitor.settle())
    visitor.go("Save and report")
    for section in ("Tails by group", "Reinsurance"):  # only looked at, so not in the report yet
        visitor.page.get_by_test_id("stCheckbox").get_by_text(section, exact=True).click()
        visitor.settle()
    saved, report, script = (
        download(visitor, label, tmp_path) for label in ("Save the analysis", "Report", "Python script")
    )
    for title in ("Drivers", "Volatility", "Point process", "Regimes", "Summary", "Start"):
        visitor.go(title)

    with running_app(warm_up=False) as (address, _):
        visitor = Visitor(browser, address).open("save").upload(saved)
        expect(visitor.page.locator("h1")).to_have_text("Summary")
        assert read_figures(visitor) == figures
        visitor.page.context.close()

    reader = Visitor(browser, report.as_uri())
    reader.page.goto(report.as_uri())
    for page, label in FIGURES.items():
        metric = reader.page.locator(f"#{page.lower()} .metric").filter(has_text=label).first
        expect(metric.locator("b")).to_have_text(figures[page])
    expect(reader.page.locator(".js-plotly-plot")).to_have_count(
        reader.page.locator("figure:visible").count()
    )
    assert reader.outside_requests == []
    reader.page.context.close()

    printed = subprocess.check_output([sys.executable, script], cwd=CLAIMS.parent, text=True)
    numbers = [float(text) for text in re.findall(r"-?\d+\.?\d*", printed)]
    for shown in figures.values():
        assert shown in {write(value) for value in numbers for write in (number, decimals)} | {
            f"{value:g}" for value in numbers
        }
