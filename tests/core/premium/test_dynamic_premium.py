import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import tailscope as ts
from tailscope.premium import behaviour, paper_example
from tailscope.premium.behaviour import check_properties
from tailscope.premium.formula import papers_proportions, suggested_limit
from tailscope.premium.model import Conditions, PremiumModel, Terms
from tests.reference import load_series

PAPER = (1275.9, 0.8, 250, 200)
DANISH = load_series("danish_fire.csv", "loss").to_numpy()


def model_of(terms, threshold=10.0, **more):
    variance, stressed = np.array([0.5, 1.0, 2.0, 0.5, 1.5]), np.array([0, 0, 1, 0, 1], bool)
    return PremiumModel(
        terms, (0, 0, 0, 0), Conditions(pd.RangeIndex(4), variance, stressed), threshold, **more
    )


def test_the_papers_table_2():
    premium = ts.dynamic_premium(
        shape=0.87, scale=257.62, variance=[0.8385487, 1.0183225], stressed=[False, True], loadings=PAPER
    )
    assert premium == pytest.approx([3070.891, 3315.834], abs=1e-3)


def test_the_papers_table_1():
    # Its mean variance and share of stress follow from the table's own rows for λ₂ and λ₃.
    variance, stressed = (3248 - 3042) / 200, (3236 - 3157) / 200
    published = {
        (0.3, 257.62): 1905,
        (0.6, 257.62): 2126,
        (0.95, 257.62): 5733,
        (0.87, 150): 2534,
        (0.87, 300): 3457,
    }
    assert ts.dynamic_premium(0, 1, variance, stressed, PAPER)[0] - 0.8 == pytest.approx(1610.9, abs=2)
    for (shape, scale), mean in published.items():
        assert ts.dynamic_premium(shape, scale, 335 / 250, 0, PAPER)[0] == pytest.approx(mean, abs=1)


@pytest.mark.parametrize("shape", [-1.0, -0.3, 0.0, 1e-12, 0.5, 1 - 1e-12, 1.0, 1.4])
def test_a_limit_gives_the_integral_of_the_survival_function(shape):
    end = min(40, -7 / shape) if shape < 0 else 40
    excess = integrate.quad(stats.genpareto(shape, scale=7).sf, 0, end)[0]
    for term, added in (("excess", 0), ("conditional_mean", 10)):
        premium = ts.dynamic_premium(shape, 7, 0, 0, (0, 1, 0, 0), threshold=10, limit=50, tail_term=term)
        assert premium == pytest.approx([excess + added], rel=1e-9)


@pytest.mark.parametrize("shape", [1.0, 1.0001, 3.0])
def test_without_a_limit_a_shape_of_one_or_more_is_infinite(shape):
    assert ts.dynamic_premium(shape, 5, [1, 2], [0, 1], PAPER).tolist() == [math.inf] * 2
    assert ts.dynamic_premium(shape, 5, 1, 1, (1, 0, 2, 3)).tolist() == [6]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"scale": 0}, "above zero"),
        ({"variance": [1, -1]}, "negative"),
        ({"variance": [1, np.nan]}, "missing"),
        ({"stressed": [1, 2]}, "Recode"),
        ({"stressed": [0, 1, 0]}, "lengths differ"),
        ({"loadings": (1, 2, 3)}, "four"),
        ({"loadings": (1, -2, 3, 4)}, "negative"),
        ({"threshold": 10, "limit": 10}, "Raise the limit"),
        ({"threshold": -1}, "below zero"),
        ({"tail_term": "mean"}, "Choose from"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    good = {"shape": 0.3, "scale": 1, "variance": [1, 2], "stressed": [0, 1], "loadings": PAPER}
    with pytest.raises(ts.InputError, match=cause):
        ts.dynamic_premium(**good | change)


def test_each_state_is_priced_with_its_own_tail():
    model = model_of(Terms(0.5, 2, 1, 1, 2, 3, stressed_shape=0.75, stressed_scale=5))
    assert model.path.tolist() == [6, 7, 28, 6]
    assert model.now == sum(model.parts_now.values()) == 27
    assert model.parts.sum(axis=1).tolist() == model.path.tolist()


def test_the_band_has_no_top_when_the_draws_allow_no_mean():
    shapes, scales = np.linspace(0, 1.2, 1201), np.ones(1201)
    free, capped = (model_of(Terms(0.5, 1, 0, 1, 0, 0), limit=limit) for limit in (None, 20))
    low, high = free.band(free.tail_range([(shapes, scales)]))
    assert low == pytest.approx(1 / (1 - 0.03))
    assert np.isinf(high).all()
    assert capped.band(capped.tail_range([(shapes, scales)])).max() < 10


def test_sensitivity_follows_the_formula_and_meets_infinity_exactly():
    model = model_of(Terms(0.8, 2, 1, 0.5, 2, 3))
    table = behaviour.sensitivity_table(model).set_index("parameter")
    for _, row in table.loc["volatility"].iterrows():
        path = 6 + row["value"] * np.array([0.5, 1, 2, 0.5]) + [0, 0, 3, 0]
        assert row.iloc[1:].tolist() == pytest.approx([path.mean(), path.std(ddof=1), path.min(), path.max()])
    assert table.loc["shape", "mean"].tolist()[-2:] == [pytest.approx(23.75), math.inf]
    assert behaviour.tornado(model)["parameter"].tolist()[0] == "shape"


def test_defaults_follow_the_claims():
    base = np.quantile(DANISH, 0.75)
    assert papers_proportions(DANISH) == pytest.approx((base, 0.8, 0.2 * base, 0.16 * base))
    assert papers_proportions([0] * 90 + [4] * 10)[0] == 4
    assert suggested_limit(DANISH) == 300


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_only_positivity_always_holds(unit):
    def check(tail, **more):
        model = model_of(Terms(0.5, 7 * unit, 3 * unit, tail, 0.6 * unit, 0.5 * unit), 10 * unit, **more)
        cases = check_properties(unit * DANISH, model)
        return cases.groupby("property")["holds"].all(), cases.set_index("property").loc["Translation"]

    holds, shift = check(0.8)
    assert holds[holds].index.tolist() == ["Positivity"]
    assert shift["bound"] - shift["premium"] == pytest.approx(unit * DANISH.mean())
    _, shift = check(0.8, tail_term="conditional_mean")
    assert shift["bound"] - shift["premium"] == pytest.approx(0.2 * unit * DANISH.mean())
    assert check(1.0, tail_term="conditional_mean")[0]["Translation"]


def test_the_papers_example_has_its_tail():
    sample = paper_example.paper_sample()
    assert len(sample) == 500
    assert stats.kstest(sample["claim"], stats.genpareto(0.4, 1000, 200).cdf).pvalue > 0.01
