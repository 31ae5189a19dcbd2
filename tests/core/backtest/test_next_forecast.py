import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

import tailscope as ts
from tailscope.backtest.models import MODELS
from tailscope.cautions import only
from tailscope.garch.level import volatility_level
from tests.core.backtest.forecast_ranges import against_truth
from tests.reference import load_series

SP500 = load_series("sp500_daily.csv", "close", "log_loss")
LOSSES = SP500.iloc[-700:]
KNOWN = pd.DataFrame({"size": LOSSES.abs().shift(), "noise": np.random.default_rng(0).normal(size=700)})
KNOWN.iloc[[300, 560], 1] = np.nan
WITH_GARCH = {"location": ["garch_volatility", "noise"], "log_scale": ["log_garch_volatility"]}
SPECIFICATIONS = [
    *((model, {}) for model in MODELS),
    ("garch_evt", {"innovations": "t", "autoregressive": True, "asymmetric": True}),
    ("ensemble", {"autoregressive": True, "growing": True, "tail_share": 0.15}),
    ("point_process", {"covariates": KNOWN}),
    ("point_process_linear", {"covariates": KNOWN, "terms": WITH_GARCH}),
]


def up_to(settings, rows):
    return settings | ({"covariates": KNOWN[:rows]} if "covariates" in settings else {})


@pytest.mark.parametrize(("model", "settings"), SPECIFICATIONS)
def test_a_forecast_is_its_backtests_forecast_for_that_day(model, settings):
    test = ts.backtest_var(LOSSES, model, 0.99, 500, 60, **settings)
    for day in (500, 591, 680):
        forecast = ts.forecast_var(LOSSES[:day], model, 0.99, 500, refit_every=60, **up_to(settings, day + 1))
        tested = test.var[0.99].iloc[day - 500], test.es[0.99].iloc[day - 500]
        assert (forecast.value_at_risk, forecast.expected_shortfall) == pytest.approx(tested, rel=1e-9)


@pytest.mark.parametrize(("model", "settings"), SPECIFICATIONS[len(MODELS) :])
def test_options_and_covariates_do_not_look_ahead(model, settings):
    changed = settings | (
        {"covariates": pd.concat([KNOWN[:592], 5 + KNOWN[592:]])} if "covariates" in settings else {}
    )
    before = ts.backtest_var(LOSSES, model, 0.99, 500, 60, **settings)
    after = ts.backtest_var(pd.concat([LOSSES[:591], -9 * LOSSES[591:]]), model, 0.99, 500, 60, **changed)
    np.testing.assert_array_equal(after.var[:92], before.var[:92])
    assert after.var.iloc[92, 0] != before.var.iloc[92, 0]


def with_gpd_tail(residuals):
    z = np.sort(residuals)
    return z[-101] + stats.genpareto.ppf(0.9, *stats.genpareto.fit(z[-100:] - z[-101], floc=0))


def by_arch(losses, **model):
    """arch lets falls move volatility more, so it is given returns."""
    fit = arch_model(-losses, o=1, dist="t", **model).fit(disp="off", backcast=losses.var())
    forecast = fit.forecast()
    residuals = -fit.std_resid[~np.isnan(fit.std_resid)]
    return np.sqrt(forecast.variance.iloc[-1, 0]) * with_gpd_tail(residuals) - forecast.mean.iloc[-1, 0]


def test_the_ensemble_and_its_members_agree_with_arch_pandas_and_scipy():
    losses = 100 * SP500["2003":"2006"].to_numpy()[-1000:]
    shocks = losses - losses.mean()
    volatility = pd.Series(np.r_[losses[:30].var(), shocks**2]).ewm(alpha=0.06, adjust=False).mean() ** 0.5
    theirs = {
        "ewma_evt": losses.mean() + volatility.iloc[-1] * with_gpd_tail(shocks / volatility[:-1]),
        "gjr_evt": by_arch(losses, power=2.0),
        "tgarch_evt": by_arch(losses, power=1.0),
    }
    theirs["ensemble"] = np.mean(list(theirs.values()))
    assert {model: ts.forecast_var(losses, model).value_at_risk for model in theirs} == pytest.approx(
        theirs, 0.01
    )
    options = {"innovations": "t", "autoregressive": True, "asymmetric": True}
    full = ts.forecast_var(losses, "garch_evt", **options).value_at_risk
    assert full == pytest.approx(by_arch(losses, power=2.0, mean="AR", lags=1), rel=0.01)


def test_the_ensemble_finds_the_true_next_risk_and_its_range_covers_it():
    outcome = against_truth(np.random.default_rng(0), 80, "GJR-t")
    assert outcome["ratio"] == pytest.approx(1, abs=0.06)
    assert outcome["covered"] >= 0.875  # the 0.5% point of binomial(80, 0.95)


def test_a_series_whose_volatility_never_changes_is_told_so():
    noise = np.random.default_rng(0).standard_t(4, 1000)
    assert [warning.code for warning in ts.forecast_var(noise).warnings] == ["constant_volatility"]


@pytest.mark.parametrize("side", ["long", "short"])
def test_shares_of_value_are_averaged_after_converting(side):
    losses = 6 * SP500["2003":"2006"]
    forecast = ts.forecast_var(losses, level=0.975)
    sign = -1 if side == "long" else 1
    var, es = forecast.intervals(side=side)
    assert var.value == pytest.approx(sign * np.expm1(sign * forecast.value_at_risk))
    assert sign * (es.value - sign * np.expm1(sign * forecast.expected_shortfall)) > 0  # Jensen
    assert es.low < es.value < es.high
    one = forecast.horizon_risk(1, side=side)
    assert abs(one.value_at_risk - var.value) < 4 * one.value_at_risk_se
    assert abs(one.expected_shortfall - es.value) < 4 * one.expected_shortfall_se


def test_compounded_simple_losses_give_the_horizon_of_their_logarithms():
    logs = 4 * SP500["2003":"2006"]
    simple = ts.forecast_var(-np.expm1(-logs), "ewma_evt")
    truth = ts.forecast_var(logs, "ewma_evt").horizon_risk(20, side="long", paths=20_000).value_at_risk
    compounded = simple.horizon_risk(20, side="long", compound=True, paths=20_000).value_at_risk
    summed = simple.horizon_risk(20, paths=20_000).value_at_risk
    assert compounded == pytest.approx(truth, rel=0.04)
    assert summed > 1.05 * compounded


def test_the_scaled_point_process_stays_positive_and_follows_a_crash():
    crash = SP500["1983":"1988"]
    test = ts.backtest_var(crash, "point_process", [0.975, 0.99])
    assert (test.var > 0).all(axis=None)
    ratio = test.var[0.99] / ts.backtest_var(crash, "garch_evt", 0.99).var[0.99]
    assert ratio.between(0.5, 2).all()
    forecast = ts.forecast_var(crash[:"1987-10-19"], "point_process")
    at = {"volatility": forecast.volatility}
    assert forecast.process.value_at_risk(0.99, at) == pytest.approx(forecast.value_at_risk)
    assert forecast.process.losses.index[-1] == pd.Timestamp("1987-10-19")


def test_the_linear_point_process_says_when_it_misbehaves():
    becalmed = np.r_[SP500["2006":"2009"], 0.1 * SP500["2010":"2010-03"]]
    assert (ts.backtest_var(becalmed, "point_process", 0.99).var > 0).all(axis=None)
    test = ts.backtest_var(becalmed, "point_process_linear", 0.99)
    count = (test.var[0.99] <= 0).sum()
    assert f"zero or negative in {count} forecasts" in only(test.warnings, "nonpositive_var")[0]


def test_a_window_that_cannot_be_fitted_falls_back_on_an_earlier_one():
    forecast = ts.forecast_var(np.r_[LOSSES, np.zeros(210)], "ewma_evt", window=200)
    assert {"failed_fit", "stale_values"} <= {warning.code for warning in forecast.warnings}
    assert forecast.intervals()[0].value == pytest.approx(forecast.value_at_risk)


@pytest.mark.parametrize("failures", [3, 30, 50])
def test_it_falls_back_on_the_same_window_as_the_backtest(failures):
    """A window needs 50 losses that move. The last loss is what both forecast."""
    losses = np.r_[LOSSES[:300], np.zeros(150 + failures), 1.0]
    test = ts.backtest_var(losses, "ewma_evt", 0.99, 200, 1)
    assert test.n_failed == failures
    assert ts.forecast_var(losses[:-1], "ewma_evt", window=200).value_at_risk == test.var.iloc[-1, 0]


def test_volatility_against_its_long_run_level_is_that_of_the_regimes():
    losses = ts.load_example("oil").losses.iloc[-1200:]
    assert volatility_level(losses).ratio ** 2 == pytest.approx(
        ts.fit_regimes(losses).next_variance, rel=1e-3
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"losses": LOSSES[:60]}, "at least 100"),
        ({"losses": np.sort(LOSSES)}, "sorted by size"),
        ({"losses": np.zeros(500)}, "constant"),
        ({"level": [0.95, 0.99]}, "finite number"),
        ({"level": 0.01}, "give 0.99"),
        ({"innovations": "ged"}, "Unknown innovations"),
        ({"model": "point_process", "covariates": KNOWN}, "a last one for the observation to forecast"),
    ],
)
def test_refuses_what_it_cannot_forecast(arguments, message):
    with pytest.raises(ts.InputError, match=message):
        ts.forecast_var(**{"losses": LOSSES, **arguments})
