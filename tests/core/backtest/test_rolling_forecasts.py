import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

import tailscope as ts
from tailscope.backtest import models, refits
from tailscope.backtest.comparison import backtest_models
from tests.core.timeseries import simulated
from tests.reference import load_series

SP500 = load_series("sp500_daily.csv", "close", "log_loss")
SHORT = SP500.iloc[-800:]
LEVELS = [0.95, 0.99, 0.995]
each_model = pytest.mark.parametrize("model", models.MODELS)


@each_model
@pytest.mark.parametrize("growing", [False, True])
def test_no_forecast_sees_its_own_day_or_later(model, growing):
    def run(losses):
        return ts.backtest_var(losses, model, [0.6, 0.9, *LEVELS, 0.9999], 500, 60, growing=growing)

    before = run(SHORT)
    assert before.var.index.equals(SHORT.index[500:])
    assert (np.diff(before.var, axis=1) > 0).all()
    assert (before.es >= before.var).all(axis=None)
    for t in (500, 560, 591):  # the first forecast, a refit, and between refits
        after, known = run(pd.concat([SHORT[:t], 0.05 - 9 * SHORT[t:-7]])), t - 499
        np.testing.assert_array_equal(after.var[:known], before.var[:known])
        np.testing.assert_array_equal(after.es[:known], before.es[:known])
        assert not after.var.equals(before.var[:-7])


@each_model
def test_only_the_units_change(model):
    fractions = ts.backtest_var(SHORT, model, LEVELS, 500, 100)
    for factor in (1e-6, 1e9):
        scaled = ts.backtest_var(factor * SHORT, model, LEVELS, 500, 100)
        np.testing.assert_allclose(scaled.var / factor, fractions.var, rtol=1e-3)


def test_garch_evt_passes_kupiec_on_the_sp500_in_fractions_and_percentages():
    test = ts.backtest_var(SP500, "garch_evt", LEVELS, window=1000, refit_every=20)
    assert test.var.shape == (16_345, 3)
    assert not any(test.evaluate(level).kupiec.rejects for level in LEVELS)
    np.testing.assert_allclose(test.breaches.sum(), [814, 173, 95], atol=5)
    assert ts.backtest_var(100 * SP500, "garch_evt", LEVELS).breaches.equals(test.breaches)
    assert ts.backtest_var(SP500, "normal", 0.99).evaluate(0.99).verdict == "too_many"


@pytest.mark.parametrize(
    ("model", "window", "refit_every", "breaches"),
    [
        ("normal", 1000, 20, [844, 347, 260]),
        ("historical", 1000, 20, [905, 247, 151]),
        (
            "point_process_linear",
            2521,
            250,
            [977, 151, 74],
        ),  # 21 days of each window only give the volatility
    ],
)
def test_breaches_on_the_sp500_match_an_independent_trial(model, window, refit_every, breaches):
    assert ts.backtest_var(SP500, model, LEVELS, window, refit_every).breaches.sum().tolist() == breaches


@pytest.mark.parametrize("model", ["garch_normal", "garch_t", "filtered_historical", "garch_evt"])
def test_garch_forecasts_agree_with_arch_and_scipy(model):
    losses = 100 * SP500.to_numpy()[-1040:]
    ours = ts.backtest_var(losses, model, 0.99, 1000, 20).var[0.99]
    for end in (1000, 1020):
        window = losses[end - 1000 : end + 20]
        garch = arch_model(window, dist="t" if model == "garch_t" else "normal")
        fit = garch.fit(disp="off", last_obs=1000, backcast=window[:1000].var())
        z = np.sort(fit.std_resid[:1000])
        quantile = {
            "garch_normal": stats.norm.ppf(0.99),
            "garch_t": garch.distribution.ppf(0.99, fit.params[4:]),
            "filtered_historical": np.quantile(z, 0.99),
            "garch_evt": z[-101] + stats.genpareto.ppf(0.9, *stats.genpareto.fit(z[-100:] - z[-101], floc=0)),
        }[model]
        volatility = np.sqrt(fit.forecast(start=999).variance.to_numpy()[:20, 0])
        np.testing.assert_allclose(
            ours.loc[end : end + 19], fit.params["mu"] + volatility * quantile, rtol=2e-3
        )


def test_t_risk_is_for_unit_variance():
    truth = stats.t(5, scale=1 / stats.t(5).std())
    var, es = models.t_risk(np.array([0.99]), 5)
    assert (var[0], es[0]) == pytest.approx((truth.ppf(0.99), truth.expect(lb=var[0], conditional=True)))


def test_the_regime_model_holds_on_switching_data():
    losses, _ = simulated.switching_garch(np.random.default_rng(0), 8000)
    test = ts.backtest_var(losses, "regime_garch_evt", [0.95, 0.99], 3000, 1000)
    plain = ts.backtest_var(losses, "garch_evt", [0.95, 0.99], 3000, 1000)
    for level in test.var:
        assert test.evaluate(level).conditional_coverage.p_value > 0.01
        assert test.evaluate(level).quantile_loss < plain.evaluate(level).quantile_loss


@each_model
def test_runs_of_zeros_keep_the_last_good_fit(model):
    values = SP500.to_numpy()
    losses = np.r_[np.zeros(300), values[:500], np.zeros(400), values[500:800]]
    test = ts.backtest_var(losses, model, 0.99, 300, 100)
    assert 0 < test.n_failed < test.n_refits
    assert test.var.index[0] > 300
    assert test.var.index.equals(pd.RangeIndex(test.var.index[0], losses.size))
    assert np.isfinite(test.var).all(axis=None)
    assert test.warnings[0].code == "failed_windows"
    assert "400 times in a row" in test.warnings[-1]


def test_threads_change_nothing(monkeypatch):
    alone = ts.backtest_var(SHORT, window=500, refit_every=2)
    monkeypatch.setattr(refits, "_THREADED_FROM", 0)
    assert ts.backtest_var(SHORT, window=500, refit_every=2).var.equals(alone.var)


def test_progress_can_stop_a_run():
    seen = []

    def stop(done):
        seen.append(done)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ts.backtest_var(SP500, refit_every=1, progress=stop)
    assert seen[0] < 0.1


def test_one_model_that_cannot_run_does_not_stop_the_others():
    found = backtest_models(SHORT, ["normal", "regime_garch_evt"], window=100)
    assert list(found.by_model) == ["normal"]
    assert "at least 250" in found.refusals["regime_garch_evt"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"window": 800}, "leaves none to forecast"),
        ({"window": 20}, "at least 100"),
        ({"model": "egarch"}, "Unknown model"),
        ({"levels": [99]}, "between 0 and 1"),
        ({"levels": [0.01]}, "give 0.99"),
        ({"levels": []}, "no levels"),
        ({"refit_every": 0}, "refit interval"),
        ({"tail_share": 10}, "tail share"),
        ({"losses": np.sort(SHORT)}, "sorted by size"),
        ({"model": "point_process", "terms": {"location": ["rate"]}}, "no covariate 'rate'"),
        ({"model": "point_process", "terms": {"scale": []}}, "Unknown parameter"),
        ({"losses": np.r_[np.zeros(509), 1.0]}, "could not be fitted to any window"),
    ],
)
def test_refuses_unusable_settings(arguments, message):
    with pytest.raises(ts.InputError, match=message):
        ts.backtest_var(**{"losses": SHORT, "window": 500, **arguments})


@pytest.mark.parametrize("options", [{}, {"innovations": "t", "asymmetric": True}], ids=["garch", "gjr_t"])
def test_a_refit_leaves_a_peak_of_the_likelihood_that_another_has_overtaken(options):
    """Many of these windows have two peaks: one slow to forget, and one quick."""
    losses = ts.load_example("oil").losses.to_numpy()
    rolled = ts.backtest_var(losses, "garch_evt", 0.99, 1000, 20, **options).var.to_numpy()[::20, 0]
    windows = [losses[end - 1000 : end] for end in range(1000, losses.size, 20)]
    fresh = [ts.forecast_var(window, "garch_evt", **options).value_at_risk for window in windows]
    np.testing.assert_allclose(rolled, fresh, rtol=0.005)
