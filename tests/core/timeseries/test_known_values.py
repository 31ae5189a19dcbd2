"""The residuals' tail and the tests of a series, against SciPy, statsmodels and worked examples."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.stattools import acf, adfuller, pacf

from tailscope.timeseries.residual_tail import ResidualTail, tail_above, top_threshold, weighted_tail
from tailscope.timeseries.series_checks import Outcome, arch_lm, check_series, correlograms
from tailscope.timeseries.stale import StaleRule, _commonest, carry_lengths, run_lengths, stillness
from tailscope.timeseries.volatility import rolling_volatility
from tests.scipy_tails import evenly_spread

NOISE = 3 + 2 * np.random.default_rng(0).standard_t(6, 400)


@pytest.mark.parametrize("shape", [-0.2, 0.0, 0.4])
def test_a_spliced_tail_has_the_figures_of_its_two_parts(shape):
    body, excess = stats.rv_histogram(([5, 3], [-1, 1, 4]), density=False), stats.genpareto(shape, 4, 2)
    tail = ResidualTail(shape, 2.0, np.array([-1.0, 1.0, 4.0]), np.array([1.0, 0.5, 0.2]))

    def survival(x):
        return 0.8 * body.sf(x) + 0.2 * excess.sf(x)

    x = np.array([-3.0, -1.0, 1.0, 4.0, 7.0])
    areas = [integrate.quad(survival, at, 7, points=[-1, 1, 4])[0] for at in x]
    np.testing.assert_allclose(tail.survival(x), survival(x))
    np.testing.assert_allclose(tail.mean_beyond(x), areas + 0.2 * excess.expect(lambda y: y - 7, lb=7))
    var, es = tail.risk(np.array([0.5, 0.95]))
    assert var == pytest.approx([1, excess.ppf(0.75)])
    assert es == pytest.approx([0.6 * 2.5 + 0.4 * excess.mean(), excess.expect(lb=var[1], conditional=True)])


def test_a_spliced_tail_has_no_mean_from_a_shape_of_one():
    tail = ResidualTail(1.0, 2.0, np.array([0.0, 1.0]), np.array([1.0, 0.1]))
    assert tail.risk(np.array([0.5, 0.99]))[1].tolist() == [np.inf, np.inf]


def test_the_body_of_a_tail_is_the_empirical_distribution():
    ascending = np.sort(NOISE)
    tail = tail_above(NOISE, ascending[359:361].mean())
    np.testing.assert_allclose(tail.survival(ascending[:360]), stats.ecdf(NOISE).sf.probabilities[:360])
    assert tail.rate == 0.1


@pytest.mark.parametrize(("size", "share", "threshold"), [(200, 0.1, 180), (200, 0.01, 190), (8, 0.1, 1)])
def test_the_threshold_leaves_its_share_above_it_or_else_ten_values(size, share, threshold):
    assert top_threshold(np.random.default_rng(0).permutation(size) + 1.0, share) == threshold


def test_a_weighted_tail_is_scipys_fit_to_repeated_values():
    values = evenly_spread(stats.t(4, scale=3), 1000)
    copies = np.where(values > 8, 3, 1) * np.random.default_rng(0).integers(0, 3, 1000)
    tail, repeated = weighted_tail(values, copies / 6, 0.2), np.repeat(values, copies)
    assert tail.rate == pytest.approx(0.2)
    assert np.mean(repeated > tail.threshold) == pytest.approx(0.2, abs=2 / repeated.size)
    shape, _, scale = stats.genpareto.fit(repeated[repeated > tail.threshold], floc=tail.threshold)
    assert (tail.shape, tail.scale) == pytest.approx((shape, scale), abs=1e-3)


@pytest.mark.parametrize(("total", "rate"), [(60, 0.25), (20, 0.5)])
def test_a_rare_states_tail_takes_a_weight_of_fifteen_but_at_most_half(total, rate):
    assert weighted_tail(NOISE, np.full(400, total / 400), 0.1).rate == pytest.approx(rate)


def test_runs_counted_by_hand():
    values = np.repeat([2.0, 5.0, 1.0, 3.0], [8, 1, 7, 2])
    assert stillness(np.r_[values, 4, 6, 7, 8]).rule == StaleRule(
        3, 6, 0.002, 11, least_carry=17
    )  # (7/22)**11 < 1e-5
    assert run_lengths(values, 0.0).tolist() == [*range(1, 9), 1, *range(1, 8), 1, 2]
    assert StaleRule(1.0, 5.0).so_far(values).tolist() == [0] * 6 + [7, 8] + [0] * 10
    assert run_lengths(np.arange(7.0), 2.0).tolist() == [1, 2, 3, 1, 2, 3, 1]
    assert stillness(np.tile([0.0, 1.0, 0.0, -1.0], 100)).rule.least_run == 17  # 0.5**17 is under 1e-5


@pytest.mark.parametrize(("size", "lags", "adf_lags"), [(400, 10, 7), (27, 5, 2), (28, 5, 3)])
def test_the_checks_are_those_of_statsmodels(size, lags, adf_lags):
    values = NOISE[:size]
    found = check_series(values)
    theirs = {
        "ljung_box": acorr_ljungbox(values, [lags]).iloc[0].tolist(),
        "arch_lm": het_arch(values - values.mean(), nlags=lags, store=True)[:2],
    }
    for name, expected in theirs.items():
        assert (getattr(found, name).statistic, getattr(found, name).p_value) == pytest.approx(expected)
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # of a new type of result
        assert found.adf.statistic == pytest.approx(adfuller(values, adf_lags, autolag=None)[0])
    assert (found.n_observations, found.lags) == (size, lags)
    assert found.excess_kurtosis == pytest.approx(stats.kurtosis(values))


def test_a_test_rejects_below_five_percent_by_its_better_p_value():
    assert [Outcome(1.0, p).rejects for p in (0.049, 0.051)] == [True, False]
    assert [Outcome(1.0, 0.5, 0.049).rejects, Outcome(1.0, 0.01, 0.051).rejects] == [True, False]


@pytest.mark.parametrize(("size", "lags"), [(400, 30), (60, 15)])
def test_correlograms_are_those_of_statsmodels(size, lags):
    values = NOISE[:size]
    table = correlograms(values)
    assert table.index.tolist() == [*range(1, lags + 1)]
    for suffix, series in (("", values), ("_squared", (values - values.mean()) ** 2)):
        np.testing.assert_allclose(table[f"acf{suffix}"], acf(series, nlags=lags)[1:])
        np.testing.assert_allclose(table[f"pacf{suffix}"], pacf(series, lags, method="ywm")[1:])
    np.testing.assert_allclose(table["bound"], stats.norm.ppf(0.975, scale=size**-0.5), rtol=1e-4)


def test_squares_that_never_change_have_no_correlation_and_no_test():
    values = np.tile([1.0, -1.0], 100)
    assert not correlograms(values)[["acf_squared", "pacf_squared"]].any(axis=None)
    assert not arch_lm(values).is_tested


@pytest.mark.parametrize(("size", "window"), [(3, 2), (400, 21), (10_000, 250)])
def test_rolling_volatility_is_that_of_pandas(size, window):
    losses = pd.Series(np.resize(NOISE, size))
    np.testing.assert_allclose(rolling_volatility(losses, window), losses.rolling(window).std().shift())


@pytest.mark.parametrize("before", [[], [9], [2, 9]])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("changes", "lengths"),
    [
        ([1, 1, 1, 3, 1, 2], [0, 2, 3, 0, 5, 0]),  # a larger value joins once a repeat follows it
        ([3, 2, 2, 2, 3.5, 3.6], [0, 0, 3, 4, 5, 0]),  # one like the repeated joins at either end
        ([1, 1, 4, 1, 4, 4], [0, 2, 0, 4, 5, 6]),
        ([2, 0, 0, 0], [0, 0, 2, 3]),  # a real move before it stays out
        ([1, 3, 1, 3, 1], [0, 0, 0, 4, 5]),  # half must be repeats
        ([1, 1, 2, 3, 0, 0], [0, 2, 0, 0, 0, 2]),  # equal by chance, so no part of the later run
        ([1, 1, 2, 1, 1], [0, 2, 0, 4, 5]),
        ([1, 1, -1, 1, 1, 5, 1], [0, 2, 0, 0, 2, 0, 0]),  # ended by a move against it, or a large one
    ],
)
def test_carries_counted_by_hand(changes, lengths, sign, before):
    values = sign * np.array([*before, *changes], float)
    assert carry_lengths(values, 4.0, 0.0).tolist() == [0] * len(before) + lengths


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("common", "with_it", "against", "band"),
    [
        (0.0, 17, 0, (0.0, 1.0)),  # 17 is over four times its root
        (0.0, 16, 0, (0.0, 0.0)),
        (0.0, 36, 9, (0.0, 1.0)),  # 27 against 4 * sqrt(45) = 26.8
        (0.0, 35, 9, (0.0, 0.0)),
        (0.1, 17, 0, (0.0, 1.0)),
    ],
)
def test_tiny_changes_join_the_commonest_value_only_if_lopsided(common, with_it, against, band, sign):
    values = sign * np.repeat([common, 0.3, -0.3, 5.0], [50, with_it, against, 10])
    found = _commonest(values, 0.0, 1.0)
    assert sorted([sign * found.low, sign * found.high]) == list(band)
    assert found.share == (50 + with_it * (band[1] > 0)) / values.size


@pytest.mark.parametrize("sign", [1, -1])
def test_a_scattered_carry_is_evened_to_its_usual_day(sign):
    week = sign * np.array([0.01, 0.01, 0.03, 0.01, 0.01])
    weeks = np.c_[np.tile(week, (40, 1)), NOISE[:40] + np.sign(NOISE[:40])]
    evened = stillness(weeks.ravel()).evened.reshape(40, 6)
    assert (evened[:, :5] == sign * 0.01).all()
    assert (evened[:, 5] == weeks[:, 5]).all()


def test_the_last_clear_move_is_the_first_of_its_run():
    assert stillness(np.r_[NOISE, 50.0, 50.0, 50.0, 0.01, 0.0]).last_move == NOISE.size
