import re

import pandas as pd
from playwright.sync_api import expect

import tailscope as ts
from tests.reference import data_file, load_series


def test_a_backtest_runs_gives_its_verdict_and_can_be_stopped(visitor):
    page = visitor.open("data").upload(data_file("sp500_daily.csv")).go("Backtest").page
    expect(visitor.metric("Normal")).to_have_text("347")
    assert "Rejected: too many breaches" in visitor.text()

    visitor.type("Refit every", 250).click("Run the backtest")
    test = ts.backtest_var(load_series("sp500_daily.csv", "close", "log_loss"), refit_every=250)
    count = test.breaches[0.99].sum()
    expect(visitor.metric("GARCH-EVT")).to_have_text(str(count))
    expect(page.locator("h4").first).to_contain_text(re.compile("the ensemble .* against 163 expected"))
    with page.expect_download() as download:
        page.get_by_role("button", name="Forecasts").click()
    assert pd.read_csv(download.value.path())["GARCH-EVT 99% breach"].sum() == count

    visitor.type("Refit every", 1)
    page.get_by_role("button", name="Run the backtest").click()
    page.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
    expect(page.get_by_text("Stopped. Your settings are kept.")).to_be_visible()
