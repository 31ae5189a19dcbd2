"""GPD, GEV and Hill figures, with their errors and intervals, against SciPy and statsmodels."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import tailscope as ts
from tailscope.tails.hill import fit_hill, shape_by_count
from tests.scipy_tails import ScipyTail, evenly_spread, figures_of

FIGURES = [
    ("value_at_risk", 0.995),
    ("expected_shortfall", 0.995),
    ("exceedance_probability", 1.2),
    ("return_level", 50),
    ("return_period", 1.2),
    ("shortfall_share", 0.995),
]
LOSSES = evenly_spread(stats.genpareto(0.2, scale=0.1), 400)
MAXIMA = evenly_spread(stats.genextreme(-0.15, 50, 8), 60)


def errors_at(cost, best):
    """From the curvature of a negative log-likelihood."""
    return np.sqrt(np.diag(np.linalg.inv(approx_hess(np.array(best), cost))))


def range_within(confidence, cost, best, figure):
    """The least and the greatest figure over the parameters that a likelihood-ratio test accepts."""
    ceiling = cost(best) + stats.chi2.ppf(confidence, 1) / 2
    errors = errors_at(cost, best)
    accepted = {"type": "ineq", "fun": lambda z: ceiling - min(cost(best + errors * z), 1e6)}

    def end(side):
        found = optimize.minimize(
            lambda z: -side * np.log(figure(best + errors * z)),
            np.zeros(len(best)),
            bounds=[(-4, 4)] * len(best),
            constraints=accepted,
        )
        return float(np.squeeze(figure(best + errors * found.x)))

    return end(-1), end(1)


@pytest.mark.parametrize(("figure", "argument"), FIGURES)
def test_a_profile_interval_is_the_range_that_scipy_finds(figure, argument):
    fit = ts.fit_gpd(LOSSES, 0.1, observations_per_year=20)
    best = np.array([fit.shape, fit.scale, np.mean(LOSSES > 0.1)])

    def cost(point):
        count = stats.binom.logpmf(fit.n_exceedances, LOSSES.size, point[2])
        return stats.genpareto.nnlf((point[0], 0.1, point[1]), LOSSES[LOSSES > 0.1]) - count

    def scipys(point):
        return getattr(ScipyTail(0.1, *point, 20), figure)(argument)

    found = getattr(ts.risk_intervals(fit, confidence=0.8), figure)(argument)
    assert found.value == pytest.approx(scipys(best), rel=1e-4)
    assert (found.low, found.high) == pytest.approx(range_within(0.8, cost, best, scipys), rel=0.002)


def test_the_plausible_tails_of_a_bounded_sample_reach_the_uniform_and_no_further_than_the_limit():
    excesses = evenly_spread(stats.genpareto(-0.7), 20)
    fit = ts.fit_gpd(excesses, 0)
    tails = ts.risk_intervals(fit, "profile_fixed_rate").tails
    likelihoods = stats.genpareto.logpdf(excesses[:, None], tails.shape, scale=tails.scale).sum(axis=0)
    assert 2 * (fit.log_likelihood - likelihoods.min()) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)
    # The widest uniform that is accepted, from 0 to b, has the deviance 2 (log-likelihood + 20 log b).
    widest = np.exp((stats.chi2.ppf(0.95, 1) / 2 - fit.log_likelihood) / 20)
    assert tails.scale[np.isclose(tails.shape, -1)].max() == pytest.approx(widest, rel=0.01)


@pytest.mark.parametrize("threshold", [0, 0.01, 0.35])
def test_the_chance_of_passing_the_threshold_has_a_binomial_likelihood_ratio_interval(threshold):
    count = np.sum(threshold < LOSSES)
    found = ts.risk_intervals(ts.fit_gpd(LOSSES, threshold)).exceedance_probability(threshold)
    for bound in {found.low, found.high} - {1.0}:
        at_best, at_bound = stats.binom.logpmf(count, LOSSES.size, [count / LOSSES.size, bound])
        assert 2 * (at_best - at_bound) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=0.002)
    assert found.low < found.value <= found.high <= 1


def test_a_bootstrap_interval_is_the_central_share_of_its_refits():
    fit = ts.fit_gpd(LOSSES, 0.1, observations_per_year=20)
    intervals = ts.risk_intervals(fit, "threshold_bootstrap", confidence=0.8, losses=LOSSES, repeats=21)
    tails = intervals.tails
    refits = ScipyTail(tails.threshold, tails.shape, tails.scale, tails.rate, 20)
    for figure, argument in FIGURES:
        expected = np.sort(getattr(refits, figure)(argument))[[2, 18]]
        assert figures_of(getattr(intervals, figure)(argument))[1:] == pytest.approx(expected, rel=1e-4)
    # Each refit is the same tail as a GPD above the fit's own threshold, so its hazard far out is too.
    peer = stats.genpareto(tails.shape, tails.threshold, tails.scale)
    scales = peer.sf(0.5) / peer.pdf(0.5) - 0.4 * tails.shape
    assert figures_of(intervals.scale())[1:] == pytest.approx(np.sort(scales)[[2, 18]])


def test_censoring_below_the_threshold_raises_every_plausible_rate_to_kaplan_and_meiers():
    censored = (np.arange(LOSSES.size) % 2 == 0) & (LOSSES > 0.05)
    losses = np.where(censored, 0.05, LOSSES)
    fit = ts.fit_gpd(losses, 0.1, censored=censored)
    chance = stats.ecdf(stats.CensoredData.right_censored(losses, censored)).sf.evaluate(0.1)
    assert fit.exceedance_probability(0.1) == pytest.approx(chance)
    for method in "profile", "bootstrap":
        assert np.median(ts.risk_intervals(fit, method).tails.rate) == pytest.approx(chance, rel=0.02)


@pytest.mark.parametrize("limit", [np.inf, 30])
@pytest.mark.parametrize("shape", [-0.4, 0.5])
def test_the_errors_of_the_mle_are_those_of_scipys_likelihood(shape, limit):
    excesses = np.minimum(evenly_spread(stats.genpareto(shape, scale=20), 300), limit)
    censored = excesses == limit
    fit = ts.fit_gpd(excesses, 0, censored=censored)

    def cost(point):
        peer = stats.genpareto(point[0], scale=point[1])
        return -np.where(censored, peer.logsf(excesses), peer.logpdf(excesses)).sum()

    assert fit.log_likelihood == pytest.approx(-cost([fit.shape, fit.scale]))
    assert (fit.shape_se, fit.scale_se) == pytest.approx(errors_at(cost, [fit.shape, fit.scale]), rel=1e-3)


def test_a_moment_fit_has_the_samples_mean_and_variance():
    fit = ts.fit_gpd(LOSSES, 0, "mom")
    assert stats.genpareto.stats(fit.shape, scale=fit.scale) == pytest.approx(
        (LOSSES.mean(), LOSSES.var(ddof=1))
    )


@pytest.mark.parametrize(("method", "shape"), [("mom", -0.3), ("mom", 0.15), ("pwm", -0.3), ("pwm", 0.35)])
def test_the_errors_of_moment_fits_are_those_of_the_delta_method(method, shape):
    fit = ts.fit_gpd(evenly_spread(stats.genpareto(shape, scale=3), 500), 0, method)
    hazards = np.linspace(0, 70, 7001)
    chances = np.exp(-hazards)

    def mean(values):
        return integrate.simpson(values * chances, x=hazards)

    def moments(point):
        excess = stats.genpareto.isf(chances, point[0], scale=point[1])
        return mean(np.array([excess, excess**2 if method == "mom" else excess * chances]))

    # One excess moves the second statistic by its square, or by the integral of the survival function to it.
    excess = stats.genpareto.isf(chances, fit.shape, scale=fit.scale)
    second = excess**2 if method == "mom" else integrate.cumulative_trapezoid(chances, excess, initial=0)
    slopes = approx_fprime(np.array([fit.shape, fit.scale]), moments, centered=True)
    influence = np.linalg.solve(slopes, np.array([excess, second]))
    variances = mean(influence**2) - mean(influence) ** 2
    assert (fit.shape_se, fit.scale_se) == pytest.approx(np.sqrt(variances / 500), rel=1e-3)


def test_a_gev_by_l_moments_has_the_samples_l_moments():
    maxima = np.sort(MAXIMA[:15])
    fit = ts.fit_gev(maxima, method="lmoments")
    peer = stats.genextreme(-fit.shape, fit.location, fit.scale)
    for size in 1, 2, 3:  # the first three L-moments are fixed by the mean largest of one, two and three
        largest = integrate.quad(lambda p, size=size: size * p ** (size - 1) * peer.ppf(p), 0, 1)[0]
        assert largest == pytest.approx(np.max(list(combinations(maxima, size)), axis=1).mean())


@pytest.mark.parametrize("years", [1.5, 100])
def test_monthly_maxima_give_the_levels_and_periods_of_the_largest_of_twelve(years):
    fit = ts.fit_gev(MAXIMA, observations_per_year=12)
    level = stats.genextreme.ppf((1 - 1 / years) ** (1 / 12), -fit.shape, fit.location, fit.scale)
    assert fit.return_level(years) == pytest.approx(level)
    assert fit.return_period(level) == pytest.approx(years)
    levels = fit.return_level_interval(years, 0.8)
    assert fit.return_period_interval(levels.high, 0.8).low == pytest.approx(years, rel=0.002)
    assert fit.return_period_interval(levels.low, 0.8).high == pytest.approx(years, rel=0.002)


@pytest.mark.parametrize("shape", [-0.4, 0.4])
def test_return_periods_near_and_beyond_the_end_of_a_gev(shape):
    fit = ts.fit_gev(evenly_spread(stats.genextreme(-shape, 50, 8), 60))
    losses = np.array([-100, 35, 45, 65, 100])
    with np.errstate(divide="ignore"):
        periods = 1 / stats.genextreme.sf(losses, -fit.shape, fit.location, fit.scale)
    assert [fit.return_period(loss) for loss in losses] == pytest.approx(periods)
    assert figures_of(fit.return_period_interval(-100)) == pytest.approx((1, 1, 1), abs=1e-4)
    remote = fit.return_period_interval(1e9)
    assert (remote.low, remote.high) == pytest.approx((np.exp(14), np.inf), rel=1e-3)  # where the search ends


@pytest.mark.parametrize(("shape", "is_finite"), [(0.8, True), (1.4, False)])
def test_a_gevs_shortfall_has_no_top_if_a_shape_of_one_is_plausible(shape, is_finite):
    fit = ts.fit_gev(evenly_spread(stats.genextreme(-shape, 50, 8), 40))
    found = fit.shortfall_interval(0.9)
    assert (np.isfinite(found.value), np.isfinite(found.low), found.high) == (is_finite, True, np.inf)


def test_the_intervals_of_a_gevs_quantile_and_shortfall_are_the_ranges_that_scipy_finds():
    fit = ts.fit_gev(MAXIMA)
    best = np.array([-fit.shape, fit.location, fit.scale])
    hazards, weights = np.polynomial.laguerre.laggauss(30)
    scipys = {
        fit.quantile_interval: lambda point: stats.genextreme.ppf(0.9, *point),
        fit.shortfall_interval: lambda point: weights @ stats.genextreme.isf(0.1 * np.exp(-hazards), *point),
    }
    for ours, figure in scipys.items():
        ends = range_within(0.95, lambda point: stats.genextreme.nnlf(point, MAXIMA), best, figure)
        assert figures_of(ours(0.9)) == pytest.approx((figure(best), *ends), rel=1e-3)


@pytest.mark.parametrize("rise", [-0.2, 0.2])
def test_a_trend_has_the_errors_and_periods_of_scipys_likelihood(rise):
    years = np.arange(1941, 2001)
    maxima = pd.Series(MAXIMA + rise * (years - 2000), pd.to_datetime(years.astype(str)))
    fit = ts.fit_gev(maxima, trend=True)

    def peer(point, year):
        location, scale, shape, trend = point
        return stats.genextreme(-shape, location + trend * (year - 2000), scale)

    best = [fit.location, fit.scale, fit.shape, fit.trend]
    errors = errors_at(lambda point: -peer(point, years).logpdf(maxima).sum(), best)
    assert (fit.location_se, fit.scale_se, fit.shape_se, fit.trend_se) == pytest.approx(errors, rel=1e-3)
    assert fit.log_likelihood == pytest.approx(peer(best, years).logpdf(maxima).sum())
    assert fit.return_period(90, year=1960) == pytest.approx(1 / peer(best, 1960).sf(90))
    assert ("grown" in " ".join(ts.fit_gev(maxima).warnings)) == (rise > 0)


def test_hills_estimates_worked_by_hand():
    losses = np.r_[2.0 ** np.array([12, 9, 8, 6, 5, 4, 3, 2, 1, 0, -1]), np.zeros(9)]
    doublings = {
        "hill": [3, 2.5, 11 / 3, 3.75],
        "smoothed": [2.5, (11 / 3 + 3.75) / 2],
    }
    for estimator, expected in doublings.items():
        shapes = shape_by_count(losses, estimator).shape[: len(expected)]
        assert shapes == pytest.approx(np.log(2) * np.array(expected))
    pickands = shape_by_count(losses, "pickands")
    assert pickands.k.tolist() == [4, 8]
    assert 2**pickands.shape == pytest.approx([(4096 - 512) / (512 - 64), (512 - 64) / (64 - 4)])
    # The two largest are 4 and 1 doublings above the third: a mean of 2.5, and a mean square of 8.5.
    moment = shape_by_count(losses, "moment")
    assert moment.shape[moment.k == 2] == pytest.approx(2.5 * np.log(2) + 1 - 0.5 / (1 - 2.5**2 / 8.5))

    fit = fit_hill(losses, 40)
    assert (fit.threshold, fit.shape, fit.shape_se) == pytest.approx((32, 2.599302, 1.299651))
    assert fit.value_at_risk(0.99) == pytest.approx(stats.pareto.isf(0.01 / 0.2, 1 / fit.shape, scale=32))


@pytest.mark.parametrize(
    ("estimator", "truth"),
    [
        ("hill", stats.pareto(1.4)),
        ("smoothed", stats.pareto(1.4)),
        ("pickands", stats.pareto(1.4)),
        ("pickands", stats.genpareto(-0.4, 1000)),
        ("moment", stats.pareto(1.4)),
        ("moment", stats.genpareto(-0.7, 1000)),
    ],
)
def test_the_errors_of_hills_relatives_are_those_of_the_delta_method(estimator, truth):
    """The i-th gap between sorted hazards is an independent standard exponential over i (Rényi)."""
    ranks = np.arange(1, 402)

    def at_200(exponentials):
        hazards = np.cumsum((exponentials / ranks)[::-1])
        curve = shape_by_count(truth.isf(np.exp(-hazards)), estimator)
        return curve.shape[curve.k == 200][0], curve.shape_se[curve.k == 200][0]

    slopes = approx_fprime(np.ones(ranks.size), lambda exponentials: at_200(exponentials)[0], 1e-4)
    assert at_200(np.ones(ranks.size))[1] == pytest.approx(np.linalg.norm(slopes), rel=0.02)
