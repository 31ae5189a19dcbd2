import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import tailscope as ts
from tailscope.premium.principles import PRINCIPLES
from tests.reference import load_series

DANISH = load_series("danish_fire.csv", "loss").to_numpy()
CLAIMS = np.array([-1.0, 0.5, 2, 2, 3.5, 6, 8, 9.5, 12, 30])
PARAMETERS = dict(zip(PRINCIPLES, [0.3, 0.02, 0.01, 0.9, 0.4, 1.3, 500.0], strict=True))


def by_integration(shape, limit):
    """Every principle from the survival function alone, by SciPy's adaptive quadrature."""
    tail = stats.genpareto(shape, 10, 7)
    top = min(limit or math.inf, tail.support()[1])
    edges = sorted({min(x, top) for x in (0, 0.5, 2, 3.5, 6, 8, 9.5, 10, top)})

    def survival(x):
        return np.mean(x < CLAIMS) if x < 10 else 0.2 * special.inv_boxcox((x - 10) / 7, shape) ** -1

    def area(function, start=0):
        return sum(integrate.quad(function, max(a, start), b)[0] for a, b in pairwise(edges) if b > start)

    def gain(premium):
        return math.log1p(premium / 500) - area(lambda x: survival(x) / (500 + premium - x))

    mean, var = area(survival), min(tail.median(), top)
    return {
        "expected_value": 1.3 * mean,
        "variance": mean + 0.02 * (area(lambda x: 2 * x * survival(x)) - mean**2),
        "exponential": math.log1p(area(lambda x: 0.01 * math.exp(0.01 * x) * survival(x))) / 0.01,
        "cte": var + area(survival, var) / 0.1,
        "wang": area(lambda x: special.ndtr(special.ndtri(survival(x)) + 0.4)),
        "proportional_hazards": area(lambda x: survival(x) ** (1 / 1.3)),
        "zero_utility": optimize.brentq(gain, 0, 100),
    }


@pytest.mark.parametrize(
    ("shape", "limit"), [(-0.3, None), (-0.3, 20), (0, 200), (0.5, 300), (1, 300), (1.4, 100), (0.5, 7)]
)
def test_each_principle_agrees_with_numerical_integration(shape, limit):
    found = ts.compare_principles(CLAIMS, 10, shape=shape, scale=7, limit=limit, parameters=PARAMETERS)
    assert found.premiums.to_dict() == pytest.approx(by_integration(shape, limit), rel=1e-6)


def unlimited(shape, **parameters):
    """Claims that are wholly GPD with scale 2."""
    return ts.compare_principles([1.0, 2.0], 0, shape=shape, scale=2, parameters=PARAMETERS | parameters)


@pytest.mark.parametrize("shape", [0.0, 0.2, 0.45])
def test_unlimited_tails_agree_with_closed_forms(shape):
    claim, premiums = stats.genpareto(shape, scale=2), unlimited(shape).premiums
    assert premiums["expected_value"] == pytest.approx(1.3 * claim.mean())
    assert premiums["variance"] == pytest.approx(claim.mean() + 0.02 * claim.var())
    assert premiums["cte"] == pytest.approx((claim.ppf(0.9) + 2) / (1 - shape))
    assert premiums["proportional_hazards"] == pytest.approx(2.6 / (1 - 1.3 * shape))
    shifted = integrate.quad(lambda z: claim.isf(special.ndtr(-z)) * stats.norm.pdf(z - 0.4), -10, 25)[0]
    assert premiums["wang"] == pytest.approx(shifted, rel=1e-6)
    assert premiums["exponential"] == (math.inf if shape else pytest.approx(-math.log(0.98) / 0.01))


def test_wang_without_a_shift_is_the_mean_even_near_a_shape_of_one():
    assert unlimited(0.99, wang=0).premiums["wang"] == pytest.approx(200, rel=1e-6)


@pytest.mark.parametrize(
    ("shape", "finite"),
    [
        (0.01, {"expected_value", "variance", "cte", "wang", "proportional_hazards"}),
        (0.5, {"expected_value", "cte", "wang", "proportional_hazards"}),
        (0.8, {"expected_value", "cte", "wang"}),
        (1.0, set()),
    ],
)
def test_a_diverging_premium_is_infinite_and_says_why(shape, finite):
    found = unlimited(shape)
    assert set(found.premiums.index[found.premiums < math.inf]) == finite
    assert sum("infinite, because" in text for text in found.warnings) == len(PRINCIPLES) - len(finite)


def test_premiums_lie_between_the_mean_and_the_limit_whatever_the_parameters():
    rng = np.random.default_rng(0)
    for _ in range(60):
        limit, extreme = 10 ** rng.uniform(0, 7), 10 ** rng.uniform(-9, 4)
        settings = {"shape": rng.uniform(-1, 1.5), "scale": 10 ** rng.uniform(-1, 2), "limit": limit}
        found = ts.compare_principles(
            CLAIMS, 10, **settings, parameters={"exponential": extreme, "zero_utility": 1 / extreme}
        )
        premiums = found.premiums.drop(["expected_value", "variance"])
        assert premiums.between(found.expected_claim * (1 - 1e-6), limit * (1 + 1e-6)).all(), (
            settings,
            premiums,
        )


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_units_change_nothing_else(unit):
    usual = ts.compare_principles(DANISH, 10, limit=300).premiums
    assert (
        ts.compare_principles(unit * DANISH, unit * 10, limit=unit * 300).premiums / unit
    ).tolist() == pytest.approx(usual.tolist())


@pytest.mark.parametrize(
    "parameters",
    [{"cte": 95}, {"wang": -1}, {"exponential": 0}, {"proportional_hazards": 0.5}, {"esscher": 1}],
)
def test_bad_parameters_are_refused(parameters):
    with pytest.raises(ts.InputError):
        ts.compare_principles(DANISH, 10, parameters=parameters)
