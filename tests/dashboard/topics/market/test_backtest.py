import numpy as np
import pandas as pd
import pytest

import tailscope as ts
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.source import SecondFile
from tailscope_dashboard.topics.market.backtest import choices as runs
from tailscope_dashboard.topics.market.backtest.findings import own_finding
from tailscope_dashboard.topics.market.backtest.tables import forecast_table
from tailscope_dashboard.topics.market.backtest.topic import BACKTEST
from tailscope_dashboard.topics.market.point_process.choices import PointProcessChoices
from tailscope_dashboard.topics.market.specification import BacktestChoices
from tests.core.timeseries import simulated
from tests.dashboard.pages import assert_topic_travels, checked, example, open_page, text_of, uploaded, widget

LOSSES, VOLATILITY = (x / 100 for x in simulated.garch_with_volatility(np.random.default_rng(0), 1500))
VAR, ES = 1.645 * VOLATILITY, 2.063 * VOLATILITY
DATES = pd.bdate_range("2015-01-01", periods=LOSSES.size)
HOSTILE = "=<i>VaR</i> *95*"


def returns_with(dates=DATES, **columns):
    frame = pd.DataFrame({"date": dates, "r": -LOSSES, **columns})
    return uploaded(frame, column="r", kind="returns", tail="lower")


def finished(analysis):
    runs.RUN.start(analysis)
    analysis.jobs["backtest"].finished.wait()
    return analysis


def test_the_page_opens_with_a_run_and_drops_it_when_the_settings_change():
    analysis = example("sp500")
    app = open_page("backtest", analysis)
    normal = ts.backtest_var(analysis.series.losses, "normal").breaches[0.99].sum()
    assert f"Normal {normal} Rejected: too many breaches" in text_of(app)
    assert "GARCH-EVT" in text_of(app)
    checked(widget(app, "number_input", "Window").set_value(4500).run())
    assert not app.metric
    checked(widget(app, "button", "Run the backtest").click().run())
    assert "in 530 days" in text_of(app)


@pytest.mark.parametrize(
    ("tab", "expected"),
    [
        ("Verdicts and ranking", "Rank by joint loss"),
        ("Validation", "Is the ranking significant?"),
        ("Tests", "Acerbi-Székely"),
        ("What drives breaches?", "HAC"),
    ],
)
def test_each_tab_draws(tab, expected):
    analysis = returns_with()
    analysis.choose(BacktestChoices, level=0.95, model="gone", covariate="column:gone")
    assert expected in text_of(open_page("backtest", analysis, tab))


def test_a_column_in_negative_percent_for_the_next_day_is_read_visibly():
    analysis = returns_with(**{HOSTILE: np.r_[-100 * VAR[1:], -9]})
    analysis.choose(BacktestChoices, models=())
    analysis.choose(runs.OwnVarChoices, level=0.95, lag=1)
    app = open_page("backtest", analysis, "Your own VaR")
    checked(widget(app, "selectbox", "VaR column").set_value(HOSTILE).run())
    assert f"Your VaR {(LOSSES > VAR)[1:].sum()} " in text_of(app)
    read_as = f"in row {DATES[-2].date()} is read as a VaR of {VAR[-1]:.2%} for row {DATES[-1].date()}"
    assert f"{-100 * VAR[-1]:.5f} {read_as}" in text_of(app)
    checked(widget(app, "selectbox", "Units").set_value(1.0).run())
    assert "Check its sign and units" in text_of(app)


def test_a_column_from_a_second_file_meets_the_loss_of_its_own_date():
    file = SecondFile("var.csv", pd.DataFrame({"date": DATES, "mine": VAR}).to_csv(index=False).encode())
    analysis = Analysis.of(returns_with().source.with_second_file("covariates", file))
    analysis.choose(runs.OwnVarChoices, column="mine", level=0.95)
    np.testing.assert_allclose(runs.own_var(analysis).var[:-1], VAR[:-1])


def test_backtest_travels_with_repeated_dates_and_its_script_prints_the_counts():
    gappy = np.where(np.arange(VAR.size) % 50 == 0, np.nan, 100 * VAR)
    analysis = returns_with(DATES[np.arange(DATES.size) // 2], mine=gappy, my_es=100 * ES)
    analysis.choose(
        BacktestChoices, models=("normal", "point_process"), levels=(0.99,), level=0.95, growing=True
    )
    analysis.choose(runs.OwnVarChoices, column="mine", es_column="my_es", level=0.95)
    analysis.choose(PointProcessChoices, form="scaled", location=("log:rolling",))
    printed = assert_topic_travels(finished(analysis), BACKTEST)
    evaluations = runs.contest(analysis, 0.95).evaluations
    assert list(evaluations) == ["normal", "point_process", "own"]
    for model, found in evaluations.items():
        assert found.n_forecasts == 735
        assert (
            f"{model} breaches {found.n_breaches} {found.verdict} Kupiec p {found.kupiec.p_value}" in printed
        )


def test_the_download_holds_the_librarys_forecasts():
    analysis = finished(returns_with())
    table, test = (
        forecast_table(analysis).frame,
        ts.backtest_var(analysis.series.losses, window=750, growing=True),
    )
    assert table["Date"].tolist() == test.var.index.tolist()
    np.testing.assert_allclose(table["GARCH-EVT 99% VaR (%)"], 100 * test.var[0.99])
    assert table["GARCH-EVT 95% breach"].sum() == test.breaches[0.95].sum()


@pytest.mark.parametrize(
    ("rows", "message"), [(15, "leaves none to forecast"), (130, "GARCH-EVT was not run")]
)
def test_a_short_series_explains_itself(rows, message):
    analysis = uploaded(pd.DataFrame({"loss": LOSSES[:rows]}), kind="values", tail="upper")
    assert message in text_of(open_page("backtest", analysis))


def test_the_verdict_on_a_desk_leads_with_its_worst_fact():
    var = 2.4 * VOLATILITY
    var[300:500] *= 0.5
    analysis = returns_with(mine=var)
    analysis.choose(runs.OwnVarChoices, column="mine")
    red = (pd.Series(var < LOSSES).rolling(250).sum() >= 10).sum()
    assert (
        f"its traffic light was red on {red} days" in own_finding(analysis, runs.own_var(analysis)).sentence
    )
    var[LOSSES.argmax()] = LOSSES.max() / 99
    analysis = returns_with(mine=var)
    analysis.choose(runs.OwnVarChoices, column="mine")
    sentence = own_finding(analysis, runs.own_var(analysis)).sentence
    assert sentence.startswith("At 99%, your VaR fails its backtest: one loss was 99 times its VaR")
