import math
from functools import partial

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

import tailscope as ts
from tailscope.garch import likelihood
from tailscope.timeseries.optimiser import covariance_at, maximise
from tailscope.timeseries.residual_tail import tail_above, top_threshold, weighted_tail
from tests.core.timeseries import simulated
from tests.reference import assert_agrees, each_entry, load_series, series_of

SP500 = load_series("sp500_daily.csv", "close", "log_loss")
RECENT = SP500.iloc[-2500:]
FULL = {"innovations": "t", "autoregressive": True, "asymmetric": True}


@each_entry("garch11")
def test_agrees_with_fgarch(entry):
    student = "dof" in entry["values"]
    fit = ts.fit_garch(series_of(entry), innovations="t" if student else "normal")
    assert_agrees(
        entry,
        **{name: getattr(fit, name) for name in fit.standard_errors},
        loglik=fit.log_likelihood,
        next_day_sigma=fit.next_volatility,
    )
    assert fit.warnings == ()


def test_full_model_agrees_with_arch_on_percent_returns():
    fit, returns = ts.fit_garch(100 * RECENT, **FULL), -100 * RECENT
    theirs = arch_model(returns, mean="AR", lags=1, o=1, dist="t").fit(disp="off", backcast=returns.var())
    np.testing.assert_allclose(fit.parameters["estimate"], theirs.params * [-1, 1, 1, 1, 1, 1, 1], 2e-3, 1e-4)
    np.testing.assert_allclose(fit.parameters["se"], theirs.std_err, rtol=0.03)
    forecast = theirs.forecast()
    assert fit.next_variance == pytest.approx(forecast.variance.iloc[-1, 0], rel=1e-3)
    assert fit.next_mean == pytest.approx(-forecast.mean.iloc[-1, 0], abs=1e-3)
    assert fit.log_likelihood == pytest.approx(theirs.loglikelihood, abs=0.01)


@pytest.mark.parametrize("factor", [1e-6, 1e9])
@pytest.mark.parametrize("options", [{}, FULL])
def test_only_the_units_change(factor, options):
    fit, scaled = ts.fit_garch_evt(RECENT, **options), ts.fit_garch_evt(factor * RECENT, **options)
    assert scaled.garch.persistence == pytest.approx(fit.garch.persistence, abs=1e-5)
    assert scaled.garch.mu / factor == pytest.approx(fit.garch.mu, rel=1e-2)
    assert scaled.value_at_risk(0.99) / factor == pytest.approx(fit.value_at_risk(0.99), rel=1e-4)
    assert scaled.warnings == fit.warnings


def test_recovers_asymmetry_and_an_autoregressive_mean():
    losses = simulated.garch(np.random.default_rng(0), 8000, alpha=0.03, gamma=0.12, dof=6)
    for t in range(1, losses.size):
        losses[t] += 5 + 0.6 * losses[t - 1]
    found = ts.fit_garch(losses, **FULL).parameters
    assert (abs(found["estimate"] - [5, 0.6, 0.03, 0.03, 0.12, 0.88, 6]) < 3.5 * found["se"]).all()


def test_filter_uses_only_earlier_losses():
    fit, changed = ts.fit_garch(RECENT.iloc[:1000], **FULL), RECENT.copy()
    changed.iloc[1200:] *= 30
    pd.testing.assert_frame_equal(
        fit.filter(changed).iloc[:1201], fit.filter(RECENT).iloc[:1201], check_exact=True
    )
    assert fit.filter(RECENT)["variance"].iloc[1000] == fit.next_variance
    assert fit.filter(RECENT.iloc[:1])["variance"].iloc[0] == fit.variance.iloc[0]


def test_noise_has_a_constant_variance_rather_than_an_arbitrary_beta():
    fit = ts.fit_garch(np.random.default_rng(0).normal(size=2000))
    assert fit.long_run_variance == pytest.approx(fit.sample_variance, rel=0.05)
    assert "does not respond" in fit.warnings[0]


def test_a_search_that_stays_at_its_start_is_flagged(monkeypatch):
    from arch.univariate.base import ARCHModel

    fit = ARCHModel.fit
    monkeypatch.setattr(likelihood, "maximise", partial(maximise, most_steps=1))
    monkeypatch.setattr(ARCHModel, "fit", lambda model, **options: fit(model, **options, tol=1e9))
    assert "did not reach an optimum" in ts.fit_garch(RECENT, asymmetric=True).warnings[0]


def test_a_failed_hessian_gives_no_errors():
    data = np.random.default_rng(0).normal(size=50)

    def of_sum(point, weight=1.0):
        misses = data - point.sum()
        return -weight * np.sum(misses**2) / 2, weight * np.tile(misses, (point.size, 1))

    best = maximise(of_sum, np.zeros(1), np.array([-9.0]), np.array([9.0])).point
    assert covariance_at(of_sum, best) == pytest.approx(1 / 50)
    assert np.isnan(covariance_at(of_sum, np.r_[best, 0])).all()  # only the sum is identified
    assert np.isnan(covariance_at(partial(of_sum, weight=1e14), best)).all()


@pytest.mark.parametrize(
    ("losses", "message"),
    [(RECENT[:99], "at least 100"), (np.zeros(500), "constant"), (RECENT[::-1], "time order")],
)
def test_refuses_what_it_cannot_fit(losses, message):
    with pytest.raises(ts.InputError, match=message):
        ts.fit_garch(losses)


def test_warns_of_runs_of_zero_returns():
    losses = RECENT.to_numpy().copy()
    losses[500:560] = 0
    assert "60 times in a row" in ts.fit_garch(losses).warnings[-1]


def test_garch_evt_finds_the_true_next_risk():
    losses, volatility = simulated.garch_with_volatility(np.random.default_rng(1), 30_001, dof=6)
    fit, truth = ts.fit_garch_evt(losses[:-1]), stats.t(6, scale=volatility[-1] * math.sqrt(4 / 6))
    var = truth.ppf(0.99)
    assert fit.value_at_risk(0.99) == pytest.approx(var, rel=0.05)
    assert fit.expected_shortfall(0.99) == pytest.approx(truth.expect(lb=var, conditional=True), rel=0.06)
    assert (losses[:-1] > fit.value_at_risk_history(0.99)).mean() == pytest.approx(0.01, rel=0.15)
    low, high = fit.intervals(0.99)[0].low, fit.intervals(0.99)[0].high
    assert low < fit.value_at_risk(0.99) < high


def test_simulation_agrees_with_the_closed_forms():
    fit = ts.fit_garch_evt(RECENT)
    one, garch = fit.horizon_risk(0.99, 1), fit.garch
    assert abs(one.value_at_risk - fit.value_at_risk(0.99)) < 4 * one.value_at_risk_se
    assert abs(one.expected_shortfall - fit.expected_shortfall(0.99)) < 4 * one.expected_shortfall_se
    fading = garch.persistence ** np.arange(10)
    variance = np.sum(fading * garch.next_variance + (1 - fading) * garch.long_run_variance)
    assert fit.simulate(10).var() == pytest.approx(variance, rel=0.04)


def test_simulation_errors_match_the_spread_over_seeds():
    fit = ts.fit_garch_evt(RECENT)
    runs = pd.DataFrame(fit.horizon_risk(0.95, 5, paths=4000, seed=seed) for seed in range(100))
    for figure in ("value_at_risk", "expected_shortfall"):
        assert runs[f"{figure}_se"].mean() == pytest.approx(runs[figure].std(), rel=0.25)
    with pytest.raises(ts.InputError, match="too few"):
        fit.horizon_risk(0.99999)


def test_spliced_tail_is_right_on_both_sides_of_the_threshold():
    values, levels = np.random.default_rng(2).exponential(size=200_000), np.array([0.5, 0.85, 0.9, 0.99])
    truth = -np.log1p(-levels)
    mixed = np.r_[values, values + 50], np.repeat([0.7, 0.0], values.size)
    for tail in (tail_above(values, top_threshold(values, 0.1)), weighted_tail(*mixed, 0.1)):
        np.testing.assert_allclose(tail.risk(levels), [truth, truth + 1], rtol=0.015)
        np.testing.assert_allclose(tail.survival(tail.quantile(levels)), 1 - levels, rtol=1e-6)
