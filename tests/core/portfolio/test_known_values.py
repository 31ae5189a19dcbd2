"""A portfolio's losses and shortfall, on examples worked by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailscope as ts
from tailscope.portfolio.book import book_of, build_book
from tailscope.portfolio.contributions import book_risk, shortfall_range
from tailscope.portfolio.dependence import tail_dependence
from tailscope.portfolio.price_file import PriceTable


def prices_with(**returns):
    return pd.DataFrame({name: 100 * np.cumprod(np.r_[1, 1 + np.array(r)]) for name, r in returns.items()})


def test_a_shortfall_and_its_diversification_worked_by_hand():
    prices = prices_with(A=[-0.1, 0.02, -0.04, 0.06, 0], B=[0.02, -0.06, -0.02, 0, 0.04])
    risk = book_risk(book_of(prices, {"A": 1, "B": 1, "Cash": 0}, {}), 0.7)
    # The portfolio loses 4, 2, 3, -3 and -2%.
    assert (risk.value_at_risk, risk.expected_shortfall) == pytest.approx((0.028, 0.035))
    assert risk.contributions.tolist() == pytest.approx([0.035, 0, 0])
    assert risk.alone.tolist() == pytest.approx([0.035, 0.02, 0])
    assert (risk.undiversified, risk.diversification) == pytest.approx((0.055, 4 / 11))


def test_holdings_that_never_lose_have_no_diversification_to_show():
    risk = book_risk(
        book_of(prices_with(A=[0.01, 0.02, 0.03], B=[0.03, 0.01, 0.02]), {"A": 1, "B": 1}, {}), 0.7
    )
    assert risk.diversification == 0


def test_quantities_are_valued_at_the_last_prices():
    prices = PriceTable(pd.DataFrame({"A": [10.0, 12, 15], "B": [50.0, 40, 25]}))
    book = build_book(prices, {"A": 4, "B": 0.8, "Cash": 20}, "quantities")
    assert (book.value, *book.weights) == pytest.approx((100, 0.6, 0.2, 0.2))
    assert book.losses.tolist() == pytest.approx([-0.08, -0.075])
    assert book.warnings == ()


@pytest.mark.parametrize(("step", "is_kept"), [(10, True), (11, False)])
def test_a_return_may_span_ten_of_the_usual_steps(step, is_kept):
    prices = pd.DataFrame({"A": np.arange(100.0, 160), "B": np.nan})
    prices.loc[[0, 2, 4, 6, 8, 8 + 2 * step], "B"] = 50.0
    assert ts.portfolio_losses(prices, {"A": 1, "B": 1}).size == 4 + is_kept


def test_every_holding_whose_gaps_lengthen_a_return_is_named():
    prices = pd.DataFrame({"Early": [9, np.nan, 8, 9, 8, 9], "Late": [9, 8, 9, 8, np.nan, 9]})
    warnings = ts.portfolio_losses(prices, {"Early": 1, "Late": 1}).attrs["warnings"]
    (text,) = (warning for warning in warnings if warning.code == "dates_dropped")
    assert all(part in text for part in ("67%", "Early", "Late"))


def test_the_range_of_the_shortfall_is_students_for_ten_blocks():
    # Each block has one large loss, so the shortfall is their mean, and its jackknife the usual error.
    large = 0.05 + 0.001 * np.random.default_rng(0).normal(size=10)
    losses = np.column_stack([large, np.zeros((10, 19))]).ravel()
    low, high = shortfall_range(losses, 0.95)
    margin = stats.t.ppf(0.975, 9) * stats.sem(large) / large.mean()
    assert np.log([low, high] / large.mean()) == pytest.approx([-margin, 2 * margin], rel=0.005)
    assert shortfall_range(losses, 0.98) is None
    assert shortfall_range(losses - large.mean() + 1e-6, 0.95) is None


def test_tail_dependence_counts_the_extreme_days_that_are_shared():
    days = np.arange(24.0)
    losses = pd.DataFrame({"A": days, "B": np.roll(days, -2), "C": days > 21, "D": 0.0}, dtype=float)
    # A and B share four of their six worst days. Ties leave C only two, and D none.
    assert tail_dependence(losses, 0.75).loc["A"].tolist() == pytest.approx([1, 4 / 6, 2 / 4, 0])
