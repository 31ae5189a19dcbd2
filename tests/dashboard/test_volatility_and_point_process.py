import re

import numpy as np
import pandas as pd
import pytest

import tailscope as ts
from tailscope_dashboard.analysis import timeline
from tailscope_dashboard.analysis.point_process import PointProcessChoices, point_process_fit
from tailscope_dashboard.analysis.volatility import VolatilityChoices, residual_tail
from tailscope_dashboard.findings.point_process import POINT_PROCESS, coefficient_table
from tailscope_dashboard.findings.volatility import VOLATILITY
from tests.core.timeseries import simulated
from tests.dashboard.pages import assert_topic_travels, checked, example, open_page, text_of, uploaded, widget

HOSTILE = "=<b>*x*</b> [a](b) %{y}"


def returns_with(**columns):
    returns = simulated.garch(np.random.default_rng(0), 1200) / 100
    return uploaded(pd.DataFrame({"r": returns, **columns}), column="r", kind="returns", tail="upper")


def figures(app):
    return {metric.label.replace("\\", ""): metric.value.replace("\\", "") for metric in app.metric}


def printed_percent(printed, pattern):
    return 100 * float(re.search(pattern + r"([\d.]+)", printed)[1])


def test_volatility_page_shows_the_librarys_figures_and_follows_the_residual_threshold():
    analysis = example("sp500")
    app, losses = open_page("volatility", analysis, "Residual threshold"), analysis.series.losses
    assert app.metric[0].value == f"{100 * ts.fit_garch_evt(losses).value_at_risk(0.99):.3f}%"
    checked(widget(app, "number_input", "Threshold (SD)").set_value(2.0).run())
    assert app.metric[0].value == f"{100 * ts.fit_garch_evt(losses, 2.0).value_at_risk(0.99):.3f}%"
    checked(widget(app, "number_input", "Level").set_value(90.0).run())
    assert "lies below the residuals' threshold" in text_of(app)


@pytest.mark.parametrize(
    ("page", "tab", "expected"),
    [
        ("volatility", "GARCH fit", "Half of a shock to volatility fades"),
        ("volatility", "Is a static model enough?", "volatility that comes in spells"),
        ("point_process", "Coefficients", "No covariates"),
        ("point_process", "Over time", "Exceedance rate"),
        ("point_process", "Residual checks", "The gaps follow the model"),
    ],
)
def test_each_tab_gives_its_reading(page, tab, expected):
    assert expected in text_of(open_page(page, returns_with(), tab))


def test_volatility_travels_and_its_script_prints_the_figures():
    analysis = returns_with()
    analysis.choose(VolatilityChoices, innovations="t", asymmetric=True, horizon=5, seed=3)
    residual_tail(analysis).set_count(80)
    printed = assert_topic_travels(analysis, VOLATILITY)
    shown = {metric.label: metric.value for metric in VOLATILITY.section(analysis).finding.metrics}
    assert shown["99% VaR"] == f"{printed_percent(printed, 'Next VaR and ES Estimate.value='):.3f}%"
    assert shown["5-observation VaR"] == f"{printed_percent(printed, 'value_at_risk='):.2f}%"


def test_a_slider_moves_the_point_process_var_by_the_formula():
    analysis = example("sp500")
    app = open_page("point_process", analysis)
    latest = figures(app)
    checked(app.slider[0].set_value(3.0).run())
    a, b, c, d, shape = coefficient_table(analysis).frame["Estimate"]
    days = point_process_fit(analysis).observations_per_year
    for level in (0.9, 0.95, 0.99):
        var = a + 3 * b + np.exp(c) * 3**d / shape * ((-days * np.log(level)) ** -shape - 1)
        assert figures(app)[f"{level:.0%} VaR"] == f"{var:.3f}%"
    checked(app.slider[0].set_value(0.5).run())
    assert "lies below the threshold" in text_of(app)
    assert figures(checked(widget(app, "button", "Back to the latest").click().run())) == latest


def test_a_files_own_columns_are_lagged_and_joined_ones_are_not():
    analysis = example("sp500")
    table = timeline.covariate_table(analysis, ["column:Volume", "column:aaa_yield"])
    given = analysis.series.covariates
    np.testing.assert_array_equal(table["Previous Volume"][1:], given["Volume"][:-1])
    np.testing.assert_array_equal(table["aaa_yield"], given["aaa_yield"])


def test_point_process_travels_with_a_hostile_column():
    analysis = returns_with(**{HOSTILE: np.random.default_rng(1).normal(size=1200)})
    terms = (f"column:{HOSTILE}", "column:gone", "log:rolling")
    analysis.choose(PointProcessChoices, location=terms, what_if={"rolling": 1.5, "garch": 1e9})
    printed = assert_topic_travels(analysis, POINT_PROCESS)
    shown = POINT_PROCESS.section(analysis).finding.metrics[2].value
    assert shown == f"{printed_percent(printed, 'VaR 0.99 Estimate.value='):.3f}%"
    app = open_page("point_process", analysis)
    assert f"Previous {HOSTILE}" in text_of(app)
    assert not any("<b>*x*" in item.value for item in [*app.markdown, *app.caption])


@pytest.mark.parametrize("name", ["danish", "forest_fires", "river"])
@pytest.mark.parametrize("topic", [VOLATILITY, POINT_PROCESS], ids=lambda topic: topic.name)
def test_data_that_are_no_market_get_a_result_and_a_warning(name, topic):
    finding = topic.section(example(name)).finding
    assert "1 in 100" in finding.sentence
    assert finding.warnings


@pytest.mark.parametrize("page", ["volatility", "point_process", "backtest"])
def test_interleaved_series_are_refused(page):
    prices = np.exp(np.random.default_rng(0).normal(0, 0.01, (300, 2)).cumsum(axis=0))
    frame = pd.DataFrame(prices, columns=["A", "B"]).assign(date=pd.date_range("2020-01-01", periods=300))
    assert "several series side by side" in text_of(
        open_page(page, uploaded(frame, column=["A", "B"], kind="prices"))
    )


def test_a_very_long_series_uses_its_latest_part_and_says_so(monkeypatch):
    monkeypatch.setattr(timeline, "MOST_IN_TIME", 700)
    analysis = returns_with()
    assert "latest 700 of 1,200" in text_of(open_page("volatility", analysis))
    assert "losses = series.losses.iloc[-700:]" in VOLATILITY.section(analysis).script
