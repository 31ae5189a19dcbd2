import numpy as np
import pytest
from scipy import integrate, stats

from tailscope.shares import SHORT_CAP, share_of_value, shortfall_share


def test_a_halving_and_a_doubling():
    assert share_of_value(np.log(2)) == pytest.approx(0.5)
    assert share_of_value(np.log(2), short=True) == pytest.approx(1.0)
    assert share_of_value(np.inf) == 1


@pytest.mark.parametrize("level", [0.6, 0.99, 0.99999])
@pytest.mark.parametrize("spread", [1e-6, 0.02, 0.5])
def test_lognormal_prices_have_their_closed_form(level, spread):
    z, growth = stats.norm.ppf(level), np.exp(spread**2 / 2) / (1 - level)
    quantile = stats.norm(0, spread).ppf
    assert shortfall_share(quantile, level) == pytest.approx(1 - growth * stats.norm.sf(z + spread), rel=1e-6)
    cap = stats.norm.isf((1 - level) * SHORT_CAP)
    below_cap = growth * (stats.norm.sf(z - spread) - stats.norm.sf(cap - spread))
    short = below_cap + SHORT_CAP * np.exp(spread * cap) - 1
    assert shortfall_share(quantile, level, short=True) == pytest.approx(short, rel=1e-5)


def test_an_exponential_tail_has_its_closed_form_for_each_of_several_scales():
    scales = np.array([0.01, 0.1, 0.4])
    var = -scales * np.log(0.01)

    def quantile(level):
        return -scales * np.log1p(-level)

    np.testing.assert_allclose(shortfall_share(quantile, 0.99), 1 - np.exp(-var) / (1 + scales), rtol=1e-7)
    capped = np.exp(var) * (1 - scales * SHORT_CAP ** (1 - scales)) / (1 - scales) - 1
    np.testing.assert_allclose(shortfall_share(quantile, 0.99, short=True), capped, rtol=1e-7)


@pytest.mark.parametrize("shape", [-0.4, 0.3, 1.2])
def test_a_long_position_has_a_finite_shortfall_under_any_gpd(shape):
    tail = stats.genpareto(shape, scale=0.02)
    var = tail.ppf(0.9)
    # The mean of 1 - exp(-loss), by parts.
    beyond = integrate.quad(lambda x: np.exp(-x) * tail.sf(x), var, min(tail.support()[1], 50))[0] / 0.1
    assert shortfall_share(tail.ppf, 0.9) == pytest.approx(share_of_value(var) + beyond, rel=1e-3)
