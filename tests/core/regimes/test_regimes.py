from functools import cache

import numpy as np
import pandas as pd
import pytest

import tailscope as ts
from tailscope.cautions import only
from tailscope.garch.level import volatility_level
from tailscope.regimes.classifier import classifier_inputs
from tailscope.regimes.signal import recipe_for
from tailscope.regimes.states import find_states
from tests.core.timeseries import simulated
from tests.reference import load_series

DANISH = load_series("danish_fire.csv", "loss")
CLOSES = load_series("sp500_daily.csv", "close")["1978":"1991"]
STAY = (0.99, 0.98)


def chain(rng, n):
    states = [False]
    for chance in rng.random(n - 1):
        states.append(states[-1] == (chance < STAY[int(states[-1])]))
    return np.array(states, bool)


@cache
def two_states():
    rng = np.random.default_rng(0)
    states = chain(rng, 4000)
    losses = rng.standard_normal(4000) * np.where(states, 3.0, 1.0)
    return losses, states, ts.fit_regimes(losses)


def test_states_and_their_parameters_are_recovered():
    _, states, fit = two_states()
    assert np.mean(fit.by_loss["stressed"] == states) > 0.85
    assert np.diag(fit.transition) == pytest.approx(STAY, abs=0.01)
    assert fit.switching.states["stay"].tolist() == pytest.approx(STAY, abs=0.01)
    assert fit.switching.states["volatility"].tolist() == pytest.approx([1, 3], rel=0.1)
    assert fit.evidence == "strong"
    assert not any("weak" in text for text in fit.warnings)


@pytest.mark.parametrize(("unit", "seed"), [(1e-6, 1), (1e9, 2)])
def test_seed_and_units_change_nothing(unit, seed):
    losses, _, usual = two_states()
    fit = ts.fit_regimes(unit * losses, seed=seed)
    assert fit.by_loss["stressed"].equals(usual.by_loss["stressed"])
    np.testing.assert_allclose(fit.by_loss["variance"], usual.by_loss["variance"], rtol=1e-3)
    np.testing.assert_allclose(fit.transition, usual.transition, atol=1e-5)


@pytest.mark.parametrize(
    "draw", [simulated.garch, np.random.Generator.standard_normal, lambda rng, n: rng.pareto(1.5, n)]
)
def test_one_state_is_called_weak(draw):
    fit = ts.fit_regimes(draw(np.random.default_rng(0), 2000))
    assert fit.evidence == "weak"
    assert fit.warnings[0].code == "weak_states"


@pytest.mark.parametrize("name", ["sp500", "oil", "bond_yields"])
def test_volatility_against_its_long_run_level_is_the_figure_of_other_pages(name):
    losses = ts.load_example(name).losses
    states = find_states(losses)
    assert states.next_variance**0.5 == pytest.approx(volatility_level(losses).ratio)
    np.testing.assert_allclose(states.history["volatility"], ts.fit_garch(losses).volatility, rtol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_strict_states_are_never_stressed_at_ordinary_volatility(seed):
    losses = simulated.garch(np.random.default_rng(seed), 3000, dof=4)
    history = find_states(losses, strict=True).history
    for kind in ("probability", "smoothed"):
        assert history["variance"][history[kind] > 0.5].min() > 1
    assert 0 < np.mean(history["probability"] > 0.5) < 0.3


def test_stress_at_ordinary_volatility_is_pointed_out():
    flows = ts.load_example("river").losses
    river, strict = find_states(flows), find_states(flows, strict=True)
    assert river.next_stressed
    assert river.next_variance < 1
    assert only(river.warnings, "ordinary_stress")
    assert not only(strict.warnings, "ordinary_stress")


def test_strict_states_recover_true_ones():
    losses, states, _ = two_states()
    assert np.mean(find_states(losses, strict=True).by_loss["stressed"] == states) > 0.85


def sorted_claims():
    claims = np.random.default_rng(0).pareto(1.5, (6, 150))
    within_years = np.sort(claims)[:, ::-1].ravel()
    years = pd.to_datetime(np.repeat(np.arange(2001, 2007), 150).astype(str))
    return [np.sort(claims.ravel()), within_years, pd.Series(within_years, years)]


@pytest.mark.parametrize("source", [{}, {"period": 5}])
@pytest.mark.parametrize("losses", sorted_claims(), ids=["overall", "in_runs", "within_years"])
def test_an_order_by_size_gives_no_states(losses, source):
    fit = ts.fit_regimes(losses, **source)
    assert [warning.code for warning in fit.warnings] == ["sorted"]
    assert (fit.evidence, fit.switching) == ("weak", None)
    assert not fit.by_loss["stressed"].any()
    assert (fit.filter(losses)["variance"] == 1).all()
    with pytest.raises(ts.InputError, match="sorted by size"):
        ts.fit_switching_garch(losses)


def test_totals_by_date_do_not_mind_the_order_within_a_day():
    rng = np.random.default_rng(0)
    days = pd.date_range("2001-01-01", periods=150).repeat(8)
    losses = pd.Series(np.sort(rng.pareto(2, (150, 8))).ravel(), days)
    assert find_states(losses).is_sorted
    assert not find_states(losses, period="day").is_sorted


def test_the_fit_stops_when_its_progress_raises():
    def stop_halfway(done):
        if done > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ts.fit_regimes(two_states()[0][:1000], progress=stop_halfway)


@pytest.mark.parametrize(
    "source",
    [{}, {"period": "day"}, {"period": 2}, {"market": CLOSES}],
    ids=["own", "day", "pairs", "market"],
)
def test_later_data_change_no_earlier_premium(source):
    fit, known = ts.fit_regimes(DANISH, **source), DANISH.index.searchsorted("1986-06-01")
    assert fit.hmm is not None
    changed, market = DANISH.copy(), source.get("market")
    changed.iloc[known:] *= 7
    if market is not None:
        market = market.where(market.index < DANISH.index[known], market[::-1].to_numpy())

    def premium(table):
        return ts.dynamic_premium(0.5, 7, table["variance"], table["stressed"], (3, 0.8, 0.6, 0.5))

    before, after = premium(fit.by_loss), premium(fit.filter(changed, market))
    np.testing.assert_array_equal(after[: known + 1], before[: known + 1])
    np.testing.assert_array_equal(premium(fit.filter(DANISH.iloc[:known], market)), before[:known])
    assert not np.array_equal(after, before)


def signal_of(losses, period=None, market=None, lag=True):
    return recipe_for(losses, period, market, lag).signal(losses, market)


def test_totals_count_quiet_periods_but_not_holes_or_stubs():
    dates = pd.to_datetime(
        ["2001-01-29", "2001-02-03", "2001-02-03", "2001-02-11", "2001-04-20", "2005-03-02", "2005-04-03"]
    )
    signal = signal_of(pd.Series([1.0, -2, 3, 4, -5, 6, 7], dates), "month")
    assert signal.values.rename(lambda day: f"{day:%Y-%m}").to_dict() == {
        "2001-02": 5,
        "2001-03": 0,
        "2001-04": -5,
        "2005-03": 6,
    }
    assert signal.steps_before.tolist() == [0, 0, 0, 0, 2, 3, 4]


def test_a_market_counts_from_after_its_date_and_only_where_it_reaches():
    days = pd.date_range("2001-01-01", periods=100)
    losses, returns = (
        pd.Series(1.0, days),
        pd.Series(np.random.default_rng(0).standard_normal(40), days[10:50]),
    )
    lagged, same_day = (signal_of(losses, market=returns, lag=lag).steps_before for lag in (True, False))
    assert lagged[[9, 10, 11, 50, 60]].tolist() == [-1, 0, 1, 40, -1]
    assert same_day[[9, 10, 11]].tolist() == [-1, 1, 2]


def test_market_prices_become_log_returns():
    values = signal_of(DANISH, market=CLOSES).values
    np.testing.assert_allclose(values.iloc[1:], np.log(CLOSES).diff()[values.index[1:]], atol=1e-12)


@pytest.mark.parametrize(
    ("losses", "source", "cause"),
    [
        (DANISH, {"period": "quarter"}, "shorter period"),
        (DANISH, {"period": "year"}, "Choose from"),
        (DANISH.to_numpy(), {"period": "week"}, "no dates"),
        (DANISH.to_numpy(), {"market": CLOSES}, "no dates"),
        (DANISH, {"market": CLOSES["1991":]}, "overlaps only 0"),
        (DANISH, {"market": [1.0, 2.0]}, "one value for each"),
        (DANISH, {"market": CLOSES, "period": "day"}, "only one"),
        (DANISH[::-1], {}, "time order"),
        (np.ones(500), {}, "constant"),
    ],
)
def test_bad_input_names_its_cause(losses, source, cause):
    with pytest.raises(ts.InputError, match=cause):
        ts.fit_regimes(losses, **source)


def test_the_classifier_finds_a_leading_indicator_only_if_it_is_known_in_time():
    fit = two_states()[2]
    labels = fit.by_loss["stressed"].to_numpy()
    indicators = pd.DataFrame({"noise": np.random.default_rng(1).random(labels.size), "oracle": labels})
    early, late = fit.classify(indicators, known_ahead=["oracle"]), fit.classify(indicators)
    assert early.importance.index[0] == "Indicator: oracle"
    assert early.agreement == 1 > early.baseline_agreement
    assert late.switches_caught < late.switches == early.switches
    tested = late.probability.notna().to_numpy()
    assert not tested[:600].any()
    assert late.baseline_agreement == pytest.approx(np.mean((labels[1:] == labels[:-1])[tested[1:]]))


def test_the_classifiers_forecasts_ignore_their_own_step_and_later_ones():
    fit = two_states()[2]
    history = fit.history.copy()
    history.iloc[3000:] = history.iloc[:1000].to_numpy()
    altered = type(fit)(**vars(fit) | {"history": history})
    pd.testing.assert_frame_equal(*(classifier_inputs(each, None, ())[:3001] for each in (fit, altered)))
    pd.testing.assert_series_equal(*(each.classify().probability[:3001] for each in (fit, altered)))
