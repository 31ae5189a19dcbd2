import numpy as np
import pytest
from statsmodels.tsa.stattools import pacf

from tailscope.timeseries import series_checks as checks
from tailscope.timeseries.volatility import rolling_volatility
from tests.core.timeseries import simulated
from tests.reference import assert_agrees, each_entry, series_of


@each_entry("adf")
def test_adf(entry):
    values, lags = series_of(entry).to_numpy(), entry["settings"]["lags"]
    for name, trend in (("trend", "ct"), ("constant", "c")):
        found = checks.adf(values, lags, trend)
        assert_agrees(entry, **{f"statistic_{name}": found.statistic, f"p_value_{name}": found.p_value})


@each_entry("shapiro_wilk")
def test_shapiro_wilk(entry):
    found = checks.shapiro_wilk(series_of(entry).to_numpy()[: entry["settings"]["first_rows"]])
    assert_agrees(entry, statistic=found.statistic, p_value=found.p_value)


@each_entry("arch_lm")
def test_arch_lm(entry):
    found = [checks.arch_lm(series_of(entry).to_numpy(), lags) for lags in entry["settings"]["lags"]]
    assert_agrees(entry, statistic=[x.statistic for x in found], p_value=[x.p_value for x in found])


@each_entry("ljung_box_jarque_bera")
@pytest.mark.parametrize("factor", [1, 1e-6, 1e9])
def test_ljung_box_and_jarque_bera(entry, factor):
    found = checks.check_series(factor * series_of(entry), entry["settings"]["lags"])
    assert_agrees(entry, ljung_box=found.ljung_box.statistic, jarque_bera=found.jarque_bera.statistic)


def test_correlograms_show_clustering_in_the_squares():
    losses = simulated.garch(np.random.default_rng(0), 5000)
    table = checks.correlograms(losses)
    np.testing.assert_allclose(table["pacf"], pacf(losses, 30, method="ywm")[1:], atol=1e-10)
    assert (table["acf_squared"] > table["bound"]).head(10).all()


@pytest.mark.parametrize("values", [np.arange(200.0), np.tile([1.0, -1.0], 100), np.eye(200)[0]])
def test_degenerate_series_are_tested_as_far_as_they_can_be(values):
    assert checks.check_series(values).shapiro_wilk.rejects
    assert np.isfinite(checks.correlograms(values)).all(axis=None)


def test_rolling_volatility_leaves_out_the_day_itself():
    losses = np.r_[np.random.default_rng(0).normal(size=50), np.full(30, 0.1)]
    found = rolling_volatility(losses)
    assert found[:21].isna().all()
    assert found[40] == pytest.approx(losses[19:40].std(ddof=1))
    assert found.iloc[-1] == 0
