"""The point process against SciPy's GEV, whose power is the distribution of one observation."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import tailscope as ts
from tailscope.point_process import likelihood as poisson

PER_YEAR, THRESHOLD = 100, 4.0
RNG = np.random.default_rng(0)
X, VOLATILITY = RNG.uniform(2, 8, 3000), RNG.uniform(0.5, 3, 3000)
AT = {"x": 7.0, "volatility": 2.0}


def annual_maximum(coefficients, x):
    location, log_scale, shape = (a + b * x for a, b in np.reshape(coefficients, (3, 2)))
    return stats.genextreme(-shape, location, np.exp(log_scale))


def daily_quantile(coefficients, x, level):
    return annual_maximum(coefficients, x).ppf(level**PER_YEAR)


SCALED = daily_quantile([9.0, 0.3, 0.5, 0.05, 0.05, 0.01], X, RNG.uniform(0.01, 1, 3000))


def log_likelihood(coefficients):
    """Exceedances of x come at the yearly rate -log G(x), so their density is g(x) / G(x)."""
    above = SCALED > THRESHOLD
    sizes = annual_maximum(coefficients, X[above])
    expected = -annual_maximum(coefficients, X).logcdf(THRESHOLD).sum() / PER_YEAR
    return np.sum(sizes.logpdf(SCALED[above]) - sizes.logcdf(SCALED[above])) - expected


@pytest.fixture(scope="module")
def fit():
    return ts.fit_point_process(
        SCALED * VOLATILITY,
        THRESHOLD,
        pd.DataFrame({"x": X}),
        shape=["x"],
        observations_per_year=PER_YEAR,
        volatility=VOLATILITY,
    )


def test_the_fit_is_the_peak_of_scipys_likelihood(fit):
    assert fit.log_likelihood == pytest.approx(log_likelihood(fit.estimates))
    assert fit.aic == pytest.approx(12 - 2 * log_likelihood(fit.estimates))
    errors = np.sqrt(np.linalg.inv(-approx_hess(fit.estimates, log_likelihood)).diagonal())
    assert np.abs(approx_fprime(fit.estimates, log_likelihood, centered=True) * errors).max() < 0.01
    np.testing.assert_allclose(fit.coefficients["se"], errors, rtol=2e-3)
    p_values = stats.chi2.sf((fit.estimates / errors) ** 2, 1)
    np.testing.assert_allclose(fit.coefficients["p_value"], p_values, rtol=0.01, atol=1e-6)


def test_var_es_and_the_interval_under_given_conditions(fit):
    def var(coefficients, level=0.99):
        return 2 * daily_quantile(coefficients, 7.0, level)

    slopes = approx_fprime(fit.estimates, var, centered=True)
    truth = stats.norm(var(fit.estimates), np.sqrt(slopes @ fit.covariance @ slopes))
    found = fit.value_at_risk_interval(0.99, AT)
    assert (found.low, found.high) == pytest.approx(truth.interval(0.95), rel=1e-5)
    assert (found.value, fit.value_at_risk(0.99, AT)) == pytest.approx((truth.mean(), truth.mean()))
    area = integrate.quad(lambda level: var(fit.estimates, level), 0.99, 1)[0]
    assert fit.expected_shortfall(0.99, AT) == pytest.approx(area / 0.01)
    assert fit.threshold_at(AT) == 8


def test_the_history_and_the_residuals_are_those_of_each_rows_gev(fit):
    maximum, history = annual_maximum(fit.estimates, X), fit.history
    in_units = stats.genextreme(-history["shape"], history["location"], history["scale"])
    np.testing.assert_allclose(in_units.ppf([[0.1], [0.9]]), VOLATILITY * maximum.ppf([[0.1], [0.9]]))
    np.testing.assert_allclose(history["rate"], -maximum.logcdf(THRESHOLD) / PER_YEAR)
    hazards = -np.log(maximum.logcdf(SCALED) / maximum.logcdf(THRESHOLD))
    np.testing.assert_allclose(fit.size_check().residuals, hazards[SCALED > THRESHOLD])


def test_a_threshold_beyond_the_end_of_a_bounded_tail_costs_nothing():
    """With a shape of -0.5 the tail ends two scales above its location, which is -3 on the calm days."""
    losses, calm = np.r_[np.linspace(0.1, 1.9, 19), np.full(19, -1.0)], np.repeat([-1.0, 1.0], 19)
    problem = poisson.pose(losses, 0.0, [calm[None], np.empty((0, 38)), np.empty((0, 38))], 19)
    point, maximum = np.array([-1.0, -2.0, 0.0, -0.5]), stats.genextreme(0.5, 1.0)
    value, scores = problem.likelihood(point)
    sizes = maximum.logpdf(losses[:19]) - maximum.logcdf(losses[:19])
    assert value == pytest.approx(sizes.sum() + maximum.logcdf(0.0))
    assert not scores[:, 19:].any()


@pytest.mark.parametrize(
    "point", [[3.0, 0.0, 0.5, 0.0], [5.0, 0.0, -0.9, 0.2]], ids=["infinite rate", "some shapes below -1"]
)
def test_impossible_parameters_have_no_likelihood(point):
    losses, none = np.linspace(1.1, 1.9, 20), np.empty((0, 20))
    problem = poisson.pose(losses, 0.0, [none, none, losses[None]], 20)
    assert problem.likelihood(np.array(point))[0] == -np.inf
