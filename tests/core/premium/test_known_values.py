"""The dynamic premium, its cost and that cost's range, on examples worked by hand."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailscope as ts
from tailscope.premium.anchor import Response, bulk_of, cost_range, priced_at_cost, with_margin
from tailscope.premium.model import Conditions, PremiumModel, Terms

# Before four claims, and then now. The variance has averaged 1.25, and a quarter of the claims were stressed.
CONDITIONS = Conditions(pd.RangeIndex(4), np.array([0.5, 1, 1.5, 2, 3]), np.array([0, 0, 1, 0, 1], bool))
CLAIMS = np.array([2.0, 4, 6, 8, 8, 9, 9, 10, 14, 30])  # capped at 10 they average 7.6, and a fifth pass it
BULK = bulk_of(CLAIMS, 10)


def test_a_premium_and_its_cost_worked_by_hand():
    # The mean excess is 8 when calm and 20 when stressed.
    model = PremiumModel(Terms(0.5, 4, 3, 0.5, 2, 1, 0.75, 5), (-1.5, 0.125, 0.5, 2), CONDITIONS, 10)
    assert model.path.tolist() == pytest.approx([8, 9, 17, 11])
    assert model.parts_now == pytest.approx({"base": 3, "tail": 10, "volatility": 6, "stress": 1})
    assert (model.now, model.average) == pytest.approx((20, 11.25))
    assert model.cost_path.tolist() == pytest.approx([0, 0, 3.75, 0.5])  # the first would be below zero
    assert (model.cost_now, model.average_cost) == pytest.approx((4.5, 1))
    assert (model.margin_now, model.average_margin) == pytest.approx((15.5 / 4.5, 10.25))
    assert replace(model, cost=(0.5, 0, 0, 0)).margin_now == pytest.approx(39)


def test_the_cost_moves_by_the_response_as_a_share_of_the_mean_claim():
    model = priced_at_cost([(0.5, 6)], BULK, CONDITIONS, Response(0.2, 0.4))
    mean = 7.6 + 0.2 * 12
    assert model.average_cost == pytest.approx(mean)
    assert model.cost_now == pytest.approx(mean * (1 + 0.2 * (3 - 1.25) + 0.4 * (1 - 0.25)))
    assert with_margin(model, 0.3).now == pytest.approx(1.3 * model.cost_now)


@pytest.mark.parametrize(
    ("tails", "per_stress", "step"), [((4, 12), 0.5, 4.8), ((4, 12), 0, 8 / 3), ((12, 4), 0, -0.96)]
)
def test_stress_is_charged_once_where_the_stressed_tail_already_costs_more(tails, per_stress, step):
    # The tail costs 0.2 · 10 or 0.2 · 6 a claim. That is spread over a mean excess of 6 or 10 in time.
    exponentials = [(0, scale) for scale in tails]
    model = priced_at_cost(exponentials, BULK, CONDITIONS, Response(0, per_stress), exceedances=(0.25, 0.75))
    assert model.cost_path[2] - model.cost_path[1] == pytest.approx(step)


def test_the_range_of_the_cost_joins_its_independent_errors():
    response = Response(0.2, 0.4, per_variance_se=0.04, per_stress_se=0.1)
    model = priced_at_cost([(0.5, 6)], BULK, CONDITIONS, response)
    low, high = cost_range(model, np.array([[7.0, 7], [32, 32]]), BULK, response)
    of_claims = stats.sem(np.where(CLAIMS > 10, 10 + 12, CLAIMS), ddof=0)
    margin = stats.norm.ppf(0.975) * math.hypot(of_claims, 10 * 0.04 * 1.75, 10 * 0.1 * 0.75)
    assert (low, high) == pytest.approx((16.5 - math.hypot(1, margin), 16.5 + math.hypot(4, margin)))
    assert cost_range(model, np.array([[7.0, 7], [32, 32]]), BULK, replace(response, per_stress_se=9))[0] == 0


@pytest.mark.parametrize("aversion", [1e-12, 0.05, 0.3])
def test_the_exponential_principle_on_a_uniform_claim(aversion):
    uniform = {"shape": -1, "scale": 10, "parameters": {"exponential": aversion}}
    premium = ts.compare_principles([1.0, 2], 0, **uniform).premiums["exponential"]
    growth = stats.uniform(0, 10).expect(lambda x: math.expm1(aversion * x) / aversion)
    assert premium == pytest.approx(math.log1p(aversion * growth) / aversion)


def test_the_zero_utility_premium_for_a_claim_that_could_take_nearly_all_the_wealth():
    uniform = {"shape": -1, "scale": 10, "parameters": {"zero_utility": 3.9, "variance": 0}}
    premiums = ts.compare_principles([1.0, 2], 0, **uniform).premiums

    def gain(premium):
        return stats.uniform(0, 10).expect(lambda x: math.log((3.9 + premium - x) / 3.9))

    assert premiums["zero_utility"] == pytest.approx(optimize.brentq(gain, 6.11, 10))
    assert premiums["variance"] == pytest.approx(5)


@pytest.mark.parametrize(("shape", "shift"), [(-1, 0.7), (0.8, 2.0)])
def test_wangs_premium_is_the_mean_once_the_normal_score_is_shifted(shape, shift):
    premium = ts.compare_principles([1.0, 2], 0, shape=shape, scale=3, parameters={"wang": shift}).premiums
    scores = np.linspace(-10, 30, 4001)
    claims = stats.genpareto.isf(stats.norm.sf(scores), shape, scale=3)
    assert premium["wang"] == pytest.approx(np.trapezoid(claims * stats.norm.pdf(scores, shift), scores))
