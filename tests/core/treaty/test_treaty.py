import math

import numpy as np
import pytest
from scipy import integrate, stats

import tailscope as ts
from tests.reference import load_series

DANISH = load_series("danish_fire.csv", "loss")
TAIL = {"shape": 0.5, "scale": 7, "claims_per_year": 197, "loading": 0}


def danish(retention=25, limit=25, **terms):
    return ts.price_layer(DANISH, 10, retention, limit, **TAIL | terms)


@pytest.mark.parametrize(
    ("terms", "figures"),
    [
        ({}, (31.005, 31.005, 113.4)),
        ({"aggregate_deductible": 25}, (12.695, 12.695, 88.4)),
        ({"aggregate_limit": 50}, (27.120, 27.120, 50)),
        ({"reinstatements": 1}, (27.120, 15.654, 50)),
        ({"reinstatements": 2, "reinstatement_rate": 0.5, "aggregate_deductible": 10}, (22.242, 15.784, 75)),
        ({"rate_cv": 0.45}, (31.005, 31.005, 133.8)),
        ({"rate_cv": 0.45, "reinstatements": 1}, (25.792, 15.281, 50)),
    ],
)
def test_figures_from_gemact_and_from_four_million_simulated_years(terms, figures):
    layer = danish(**terms)
    assert (layer.expected_loss, layer.premium) == pytest.approx(figures[:2], abs=0.001)
    assert layer.annual_quantile(0.995, of="ceded") == pytest.approx(figures[2], rel=0.002)


@pytest.mark.parametrize("per_year", [0.3, 5, 3000, 1e6])
def test_a_compound_poisson_of_exponentials_has_its_closed_form(per_year):
    layer = ts.price_layer([1.0, 2.0], 0, 0, shape=0, scale=1, claims_per_year=per_year)
    exact = stats.ncx2(1e-9, 2 * per_year, scale=0.5)
    assert layer.standard_deviation == pytest.approx(exact.std())
    for level in (0.8, 0.995, 0.9999):
        for total in ("gross", "ceded"):
            assert layer.annual_quantile(level, total) == pytest.approx(
                exact.ppf(level), abs=0.01 * exact.std()
            )


def plain_years(layers, per_year, cv=0.0, shape=0.5, years=200_000):
    """Claims above 10 drawn one by one with SciPy: the gross totals, and each layer's recoveries."""
    rng = np.random.default_rng(1)
    counts = rng.poisson(per_year * (rng.gamma(cv**-2, cv**2, years) if cv else 1), years)
    claims, year = (
        stats.genpareto.rvs(shape, 10, 7, counts.sum(), random_state=rng),
        np.repeat(np.arange(years), counts),
    )
    recoveries = []
    for retention, limit, deductible, cover, share in layers:
        in_layer = np.bincount(year, np.clip(claims - retention, 0, limit), years)
        recoveries.append(share * np.clip(in_layer - deductible, 0, cover))
    return np.bincount(year, claims, years), recoveries


def priced(layers, per_year, cv=0.0, shape=0.5):
    basis = {"shape": shape, "scale": 7, "claims_per_year": per_year, "rate_cv": cv}
    return [
        ts.price_layer(
            [11.0, 12.0],
            10,
            retention,
            limit,
            aggregate_deductible=deductible,
            aggregate_limit=cover,
            share=share,
            **basis,
        )
        for retention, limit, deductible, cover, share in layers
    ]


def assert_is_quantile(amount, years, level, errors=4):
    error = errors * math.sqrt(level * (1 - level) / years.size)
    assert (
        np.mean(years < amount * (1 - 1e-3)) - error <= level <= np.mean(years <= amount * (1 + 1e-3)) + error
    )


@pytest.mark.parametrize(
    ("layers", "per_year", "cv", "shape"),
    [
        ([(25, math.inf, 0, math.inf, 1)], 5, 0, 0.8),
        ([(25, math.inf, 30, math.inf, 1)], 5, 0, 0.8),
        ([(25, math.inf, 0, 300, 1)], 5, 0, 0.8),
        ([(25, 25, 10, 50, 0.7)], 5, 0.4, 0.5),
        ([(12, 1000, 3, 1000, 1)], 0.5, 0, 1.2),
        ([(15, 10, 0, math.inf, 1), (25, 50, 0, math.inf, 0.5)], 5, 0, 0.5),
        ([(15, 10, 5, 30, 1), (25, 50, 0, 100, 1), (75, 200, 0, 400, 0.8)], 5, 0.2, 0.5),
    ],
)
def test_gross_ceded_and_net_agree_with_a_plain_simulation(layers, per_year, cv, shape):
    gross, recoveries = plain_years(layers, per_year, cv, shape)
    prices = priced(layers, per_year, cv, shape)
    programme, totals = prices[0].programme(*prices[1:]), {"gross": gross, "ceded": sum(recoveries)}
    totals["net"] = gross - totals["ceded"]
    levels = np.array([0.7, 0.95, 0.995])
    for name, years in totals.items():
        for level, amount in zip(levels, programme.quantiles(levels, name), strict=True):
            assert_is_quantile(amount, years, level, 4 if programme.is_exact(name) else 6)
    for price, paid in zip(prices, recoveries, strict=True):
        assert price.reach_probability == pytest.approx(np.mean(paid > 0), abs=0.004)
        if (cover := price.layer.share * price.layer.annual_cover) < math.inf:
            assert price.expected_loss == pytest.approx(paid.mean(), abs=4 * stats.sem(paid))
            assert price.standard_deviation == pytest.approx(paid.std(), rel=0.02)
            assert price.exhaust_probability == pytest.approx(np.mean(paid >= cover), abs=0.004)


@pytest.mark.parametrize("counts", ["poisson", "fixed"])
def test_the_simulation_of_a_large_book_agrees_with_the_transform(counts):
    layer = danish(claims_per_year=1000, counts=counts, aggregate_deductible=100, reinstatements=2, share=0.8)
    simulated = layer.simulate(20_000).summary(0)
    for total, row in simulated.iterrows():
        assert layer.annual_quantile(0.995, total) == pytest.approx(
            row["quantile"], abs=4 * row["quantile_error"] + 1e-9
        )
    ceded = simulated.loc["ceded"]
    assert layer.expected_loss == pytest.approx(ceded["mean"], abs=4 * ceded["mean_error"])


@pytest.mark.parametrize(("retention", "limit"), [(25, 25), (5, 1e6), (5, None)])
def test_terms_that_never_bite_change_nothing(retention, limit):
    free, far = (danish(retention, limit, shape=0.2, aggregate_limit=cover) for cover in (None, 1e9))
    assert far.expected_loss == pytest.approx(free.expected_loss, rel=1e-5)
    assert far.standard_deviation == pytest.approx(free.standard_deviation, rel=0.003)


def test_the_spread_of_a_layer_is_that_of_a_mixed_poisson_sum():
    rate, tail = 197 * 109 / 2167, stats.genpareto(0.5, 10, 7)
    square = integrate.quad(lambda x: 2 * (x - 25) * tail.sf(x), 25, 50)[0]
    layer = danish(rate_cv=0.3)
    assert layer.standard_deviation**2 == pytest.approx(rate * square + (0.3 * layer.expected_loss) ** 2)
    assert danish(limit=None).standard_deviation == math.inf


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_units_change_nothing_else(unit):
    def figures(k):
        layer = ts.price_layer(
            k * DANISH, k * 10, k * 25, k * 25, aggregate_deductible=k * 10, reinstatements=1
        )
        return np.array([layer.premium, layer.burning_cost, layer.annual_quantile(0.99, "gross")]) / k

    assert figures(unit) == pytest.approx(figures(1), rel=1e-5)


def test_the_burning_cost_is_on_the_same_terms():
    in_layer = (DANISH - 25).clip(0, 25).groupby(DANISH.index.year).sum()
    paid = (in_layer - 10).clip(0, 50)
    layer = danish(aggregate_deductible=10, reinstatements=1, share=0.5)
    assert layer.by_year()["recovered"].to_numpy() == pytest.approx(paid.to_numpy() / 2, abs=0.1)
    assert layer.burning_cost == pytest.approx(paid.mean() / 2, rel=0.002)
    assert layer.burning_premium == pytest.approx(
        paid.mean() / 2 / (1 + paid.clip(0, 25).mean() / 25), rel=0.002
    )
    assert math.isnan(ts.price_layer(DANISH.to_numpy(), 10, 25, 25, **TAIL, reinstatements=1).burning_cost)


def test_the_range_goes_through_the_annual_terms():
    def price(shape, **more):
        basis = {
            "counts": "fixed",
            "scale": 7,
            "claims_per_year": 10,
            "aggregate_deductible": 10,
            "reinstatements": 1,
        }
        return ts.price_layer([11.0, 12.0], 10, 25, 25, shape=shape, **basis, **more)

    layer, low, high = (
        price(0.5, draws=(np.linspace(0.2, 0.8, 600), np.full(600, 7))),
        price(0.215),
        price(0.785),
    )
    spread = layer.uncertainty
    assert (spread.low, spread.high) == pytest.approx((low.expected_loss, high.expected_loss), rel=0.005)
    assert layer.premium_range == pytest.approx((low.premium, high.premium), rel=0.005)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"shape": 0.2}, "below_burning_cost"),
        ({"reinstatements": 2, "aggregate_limit": 50}, "terms_conflict"),
        ({"aggregate_limit": 10}, "terms_conflict"),
        ({"aggregate_deductible": 1000}, "layer_out_of_reach"),
        ({"retention": 200}, "few_claims_in_layer"),
        ({"shape": 0.9, "draws": ts.estimate_tail(DANISH), "retention": 100}, "outside_average"),
    ],
)
def test_doubts_about_a_layer(change, code):
    assert code in [warning.code for warning in danish(**change).warnings]
    assert code not in [warning.code for warning in danish(reinstatements=1, aggregate_limit=50).warnings]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"limit": None, "reinstatements": 1}, "no limit to reinstate"),
        ({"reinstatements": 1.5}, "whole number"),
        ({"reinstatements": -1}, "zero or more"),
        ({"reinstatement_rate": -1}, "zero or more"),
        ({"aggregate_deductible": -1}, "annual deductible must be zero or more"),
        ({"aggregate_limit": 0}, "annual limit must be above zero"),
        ({"share": 1.2}, "at most 100%"),
        ({"rate_cv": -0.1}, "zero or more"),
        ({"rate_cv": 45}, "such as 0.3"),
        ({"rate_cv": 0.3, "counts": "fixed"}, "cannot vary"),
        ({"reporting_threshold": 12}, "Raise the threshold"),
        ({"reporting_threshold": 5, "retention": 4}, "Raise the retention"),
        ({"draws": ts.estimate_tail(DANISH[:500])}, "other claims"),
    ],
)
def test_impossible_terms_name_their_cause(change, cause):
    with pytest.raises(ts.InputError, match=cause):
        danish(**change)


def test_layers_may_overlap_only_as_shares_of_the_whole():
    with pytest.raises(ts.InputError, match="Layers 1 and 2 overlap"):
        danish().programme(danish(40, 50))
    with pytest.raises(ts.InputError, match="same claims"):
        danish().programme(danish(50, 50, shape=0.6))
    halves = danish(share=0.5).programme(danish(share=0.5))
    assert halves.annual_quantile(0.995, "net") == pytest.approx(danish().annual_quantile(0.995, "net"))
