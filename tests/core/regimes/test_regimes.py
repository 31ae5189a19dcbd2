from functools import cache

import numpy as np
import pandas as pd
import pytest
from hmmlearn.hmm import GaussianHMM

import tailscope as ts
from tailscope.progress import no_progress
from tailscope.regimes import hidden_markov
from tailscope.regimes.classifier import classifier_inputs
from tailscope.regimes.hidden_markov import HiddenMarkov, fit_hidden_markov
from tailscope.regimes.signal import recipe_for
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
    assert "evidence for two states is weak" in fit.warnings[0]


def test_the_filter_is_hmmlearns_on_the_data_so_far():
    rng = np.random.default_rng(0)
    volatility = np.where(
        chain(rng, 2000), 3 + 0.7 * rng.standard_normal(2000), 2 + 0.6 * rng.standard_normal(2000)
    ).clip(0.1)
    model = fit_hidden_markov(volatility, rng, no_progress)
    assert model.means == pytest.approx([2, 3], abs=0.1)
    peer = GaussianHMM(2)
    peer.startprob_, peer.transmat_ = model.shares, model.transition
    peer.means_, peer.covars_ = model.means[:, None], model.deviations[:, None] ** 2
    np.testing.assert_allclose(
        model.smoothed(volatility), peer.predict_proba(volatility[:, None])[:, 1], atol=1e-9
    )
    so_far = [peer.predict_proba(volatility[: t + 1, None])[-1, 1] for t in range(0, 2000, 100)]
    np.testing.assert_allclose(model.filtered(volatility)[::100], so_far, atol=1e-9)


def test_the_quietest_days_are_never_stressed():
    model = HiddenMarkov(
        np.array([1.0, 2.0]), np.array([0.05, 1.0]), np.array([[0.9, 0.1], [0.1, 0.9]]), True
    )
    assert model.filtered(np.full(20, 0.2)).max() < 0.5


def test_running_out_of_iterations_is_not_convergence(monkeypatch):
    monkeypatch.setattr(hidden_markov, "_MOST_ITERATIONS", 3)
    assert any("did not settle" in text for text in ts.fit_regimes(two_states()[0][:1000]).warnings)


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
