"""Every route to a GARCH model gives one answer, and the right one where prices go stale."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailscope as ts
from tailscope.cautions import only
from tailscope.garch.ensemble import _widened
from tailscope.garch.fit import parameters_of
from tailscope.garch.level import volatility_level
from tailscope.regimes.states import find_states
from tailscope.regimes.switching_likelihood import Sample
from tailscope.timeseries.residual_tail import top_threshold
from tailscope.timeseries.stale import is_live, run_lengths, stillness
from tailscope.timeseries.stale_cautions import stale_warnings
from tests.core.timeseries import simulated

GJR_T = {"alpha": 0.03, "gamma": 0.12, "dof": 6}
LOSSES = simulated.garch(np.random.default_rng(0), 1000, **GJR_T)
FULL = {"innovations": "t", "autoregressive": True, "asymmetric": True}
OPTIONS = [
    dict(zip(FULL, values, strict=True))
    for values in itertools.product(["normal", "t"], [False, True], [False, True])
]


def suspended(losses, at, days=40, value=0.0):
    return np.insert(losses, at, np.full(days, value))


def thinly_traded(losses, rng):
    """A quarter of the days lie in runs of four zeros, which are too short to be stale."""
    return np.insert(losses, np.repeat(rng.choice(losses.size - 20, losses.size // 12, replace=False), 4), 0)


RECORDS = {
    "clean": LOSSES,
    "stale at the start": suspended(LOSSES, 0),
    "stale in the middle": suspended(LOSSES, 500),
    "stale at the end": suspended(LOSSES, 1000),
    "scattered zeros": np.where(np.random.default_rng(1).random(1000) < 0.15, 0.0, LOSSES),
    "thin trading": thinly_traded(LOSSES, np.random.default_rng(2)),
}


def assert_one_answer(losses, options):
    forecast = ts.forecast_var(losses, "garch_evt", 0.99, losses.size, **options)
    member = forecast.ensemble.members[0]
    garch = ts.fit_garch(losses, **options)
    fit = ts.fit_garch_evt(garch, top_threshold(garch.filtered.residuals, 0.1))
    test = ts.backtest_var(np.r_[losses, 1.0], "garch_evt", 0.99, losses.size, **options)
    expected = pytest.approx((forecast.value_at_risk, forecast.expected_shortfall), rel=2e-3)
    assert (fit.value_at_risk(0.99), fit.expected_shortfall(0.99)) == expected
    assert (test.var.iloc[0, 0], test.es.iloc[0, 0]) == expected
    np.testing.assert_allclose(garch.volatility, member.filtered.volatility[:-1], rtol=2e-3)
    # The default threshold lies between two residuals, where a forecast's lies on the lower.
    assert ts.fit_garch_evt(garch).value_at_risk(0.99) == pytest.approx(forecast.value_at_risk, rel=5e-3)
    return garch, member


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "-".join(map(str, options.values())))
@pytest.mark.parametrize("record", RECORDS)
def test_fit_forecast_and_backtest_agree(record, options):
    fit, member = assert_one_answer(RECORDS[record], options)
    table = parameters_of(member.filtered, **options)
    assert (abs(table["estimate"] - fit.parameters["estimate"]) < 0.01 * table["se"]).all()
    np.testing.assert_allclose(table["se"], fit.parameters["se"], rtol=0.02)


@pytest.mark.parametrize(
    ("losses", "options"),
    [
        (ts.load_example("river").losses[-1000:], FULL),  # a loss's response passes 1, and dof nears 2
        (ts.load_example("river").losses[-1000:], {"asymmetric": True}),  # it leaves no room for beta
        (ts.load_example("rainfall").losses[:1000], FULL),  # dry spells
        (np.random.default_rng(0).normal(size=2000), {}),  # no response to shocks
    ],
)
def test_they_agree_at_the_edges_of_the_model(losses, options):
    assert_one_answer(np.asarray(losses), options)


@pytest.mark.parametrize("record", RECORDS)
def test_the_states_and_the_level_follow_the_volatility_of_fit_garch(record):
    losses = RECORDS[record]
    fit = ts.fit_garch(losses)
    np.testing.assert_allclose(find_states(losses).history["volatility"], fit.volatility, rtol=1e-3)
    assert volatility_level(losses).now == pytest.approx(fit.next_volatility, rel=1e-3)


@pytest.mark.parametrize("at", [0, 500, 995, 1000])
@pytest.mark.parametrize("model", ["garch_evt", "garch_t", "ensemble", "point_process"])
def test_a_suspension_leaves_the_forecast_as_it_was(model, at):
    clean = ts.forecast_var(LOSSES, model, window=1000)
    forecast = ts.forecast_var(suspended(LOSSES, at), model, window=1040)
    assert forecast.value_at_risk == pytest.approx(clean.value_at_risk, rel=1e-9)
    assert "take 40 such rows for stale" in only(forecast.warnings, "stale_values")[0]


def test_a_suspension_leaves_the_fits_as_they_were():
    losses = suspended(LOSSES, 500, value=0.01)  # as after subtracting a mean or a rate of interest
    fit = ts.fit_garch_evt(losses, **FULL)
    clean = ts.fit_garch_evt(LOSSES, **FULL)
    pd.testing.assert_frame_equal(fit.garch.parameters, clean.garch.parameters)
    assert fit.garch.log_likelihood == clean.garch.log_likelihood
    assert fit.horizon_risk(0.99, paths=2000) == clean.horizon_risk(0.99, paths=2000)
    assert fit.garch.residuals.size == losses.size
    pd.testing.assert_frame_equal(find_states(losses).states, find_states(LOSSES).states)


def test_the_scaled_process_reports_the_fit_that_made_its_forecast():
    forecast = ts.forecast_var(suspended(LOSSES, 500), "point_process", window=1040)
    assert forecast.process.losses.index.tolist() == [*range(500), *range(540, 1040)]
    at = {"volatility": forecast.volatility}
    assert forecast.process.value_at_risk(0.99, at) == pytest.approx(forecast.value_at_risk)


@pytest.mark.parametrize("market", ["pauses", "moves on unseen", "trades thinly"])
def test_the_forecast_finds_the_true_risk(market):
    rng = np.random.default_rng(0)
    quantile = stats.t(6).ppf(0.99) / stats.t(6).std()
    errors = []
    for _ in range(60):
        losses, volatility = simulated.garch_with_volatility(rng, 1001, **GJR_T)
        seen = {
            "pauses": suspended(losses[:1000], 1000),
            "moves on unseen": np.r_[losses[:960], np.zeros(40)],
            "trades thinly": thinly_traded(losses[:1000], rng),
        }[market]
        forecast = ts.forecast_var(seen, window=seen.size)
        errors.append(np.log(forecast.value_at_risk / (quantile * volatility[-1])))
    # Counted as calm days, 40 zeros give less than half of the truth.
    assert abs(np.mean(errors)) < 0.15


@pytest.mark.parametrize("model", ["garch_evt", "ensemble", "point_process", "regime_garch_evt"])
def test_a_stretch_is_stale_only_once_it_is_seen_to_be(model):
    """The window ends three days into the stretch, and each forecast is made as if the record ended there."""
    losses = suspended(LOSSES[:520], 497, days=12)
    settings = {"window": 500, "refit_every": 100, "autoregressive": True}
    test = ts.backtest_var(losses, model, 0.99, **settings).var[0.99]
    for day in (501, 503, 504, 509, 512):
        assert test[day] == pytest.approx(ts.forecast_var(losses[:day], model, **settings).value_at_risk)


def test_volatility_goes_back_to_where_it_stood_on_the_seventh_day():
    fit = ts.fit_garch(LOSSES, **FULL)
    paths = fit.filter(suspended(LOSSES, 500, days=9))
    assert (np.diff(paths["variance"].loc[501:506]) < 0).all()
    assert (paths.loc[507:509] == paths.loc[500]).all(axis=None)
    np.testing.assert_array_equal(paths.loc[509:], fit.filter(LOSSES).loc[500:])


def test_only_long_runs_of_ordinary_values_are_stale():
    values = np.r_[np.repeat([1.0, -4.0, 0.0, 3.0, 0.5, 1.0], [7, 9, 6, 8, 10, 1]), np.arange(-5, 6)]
    assert np.flatnonzero(~is_live(values)).tolist() == [*range(7), *range(30, 40)]


@pytest.mark.parametrize("decimals", [4, 12])
@pytest.mark.parametrize("model", ["garch_t", "ensemble"])
def test_a_carry_worked_out_from_prices_is_as_stale_as_an_exact_one(model, decimals):
    prices = (100 * np.exp(-np.cumsum(suspended(LOSSES / 100, 1000, value=-2e-4)))).round(decimals)
    forecast = ts.forecast_var(-np.diff(np.log(prices)), model, window=1040)
    assert forecast.value_at_risk == pytest.approx(
        ts.forecast_var(LOSSES[1:] / 100, model).value_at_risk, 1e-3
    )
    assert "take 40 such rows" in only(forecast.warnings, "stale_values")[0]


CALENDAR_DAYS = np.tile([1, 1, 3, 1, 1], 200)  # Monday's carry is for three
CARRIES = {
    "by calendar day": -0.01 * CALENDAR_DAYS[:40],
    "paid by calendar day": 0.01 * CALENDAR_DAYS[:40],
    "in whole cents": -100 * np.diff(np.log((30 * np.exp(2e-4 * np.arange(41))).round(2))),
    "in cents on a low price": -100 * np.diff(np.log((4 * np.exp(4e-4 * np.arange(41))).round(2))),
    "at a high rate": -0.08 * CALENDAR_DAYS[:40],
}


@pytest.mark.parametrize("carry", CARRIES)
@pytest.mark.parametrize("since", [[], [-0.6], [0.8]])
@pytest.mark.parametrize("model", ["garch_t", "ensemble", "point_process"])
def test_an_uneven_carry_is_as_stale_as_an_exact_one(model, since, carry):
    before = np.r_[LOSSES, -0.5]
    forecast = ts.forecast_var(np.r_[before, CARRIES[carry], since], model, window=2000)
    unbroken = ts.forecast_var(np.r_[before, since], model, window=2000)
    assert forecast.value_at_risk == pytest.approx(unbroken.value_at_risk, rel=1e-6)
    assert "take 40 such rows" in only(forecast.warnings, "stale_values")[0]


@pytest.mark.parametrize("model", ["ensemble", "regime_garch_evt"])
def test_an_uneven_carry_is_stale_only_once_it_is_seen_to_be(model):
    losses = np.r_[LOSSES[:496], CARRIES["by calendar day"][:20], LOSSES[496:500]]
    settings = {"window": 500, "refit_every": 100}
    test = ts.backtest_var(losses, model, 0.99, **settings).var[0.99]
    for day in (503, 506, 508, 516, 518):
        assert test[day] == pytest.approx(ts.forecast_var(losses[:day], model, **settings).value_at_risk)
    assert test[516] > test[505]


@pytest.mark.parametrize("idle", [0.6, 0.9])
@pytest.mark.parametrize("carry", [0.01, -0.01])
def test_a_carry_by_calendar_day_hardly_moves_the_var_of_a_thinly_traded_share(idle, carry):
    traded = np.random.default_rng(0).random(1000) > idle
    losses = pd.Series(LOSSES.cumsum()).where(traded).ffill().diff().fillna(0).to_numpy()
    for var in (
        lambda x: ts.forecast_var(x).value_at_risk,
        lambda x: ts.fit_garch_evt(x, innovations="t").value_at_risk(0.99),
    ):
        assert var(losses + carry * CALENDAR_DAYS) == pytest.approx(var(losses), rel=0.05)


@pytest.mark.parametrize("seed", range(12))
def test_any_carry_in_cents_by_calendar_day_is_named_from_its_twelfth_day_and_stale_by_its_20th(seed):
    rng = np.random.default_rng(seed)
    price, rate = np.exp(rng.uniform(np.log(8), np.log(400))), rng.uniform(0.03, 0.2)
    days = np.r_[0, (CALENDAR_DAYS[seed % 5 :][:60] + (rng.random(60) < 0.04)).cumsum()]
    carry = -100 * np.diff(np.log((price * np.exp(rate * days / 365)).round(2)))
    before = np.r_[LOSSES, 1.2]
    for length in (12, 16):
        assert stale_warnings(np.r_[before, carry[:length]])
    for length in (20, 60):
        live = is_live(np.r_[before, carry[:length]])
        assert live[: before.size].all()
        assert np.count_nonzero(live[before.size :]) <= 1  # a first Monday, or a last long weekend


def test_the_switching_model_meets_a_carry_in_cents_without_looking_ahead():
    fit, losses = ts.fit_switching_garch(LOSSES), np.r_[LOSSES, 4.0, CARRIES["in whole cents"]]
    pd.testing.assert_frame_equal(fit.filter(losses[:1008]), fit.filter(losses).iloc[:1008])


def test_a_carry_is_named_until_it_is_sure_to_be_stale():
    def caution(days):
        return stale_warnings(np.r_[LOSSES, 1.2, CARRIES["at a high rate"][:days]])[0]

    assert "7 recent values in a row barely move" in caution(7)
    assert "The last 15 are among them" in caution(15)


def test_a_carry_of_one_cent_a_month_is_stale_with_its_cents():
    carry = np.tile(np.r_[np.zeros(20), -1.0], 12)[:-1]
    assert is_live(np.r_[LOSSES, 1.2, carry]).tolist() == [True] * 1001 + [False] * carry.size
    crash = np.r_[LOSSES, 1.2, np.zeros(20), 8.0, np.zeros(20)]
    assert is_live(crash)[1021]


def test_idle_rows_that_still_count_are_named_beside_those_left_out():
    (caution,) = stale_warnings(suspended(RECORDS["thin trading"], 500, days=60))
    assert "leave them out" in caution
    assert "of the other losses are zero or next to it. Volatility is understated" in caution


def test_between_refits_the_switching_model_unlearns_a_carry_as_it_does_a_flat_price():
    fit = ts.fit_switching_garch(LOSSES)
    flat, carried = (
        fit.filter(np.r_[LOSSES, 6.0, -5.0, each, 1.0]).iloc[-1]
        for each in (np.zeros(40), CARRIES["by calendar day"])
    )
    pd.testing.assert_series_equal(carried, flat)


def test_a_t_is_refused_for_a_scattered_carry_of_many_values():
    rng = np.random.default_rng(0)
    losses = np.where(rng.random(1000) < 0.25, 2 * LOSSES, -rng.uniform(0.01, 0.08, 1000))
    with pytest.raises(ts.InputError, match="days without a trade"):
        ts.forecast_var(losses, "garch_t")


def test_a_t_that_spikes_is_named_in_the_forecast():
    rng = np.random.default_rng(0)
    losses = LOSSES * np.where(rng.random(1000) < 0.25, 2, 0.05)
    assert only(ts.forecast_var(losses, "garch_t").warnings, "heavy_innovations")


def test_members_far_apart_leave_the_range_above_zero():
    assert _widened(np.array([4.0, 3.0, 5.0]), np.array([1.0, 1.0, 10.0]))[1] == 0.5


@pytest.mark.parametrize(
    "ending",
    [
        np.zeros(4),
        np.r_[np.zeros(6), 1.0],
        np.r_[CARRIES["by calendar day"][:9], 1.0, -0.7],
        np.r_[np.tile([0.01, -0.01, 0.0], 10), 1.0],
        np.r_[np.zeros(5), 0.9, -0.9, np.zeros(8)],  # before a stretch that is left out
        np.r_[0.0, 0.0, -0.25, np.zeros(7)],  # in a carry, of which only the end is
    ],
)
def test_a_quiet_spell_that_counts_is_named_while_it_weighs_on_the_forecast(ending):
    (caution,) = stale_warnings(np.r_[LOSSES, 1.2, ending])
    assert "may be far too low" in caution
    assert "dates from before" not in caution
    assert "too low" not in "".join(stale_warnings(np.r_[LOSSES, 1.2, ending, LOSSES[:10]]))


@pytest.mark.parametrize("model", ["normal", "historical", "gpd", "point_process_linear"])
def test_a_model_that_keeps_stale_rows_says_so(model):
    losses = suspended(LOSSES, 990)
    for result in (ts.forecast_var(losses, model), ts.backtest_var(losses, model)):
        assert "40 times in a row. This model counts every row" in only(result.warnings, "stale_values")[0]


def test_a_carry_that_fills_the_window_is_named():
    forecast = ts.forecast_var(np.r_[LOSSES, -0.01 * CALENDAR_DAYS[:260]], "ewma_evt", window=250)
    assert "they fill the window" in only(forecast.warnings, "stale_values")[-1]


def test_days_at_a_price_limit_are_not_called_quiet():
    assert stale_warnings(np.r_[LOSSES, np.full(12, 3.0)]) == []


@pytest.mark.parametrize("seed", range(6))
def test_a_state_with_few_trades_takes_no_tail_from_the_days_between(seed):
    rng = np.random.default_rng(seed)
    moves = rng.normal(size=1000)
    moves[500:560] *= 8
    losses = np.where(rng.random(1000) < 0.3, moves, -0.01 * CALENDAR_DAYS)
    fit = ts.fit_switching_garch(losses)
    assert (fit.states["shape"] < 1).all()
    assert (fit.states["threshold"] > 0.1).all()  # clear of the days without a trade


@pytest.mark.parametrize("days", [4, 6, 8])
def test_no_state_shrinks_onto_the_first_days_of_a_carry(days):
    losses = np.r_[LOSSES, 3.0, -0.002 * CALENDAR_DAYS[2:][:days]]
    assert ts.fit_switching_garch(losses).value_at_risk(0.99) > np.quantile(LOSSES, 0.9)


def test_no_state_shrinks_onto_a_few_nearly_equal_losses():
    fit = ts.fit_switching_garch(np.r_[LOSSES, np.tile([0.002, -0.002], 4)])
    assert fit.value_at_risk(0.99) > np.quantile(LOSSES, 0.9)


def test_a_week_of_ordinary_rises_in_whole_points_is_not_called_quiet():
    points = np.round(6 * np.random.default_rng(0).normal(size=1000))
    assert stale_warnings(np.r_[points, 9, 1, 1, 4, 2, 2, 4, 4, 2, -8]) == []


def test_where_moves_keep_their_direction_a_carry_takes_longer_to_be_sure_of():
    rng = np.random.default_rng(0)
    sizes = np.abs(LOSSES)
    by_chance, lasting = rng.choice([-1, 1], 1000), np.repeat(np.tile([-1, 1], 25), 20)
    assert stillness(sizes * lasting).rule.least_carry > 1.5 * stillness(sizes * by_chance).rule.least_carry


@pytest.mark.parametrize(
    ("ending", "words"), [(CARRIES["in whole cents"], "creep one way for 40"), (np.zeros(40), "moves for 40")]
)
def test_the_reader_names_a_suspension_for_the_static_models(ending, words):
    prices = 100 * np.exp(-np.r_[LOSSES, 1.2, ending].cumsum() / 100)
    series = ts.read_series(pd.DataFrame({"close": prices}), kind="prices")
    assert words in only(series.warnings, "stale_values")[0]


def test_the_fall_of_a_river_is_no_carry():
    assert is_live(np.r_[LOSSES, -0.5 * 0.95 ** np.arange(30)]).all()
    river = np.diff(ts.load_example("river").losses[:1000])
    assert stillness(river).commonest.share < 0.1


def test_small_moves_both_ways_are_named_but_not_stale():
    losses = np.r_[LOSSES, np.random.default_rng(0).normal(0, 0.01, 20)]
    assert is_live(losses).all()
    assert "in a row barely move" in only(ts.forecast_var(losses).warnings, "stale_values")[0]


def test_a_share_that_seldom_trades_is_fitted_as_by_the_normal_likelihood():
    losses = LOSSES * (np.random.default_rng(0).random(1000) < 0.3)
    student, normal = (ts.fit_garch_evt(losses, innovations=each) for each in ("t", "normal"))
    assert student.value_at_risk(0.99) == pytest.approx(normal.value_at_risk(0.99), rel=0.02)
    assert np.isnan(student.garch.parameters.loc["dof", "se"])
    with pytest.raises(ts.InputError, match="days without a trade"):
        ts.forecast_var(losses, "garch_t")


@pytest.mark.parametrize("seed", range(6))
def test_the_tail_of_a_share_that_hardly_trades_lies_above_its_zeros(seed):
    rng = np.random.default_rng(seed)
    prices = pd.Series(simulated.garch(rng, 1100, **GJR_T).cumsum()).where(rng.random(1100) < 0.12).ffill()
    losses = prices.diff().to_numpy()[-1000:]
    for var in (ts.forecast_var(losses).value_at_risk, ts.fit_garch_evt(losses).value_at_risk(0.99)):
        assert np.quantile(losses, 0.95) < var < 2 * losses.max()


@pytest.mark.parametrize("idle", [0.3, 0.6, 0.85])
def test_a_carry_shifts_the_var_of_a_thinly_traded_share_and_does_no_more(idle):
    rng = np.random.default_rng(0)
    losses = LOSSES * (rng.random(1000) > idle)
    carried = losses - 0.01 + rng.normal(0, 1e-13, 1000)
    for var in (
        lambda x: ts.forecast_var(x).value_at_risk,
        lambda x: ts.fit_garch_evt(x, innovations="t").value_at_risk(0.99),
        lambda x: ts.fit_switching_garch(x).value_at_risk(0.99),
    ):
        assert var(carried) == pytest.approx(var(losses) - 0.01, rel=1e-3)


def test_a_t_distribution_serves_under_price_limits():
    limited = np.r_[LOSSES.clip(-3, 3)[:900], np.tile(np.repeat([3.0, -3.0], 8), 2), LOSSES.clip(-3, 3)[900:]]
    assert ts.forecast_var(limited, "garch_t").value_at_risk > 0


def test_the_runs_that_coarse_ticks_give_by_chance_are_not_stale_but_a_suspension_is():
    ticks = np.round(np.random.default_rng(0).normal(0, 0.5, 1000))
    assert run_lengths(ticks, 0.0).max() > 10
    assert is_live(ticks).all()
    assert not is_live(suspended(ticks, 500))[500:540].any()


@pytest.mark.parametrize("seed", range(5))
def test_coarse_ticks_with_a_steady_volatility_give_a_var_within_a_tick(seed):
    moves = np.random.default_rng(seed).normal(0, 0.5, 1001)
    ticks = np.diff(np.round(moves.cumsum())) / 8
    assert ts.forecast_var(ticks).value_at_risk == pytest.approx(np.quantile(ticks, 0.99), abs=1 / 8)


@pytest.mark.parametrize("sign", [1, -1])
def test_zeros_are_stale_among_lopsided_changes_but_not_among_amounts(sign):
    amounts = sign * np.r_[np.zeros(7), np.arange(1, 30)]
    assert is_live(amounts).all()
    assert np.flatnonzero(~is_live(np.r_[amounts, -sign])).tolist() == [*range(7)]


@pytest.mark.parametrize("size", [1.0, 3.0, -3.0])
@pytest.mark.parametrize("model", ["garch_evt", "ensemble", "regime_garch_evt"])
def test_days_at_a_price_limit_count_like_any_other_large_losses(model, size):
    equal, unequal = (np.r_[LOSSES, size + step * np.arange(8)] for step in (0, 1e-6))
    found, expected = (ts.forecast_var(each, model, window=1008).value_at_risk for each in (equal, unequal))
    assert found == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("at", [0, 500, 1000])
def test_the_switching_model_leaves_out_a_suspension_at_any_ordinary_value(at):
    zero, carry = (ts.fit_switching_garch(suspended(LOSSES, at, value=value)) for value in (0.0, -0.01))
    assert carry.value_at_risk(0.99) == pytest.approx(zero.value_at_risk(0.99))
    assert carry.log_likelihood == pytest.approx(zero.log_likelihood)


def test_the_switching_model_meets_a_new_stale_value_without_looking_ahead():
    fit, losses = ts.fit_switching_garch(LOSSES), suspended(LOSSES, 1000, value=-0.01)
    whole = fit.filter(losses)
    pd.testing.assert_frame_equal(fit.filter(losses[:1005]), whole.iloc[:1005])
    assert whole["variance"].iloc[-1] > 0.7 * fit.next_variance


def test_dry_spells_count_as_days_without_rain():
    rain = ts.load_example("rainfall").losses[:6000]
    for model in ("garch_evt", "ensemble"):
        test = ts.backtest_var(rain, model, 0.95, refit_every=250)
        assert test.n_failed == 0
        assert not test.evaluate(0.95).kupiec.rejects  # without the dry spells, 3.5% are breached


def test_a_t_distribution_is_refused_for_dry_spells_but_not_for_a_suspension():
    with pytest.raises(ts.InputError, match="dry spells"):
        ts.forecast_var(ts.load_example("rainfall").losses, "garch_t")
    paused, unbroken = (
        ts.forecast_var(each, "garch_t", window=2000) for each in (suspended(LOSSES, 300), LOSSES)
    )
    assert paused.value_at_risk == pytest.approx(unbroken.value_at_risk, rel=1e-3)


def test_a_record_that_is_nearly_all_stale_is_refused():
    with pytest.raises(ts.InputError, match="Only 49 observations lie outside runs"):
        ts.fit_garch(suspended(LOSSES[:49], 20, days=200))


@pytest.mark.parametrize("record", RECORDS)
def test_on_its_own_losses_the_switching_filter_needs_no_hindsight(record):
    sample = Sample.of(RECORDS[record])
    point = sample.solve().point
    for without, with_hindsight in zip(sample.probabilities(point), sample.filter(point)[2:], strict=True):
        np.testing.assert_allclose(without, with_hindsight, atol=1e-9)
