"""Volatility, the next VaR and ES, and their ranges, against arch, pandas, SciPy and worked examples."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats
from statsmodels.tsa.stattools import acf

import tailscope as ts
from tailscope.garch.ensemble import Ensemble, Member, _widened
from tailscope.garch.filters import Dynamics, Filtered, ewma_filter, fitted_sample, half_life
from tailscope.garch.fit import parameters_of
from tailscope.garch.level import steady_volatility, volatility_level
from tests.core.timeseries import simulated
from tests.scipy_tails import evenly_spread, figures_of

LOSSES = simulated.garch(np.random.default_rng(0), 1500, gamma=0.06, beta=0.82)
RESIDUALS = evenly_spread(stats.t(5), 1000)
THRESHOLD = stats.t(5).ppf(0.9)


def drifting(losses, mu, phi):
    """An AR(1) with these shocks."""
    series = [mu / (1 - phi)]
    for shock in losses:
        series.append(mu + phi * series[-1] + shock)
    return np.array(series[1:])


def member(mean, volatility, residuals=RESIDUALS, threshold=THRESHOLD):
    """One whose mean and volatility stay at these values."""
    dynamics = Dynamics(mean, 0.0, volatility**2, 0.0, 0.0, 0.0)
    means, path = np.full(residuals.size + 1, mean), np.full(residuals.size + 1, volatility)
    return Member("", Filtered(dynamics, mean + volatility * residuals, means, path), threshold)


@pytest.mark.parametrize(("persistence", "steps"), [(0.0, 0), (0.25, 0.5), (0.5**0.01, 100), (1.0, np.inf)])
def test_half_life(persistence, steps):
    assert half_life(persistence) == pytest.approx(steps)


@pytest.mark.parametrize(("power", "persistence", "volatility"), [(2, 0.8, 3.7**0.5), (1, 0.75, 2.0)])
def test_the_first_day_follows_an_average_one(power, persistence, volatility):
    dynamics = Dynamics(1.0, 0.2, 0.5, 0.1, 0.2, 0.6, power=power)
    assert dynamics.persistence == pytest.approx(persistence)
    assert dynamics.opening(3.0, 2.0) == pytest.approx((1.6, volatility))


@pytest.mark.parametrize("power", [1, 2])
def test_a_rescaled_filter_follows_archs_in_the_new_units(power):
    """arch lets falls move volatility more, so it is given returns."""
    model = arch_model(-LOSSES, mean="AR", lags=1, o=1, power=power)
    theirs = model.fix([-0.05, 0.3, 0.04, 0.03, 0.2, 0.8])
    means, volatility = 7 + 3 * (LOSSES + theirs.resid)[1:], 3 * theirs.conditional_volatility[1:]
    dynamics = Dynamics(0.05, 0.3, 0.04, 0.03, 0.2, 0.8, power=power).rescaled(7.0, 3.0)
    found = dynamics.paths(7 + 3 * LOSSES[1:], means[0], volatility[0], np.zeros(means.size, np.int64))
    np.testing.assert_allclose(np.array(found)[:, :-1], [means, volatility])


@pytest.mark.parametrize("autoregressive", [False, True])
def test_ewma_is_that_of_pandas(autoregressive):
    losses = drifting(3 * LOSSES[:200], 2.0, 0.5)
    phi = acf(losses, nlags=1)[1] if autoregressive else 0.0
    means = losses.mean() + phi * np.r_[0.0, losses - losses.mean()]
    squares = pd.Series(losses - means[:-1]) ** 2
    first = (squares.loc[1:30].mean() + squares.loc[1:].mean()) / 2
    variances = pd.Series([first, *squares]).ewm(alpha=0.06, adjust=False).mean()
    found = ewma_filter(losses, autoregressive)
    np.testing.assert_allclose([found.means, found.volatility**2], [means, variances])


def test_errors_and_p_values_are_archs_far_from_a_mean_of_zero():
    losses = drifting(2 * LOSSES, 1.5, 0.4)
    theirs = arch_model(-losses, mean="AR", lags=1, o=1).fit(disp="off", backcast=losses.var())
    fit = ts.fit_garch(losses, autoregressive=True, asymmetric=True)
    for table in (fit.parameters, parameters_of(fit.filtered, autoregressive=True, asymmetric=True)):
        np.testing.assert_allclose(table["se"], theirs.std_err, rtol=0.01)
        np.testing.assert_allclose(table["p_value"], theirs.pvalues, rtol=0.05, atol=1e-6)
    np.testing.assert_allclose(fit.residuals[100:], -theirs.std_resid[100:], atol=2e-3)
    np.testing.assert_allclose(fit.variance[100:], theirs.conditional_volatility[100:] ** 2, rtol=2e-3)
    assert fit.long_run_variance == pytest.approx(
        theirs.forecast(horizon=500).residual_variance.iloc[-1, -1], 2e-3
    )
    assert (fit.sample_mean, fit.sample_variance) == pytest.approx((losses.mean(), losses.var()))


def test_the_long_run_level_is_where_archs_forecast_settles():
    losses = 5 + 3 * LOSSES
    ahead = arch_model(losses).fit(disp="off", backcast=losses.var()).forecast(horizon=500).variance
    now, long_run = ahead.iloc[-1, [0, -1]] ** 0.5
    found = volatility_level(losses)
    assert (found.now, found.long_run, found.ratio) == pytest.approx((now, long_run, now / long_run), 2e-4)


def test_the_average_variance_stands_in_where_shocks_never_fade():
    losses = LOSSES * np.geomspace(0.3, 10, LOSSES.size)
    theirs = arch_model(losses).fit(disp="off", backcast=losses.var())
    assert theirs.params["alpha[1]"] + theirs.params["beta[1]"] > 0.999
    average = np.mean(theirs.conditional_volatility**2)
    assert volatility_level(losses).long_run ** 2 == pytest.approx(average, rel=0.01)


def test_a_steady_volatility_is_the_standard_deviation():
    values = np.array([1.0, 7.0, 1.0, 7.0])
    steady = steady_volatility(values)
    assert (steady.centre, steady.long_run_variance, steady.path(values).tolist()) == (4, 9, [3] * 5)


@pytest.mark.parametrize(
    ("runs", "length", "student", "size"),
    [(1, 6, True, 206), (2, 5, True, 204), (1, 7, True, 200), (2, 5, False, 210)],
)
def test_a_t_is_fitted_to_two_rows_of_each_run_if_there_are_many_repeats(runs, length, student, size):
    """Four rows in 206 are under 2%, and six in 210 are over. A run of seven is stale."""
    losses = np.insert(LOSSES[:200], np.repeat([50, 120][:runs], length), 0.0)
    assert fitted_sample(losses, student)[0].size == size


def test_garch_evt_is_archs_filter_with_scipys_tail():
    losses = 5 + 3 * LOSSES
    theirs = arch_model(losses).fit(disp="off", backcast=losses.var())
    threshold = np.quantile(theirs.std_resid, 0.9)
    tail = stats.genpareto(
        *stats.genpareto.fit(theirs.std_resid[theirs.std_resid > threshold], floc=threshold)
    )
    var, mu = tail.ppf(0.9), theirs.params["mu"]
    expected = mu + theirs.forecast().variance.iloc[-1, 0] ** 0.5 * np.array(
        [var, tail.expect(lb=var, conditional=True)]
    )
    fit = ts.fit_garch_evt(losses)
    assert [fit.value_at_risk(0.99), fit.expected_shortfall(0.99)] == pytest.approx(expected, rel=1e-3)
    np.testing.assert_allclose(
        fit.value_at_risk_history(0.99), mu + theirs.conditional_volatility * var, 1e-3
    )


def test_one_member_has_the_ranges_of_a_static_fit_to_its_losses():
    static = ts.risk_intervals(ts.fit_gpd(0.01 + 0.05 * RESIDUALS, 0.01 + 0.05 * THRESHOLD))
    alone = Ensemble((member(0.01, 0.05),))
    var, es = alone.intervals(0.99)
    assert figures_of(var) == pytest.approx(figures_of(static.value_at_risk(0.99)))
    assert figures_of(es) == pytest.approx(figures_of(static.expected_shortfall(0.99)))
    assert alone.members[0].n_exceedances == 100
    for side in ("long", "short"):
        share = static.shortfall_share(0.99, short=side == "short")
        assert figures_of(alone.intervals(0.99, side)[1]) == pytest.approx(figures_of(share))


@pytest.mark.parametrize("side", [None, "long"])
def test_below_the_threshold_the_figures_are_the_samples_and_have_no_range(side):
    truth = stats.t(5, 0.01, 0.05)
    share = (lambda loss: 1 - np.exp(-loss)) if side else (lambda loss: loss)
    var, es = Ensemble((member(0.01, 0.05),)).intervals(0.8, side)
    assert var.value == pytest.approx(share(truth.ppf(0.8)), rel=3e-3)
    assert es.value == pytest.approx(truth.expect(share, lb=truth.ppf(0.8), conditional=True), rel=5e-3)
    assert np.isnan([var.low, var.high, es.low, es.high]).all()


def test_disagreement_widens_each_side_like_an_independent_error():
    """The members' standard deviation gives a margin of 12, and 5-12-13 and 9-12-15 are right triangles."""
    by_member = 100 + np.array([-12, 0, 12]) / stats.norm.ppf(0.975)
    assert _widened(np.array([100.0, 95.0, 109.0]), by_member) == pytest.approx([100, 87, 115], abs=1e-3)


@pytest.mark.parametrize("side", [None, "long", "short"])
def test_an_ensembles_range_is_that_of_its_mean_member_and_of_their_disagreement(side):
    members = member(0.005, 0.027), member(0.015, 0.033)
    together = Ensemble(members).intervals(0.99, side)
    middle = Ensemble((member(0.01, 0.03),)).intervals(0.99, side)
    apart = [Ensemble((each,)).intervals(0.99, side) for each in members]
    for figure in [1] if side else [0, 1]:  # a VaR is widened before it becomes a share
        value, *ends = figures_of(together[figure])
        assert value == pytest.approx(middle[figure].value)
        added = (np.array(ends) - value) ** 2 - (np.array(figures_of(middle[figure])[1:]) - value) ** 2
        variance = stats.tvar([each[figure].value for each in apart])
        assert added == pytest.approx(stats.chi2.ppf(0.95, 1) * variance, rel=1e-3)


def test_a_long_position_loses_at_most_its_value():
    wild = Ensemble((member(0.0, 0.2), member(0.0, 2.0)))
    assert wild.intervals(0.99, "long")[1].high == 1
    risk = wild.horizon_risk(0.99, 2, side="long", compound=True, paths=2000)
    assert (risk.value_at_risk, risk.expected_shortfall) == (1, 1)


def test_the_heaviest_tail_decides_whether_the_shortfall_is_finite():
    heavy = member(0.0, 0.01, evenly_spread(stats.pareto(0.7), 1000), stats.pareto(0.7).ppf(0.9))
    ensemble = Ensemble((member(0.0, 0.01), heavy))
    assert ensemble.horizon_risk(0.9, 1, paths=200).expected_shortfall == np.inf
    assert ensemble.horizon_risk(0.9, 1, side="long", paths=200).expected_shortfall < 1


def test_a_short_positions_ten_worst_paths_count_as_the_tenth():
    alone = member(0.0, 0.3)
    worst = np.sort(np.exp(alone.simulate(1, 2000, 0)) - 1)[-20:]
    risk = Ensemble((alone,)).horizon_risk(0.99, 1, side="short", paths=2000)
    assert risk.expected_shortfall == pytest.approx(stats.mstats.winsorize(worst, (0, 9 / 20)).mean())


def test_progress_runs_evenly_through_the_members_and_their_days():
    shares = []
    Ensemble((member(0.0, 1.0), member(0.0, 2.0))).horizon_risk(0.9, 4, paths=200, progress=shares.append)
    assert shares == pytest.approx(np.arange(8) / 8)
