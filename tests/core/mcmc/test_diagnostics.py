import math

import numpy as np
import pytest
from scipy import signal, stats

from tailscope.mcmc import diagnostics
from tailscope.mcmc.posterior import Posterior


def posterior_of(draws, divergent=0):
    diverging = np.arange(draws.size).reshape(draws.shape) < divergent
    return Posterior({"x": draws}, diverging, "nuts", 1000, 0)


def noise(chains=4, draws=1000):
    return np.random.default_rng(0).standard_normal((chains, draws))


@pytest.mark.parametrize("unit", [1, 1e-18, 1e9])
def test_summary_of_an_autoregression_matches_theory_in_any_unit(unit):
    draws = unit * signal.lfilter([math.sqrt(0.75)], [1, -0.5], noise(draws=10_000))
    row, ess = posterior_of(draws).diagnostics.loc["x"], draws.size / 3
    assert row["ess_bulk"] == pytest.approx(ess, rel=0.1)
    assert row["mcse"] / unit == pytest.approx(ess**-0.5, rel=0.1)
    assert [row["hdi_low"] / unit, row["hdi_high"] / unit] == pytest.approx([-1.96, 1.96], abs=0.1)
    assert diagnostics.autocorrelations(draws / unit)[:, 1:3].mean(axis=0) == pytest.approx(
        [0.5, 0.25], abs=0.02
    )


@pytest.mark.parametrize(
    ("posterior", "words"),
    [
        (posterior_of(noise() + np.array([[0], [0], [0], [0.5]])), "disagree about x"),
        (posterior_of(noise(draws=80)), "independent ones"),
        (posterior_of(noise(), divergent=40), "1.0% of the draws diverged"),
        (posterior_of(noise(chains=1)), "One chain"),
        (posterior_of(np.arange(4.0).repeat(100).reshape(4, 100)), "disagree about x"),
    ],
)
def test_each_fault_is_named(posterior, words):
    assert words in " ".join(posterior.warnings)
    assert {warning.code for warning in posterior.warnings} == {"poor_sampling"}


def test_sound_chains_have_no_warnings_and_even_ranks():
    assert posterior_of(noise(), divergent=39).warnings == ()
    assert diagnostics.rank_shares(noise()) == pytest.approx(0.05, abs=0.025)
    assert diagnostics.rank_shares(np.arange(400.0).reshape(4, 100))[0] == pytest.approx([0.2] * 5 + [0] * 15)
    grid, density = diagnostics.chain_densities(1e6 * noise(draws=5000))
    assert 1e6 * density == pytest.approx(stats.norm.pdf(grid / 1e6), abs=0.04)


@pytest.mark.parametrize("probability", [0.5, 0.95])
def test_hdi_is_that_of_arviz(probability):
    draws = np.exp(noise(1, 777)[0])
    assert diagnostics.hdi(draws, probability) == tuple(diagnostics.array_stats().hdi(draws, probability))


def test_hdi_is_the_shortest_interval_and_survives_infinite_draws():
    draws = stats.expon.ppf(np.linspace(0, 1, 4000, endpoint=False))
    assert diagnostics.hdi(draws) == pytest.approx((0, -math.log(0.05)), abs=0.01)
    assert diagnostics.hdi(np.where(draws > 4, np.inf, draws)) == diagnostics.hdi(draws)
    low, high = diagnostics.hdi(np.where(draws > 2, np.inf, draws))
    assert (low, high) == (pytest.approx(-math.log(0.95), abs=0.01), math.inf)
    assert diagnostics.hdi(np.full(100, np.inf)) == (math.inf, math.inf)
