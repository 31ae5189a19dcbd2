"""Losses and risk against pandas, closed forms and loops."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailscope as ts
from tailscope.portfolio.book import book_of
from tailscope.portfolio.contributions import book_risk, shortfall_range
from tailscope.portfolio.dependence import alike_together, tail_dependence
from tailscope.portfolio.history import deepest_drawdown, worst_spells
from tailscope.portfolio.holdings import Holdings, remeasured
from tests.core.timeseries.simulated import garch

WEIGHTS = {"A": 0.7, "B": 0.5, "C": -0.2}


def prices_from(returns):
    levels = 100 * np.cumprod(1 + np.vstack([np.zeros(returns.shape[1]), returns]), axis=0)
    return pd.DataFrame(
        levels, pd.bdate_range("1900-01-01", periods=len(levels)), list("ABCD")[: levels.shape[1]]
    )


@pytest.fixture
def prices():
    rng = np.random.default_rng(0)
    return prices_from(0.006 * (rng.standard_t(5, (1200, 1)) + rng.standard_t(5, (1200, 4))))


def codes(result):
    return {warning.code for warning in result.attrs["warnings"]}


@pytest.mark.parametrize("seed", range(8))
def test_losses_match_pandas_and_contributions_add_up(prices, seed):
    rng = np.random.default_rng(seed)
    prices = prices.mask(rng.random(prices.shape) < 0.01)
    weights, level = pd.Series(rng.normal(0.3, 0.5, 4), prices.columns), rng.uniform(0.9, 0.995)
    parts = -prices.dropna().pct_change().iloc[1:] * weights / abs(weights.sum())
    expected = parts.sum(axis=1)
    tail = expected >= expected.quantile(level)

    losses = ts.portfolio_losses(prices.sample(frac=1, random_state=seed), weights)
    contributions = ts.risk_contributions(prices, weights.to_dict(), level)
    assert losses.index.equals(expected.index)
    np.testing.assert_allclose(losses, expected, atol=1e-14)
    np.testing.assert_allclose(contributions, parts[tail].mean())
    assert contributions.sum() == pytest.approx(expected[tail].mean(), rel=1e-12)


def test_contributions_match_the_normal_closed_form():
    covariance = 1e-4 * np.array([[1, 0.5, 0.6], [0.5, 2, 0.3], [0.6, 0.3, 1.5]])
    prices = prices_from(np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, 80_000))
    weights, factor = np.array(list(WEIGHTS.values())), stats.norm.pdf(stats.norm.ppf(0.975)) / 0.025
    spread = np.sqrt(weights @ covariance @ weights)
    risk = book_risk(book_of(prices, WEIGHTS, {}), 0.975)
    np.testing.assert_allclose(
        risk.contributions, factor * weights * (covariance @ weights) / spread, atol=4e-4
    )
    alone = np.abs(weights) @ np.sqrt(np.diag(covariance))
    assert risk.diversification == pytest.approx(1 - spread / alone, abs=0.01)


def test_amounts_and_the_unit_of_prices_change_nothing(prices):
    amounts = {name.lower(): 3e9 * weight for name, weight in WEIGHTS.items()}
    scaled = ts.portfolio_losses(prices * [1e-6, 1, 1e9, 1], amounts)
    np.testing.assert_allclose(scaled, ts.portfolio_losses(prices, WEIGHTS), atol=1e-14)


def test_a_net_short_loses_when_prices_rise():
    losses = ts.portfolio_losses(pd.DataFrame({"A": [100, 110]}), {"A": -500})
    assert losses.tolist() == pytest.approx([0.1])
    assert "leverage" in codes(losses)


def test_weights_that_sum_to_zero_need_capital(prices):
    with pytest.raises(ts.InputError, match=r"sum to zero.*Cash"):
        ts.portfolio_losses(prices, {"A": 0.1, "B": 0.2, "C": -0.3})
    funded = {"A": 1, "B": -1, "cash": 2, "D": 0}
    returns = prices.pct_change().iloc[1:]
    np.testing.assert_allclose(ts.portfolio_losses(prices, funded), (returns["B"] - returns["A"]) / 2)
    assert ts.risk_contributions(prices, funded)[["Cash", "D"]].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"A": 0.5, "BB": 0.5}, "no prices for BB. The nearest name to BB is B"),
        ({"A": 0.5, "XOM": 0.5}, "no prices for XOM. The prices cover A, B, C and D"),
        ({}, "holds nothing"),
        ({"Cash": 1}, "holds nothing"),
        ({"A": np.nan}, "weight of A must be a finite number"),
        ({"A": "half"}, "weight of A must be a finite number"),
        ([0.5, 0.5], "must name their assets"),
    ],
)
def test_unusable_weights_are_explained(prices, weights, message):
    with pytest.raises(ts.InputError, match=message):
        ts.portfolio_losses(prices, weights)


def test_a_short_history_cuts_the_record_only_if_the_asset_is_held(prices):
    prices.iloc[:900, 2] = np.nan
    losses = ts.portfolio_losses(prices, WEIGHTS)
    assert losses.index.equals(prices.index[901:])
    assert [str(w) for w in losses.attrs["warnings"] if w.code == "short_history" and "of C start late" in w]
    assert len(ts.portfolio_losses(prices, WEIGHTS | {"C": 0})) == 1200
    prices.iloc[800:, 0] = np.nan
    with pytest.raises(ts.InputError, match=r"A ends on .* before C starts"):
        ts.portfolio_losses(prices, WEIGHTS)


def test_every_dropped_date_has_its_reason(prices):
    prices.iloc[:5, 0] = prices.iloc[100, 1] = prices.iloc[200] = np.nan
    prices.iloc[300:360, 2] = prices.iloc[-30:, 1] = np.nan
    book = book_of(prices, WEIGHTS, {})
    assert book.shared.dropped[["dates", "reason", "assets"]].to_numpy().tolist() == [
        [5, "Before the first price", "A"],
        [1, "No price", "B"],
        [1, "No price for any holding", ""],
        [60, "No price", "C"],
        [1, "The return would span the gap before it", ""],
        [30, "After the last price", "B"],
    ]
    assert book.shared.n_dropped + book.losses.size + 1 == len(prices)
    assert [warning.code for warning in book.warnings] == ["ends_early"]


@pytest.mark.parametrize(
    ("rows", "change", "code"),
    [
        (slice(600, None), lambda price: price / 4, "price_jump"),
        (slice(600, 601), lambda price: price * 1.4, "price_jump"),
        (slice(600, 620), lambda price: price[0], "stale_values"),
        (slice(3, None, 7), lambda price: np.nan, "dates_dropped"),
    ],
)
def test_faults_in_one_asset_are_pointed_out(prices, rows, change, code):
    assert codes(ts.portfolio_losses(prices, WEIGHTS)) == set()
    prices.iloc[rows, 1] = change(prices.iloc[rows, 1].to_numpy())
    assert codes(ts.portfolio_losses(prices, WEIGHTS)) == {code}


def test_a_price_of_zero_is_refused_until_it_is_called_missing(prices):
    prices.iloc[50, 0] = 0
    with pytest.raises(ts.InputError, match=f"A is at 0 on {prices.index[50].date()}"):
        ts.portfolio_losses(prices, WEIGHTS)
    assert len(ts.portfolio_losses(prices, WEIGHTS, nonpositive="drop")) == 1199


def test_few_tail_days_are_pointed_out(prices):
    assert codes(ts.risk_contributions(prices, WEIGHTS)) == set()
    assert codes(ts.risk_contributions(prices[:200], WEIGHTS)) == {"few_exceedances"}


def test_the_range_holds_the_shortfall_of_clustered_returns():
    losses = garch(np.random.default_rng(1), 400_000, dof=6)
    truth = losses[losses >= np.quantile(losses, 0.975)].mean()
    low, high = np.transpose([shortfall_range(part, 0.975) for part in losses.reshape(-1, 2000)])
    assert np.mean((low <= truth) & (truth <= high)) > 0.9
    assert np.median(high / low) < 2.5


def test_tail_dependence_matches_the_normal_copula():
    correlation = np.array([[1, 0, 0.7], [0, 1, 0], [0.7, 0, 1]])
    losses = pd.DataFrame(np.random.default_rng(0).multivariate_normal(np.zeros(3), correlation, 100_000))
    chances = tail_dependence(losses, 0.95)
    both = stats.multivariate_normal(cov=[[1, 0.7], [0.7, 1]]).cdf([stats.norm.ppf(0.05)] * 2)
    assert chances.loc[0].tolist() == pytest.approx([1, 0.05, both / 0.05], abs=0.02)
    assert alike_together(chances).index[1] != 1


@pytest.mark.parametrize("length", [1, 10])
def test_spells_are_compounded_and_do_not_overlap(prices, length):
    book = book_of(prices, WEIGHTS, {})
    spells = worst_spells(book.asset_losses, length)
    compounded = 1 - (1 - book.losses).rolling(length).apply(np.prod, raw=True)
    assert spells["loss"][0] == pytest.approx(compounded.max())
    np.testing.assert_allclose(spells["loss"], compounded[spells["last"]])
    in_order = spells.sort_values("first")
    assert (in_order["first"].to_numpy()[1:] > in_order["last"].to_numpy()[:-1]).all()


def test_a_drawdown_runs_from_peak_to_trough_and_stops_at_ruin():
    losses = ts.portfolio_losses(pd.DataFrame({"A": [100, 120, 90, 60, 100, 130]}), {"A": 1})
    fall = deepest_drawdown(losses)
    assert (fall.loss, fall.first, fall.last, fall.recovered) == (pytest.approx(0.5), 2, 3, 5)
    assert deepest_drawdown(4 * losses).loss == 1


def test_holdings_keep_their_meaning_in_another_measure():
    last = pd.Series({"A": 50.0, "B": 20.0})
    weights = Holdings({"A": 1.0, "B": -0.2, "Cash": 0.2})
    quantities = remeasured(weights, "quantities", last, 1000)
    assert quantities.positions == {"A": 20, "B": -10, "Cash": 200}
    assert remeasured(quantities, "weights", last, 1) == weights
