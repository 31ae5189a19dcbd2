import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import tailscope as ts
from tailscope.premium.anchor import Response, bulk_of, cost_range, cost_response, priced_at_cost, with_margin
from tailscope.premium.formula import papers_proportions
from tailscope.premium.model import Conditions
from tailscope.premium.track_record import replay, track_record
from tailscope.regimes.states import find_states
from tests.reference import load_series

DANISH = load_series("danish_fire.csv", "loss")
STEADY = Conditions.steady(DANISH.index)


def wandering(rng, size):
    """Variance and states that last, and owe nothing to any claims."""
    variance = np.repeat(rng.gamma(3, 1 / 3, size // 50 + 1), 50)[: size + 1]
    stressed = np.repeat(rng.random(size // 40 + 1) < 0.25, 40)[: size + 1]
    return Conditions(pd.RangeIndex(size), variance, stressed)


def danish_at_cost(threshold, conditions=STEADY, response=None, **terms):
    fit = ts.fit_gpd(DANISH, threshold)
    bulk = bulk_of(DANISH, threshold)
    return priced_at_cost([(fit.shape, fit.scale)], bulk, conditions, response or Response(), **terms), fit


def codes(model, paid=0.0):
    return [warning.code for warning in model.warnings(paid, np.ones((2, 2)))]


@pytest.mark.parametrize("response", [Response(), Response(0.6, 0.5)], ids=["flat", "moving"])
@pytest.mark.parametrize("terms", [{}, {"limit": 50.0}, {"tail_term": "conditional_mean"}])
@pytest.mark.parametrize("threshold", [0, 1, 10, 20])
def test_the_premium_is_the_cost_plus_the_margin_at_any_threshold(threshold, terms, response):
    conditions = wandering(np.random.default_rng(0), DANISH.size)
    at_cost, fit = danish_at_cost(threshold, conditions, response, **terms)
    model = with_margin(at_cost, 0.3)
    excess = integrate.quad(
        stats.genpareto(fit.shape, scale=fit.scale).sf, 0, terms.get("limit", np.inf) - threshold
    )
    cost = np.minimum(DANISH, threshold).mean() + np.mean(threshold < DANISH) * excess[0]
    assert (model.average_cost, model.average_margin) == pytest.approx((cost, 0.3))
    np.testing.assert_allclose(model.path, 1.3 * model.cost_path)
    public = ts.dynamic_premium(
        fit.shape,
        fit.scale,
        conditions.variance,
        conditions.stressed,
        model.terms.loadings,
        threshold=threshold,
        **terms,
    )
    np.testing.assert_allclose(public, np.r_[model.path, model.now])
    assert codes(model) == []


def test_a_tail_for_each_state_keeps_the_average_cost():
    conditions = wandering(np.random.default_rng(0), DANISH.size)
    bulk = bulk_of(DANISH, 10)
    model = priced_at_cost([(0.2, 4), (0.5, 9)], bulk, conditions, Response(), exceedances=(0.4, 0.6))
    assert model.path.mean() == pytest.approx(bulk.capped_mean + 109 / 2167 * (0.4 * 5 + 0.6 * 18))


def test_a_what_if_tail_moves_the_cost_with_the_premium():
    model = with_margin(danish_at_cost(10)[0], 0.2).changed(shape=0.9)
    assert model.cost_now == pytest.approx(ts.compare_principles(DANISH, 10, shape=0.9).expected_claim)
    assert model.margin_now == pytest.approx(0.2)
    infinite = model.changed(shape=1.0)
    assert (infinite.now, infinite.cost_now, codes(infinite)) == (math.inf, math.inf, ["infinite_mean"])
    assert codes(infinite.changed(tail=0.0)) == ["below_cost"]


def test_a_premium_below_cost_is_warned_of():
    at_cost = danish_at_cost(10)[0]
    assert codes(at_cost) == []
    assert codes(with_margin(at_cost, -0.01)) == ["below_cost"]
    assert codes(at_cost, paid=4.0) == ["below_burning_cost"]
    assert at_cost.with_loadings(papers_proportions(DANISH)).margin_now > 3
    moving = danish_at_cost(10, wandering(np.random.default_rng(0), DANISH.size), Response(0.6))[0]
    flat = moving.with_loadings((1.05 * moving.average_cost, 0, 0, 0))
    assert flat.average_margin > 0
    assert codes(flat) == ["below_cost"]


def test_a_true_response_is_recovered_and_needs_two_states_for_stress():
    rng = np.random.default_rng(0)
    conditions = wandering(rng, 40_000)
    mean = 0.5 + 0.4 * conditions.variance[:-1] + 0.6 * conditions.stressed[:-1]
    claims = 1e6 * mean * rng.lognormal(-0.32, 0.8, mean.size)
    response = cost_response(claims, conditions, two_states=True)
    assert (response.per_variance, response.per_stress) == pytest.approx(
        np.array([0.4, 0.6]) / mean.mean(), rel=0.15
    )
    assert cost_response(claims, conditions, two_states=False).per_stress == 0


def test_a_driver_that_only_goes_with_the_true_one_is_not_charged_for():
    rng = np.random.default_rng(0)
    known = wandering(rng, 5000)
    conditions = Conditions(known.times, known.variance + 2 * known.stressed, known.stressed)
    claims = (1 + known.stressed[:-1]) * rng.exponential(1, 5000)
    response = cost_response(claims, conditions, two_states=True)
    assert response.per_variance == 0 < response.per_stress
    assert cost_response(claims, conditions, two_states=False).per_variance > 0


@pytest.mark.parametrize("index", [1.1, 3.0])
def test_independent_claims_seldom_seem_to_respond(index):
    responses = []
    for seed in range(40):
        claims = 1 + np.random.default_rng(seed).pareto(index, 600)
        known = find_states(claims, strict=True).by_loss
        conditions = Conditions(known.index, np.r_[known["variance"], 1], np.r_[known["stressed"], False])
        responses.append(cost_response(claims, conditions, two_states=True))
    assert responses.count(Response()) >= 38


def test_the_range_of_the_expected_cost_covers_the_truth():
    truth, covered = stats.lognorm(0.8), []
    for seed in range(100):
        claims = truth.rvs(1000, random_state=seed)
        threshold = np.quantile(claims, 0.95)
        fit, bulk = ts.fit_gpd(claims, threshold), bulk_of(claims, threshold)
        model = priced_at_cost(
            [(fit.shape, fit.scale)], bulk, Conditions.steady(pd.RangeIndex(1000)), Response()
        )
        tails = ts.risk_intervals(fit, "profile_fixed_rate").tails
        low, high = cost_range(model, model.tail_range([(tails.shape, tails.scale)], 1.0), bulk, Response())
        covered.append(low < truth.mean() < high)
    assert 0.89 <= np.mean(covered) < 1


def record_of(losses, threshold, margin=0.2, **settings):
    return track_record(
        replay(losses, threshold, **settings), lambda refit: with_margin(refit.model, margin), margin
    )


def test_no_premium_in_the_track_record_sees_its_own_loss_or_a_later_one():
    losses = ts.load_example("sp500").losses["2003":"2009"]
    changed = losses.where(losses.index < "2008-06-02", 3 * losses[::-1].to_numpy())
    before, after = (record_of(each, 0.015, source={"strict": True}).by_loss for each in (losses, changed))
    premiums = ["dynamic", "flat"]
    pd.testing.assert_frame_equal(before.loc[:"2008-06-02", premiums], after.loc[:"2008-06-02", premiums])
    assert before.loc["2008-01":"2008-05", "dynamic"].std() > 0
    assert (before.loc["2008-06-03":, "dynamic"] != after.loc["2008-06-03":, "dynamic"]).all()


def test_the_track_record_agrees_with_a_plain_loop():
    record = record_of(DANISH, 5, limit=100.0)
    paid = DANISH.clip(upper=100)
    assert record.by_period.index.tolist() == list(range(1981, 1991))
    for year in range(1981, 1991):
        earlier, claims = DANISH[: str(year - 1)], paid[str(year)]
        cost = ts.compare_principles(earlier, 5, limit=100).expected_claim
        flat = paid[: str(year - 1)].mean()
        ratios = claims.mean() / 1.2 / np.array([cost, flat])
        assert record.loss_ratios.loc[year].tolist() == pytest.approx(ratios)
    totals = record.by_period.sum()
    assert record.surplus["dynamic"].iloc[-1] == pytest.approx(totals["dynamic"] - paid["1981":].sum())


def test_growing_claims_lose_money_and_capped_ones_are_pointed_out():
    growing = DANISH * 1.25 ** (DANISH.index.year.to_numpy() - 1980)
    record = record_of(growing.clip(upper=200), 10, limit=1000.0, censored=(growing >= 200).to_numpy())
    assert [warning.code for warning in record.warnings] == ["lost_money", "censoring_ignored"]


@pytest.mark.parametrize(
    ("losses", "cause"), [(DANISH.reset_index(drop=True), "no dates"), (DANISH.iloc[:50], "longer record")]
)
def test_a_track_record_needs_time_and_enough_of_it(losses, cause):
    with pytest.raises(ts.InputError, match=cause):
        replay(losses, 2)
