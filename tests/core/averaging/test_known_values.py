"""The averaged estimate against SciPy, and against samples whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailscope as ts
from tailscope.averaging.posterior import ShapePrior, even_uniforms, posterior_draws
from tests.reference import load_series
from tests.scipy_tails import ScipyTail, evenly_spread, figures_of

CENTRAL = [0.5, 0.025, 0.975]
SIZE = 4000
TRUTH = stats.genpareto(0.2, 5, 2)


@pytest.mark.parametrize(
    ("figure", "argument"),
    [
        ("value_at_risk", 0.999),
        ("expected_shortfall", 0.999),
        ("exceedance_probability", 1.5),
        ("return_level", 100),
        ("return_period", 1.5),
        ("shortfall_share", 0.999),
    ],
)
def test_a_figure_is_the_median_and_central_range_of_scipys_over_the_draws(figure, argument):
    tail = ts.estimate_tail(load_series("danish_fire.csv", "loss").to_numpy() / 100, 197)
    drawn = ScipyTail(tail.draws.threshold, tail.draws.shape, tail.draws.scale, tail.draws.rate, 197)
    expected = np.quantile(getattr(drawn, figure)(argument), CENTRAL, method="nearest")
    assert figures_of(getattr(tail, figure)(argument)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("level", [0.3, 0.9, 0.99])
def test_an_ideal_sample_gives_its_true_figures(level):
    tail = ts.estimate_tail(evenly_spread(TRUTH, SIZE))
    var = TRUTH.ppf(level)
    assert tail.value_at_risk(level).value == pytest.approx(var, rel=0.005)
    assert tail.exceedance_probability(var).value == pytest.approx(1 - level, rel=0.02)
    shortfall = TRUTH.expect(lb=var, conditional=True)
    assert tail.expected_shortfall(level).value == pytest.approx(shortfall, rel=0.02)


def test_below_every_threshold_the_ranges_are_those_of_a_binomial_share():
    tail = ts.estimate_tail(evenly_spread(TRUTH, SIZE))
    shares = stats.beta(0.6 * SIZE, 0.4 * SIZE).ppf(CENTRAL)
    assert figures_of(tail.exceedance_probability(TRUTH.isf(0.6))) == pytest.approx(shares, abs=2e-4)
    assert figures_of(tail.value_at_risk(0.6)) == pytest.approx(TRUTH.ppf(shares), abs=2e-3)


def test_the_median_of_an_odd_sample_is_its_middle_loss():
    losses = evenly_spread(TRUTH, 101)
    assert ts.estimate_tail(losses).exceedance_probability(np.median(losses)).value == pytest.approx(
        0.5, abs=2e-4
    )


def test_each_threshold_lies_midway_between_two_losses_and_has_a_binomial_rate():
    losses = evenly_spread(TRUTH, SIZE)
    tail = ts.estimate_tail(losses)
    for threshold in tail.thresholds:
        above, below = losses[losses > threshold], losses[losses < threshold]
        assert above.min() - threshold == pytest.approx(threshold - below.max())
        rates = tail.draws.rate[tail.draws.threshold == threshold]
        posterior = stats.beta(above.size, below.size)
        assert rates.mean() == pytest.approx(posterior.mean(), abs=0.1 * posterior.std())
        assert rates.std() == pytest.approx(posterior.std(), rel=0.03)


def test_the_draws_are_shared_out_as_the_manual_says():
    losses = evenly_spread(TRUTH, SIZE)
    tail = ts.estimate_tail(losses)
    weights = np.sum(losses[:, None] > tail.thresholds, axis=0) ** 0.75
    sizes = np.unique(tail.draws.threshold, return_counts=True)[1]
    assert sizes == pytest.approx(4001 * weights / weights.sum(), abs=1)


def test_a_lopsided_prior_reweights_the_draws_by_students_density_on_each_side():
    excesses, uniforms = evenly_spread(stats.genpareto(0.1), 20), even_uniforms(4000)
    even = posterior_draws(excesses, None, ShapePrior(0.1, 0.3, 0.3), 1.0, uniforms)[0]
    lopsided = posterior_draws(excesses, None, ShapePrior(0.1, 0.15, 0.4), 1.0, uniforms)[0]
    density = stats.t.pdf((even - 0.1) / np.where(even < 0.1, 0.15, 0.4), 4)
    expected = np.average(even, weights=density / stats.t.pdf(even, 4, 0.1, 0.3))
    assert lopsided.mean() == pytest.approx(expected, abs=0.003)


def test_the_shortfall_of_a_uniform_loss_errs_as_its_binomial_shares_do():
    truth = stats.uniform(10, 4)
    found = ts.estimate_tail(evenly_spread(truth, SIZE)).expected_shortfall(0.2)
    assert found.value == pytest.approx(truth.expect(lb=truth.ppf(0.2), conditional=True), abs=0.002)
    # Every share errs by the same number of standard errors, and the loss by four times as much.
    mean_error = stats.uniform(0, 0.8).expect(lambda share: 4 * np.sqrt(share * (1 - share) / SIZE))
    assert (found.high - found.low) / 2 == pytest.approx(stats.norm.ppf(0.975) * mean_error, rel=0.03)


def test_censored_losses_give_kaplan_and_meiers_chances():
    rng = np.random.default_rng(0)
    limits = rng.choice([5.5, 6, 12, np.inf], 600)
    losses = np.minimum(TRUTH.rvs(600, random_state=rng), limits)
    censored = losses == limits
    tail = ts.estimate_tail(losses, censored=censored)
    survival = stats.ecdf(stats.CensoredData.right_censored(losses, censored)).sf
    for loss in np.sort(losses[~censored])[[20, 150, 200]]:
        middle_of_step = survival.evaluate([loss - 1e-9, loss]).mean()
        assert tail.exceedance_probability(loss).value == pytest.approx(middle_of_step, abs=1e-4)


@pytest.mark.parametrize("var", [4.7, 5.3])
def test_the_range_for_rounded_losses_holds_both_the_true_and_the_recorded_quantile(var):
    truth = stats.expon(scale=10)
    found = ts.estimate_tail(np.round(evenly_spread(truth, 20_000))).value_at_risk(truth.cdf(var))
    assert found.value == pytest.approx(var, abs=0.02)
    assert found.low < found.value < found.high
    assert 5 in (found.low, found.high)


def test_a_cap_is_pointed_out_unless_it_is_the_highest_limit():
    losses = np.minimum(evenly_spread(TRUTH, 1000), 12)
    for limit, is_unexplained in (5.1, True), (12, False):
        censored = (np.arange(1000) % 2 == 0) & (losses >= limit)
        tail = ts.estimate_tail(np.where(censored, limit, losses), censored=censored)
        assert ("capped" in [warning.code for warning in tail.warnings]) == is_unexplained


def test_a_flood_that_lasts_for_days_counts_once_in_a_return_level():
    peaks = evenly_spread(TRUTH, 500)
    hydrograph = np.r_[0.9, 0.95, 1, 0.97, 0.93, np.linspace(0.1, 0.2, 68)]  # five floods a year
    tail = ts.estimate_tail(np.outer(peaks, hydrograph).ravel(), 365)
    assert tail.return_level(10).value == pytest.approx(TRUTH.isf(1 / 50), rel=0.02)
    assert tail.return_period(TRUTH.isf(1 / 50)).value == pytest.approx(10, rel=0.1)


def test_annual_maxima_have_the_chances_and_shares_of_scipys_gev():
    maxima = evenly_spread(stats.genextreme(-0.1, 0.3, 0.1), 60)
    tail = ts.estimate_tail(pd.Series(maxima, pd.date_range("1950", periods=60, freq="YS")))
    peer = stats.genextreme(-tail.gev.shape, tail.gev.location, tail.gev.scale)
    level = tail.return_level(50)
    assert tail.exceedance_probability(0.7).value == pytest.approx(peer.sf(0.7))
    assert tail.exceedance_probability(level.high).high == pytest.approx(0.02, rel=0.01)
    assert tail.exceedance_probability(level.low).low == pytest.approx(0.02, rel=0.01)
    share = peer.expect(lambda loss: 1 - np.exp(-loss), lb=peer.ppf(0.9), conditional=True)
    assert tail.shortfall_share(0.9).value == pytest.approx(share, rel=1e-5)
