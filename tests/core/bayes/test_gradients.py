"""The compiled densities against finite differences, and against SciPy with a numerical Jacobian."""

import numpy as np
import pytest
from scipy import stats

from tailscope.bayes import gpd_density, gpd_model, regression_density, regression_model
from tailscope.bayes.priors import GROUP_PRIORS


def evaluate(density, data, position):
    gradient, values = np.empty(position.size), np.empty(position.size)
    return density(position, gradient, values, data), gradient, values


def differences(function, position, step=1e-6):
    return np.array(
        [(function(position + e) - function(position - e)) / (2 * step) for e in step * np.eye(position.size)]
    )


def assert_is_the_posterior(density, data, size, log_posterior=None):
    """The density may differ from the log posterior of its values only by the Jacobian and a constant."""
    gaps = []
    for position in np.random.default_rng(0).uniform(-2, 2, (4, size)):
        height, gradient, values = evaluate(density, data, position)
        slopes = differences(lambda at: evaluate(density, data, at)[0], position)
        np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-5)
        if log_posterior:
            jacobian = differences(lambda at: evaluate(density, data, at)[2], position)
            gaps.append(height - log_posterior(values) - np.linalg.slogdet(jacobian)[1])
    assert np.ptp(gaps or [0]) < 1e-4


def groups_of_every_kind():
    rng, designs = (
        np.random.default_rng(1),
        [(-0.6, 1, 80), (0, 3, 40), (1.5, 0.1, 700), (0.2, 1, 1), (0, 1, 0)],
    )
    return [
        stats.genpareto.rvs(shape, scale=scale, size=size, random_state=rng) for shape, scale, size in designs
    ]


@pytest.mark.parametrize("name", GROUP_PRIORS)
def test_hierarchical_density(name):
    parts = groups_of_every_kind()
    data, unit = gpd_model.model_data(parts, GROUP_PRIORS[name], learns_population=True)

    def log_posterior(values):
        table = values.reshape(2, -1)
        own, means, spreads = table[:, :-2], table[:, -2], table[:, -1]
        total = stats.norm.logpdf(own.T, means, spreads).sum()
        if name == "paper":
            total += np.sum(
                stats.norm.logpdf(means, 0, 10)
                + stats.invgamma.logpdf(spreads**2, 2, scale=2)
                + np.log(spreads)
            )
        else:
            total += np.sum(
                stats.norm.logpdf(means, 0, [0.5, 2]) + stats.halfnorm.logpdf(spreads, scale=[0.25, 1])
            )
        for part, shape, log_scale in zip(parts, *own, strict=True):
            total += stats.genpareto.logpdf(part / unit, shape, scale=np.exp(log_scale)).sum()
        return total

    assert_is_the_posterior(gpd_density.density, data, 2 * len(parts) + 4, log_posterior)


def test_gradient_without_a_population():
    data, _ = gpd_model.model_data(groups_of_every_kind(), GROUP_PRIORS["default"], learns_population=False)
    assert_is_the_posterior(gpd_density.density, data, 14)


@pytest.mark.parametrize("shape", [0, 1e-12, -1e-5, 1e-3, 30])
def test_likelihood_is_accurate_near_zero_and_does_not_overflow(shape):
    excesses = np.random.default_rng(0).pareto(1, 3000)
    data, unit = gpd_model.model_data([excesses], GROUP_PRIORS["default"], learns_population=False)
    expected = stats.genpareto.logpdf(excesses / unit, shape, scale=np.e).sum()
    assert gpd_density.log_likelihood(0, float(shape), 1.0, data) == pytest.approx(expected, rel=1e-6)


def test_the_regressions_own_exponential_is_accurate_and_never_falls():
    points = np.linspace(-40, 40, 801)
    ours = [regression_density.exponential(x) for x in points]
    np.testing.assert_allclose(ours, np.exp(points), rtol=1e-12, atol=1e-15)
    assert np.all(np.diff([regression_density.exponential(x) for x in (-1e9, 0.0, 100.0, 600.0, 1e9)]) > 0)


@pytest.mark.parametrize("lasso", [True, False])
def test_regression_density(lasso):
    rng = np.random.default_rng(2)
    design, log_ratios = rng.standard_normal((60, 3)), rng.exponential(size=60)
    design = np.column_stack([design, design[:, 0]])

    def log_posterior(values):
        coefficients, (intercept, penalty) = values[:-2], values[-2:]
        prior = stats.laplace(scale=1 / penalty) if lasso else stats.norm(scale=penalty**-0.5)
        fit = stats.expon.logpdf(log_ratios, scale=np.exp(-intercept - design @ coefficients)).sum()
        rest = stats.gamma.logpdf(penalty, 0.1, scale=10) + stats.norm.logpdf(intercept, 0, 100)
        return fit + prior.logpdf(coefficients).sum() + rest

    data = regression_model.model_data(design, log_ratios, lasso)
    assert_is_the_posterior(regression_density.density, data, 6, log_posterior)
