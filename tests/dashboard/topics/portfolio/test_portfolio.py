"""The Portfolio page, and a portfolio as the series of everything else."""

import numpy as np
import pandas as pd
import pytest

import tailscope as ts
from tailscope.portfolio.holdings import Holdings
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.position import position_of
from tailscope_dashboard.model.source import Source
from tailscope_dashboard.topics.portfolio.topic import PORTFOLIO
from tailscope_dashboard.ui.visitor import COOKIE
from tailscope_dashboard.visitors.workspace import VISITORS
from tests.dashboard.pages import assert_topic_travels, checked, example, open_page, text_of, uploaded, widget

ODD = "<img src=x> **'b'**"


@pytest.fixture(scope="module")
def prices():
    rng = np.random.default_rng(0)
    returns = 0.006 * (rng.standard_t(5, (900, 1)) + rng.standard_t(5, (900, 4)))
    dates = pd.bdate_range("2020-01-01", periods=900, name="date")
    frame = pd.DataFrame((50 * np.exp(returns.cumsum(axis=0))).round(3), dates, ["AAA", "BBB", ODD, "NEW"])
    frame.iloc[:500, 3] = np.nan
    return frame


def chosen(app):
    return VISITORS.workspace(app.session_state[COOKIE]).chosen


def click(app, label):
    return checked(widget(app, "button", label).click().run())


def type_holdings(app, text):
    app.text_area[0].set_value(text)
    return click(app, "Use these holdings")


@pytest.mark.parametrize(
    ("tab", "shown"),
    [
        ("Contributions", "All holdings"),
        ("Tail dependence", "The closest pairs"),
        ("Worst days and spells", "2008-09-29"),
        ("Dates dropped", "No price"),
    ],
)
def test_the_page_opens_on_its_example(tab, shown):
    text = text_of(open_page("portfolio", tab=tab))
    assert "On its worst 2.5% of days" in text
    assert shown in text


def test_a_preview_becomes_the_series_and_a_short_history_can_be_left_out(prices):
    analysis = uploaded(prices.reset_index())
    app = open_page("portfolio", analysis)
    assert "preview" in text_of(app)
    assert "NEW start late" in text_of(app)
    assert PORTFOLIO.section(analysis) is None

    click(app, "Use this portfolio")
    assert chosen(app).series.losses.size == 399
    click(app, "Leave out NEW")
    expected = ts.portfolio_losses(prices, {"AAA": 1, "BBB": 1, ODD: 1})
    np.testing.assert_allclose(chosen(app).series.losses, expected, atol=1e-15)
    assert (chosen(app).units.symbol, chosen(app).series.record) == ("%", "market")
    assert "scaled to 100%" in text_of(app)

    click(app, "Undo")
    assert chosen(app).series.losses.size == 399
    click(app, "Stop using the portfolio")
    assert chosen(app).series.column == analysis.series.column


def test_holdings_that_cannot_be_used_show_no_result_and_offer_a_cure(prices):
    app = open_page("portfolio", uploaded(prices.reset_index()))
    type_holdings(app, "AAA 4000\nBBB -4000\nXYZ 100")
    assert "no prices for XYZ" in text_of(app)
    assert not app.metric
    click(app, "Leave out XYZ")
    assert "sum to zero" in text_of(app)
    assert chosen(app).source.holdings is None

    click(app, "Add cash")
    returns = prices.pct_change().iloc[1:]
    np.testing.assert_allclose(chosen(app).series.losses, returns["BBB"] - returns["AAA"], atol=1e-15)
    assert position_of(chosen(app)).size == 4000
    assert "name none of the assets" in text_of(type_holdings(app, "XYZ 1\nZYX 2"))


def test_uploaded_quantities_of_a_long_file_are_saved_and_scripted(prices):
    long = prices.rename_axis(columns="ticker").stack().dropna().rename("close").reset_index()
    app = open_page("portfolio", uploaded(long, period=["2020-03-01", None]))
    holdings = pd.DataFrame({"Name": ["AAA", ODD], "Shares": [300, -100]}).to_csv(index=False).encode()
    checked(
        widget(app, "file_uploader", "Upload holdings").set_value(("book.csv", holdings, "text/csv")).run()
    )

    amounts = {"AAA": 300 * prices["AAA"].iloc[-1], ODD: -100 * prices[ODD].iloc[-1]}
    shortfall = ts.risk_contributions(prices["2020-03-01":], amounts).sum()
    analysis = chosen(app)
    share, money = PORTFOLIO.section(analysis).finding.metrics[:2]
    assert share.value.value == pytest.approx(100 * shortfall)
    assert money.value.value == pytest.approx(shortfall * sum(amounts.values()))
    printed = assert_topic_travels(analysis, PORTFOLIO)
    assert float(printed.split("Historical ES")[1].split()[0]) == pytest.approx(shortfall)
    for chart in PORTFOLIO.section(analysis).charts:
        assert "<img" not in str(chart.figure.to_plotly_json())


@pytest.mark.parametrize("name", ["danish", "river", "sp500"])
def test_other_data_are_not_taken_for_assets(name):
    app = open_page("portfolio", example(name))
    assert "two or more assets" in text_of(app)
    assert not app.metric


def test_one_holding_and_a_few_days_still_give_a_section(prices):
    source = Source("a.csv", prices[:8].to_csv().encode(), holdings=Holdings({"AAA": 1.0}))
    finding = PORTFOLIO.section(Analysis.of(source)).finding
    assert "few_exceedances" in [warning.code for warning in finding.warnings]


@pytest.mark.parametrize("name", ["a.zip", "a.csv.gz", "a.json", "USC001.dly"])
def test_the_script_keeps_a_file_s_extension(name):
    assert list(Source(name, b"").files()) == [name]
