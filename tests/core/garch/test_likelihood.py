import itertools

import numpy as np
import pytest
from arch import arch_model
from scipy import optimize, signal, stats

from tailscope.garch.likelihood import Form
from tests.reference import load_series

SP500 = load_series("sp500_daily.csv", "close", "log_loss").to_numpy()
X = stats.zscore(SP500[-700:])
POINT = np.array([0.05, 0.1, 0.04, 0.05, 0.2, 0.93, 0.2])
SWITCHES = list(itertools.product([False, True], repeat=3))
each_garch = pytest.mark.parametrize("form", [Form(2, *switches) for switches in SWITCHES], ids=str)
each_form = pytest.mark.parametrize(
    "form", [Form(power, *switches) for power in (1, 2) for switches in SWITCHES], ids=str
)


def arch_fit(x, form, **options):
    """arch lets falls move volatility more, so it is given returns."""
    shape = {"lags": int(form.autoregressive), "o": int(form.asymmetric)}
    model = arch_model(-x, mean="AR", dist="t" if form.student else "normal", **shape)
    return model.fit(disp="off", backcast=1.0, **options)


def in_arch_terms(form, point):
    mu, *others = form.coefficients(point)
    return np.array([-mu, *others])[form.free]


@each_garch
def test_the_likelihood_is_archs(form):
    point = POINT[form.free]
    theirs = arch_fit(X, form, starting_values=in_arch_terms(form, point), tol=1e9)
    np.testing.assert_array_equal(theirs.params, in_arch_terms(form, point))
    assert form.likelihood(X, point)[0] == pytest.approx(theirs.loglikelihood, abs=1e-8)


def test_threshold_garch_has_the_densities_of_a_plain_loop():
    form = Form(1, asymmetric=True, student=True, autoregressive=True)
    mu, phi, omega, alpha, gamma, beta, dof = form.coefficients(POINT)
    volatility = [omega + 0.75 * (alpha + gamma / 2) + beta]
    shocks = X[1:] - mu - phi * X[:-1]
    for shock in shocks[:-1]:
        volatility.append(omega + (alpha + gamma * (shock > 0)) * abs(shock) + beta * volatility[-1])
    expected = stats.t.logpdf(shocks, dof, scale=np.array(volatility) / stats.t(dof).std())
    densities = np.empty(shocks.size)
    assert form.likelihood(X, POINT, densities)[0] == pytest.approx(expected.sum())
    np.testing.assert_allclose(densities, expected)


def test_a_long_record_does_not_overflow_the_product_of_its_states():
    x = stats.zscore(SP500)
    for variance in (0.3, 3.0):
        expected = stats.norm.logpdf(x, scale=variance**0.5).sum()
        assert Form().likelihood(x, np.array([0.0, variance, 0.0, 0.0]))[0] == pytest.approx(expected)


@each_form
def test_scores_are_the_derivatives_of_the_likelihood(form):
    point = POINT[form.free]
    numeric = optimize.approx_fprime(point, lambda at: form.likelihood(X, at)[0])
    np.testing.assert_allclose(form.likelihood(X, point)[1].sum(1), numeric, rtol=1e-4, atol=1e-3)


@each_garch
def test_the_search_climbs_as_high_as_archs(form):
    for start in range(0, 16_000, 4000):
        x = stats.zscore(SP500[start : start + 1000])
        ours = form.best_point(x)
        assert ours.converged
        assert ours.log_likelihood >= arch_fit(x, form).loglikelihood - 1e-3


@each_garch
def test_the_bounds_are_those_of_stationarity(form):
    _, _, _, alpha, gamma, beta, _ = form.coefficients(form.high)
    assert 0.999 < alpha + gamma / 2 + beta < 1
    assert beta >= 0


def test_threshold_garch_settles_on_a_kink_at_a_peak_that_scipy_cannot_better():
    """A river that recedes for weeks has many values near its mean, and the peak often lies on one."""
    form, rng, kinks = Form(1, asymmetric=True, student=True), np.random.default_rng(0), 0
    for _ in range(20):
        x = stats.zscore(np.exp(signal.lfilter([0.1], [1, -0.99], rng.standard_normal(500))))
        best = form.best_point(x)
        assert best.converged
        kinks += np.abs(x - best.point[0]).min() < 1e-9
        nearby = optimize.minimize(
            lambda point, x=x: -form.likelihood(x, point)[0],
            best.point,
            method="Nelder-Mead",
            bounds=optimize.Bounds(form.low, form.high),
            options={"initial_simplex": best.point - 1e-4 * np.eye(7, 6)},
        )
        assert -nearby.fun < best.log_likelihood + 0.01
    assert kinks >= 3
