"""The figures of a posterior, against SciPy over the same draws and against known truths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arviz_stats.base import array_stats
from scipy import special, stats

import tailscope as ts
from tailscope.bayes.clustering import Clustering
from tailscope.bayes.tail_draws import TailDraws, estimate, tail_draws
from tests.scipy_tails import ScipyTail, evenly_spread, figures_of

QUICK = {"chains": 2, "draws": 1000, "warmup": 200}
LOSSES = evenly_spread(stats.genpareto(0.2, scale=0.1), 300)


def median_and_hdi(draws, probability=0.95):
    return pytest.approx((np.median(draws), *array_stats.hdi(np.ravel(draws), probability)), rel=1e-4)


def widened(posterior, roots):
    """As if clustering had been found to add normal errors with these roots of their covariances."""
    return replace(posterior, clustering=Clustering("year", 50, 2.0, 1e9, np.array(roots), True))


@pytest.mark.parametrize(
    ("figure", "argument"),
    [("value_at_risk", 0.99), ("expected_shortfall", 0.99), ("shortfall_share", 0.99), ("return_level", 50)],
)
def test_a_figure_is_the_median_and_hdi_of_scipys_over_the_draws(figure, argument):
    posterior = ts.sample_gpd(LOSSES, 0.1, observations_per_year=20, **QUICK)
    tail = posterior.tail
    drawn = getattr(ScipyTail(0.1, tail.shapes, tail.scales, tail.rates, 20), figure)(argument)
    assert figures_of(getattr(posterior, figure)(argument, 0.8)) == median_and_hdi(drawn, 0.8)


def test_an_interval_with_no_top_starts_where_its_share_lies_above():
    draws = np.r_[np.arange(91.0), np.full(10, np.inf)]
    assert figures_of(estimate(draws, 0.96)) == (50, 4, np.inf)


def test_the_rate_has_jeffreys_posterior_among_the_losses_at_risk():
    ones = np.ones(200_000)
    tail = tail_draws(1, ones, ones, 2, 8, np.random.default_rng(0), count_inflation=2)
    assert tail.rate == 0.5
    assert stats.kstest(tail.rates, stats.beta(2.5, 2.5).cdf).pvalue > 0.01
    assert tail.probability_infinite_mean == 1
    twentieth = replace(tail, rate=0.05)
    assert (twentieth.covers(0.95), twentieth.covers(0.949)) == (True, False)


def test_noise_moves_the_shape_the_log_scale_and_the_log_odds():
    tail = TailDraws(1, 0.2, np.array([0.1, -0.8]), np.array([2.0, 3.0]), np.array([0.2, 0.5]))
    moved = tail.shifted(np.array([[0.3, -0.5], np.log([2, 0.5]), np.log([4, 1 / 3])]))
    np.testing.assert_allclose([moved.shapes, moved.scales, moved.rates], [[0.4, -1], [4, 1.5], [0.5, 0.25]])


@pytest.fixture(scope="module")
def groups():
    losses = np.r_[LOSSES, 3 * LOSSES[:200], 10 * LOSSES[:100]]
    labels = np.repeat(["a", "b", "c"], [300, 200, 100])
    censored = (np.arange(600) < 100) & (losses > 0.05)
    thresholds = {"a": 0.1, "b": 0.3, "c": 1.0}
    losses[censored] = 0.05
    posterior = ts.sample_hierarchical_gpd(losses, labels, thresholds, censored=censored, **QUICK)
    rates = []
    for label, threshold in thresholds.items():
        own = stats.CensoredData.right_censored(losses[labels == label], censored[labels == label])
        rates.append(float(stats.ecdf(own).sf.evaluate(threshold)))
    return posterior, rates


def test_each_groups_rate_is_kaplan_and_meiers(groups):
    posterior, rates = groups
    assert posterior.rates == pytest.approx(rates)
    assert [posterior.group(label).rate for label in "abc"] == pytest.approx(rates)


def test_a_new_group_is_drawn_from_the_population_above_a_shape_of_minus_one(groups):
    population = {"shape_mean": -0.7, "shape_spread": 0.5, "log_scale_mean": 1.0, "log_scale_spread": 0.3}
    known = {name: np.full((2, 20_000), value) for name, value in population.items()}
    tail = replace(groups[0], draws=groups[0].draws | known).new_group()
    assert stats.kstest(tail.shapes, stats.truncnorm(-0.6, np.inf, -0.7, 0.5).cdf).pvalue > 0.01
    assert stats.kstest(tail.scales, stats.lognorm(0.3, scale=np.e).cdf).pvalue > 0.01
    assert tail.threshold == 0.3
    assert tail.rate == pytest.approx(np.average(groups[1], weights=[3, 2, 1]))


def test_a_new_groups_range_gives_the_larger_scales_the_higher_thresholds(groups):
    tail = groups[0].new_group(own_threshold=True)
    thresholds = np.array([0.1, 0.3, 1.0])[pd.qcut(tail.scales, 3, labels=False)]
    drawn = ScipyTail(thresholds, tail.shapes, tail.scales, tail.rates)
    for figure in "value_at_risk", "expected_shortfall", "shortfall_share":
        ends = array_stats.hdi(getattr(drawn, figure)(0.9), 0.8)
        assert figures_of(getattr(tail, figure)(0.9, 0.8))[1:] == pytest.approx(ends, rel=0.002)


def test_clustering_adds_the_populations_error_to_the_mean_shape_and_to_a_new_group(groups):
    posterior = widened(groups[0], [np.zeros((3, 3))] * 3 + [np.diag([0.3, 0.6, 0])])
    means = posterior.draws["shape_mean"]
    assert figures_of(groups[0].mean_shape()) == median_and_hdi(means)
    found = posterior.mean_shape()
    assert (found.high - found.low) / 2 == pytest.approx(1.96 * np.hypot(means.std(), 0.3), rel=0.07)
    added = np.log(posterior.new_group().scales / groups[0].new_group().scales)
    assert added.std() == pytest.approx(0.6, rel=0.07)


@pytest.fixture(scope="module")
def regression():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"heat": rng.normal(20, 4, 600), "dry": rng.integers(2, size=600), "noise": rng.normal(size=600)}
    )
    losses = 5 * (1 + rng.pareto(np.exp(3 - 0.1 * table["heat"] + 0.5 * table["dry"])))
    return ts.sample_tail_regression(losses, table, 5, **QUICK), table, losses


def test_a_regressions_table_and_residuals_are_those_of_statsmodels_gamma_model(regression):
    posterior, covariates, losses = regression
    family = sm.families.Gamma(sm.families.links.Log())
    peer = sm.GLM(np.log(losses / 5), sm.add_constant(covariates), family).fit(scale=1, method="newton")
    table, slopes, errors = posterior.table(), -peer.params.iloc[1:], peer.bse.iloc[1:]
    assert [posterior.mle_intercept, *table["mle"]] == pytest.approx(-peer.params, rel=1e-4)
    assert table["mle_se"].tolist() == pytest.approx(errors.tolist(), rel=1e-3)
    heavier = stats.norm.cdf(0, slopes, errors)
    assert table["probability_heavier"].tolist() == pytest.approx(heavier, abs=0.05)
    assert table["clear"].tolist() == [True, True, False]
    assert table["step"].tolist() == pytest.approx(
        [np.std(covariates["heat"]), 1, np.std(covariates["noise"])]
    )
    assert posterior.fitted_tail_indices() == pytest.approx(1 / peer.mu, rel=0.05)
    chances = stats.pareto.cdf(losses, posterior.fitted_tail_indices(), scale=5)
    assert posterior.quantile_residuals() == pytest.approx(special.ndtri(chances), abs=1e-5)


def test_the_lassos_penalty_is_gamma_given_the_standardised_coefficients(regression):
    posterior, covariates, _ = regression
    sizes = np.abs(posterior.draws["coefficients"]) @ np.std(covariates.to_numpy(), axis=0)
    chances = stats.gamma.cdf(posterior.draws["penalty"], 0.1 + 3, scale=1 / (0.1 + sizes))
    assert np.quantile(chances, [0.1, 0.5, 0.9]) == pytest.approx([0.1, 0.5, 0.9], abs=0.05)


def test_conditions_give_a_pareto_tail_in_each_draw(regression):
    posterior = regression[0]
    index = np.exp(posterior.draws["intercept"] + posterior.draws["coefficients"] @ [25, 1, -1])
    tail = posterior.tail({"heat": 25, "dry": 1, "noise": -1})
    assert figures_of(tail.value_at_risk(0.05)) == median_and_hdi(stats.pareto.ppf(0.05, index, scale=5))
