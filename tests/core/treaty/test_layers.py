import math

import numpy as np
import pytest
from scipy import integrate, stats

import tailscope as ts
from tests.reference import assert_agrees, each_entry, load_series, series_of

DANISH = load_series("danish_fire.csv", "loss")
BODY = DANISH[DANISH <= 10].to_numpy()
RATE = 109 / 2167


@each_entry("layer_expected_loss")
def test_reference_layers(entry):
    settings = entry["settings"]
    layers = [
        ts.price_layer(series_of(entry), settings["threshold"], low, high and high - low, claims_per_year=197)
        for low, high in zip(settings["attachment"], settings["exhaustion"], strict=True)
    ]
    assert_agrees(
        entry,
        per_claim=[layer.expected_per_claim for layer in layers],
        per_year=[layer.expected_loss for layer in layers],
        empirical_per_claim=[layer.burning_cost_per_claim for layer in layers],
    )


@pytest.mark.parametrize("shape", [-0.4, 0, 0.5, 1, 1.3])
@pytest.mark.parametrize(("retention", "limit"), [(0, 3), (4, 20), (15, 30)])
def test_layers_below_across_and_above_the_threshold(shape, retention, limit):
    layer = ts.price_layer(
        DANISH, 10, retention, limit, shape=shape, scale=7, claims_per_year=20, loading=0.5
    )
    tail, top = stats.genpareto(shape, 10, 7), retention + limit
    expected = (1 - RATE) * np.clip(BODY - retention, 0, limit).mean() + RATE * integrate.quad(
        tail.sf, retention, top, points=[10, 27.5]
    )[0]
    assert (layer.premium, layer.rate_on_line) == pytest.approx((30 * expected, 30 * expected / limit))
    reach = (1 - RATE) * np.mean(retention < BODY) + RATE * tail.sf(retention)
    exhaust = (1 - RATE) * np.mean(top <= BODY) + RATE * tail.sf(top)
    assert (layer.reach_probability, layer.exhaust_probability) == pytest.approx(
        stats.poisson.sf(0, [20 * reach, 20 * exhaust])
    )


@pytest.mark.parametrize("counts", ["poisson", "fixed"])
@pytest.mark.parametrize(("per_year", "retention"), [(0.5, 25), (197, 25), (197, 1.5), (1e6, 25)])
def test_simulated_years_agree_with_the_closed_form(per_year, retention, counts):
    layer = ts.price_layer(
        DANISH, 10, retention, 50, claims_per_year=per_year, counts=counts, policy_limit=500
    )
    annual = layer.simulate(20_000)
    found = annual.summary(0.0)
    assert ((found["mean"] - found["expected"]).abs() < 4 * found["mean_error"]).all()
    reached = found.loc["ceded", "stop_loss_probability"]
    assert reached == pytest.approx(
        layer.reach_probability, abs=4 * found.loc["ceded", "stop_loss_error"] + 1e-4
    )
    if per_year > 1:
        second = layer.claim.variance + layer.claim.mean**2 * (counts == "poisson")
        assert annual.gross.var() == pytest.approx(per_year * second, rel=0.06)


@pytest.mark.parametrize("per_year", [5, 3000])
def test_the_annual_quantile_is_that_of_a_compound_poisson_of_exponentials(per_year):
    layer = ts.price_layer([1.0, 2.0], 0, 3, 2, shape=0, scale=1, claims_per_year=per_year)
    gross = layer.simulate(50_000).summary(1.03 * per_year).loc["gross"]
    exact = stats.ncx2(1e-9, 2 * per_year, scale=0.5)
    assert gross["quantile"] == pytest.approx(exact.ppf(0.995), abs=4 * gross["quantile_error"])
    assert gross["stop_loss_probability"] == pytest.approx(
        exact.sf(1.03 * per_year), abs=4 * gross["stop_loss_error"]
    )
    assert gross["capital"] == pytest.approx(gross["quantile"] - per_year)


def test_the_stated_error_matches_the_spread_over_seeds():
    layer = ts.price_layer(DANISH, 10, 25, 50, claims_per_year=10)
    runs = [layer.simulate(10_000, seed=seed).summary(60).loc["net"] for seed in range(30)]
    for figure, error in (("quantile", "quantile_error"), ("stop_loss_probability", "stop_loss_error")):
        assert 0.6 < np.std([run[figure] for run in runs]) / np.mean([run[error] for run in runs]) < 1.6


def test_an_infinite_mean_is_never_a_simulated_number():
    layer = ts.price_layer(DANISH, 10, 25, shape=1.0, scale=7)
    assert layer.premium == math.inf
    assert "Give it a limit" in layer.warnings[0]
    found = layer.simulate(2000).summary(1000)
    assert found.loc[["gross", "ceded"], ["mean", "capital"]].isna().all(axis=None)
    assert np.isfinite(found.loc["net"]).all()


def test_parameter_uncertainty_widens_the_year_and_matches_its_draws():
    refits = ts.risk_intervals(ts.fit_gpd(DANISH, 10), "bootstrap").tails
    layer = ts.price_layer(DANISH, 10, 50, 150, draws=(refits.shape, refits.scale))
    assert layer.uncertainty.low < layer.expected_loss < layer.uncertainty.high
    known, unknown = (
        layer.simulate(40_000, uncertain=each).summary(0).loc["ceded"] for each in (False, True)
    )
    assert unknown["mean"] == pytest.approx(layer.uncertainty.mean, abs=4 * unknown["mean_error"])
    assert unknown["quantile"] > known["quantile"]
    assert math.isnan(ts.price_layer(DANISH, 10, 50, draws=(refits.shape, refits.scale)).uncertainty.mean)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_units_change_nothing_else(unit):
    usual, scaled = (ts.price_layer(k * DANISH, k * 10, k * 2, k * 50).simulate(2000) for k in (1, unit))
    np.testing.assert_allclose(scaled.net / unit, usual.net, rtol=1e-6)


def test_history_adds_up_to_the_burning_cost():
    layer = ts.price_layer(DANISH, 10, 25, 50)
    assert layer.claims_per_year == pytest.approx(197, rel=0.002)
    assert layer.by_year()["in_layer"].mean() == pytest.approx(layer.burning_cost, rel=0.002)
    assert layer.cost_by_retention(np.array([25, 300]))["burning"].tolist() == [layer.burning_cost, 0]


def test_bunched_years_and_an_unreachable_layer_are_reported():
    market = load_series("sp500_daily.csv", "close", "log_loss")
    assert any("bunch" in text for text in ts.price_layer(market, 0.02, 0.03, 0.05).warnings)
    assert ts.price_layer(DANISH, 10, 25, 50).warnings == ()
    assert "not free" in ts.price_layer(DANISH, 10, 50, 50, shape=-0.5, scale=7).warnings[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"losses": DANISH.to_numpy()}, "no dates"),
        ({"losses": -DANISH}, "nothing to price"),
        ({"retention": -1}, "zero or more"),
        ({"limit": 0}, "above zero"),
        ({"draws": ([0.1, 0.2], [1.0])}, "as many"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    with pytest.raises(ts.InputError, match=cause):
        ts.price_layer(**{"losses": DANISH, "threshold": 10, "retention": 25, "limit": 50} | change)
