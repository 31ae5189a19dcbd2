import re

import numpy as np
import pandas as pd
import pytest

import tailscope as ts
from tailscope_dashboard.model.position import PositionChoices
from tailscope_dashboard.topics.market import specification as spec
from tailscope_dashboard.topics.market import timeline
from tailscope_dashboard.topics.market.backtest import choices as runs
from tailscope_dashboard.topics.market.point_process.choices import PointProcessChoices, process_of
from tailscope_dashboard.topics.market.point_process.details import coefficient_table
from tailscope_dashboard.topics.market.point_process.findings import previewer
from tailscope_dashboard.topics.market.point_process.topic import POINT_PROCESS
from tailscope_dashboard.topics.market.specification import VolatilityChoices, residual_tail
from tailscope_dashboard.topics.market.volatility.details import description, model_tables
from tailscope_dashboard.topics.market.volatility.findings import volatility_finding
from tailscope_dashboard.topics.market.volatility.forecast import outlook, risk_at, track_record
from tailscope_dashboard.topics.market.volatility.topic import VOLATILITY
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


@pytest.mark.parametrize("shared", [True, False])
def test_the_parameters_on_show_are_those_of_the_forecast(shared):
    returns = np.insert(simulated.garch(np.random.default_rng(0), 2100, dof=6) / 100, 1700, np.zeros(40))
    analysis = uploaded(pd.DataFrame({"r": returns}), column="r", kind="returns", tail="upper")
    analysis.choose(VolatilityChoices, model="garch_evt", innovations="t", asymmetric=True, shared=shared)
    dynamics = outlook(analysis).ensemble.members[0].filtered.dynamics
    shown = model_tables(analysis)[1].frame.set_index("Parameter")["Estimate"]
    for name in ("alpha", "gamma", "beta", "dof"):
        assert shown[name] == getattr(dynamics, name)
    assert f"the last {1000 if shared else 2140:,} " in description(analysis)
    assert spec.residuals(analysis).size == (1000 if shared else 2140) - 40


def wild_prices(tail="lower"):
    losses = simulated.garch(np.random.default_rng(0), 1200, dof=5) / 10
    frame = pd.DataFrame(
        {"date": pd.bdate_range("2015-01-01", periods=1200), "close": np.exp(-losses.cumsum())}
    )
    return uploaded(frame, kind="prices", tail=tail)


def test_volatility_page_shows_the_librarys_figures_and_follows_the_residual_threshold():
    analysis = example("sp500")
    losses = analysis.series.losses
    app = open_page("volatility", analysis, "Residual threshold")
    assert app.metric[0].value == f"{-np.expm1(-ts.forecast_var(losses).value_at_risk):.2%}"
    checked(widget(app, "number_input", "Threshold (SD)").set_value(2.0).run())
    share = (spec.residuals(analysis) > 2).mean()
    assert app.metric[0].value == f"{-np.expm1(-ts.forecast_var(losses, tail_share=share).value_at_risk):.2%}"
    assert runs.run_settings(analysis)["tail_share"] == share
    checked(widget(app, "number_input", "Level").set_value(90.0).run())
    assert "lies below the residuals' threshold" in text_of(app)


@pytest.mark.parametrize("choices", [{}, {"model": "garch_evt", "asymmetric": True, "autoregressive": True}])
def test_the_figure_its_verdict_and_the_backtest_page_have_one_specification(choices):
    analysis = returns_with()
    analysis.choose(VolatilityChoices, level=0.975, **choices)
    model = spec.forecast_model(analysis)
    alone = track_record(analysis)
    run = runs.RUN.plan(analysis)().by_model[model]
    assert run.var[0.975].equals(alone.test.var[0.975])
    assert f"{alone.evaluation.n_breaches} breaches against" in volatility_finding(analysis).sentence
    # One more row, and the backtest itself forecasts the day that the page does.
    longer = ts.backtest_var(np.append(analysis.series.losses, 0.0), model, **runs.run_settings(analysis))
    assert risk_at(analysis, 0.975)[0].value == pytest.approx(longer.var[0.975].iloc[-1], rel=1e-3)


@pytest.mark.parametrize(("tail", "sign", "side"), [("lower", -1, "long"), ("upper", 1, "short")])
def test_a_position_loses_its_true_share_in_money(tail, sign, side):
    analysis = wild_prices(tail)
    analysis.choose(PositionChoices, size=2e6, currency="EUR")
    finding = volatility_finding(analysis)
    forecast = ts.forecast_var(analysis.series.losses, **spec.model_settings(analysis))
    shown = {metric.label: metric.value for metric in finding.metrics}
    assert shown["99% VaR"].value == pytest.approx(2e6 * sign * np.expm1(sign * forecast.value_at_risk))
    assert sign * (shown["10-day ES"].value - 2e6 * forecast.horizon_risk().expected_shortfall) > 2e5
    assert "EUR" in finding.sentence
    assert f"of the {side} position" in finding.sentence


def test_turning_short_keeps_the_position():
    analysis = wild_prices()
    analysis.choose(PositionChoices, size=2e6, currency="*EUR*")
    app = open_page("volatility", analysis)
    checked(widget(app, "button_group", "Side").set_value("short").run())
    assert "*EUR*" in text_of(app)
    assert "of the short position" in text_of(app)


def test_an_older_file_keeps_its_whole_record_figure_and_its_linear_process():
    analysis = returns_with()
    losses = analysis.series.losses
    analysis.choose(
        VolatilityChoices, **VolatilityChoices.before_format_2, autoregressive=False, asymmetric=True
    )
    analysis.choose(spec.BacktestChoices, models=("point_process",), growing=False, refit_every=300)
    assert risk_at(analysis, 0.99) == ts.fit_garch_evt(losses, asymmetric=True).intervals(0.99)
    assert track_record(analysis).test.growing
    linear = ts.backtest_var(losses, "point_process_linear", window=600, refit_every=300)
    assert runs.RUN.plan(analysis)().by_model["point_process"].var.equals(linear.var)


@pytest.mark.parametrize("form", ["scaled", "linear"])
def test_the_backtest_takes_the_point_process_pages_covariates(form):
    analysis = returns_with(rate=np.random.default_rng(1).normal(size=1200))
    analysis.choose(PointProcessChoices, form=form, location=("column:rate",))
    model = "point_process" if form == "scaled" else "point_process_linear"
    analysis.choose(spec.BacktestChoices, models=(model,))
    terms = runs.own_settings(analysis)[model]["terms"]
    assert terms["location"] == list(process_of(analysis).fit.terms["location"]) == ["Previous rate"]
    assert terms["log_scale"] == ([] if form == "scaled" else ["log_garch_volatility"])


@pytest.mark.parametrize(
    ("page", "tab", "expected"),
    [
        ("volatility", "Model", "Threshold GARCH"),
        ("volatility", "Is a static model enough?", "volatility that comes in spells"),
        ("point_process", "Coefficients", "Location (volatilities)"),
        ("point_process", "Over time", "Exceedance rate"),
        ("point_process", "Residual checks", "The gaps follow the model"),
    ],
)
def test_each_tab_gives_its_reading(page, tab, expected):
    assert expected in text_of(open_page(page, returns_with(), tab))


@pytest.mark.parametrize("shared", [True, False])
def test_volatility_travels_and_its_script_prints_the_figures(shared):
    analysis = wild_prices()
    options = {"model": "garch_evt", "innovations": "t", "asymmetric": True}
    analysis.choose(VolatilityChoices, **options, shared=shared, horizon=5, seed=3)
    residual_tail(analysis).set_count(80)
    printed = assert_topic_travels(analysis, VOLATILITY)
    shown = {
        metric.label: metric.value.value
        for metric in volatility_finding(analysis).metrics[:4]
        if "VaR" in metric.label
    }
    assert shown["99% VaR"] == pytest.approx(printed_percent(printed, "Next VaR and ES Estimate.value="))
    assert shown["5-day VaR"] == pytest.approx(printed_percent(printed, "value_at_risk="))
    assert f"Its backtest {track_record(analysis).evaluation.n_breaches} " in printed


def test_a_slider_moves_the_point_process_var_by_the_formula():
    analysis = example("sp500")
    app = open_page("point_process", analysis)
    latest = figures(app)
    forecast = ts.forecast_var(analysis.series.losses, "point_process")
    assert latest["99% VaR"] == f"{-np.expm1(-forecast.value_at_risk):.2%}"
    dragged = previewer(analysis)({"volatility": 2.0}).finding
    checked(app.slider[0].set_value(2.0).run())
    location, log_scale, shape = coefficient_table(analysis).frame["Estimate"]
    var = 0.02 * (location + np.exp(log_scale) / shape * ((-252 * np.log(0.99)) ** -shape - 1))
    assert figures(app)["99% VaR"] == dragged.metrics[2].value == f"{-np.expm1(-var):.2%}"
    assert figures(checked(widget(app, "button", "Back to the latest").click().run())) == latest
    checked(widget(app, "button_group", "Form").set_value("linear").run())
    checked(app.slider[0].set_value(0.5).run())
    assert "lies below the threshold" in text_of(app)


def test_a_files_own_columns_are_lagged_and_joined_ones_are_not():
    analysis = example("sp500")
    table = timeline.covariate_table(analysis, ["column:Volume", "column:aaa_yield"])
    given = analysis.series.covariates
    np.testing.assert_array_equal(table["Previous Volume"][1:], given["Volume"][:-1])
    np.testing.assert_array_equal(table["aaa_yield"], given["aaa_yield"])


@pytest.mark.parametrize("form", ["scaled", "linear"])
def test_point_process_travels_with_a_hostile_column(form):
    analysis = returns_with(**{HOSTILE: np.random.default_rng(1).normal(size=1200)})
    terms = (f"column:{HOSTILE}", "column:gone", "log:rolling")
    analysis.choose(PointProcessChoices, form=form, location=terms, what_if={"rolling": 1.5, "garch": 1e9})
    printed = assert_topic_travels(analysis, POINT_PROCESS)
    shown = POINT_PROCESS.section(analysis).finding.metrics[2].value
    assert shown.value == pytest.approx(
        analysis.units.factor / 100 * printed_percent(printed, "VaR 0.99 Estimate.value=")
    )
    app = open_page("point_process", analysis)
    assert f"Previous {HOSTILE}" in text_of(app)
    assert not any("<b>*x*" in item.value for item in [*app.markdown, *app.caption])


@pytest.mark.parametrize("name", ["danish", "forest_fires", "river"])
@pytest.mark.parametrize("topic", [VOLATILITY, POINT_PROCESS], ids=lambda topic: topic.name)
def test_data_that_are_no_market_get_a_result_and_a_warning(name, topic):
    finding = topic.brief(example(name)).finding
    assert "1 in 100" in finding.sentence
    assert {"unsuited_record", "autocorrelated", "poor_process_fit"} & {
        each.code for each in finding.warnings
    }


@pytest.mark.parametrize("page", ["volatility", "point_process", "backtest"])
def test_interleaved_or_sorted_series_are_refused(page):
    claims = pd.DataFrame({"loss": np.sort(np.random.default_rng(0).pareto(2, 300))})
    assert "sorted by size" in text_of(open_page(page, uploaded(claims)))
    prices = np.exp(np.random.default_rng(0).normal(0, 0.01, (300, 2)).cumsum(axis=0))
    frame = pd.DataFrame(prices, columns=["A", "B"]).assign(date=pd.date_range("2020-01-01", periods=300))
    assert "several series side by side" in text_of(
        open_page(page, uploaded(frame, column=["A", "B"], kind="values"))
    )


def test_a_very_long_series_uses_its_latest_part_and_says_so(monkeypatch):
    monkeypatch.setattr(timeline, "MOST_IN_TIME", 700)
    analysis = returns_with()
    assert "latest 700 of 1,200" in text_of(open_page("volatility", analysis))
    assert "losses = series.losses.iloc[-700:]" in VOLATILITY.section(analysis).script
