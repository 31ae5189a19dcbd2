"""Layers and capital against examples worked by hand, closed forms, and sums over every possible year."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailscope as ts
from tests.scipy_tails import evenly_spread

EXPONENTIAL = {"shape": 0, "scale": 1, "loading": 0.25}


def every_year(retention, limit, deductible=0.0, cover=math.inf, share=1.0):
    """Claims of 2, 5 and 11 come at Poisson rates of 1.5, 1 and 0.5: each year's chance, gross and ceded."""
    counts = np.indices((20, 18, 14)).reshape(3, -1).T
    sizes = np.array([2.0, 5, 11])
    chances = stats.poisson.pmf(counts, [1.5, 1, 0.5]).prod(axis=1)
    in_layer = counts @ np.clip(sizes - retention, 0, limit)
    return chances, counts @ sizes, share * np.clip(in_layer - deductible, 0, cover)


def priced_on_three_sizes(retention, limit, **terms):
    claims = [2.0, 2, 2, 5, 5, 11]
    return ts.price_layer(claims, 11, retention, limit, claims_per_year=3, **EXPONENTIAL, **terms)


def quantile(amounts, chances, level):
    return float(np.quantile(amounts, level, weights=chances, method="inverted_cdf"))


@pytest.mark.parametrize(("deductible", "cover"), [(0, math.inf), (0.75, math.inf), (0, 9), (3, 9), (0, 0.5)])
def test_a_layers_figures_are_sums_over_every_possible_year(deductible, cover):
    chances, gross, ceded = every_year(3, 6, deductible, cover, 0.6)
    layer = priced_on_three_sizes(3, 6, aggregate_deductible=deductible, aggregate_limit=cover, share=0.6)
    mean = chances @ ceded
    assert layer.expected_per_claim == pytest.approx(0.6 * (2 + 2 + 6) / 6)
    assert (layer.reach_per_claim, layer.exhaust_per_claim) == pytest.approx((1 / 2, 1 / 6))
    assert (layer.expected_loss, layer.premium) == pytest.approx((mean, 1.25 * mean), rel=1e-4)
    assert layer.rate_on_line == pytest.approx(1.25 * mean / 3.6, rel=1e-4)
    assert layer.standard_deviation**2 == pytest.approx(chances @ (ceded - mean) ** 2, rel=1e-3)
    assert layer.reach_probability == pytest.approx(chances @ (ceded > 0), abs=1e-4)

    programme, capitals = layer.programme(), {}
    for stop_loss in -1, 0.5, 7.3:
        summary = programme.summary(stop_loss, 0.99)
        for basis, totals in {"gross": gross, "ceded": ceded, "net": gross - ceded}.items():
            row, worst = summary.loc[basis], quantile(totals, chances, 0.99)
            capitals[basis] = worst - chances @ totals
            assert row["expected"] == pytest.approx(chances @ totals, rel=1e-4)
            assert row["stop_loss_probability"] == pytest.approx(chances @ (totals > stop_loss), abs=1e-3)
            assert (row["quantile"], row["capital"]) == pytest.approx((worst, capitals[basis]), abs=0.06)
    assert programme.capital_saved(0.99) == pytest.approx(capitals["gross"] - capitals["net"], abs=0.06)


@pytest.mark.parametrize(
    ("reinstatements", "annual_limit", "cover"), [(0, None, 6), (2, None, 18), (2, 9, 9)]
)
def test_the_premium_with_its_reinstatements_meets_the_loaded_cost(reinstatements, annual_limit, cover):
    chances, _, recovered = every_year(3, 6, 1, cover)
    terms = {"reinstatements": reinstatements, "reinstatement_rate": 0.5, "aggregate_limit": annual_limit}
    layer = priced_on_three_sizes(3, 6, aggregate_deductible=1, share=0.6, **terms)
    # The last limit's worth of cover is not restored.
    premiums = layer.premium * (1 + 0.5 * np.minimum(recovered, cover - 6) / 6)
    assert chances @ premiums == pytest.approx(1.25 * 0.6 * chances @ recovered, rel=1e-4)


def test_a_year_of_whole_limits_exhausts_the_cover_by_just_reaching_it():
    total_losses = stats.poisson(0.5)  # only a claim of 11 reaches the layer, and it fills it
    layer = priced_on_three_sizes(5, 6, aggregate_deductible=6, reinstatements=1)
    assert (layer.reach_probability, layer.exhaust_probability) == pytest.approx(total_losses.sf([1, 2]))


def test_a_small_share_of_a_low_layer_leaves_the_net_chances_of_every_possible_year():
    chances, gross, ceded = every_year(1.5, 20, 0.75, 2, 0.25)
    layer = priced_on_three_sizes(1.5, 20, aggregate_deductible=0.75, aggregate_limit=2, share=0.25)
    assert layer.reach_probability == pytest.approx(chances @ (ceded > 0), abs=1e-4)
    found = layer.programme().summary(15.2).loc["net", "stop_loss_probability"]
    assert found == pytest.approx(chances @ (gross - ceded > 15.2), abs=1e-3)


def test_a_tower_with_annual_terms_has_the_stop_loss_chances_of_every_possible_year():
    chances, gross, lower = every_year(1, 3, 2, 6)
    upper = every_year(4, 5, 0, 5, 0.5)[2]
    programme = priced_on_three_sizes(1, 3, aggregate_deductible=2, aggregate_limit=6).programme(
        priced_on_three_sizes(4, 5, aggregate_limit=5, share=0.5)
    )
    summary = programme.summary(7.2, 0.9)
    for basis, totals in {"ceded": lower + upper, "net": gross - lower - upper}.items():
        assert summary.loc[basis, "expected"] == pytest.approx(chances @ totals, rel=1e-4)
        assert summary.loc[basis, "stop_loss_probability"] == pytest.approx(
            chances @ (totals > 7.2), abs=0.004
        )
        assert summary.loc[basis, "quantile"] == pytest.approx(quantile(totals, chances, 0.9), abs=0.01)


def test_the_net_year_of_a_large_book_has_its_closed_form():
    # A layer that keeps all of its claims leaves the gross year: a Poisson sum of exponentials.
    layer = ts.price_layer([1.0, 2], 0, 6, 2, claims_per_year=2000, aggregate_deductible=60, **EXPONENTIAL)
    exact = stats.ncx2(1e-9, 4000, scale=0.5)
    assert layer.annual_quantile(0.995, "net") == pytest.approx(exact.ppf(0.995), abs=0.03 * exact.std())


def test_a_simulations_errors_are_those_of_independent_years():
    layer = priced_on_three_sizes(3, 6)
    summaries = [layer.simulate(2000, seed=seed).summary(10).loc["gross"] for seed in range(40)]
    errors = np.sqrt((pd.DataFrame(summaries)[["mean_error", "stop_loss_error"]] ** 2).mean())
    chances, gross, _ = every_year(3, 6)
    spreads = [np.sqrt(np.cov(values, aweights=chances, ddof=0)) for values in (gross, gross > 10)]
    assert errors.tolist() == pytest.approx(np.array(spreads) / np.sqrt(2000), rel=0.07)


def test_capital_is_never_negative():
    summary = priced_on_three_sizes(10, 1).programme().summary(0, level=0.5)
    assert summary.loc["ceded", ["expected", "quantile", "capital"]].tolist() == pytest.approx([0.5, 0, 0])


def dated_claims(by_year):
    years = [str(year) for year, claims in by_year.items() for _ in claims]
    return pd.Series(np.concatenate(list(by_year.values())), pd.to_datetime(years))


def test_the_burning_cost_worked_by_hand():
    claims = dated_claims({2021: [1.0, 2, 5, 5], 2022: [1.0, 1, 2, 4, 11, 11]})
    basis = {"exposure": {2021: 1, 2022: 3}, "next_exposure": 2, "share": 0.5, **EXPONENTIAL}
    # The layer holds 4 and 13, which are 8 and 26 / 3 at next year's exposure. The years weigh 1 to 3.
    plain = ts.price_layer(claims, 11, 3, 6, **basis)
    assert (plain.burning_cost_per_claim, plain.burning_cost) == pytest.approx((0.85, 4.25))
    layer = ts.price_layer(claims, 11, 3, 6, aggregate_deductible=2.5, reinstatements=1, **basis)
    cost, reinstated = 0.5 * (5.5 + 3 * (26 / 3 - 2.5)) / 4, (5.5 + 3 * 6) / 4
    assert (layer.burning_cost, layer.burning_premium) == pytest.approx((cost, cost / (1 + reinstated / 6)))


KNOWN_TAIL = np.zeros(40_000), np.ones(40_000)


@pytest.mark.parametrize(
    ("dated", "rate_cv", "worth"), [(False, 0, 10), (False, 0.5, 5), (True, 0.5, 1 / (0.1 + 0.25 * 10 / 16))]
)
def test_with_a_known_tail_the_range_is_jeffreys_for_the_number_of_claims(dated, rate_cv, worth):
    """Ten claims are `worth` fewer when they come from few years that differ."""
    claims = dated_claims({2021: [1.0] * 4, 2022: [2.0] * 6})
    period = {"exposure": {2021: 1, 2022: 3}, "next_exposure": 1.6} if dated else {"claims_per_year": 4}
    claims = claims if dated else claims.to_numpy()
    layer = ts.price_layer(
        claims, 0, 1, 2, draws=KNOWN_TAIL, rate_cv=rate_cv, share=0.5, **period, **EXPONENTIAL
    )
    cost = stats.gamma(worth + 0.5, scale=0.5 * 4 * (math.exp(-1) - math.exp(-3)) / worth)
    spread = layer.uncertainty
    assert (spread.low, spread.median, spread.high) == pytest.approx(cost.ppf([0.025, 0.5, 0.975]), rel=0.02)
    assert (spread.mean, spread.probability_infinite) == pytest.approx((cost.mean(), 0), rel=0.01)
    assert layer.premium_range == pytest.approx(1.25 * cost.ppf([0.025, 0.975]), rel=0.02)


@pytest.mark.parametrize(
    "terms", [{"aggregate_deductible": 1}, {"reinstatements": math.inf}, {"reinstatements": 1}]
)
def test_a_range_with_nothing_uncertain_is_the_price(terms):
    basis = {"counts": "fixed", "claims_per_year": 4, "share": 0.5, **EXPONENTIAL}
    layer = ts.price_layer([1.0, 2], 0, 1, 2, draws=KNOWN_TAIL, **basis, **terms)
    spread = layer.uncertainty
    assert (spread.low, spread.high) == pytest.approx([layer.expected_loss] * 2, rel=1e-3)
    assert layer.premium_range == pytest.approx([layer.premium] * 2, rel=1e-3)


def test_a_layer_below_every_threshold_has_the_range_of_a_sample_mean():
    claims = evenly_spread(stats.expon(scale=10), 2000)
    tail = ts.estimate_tail(claims)
    basis = {"counts": "fixed", "claims_per_year": 5, "draws": tail}
    spread = ts.price_layer(claims, tail.threshold, 1, 3, **basis).uncertainty
    paid = 5 * np.clip(claims - 1, 0, 3)
    assert spread.median == pytest.approx(paid.mean(), rel=0.002)
    assert (spread.high - spread.low) / 2 == pytest.approx(1.96 * stats.sem(paid), rel=0.08)
