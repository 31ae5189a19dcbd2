import numpy as np
import pytest
from scipy import optimize, stats

import tailscope as ts
from tailscope.tails.goodness import fitted_against_observed, fitted_density
from tailscope.thresholds import curves


def book(shape=0.4, size=600, seed=0):
    """Claims with three policy limits, and which of them stopped there."""
    rng = np.random.default_rng(seed)
    limits = stats.genpareto.ppf(rng.choice([0.6, 0.9, 0.98], size), shape)
    losses = np.minimum(stats.genpareto.rvs(shape, size=size, random_state=rng), limits)
    return losses, losses == limits


def cost(losses, censored, shape, scale):
    peer = stats.genpareto(shape, scale=scale)
    return -peer.logpdf(losses[~censored]).sum() - peer.logsf(losses[censored]).sum()


@pytest.mark.parametrize("shape", [-0.3, 0, 0.4, 1.2])
def test_the_fit_matches_scipy_in_any_units(shape):
    losses, censored = book(shape)
    peer_shape, _, peer_scale = stats.genpareto.fit(
        stats.CensoredData.right_censored(losses, censored), floc=0
    )
    for factor in 1e-6, 1e9:
        fit = ts.fit_gpd(factor * losses, 0, censored=censored)
        assert (fit.shape, fit.scale / factor) == pytest.approx((peer_shape, peer_scale), abs=1e-3)


def test_errors_and_profile_bounds_follow_the_censored_likelihood():
    losses, censored = book()
    fit = ts.fit_gpd(losses, 0, censored=censored)
    assert fit.log_likelihood == pytest.approx(-cost(losses, censored, fit.shape, fit.scale))
    shape = ts.risk_intervals(fit).shape()
    for bound in shape.low, shape.high:
        lowest = optimize.minimize_scalar(
            lambda s, x=bound: cost(losses, censored, x, s), bounds=(0.5, 2)
        ).fun
        assert 2 * (lowest + fit.log_likelihood) == pytest.approx(3.841, abs=0.02)
    assert shape.high - shape.low == pytest.approx(3.92 * fit.shape_se, rel=0.03)
    assert ts.risk_intervals(fit, "bootstrap", repeats=150).tails.shape.std() == pytest.approx(
        fit.shape_se, rel=0.2
    )


def test_rate_and_plots_are_kaplan_meiers():
    losses, censored = book(size=1000)
    peer = stats.ecdf(stats.CensoredData.right_censored(losses, censored)).sf
    fit = ts.fit_gpd(losses, 2, censored=censored)  # above the lowest limit
    assert fit.rate == pytest.approx(peer.evaluate(2))
    table = fitted_against_observed(fit).query("not censored")
    np.testing.assert_allclose(
        fit.rate * table["observed_survival"], peer.evaluate(table["observed"]), atol=0.003
    )
    assert np.mean(table["observed"].between(table["low"], table["high"])) > 0.9
    density = fitted_density(fit)
    assert density["observed"].sum() == pytest.approx(density["fitted"].sum(), rel=0.05)


def test_the_test_of_fit_does_not_blame_the_limits():
    books = [book(seed=seed) for seed in range(60)]
    assert np.mean([ts.fit_gpd(x, 0, censored=flags).goodness.rejected for x, flags in books]) <= 0.08
    assert np.mean([ts.fit_gpd(x, 0).goodness.rejected for x, _ in books]) > 0.9
    humped = np.minimum(stats.gamma.rvs(3, size=300, random_state=0), 6)
    assert ts.fit_gpd(humped, 0, censored=humped == 6).goodness.rejected


def test_curves_allow_for_censoring():
    losses, censored = book(0.2, 20_000)
    assert curves.mean_residual_life(losses, [0.5], censored)["value"][0] == pytest.approx(
        1.1 / 0.8, rel=0.05
    )
    assert curves.parameter_stability(losses, [0.5], censored)[0]["value"][0] == pytest.approx(0.2, abs=0.05)
    test = ts.fit_gpd(losses, 0.5, censored=censored).goodness
    assert curves.goodness_by_threshold(losses, [0.5], censored)["p_value"][0] == test.p_value


def test_methods_that_cannot_allow_for_it_say_so():
    losses, censored = book()
    for result in (
        ts.fit_gpd(losses, 1, "pwm", censored=censored),
        ts.select_threshold(losses, censored=censored),
    ):
        assert "censoring_ignored" in [warning.code for warning in result.warnings]
    with pytest.raises(ts.InputError, match="cannot allow for censored"):
        ts.risk_intervals(ts.fit_gpd(losses, 1, censored=censored), "threshold_bootstrap", losses=losses)
