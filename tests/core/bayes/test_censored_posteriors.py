import numpy as np
import pytest
from scipy import stats

import tailscope as ts
from tailscope.bayes import gpd_density, gpd_model
from tailscope.bayes.predictive import order_statistics, tail_checks
from tailscope.bayes.priors import GROUP_PRIORS


def capped(shape, size, limits, seed=0):
    """Excesses of scale 2, each under one of the limits."""
    rng = np.random.default_rng(seed)
    whole, limit = stats.genpareto.rvs(shape, scale=2, size=size, random_state=rng), rng.choice(limits, size)
    return np.minimum(whole, limit), whole >= limit


def log_likelihood(sample, censored, shapes, scales):
    exact = stats.genpareto.logpdf(sample[~censored, None, None], shapes, scale=scales)
    return exact.sum(0) + stats.genpareto.logsf(sample[censored, None, None], shapes, scale=scales).sum(0)


@pytest.mark.parametrize("sampler", ["nuts", "gibbs"])
@pytest.mark.parametrize(("shape", "size", "limits"), [(0.5, 80, [3, 8, 1e9]), (-0.2, 50, [3])])
def test_draws_agree_with_numerical_integration(sampler, shape, size, limits):
    sample, censored = capped(shape, size, limits)
    shapes, logs = np.meshgrid(np.linspace(-0.995, 4, 220), np.linspace(-1.8, 2, 160))
    scales = np.median(sample) * np.exp(logs)
    heights = log_likelihood(sample, censored, shapes, scales)
    weights = np.exp(heights - heights.max()) * stats.norm.pdf(shapes) * stats.norm.pdf(logs, 0, 2)
    weights /= weights.sum()
    posterior = ts.sample_gpd(sample, 0, sampler, draws=4000, censored=censored)
    for name, values in ("shape", shapes), ("scale", scales):
        mean, row = np.sum(weights * values), posterior.diagnostics.loc[name]
        assert row["mean"] == pytest.approx(mean, abs=4 * row["mcse"])
        assert row["sd"] == pytest.approx(np.sum(weights * (values - mean) ** 2) ** 0.5, rel=0.05)
    assert not {"poor_sampling", "capped"} & {warning.code for warning in posterior.warnings}


def test_the_likelihoods_slopes_match_scipys():
    sample, censored = capped(0.3, 60, [2, 9])
    data, unit = gpd_model.model_data([sample], GROUP_PRIORS["default"], False, censored=[censored])

    def expected(shape, log_scale):
        return log_likelihood(sample / unit, censored, shape, np.exp(log_scale)).item()

    slopes = [(expected(0.4 + a, 0.2 + b) - expected(0.4 - a, 0.2 - b)) / 2e-5 for a, b in 1e-5 * np.eye(2)]
    ours = gpd_density.likelihood_and_slopes(0, 0.4, 0.2, data)
    assert ours == pytest.approx((expected(0.4, 0.2), *slopes), rel=1e-4)


@pytest.fixture(scope="module")
def book():
    """Four groups with the same tail. Some limits lie below the threshold of 1."""
    losses, censored = capped(0.4, 6000, [0.5, 6, 20])
    return losses, np.arange(losses.size) % 4, censored


def test_capped_groups_recover_the_true_value_at_risk(book):
    losses, groups, censored = book
    truth = stats.genpareto.ppf(0.99, 0.4, scale=2)
    allowed = ts.sample_hierarchical_gpd(losses, groups, 1.0, draws=300, warmup=200, censored=censored)
    ignored = ts.sample_hierarchical_gpd(losses, groups, 1.0, draws=300, warmup=200)
    assert ((allowed.table()["var_low"] < truth) & (truth < allowed.table()["var_high"])).all()
    assert (ignored.table()["var_high"] < truth).all()
    assert allowed.rates == pytest.approx(stats.genpareto.sf(1, 0.4, scale=2), abs=0.04)
    assert allowed.pooled_estimate()[0] == pytest.approx(ts.fit_gpd(losses, 1, censored=censored).shape)
    assert tail_checks(allowed)["surprising"].sum() <= 1
    check = order_statistics(allowed.group(0), allowed.group_excesses[0], censored=allowed.group_censored[0])
    assert check["observed"].between(check["low"], check["high"]).mean() > 0.8


def test_pooling_is_compared_on_the_censored_likelihood_and_says_what_cannot_be(book):
    losses, groups, censored = (part[:300] for part in book)
    posterior = ts.sample_hierarchical_gpd(losses, groups, 1.0, draws=200, warmup=200, censored=censored)
    comparison = ts.compare_pooling(posterior)
    aic = 4 - 2 * ts.fit_gpd(losses, 1, censored=censored).log_likelihood
    assert comparison.table.loc["complete", "aic"] == pytest.approx(aic)
    assert comparison.table.loc["complete", "loo"] == pytest.approx(aic, abs=2)
    assert "censoring_ignored" in [warning.code for warning in comparison.warnings]


def test_flags_that_cannot_serve_are_explained(book):
    losses, groups, censored = book
    with pytest.raises(ts.InputError, match="one flag for each loss"):
        ts.sample_hierarchical_gpd(losses, groups, censored=censored[1:])
    with pytest.raises(ts.InputError, match="below their policy limit"):
        ts.sample_hierarchical_gpd(losses, groups, 1.0, censored=losses > 1)
