"""Prices and holdings, in the layouts that people have."""

import numpy as np
import pandas as pd
import pytest

import tailscope as ts
from tailscope.portfolio.holdings import Holdings
from tailscope.portfolio.holdings_file import read_holdings
from tailscope.portfolio.price_file import read_prices

WEIGHTS = {"LOW": 0.5, "NA": 0.3, "COST": 0.2}  # real tickers that look like headings
ASSETS = pd.Index(["AAPL", "MSFT", "S&P 500", "7203"])


@pytest.fixture(scope="module")
def prices():
    levels = 900 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.02, (300, 3)), axis=0))
    frame = pd.DataFrame(
        levels.round(2), pd.bdate_range("2020-01-01", periods=300, name="Date"), list(WEIGHTS)
    )
    frame.iloc[:20, 1] = frame.iloc[100, 2] = np.nan
    return frame


def long(prices):
    return prices.rename_axis(columns="Symbol").stack().dropna().rename("Close").reset_index()


def with_fields(prices):
    fields = {
        "Open": prices * 0.99,
        "Close": prices * 2,
        "Adj Close": prices,
        "Volume": (prices * 1000).round(),
    }
    fields["Close"] = fields["Close"].add(np.arange(300), axis=0)
    return pd.concat(fields, axis=1, names=["Price", "Ticker"])


LAYOUTS = {
    "wide": lambda prices: prices.to_csv(),
    "dates as a column": lambda prices: prices.reset_index(),
    "row numbers": lambda prices: prices.reset_index().to_csv(),
    "German, newest first": lambda prices: prices[::-1].to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
    "dollars": lambda prices: prices.map("${:,.2f}".format, na_action="ignore").to_csv(),
    "missing codes": lambda prices: prices.fillna(-9999).to_csv(),
    "a repeated row": lambda prices: pd.concat([prices, prices.tail(1)]).to_csv(),
    "field over ticker": lambda prices: with_fields(prices).to_csv(),
    "ticker over field": lambda prices: with_fields(prices).swaplevel(axis=1).to_csv(),
    "parquet": lambda prices: prices.to_parquet(),
    "long frame": long,
    "long by date and name": lambda prices: long(prices).set_index(["Date", "Symbol"]),
    "long, shuffled": lambda prices: (
        long(prices)
        .assign(Volume=lambda rows: rows.index * 37 % 1000)
        .sample(frac=1, random_state=0)
        .to_csv(index=False)
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_losses(prices, layout):
    source = LAYOUTS[layout](prices)
    losses, expected = ts.portfolio_losses(source, WEIGHTS), ts.portfolio_losses(prices, WEIGHTS)
    assert losses.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(losses, expected, atol=1e-14)
    assert set(read_prices(source).frame) == set(WEIGHTS)


@pytest.mark.parametrize("layout", [lambda prices: prices.reset_index(), long])
def test_two_prices_on_a_date_are_asked_about(prices, layout):
    rows = pd.concat([layout(prices), layout(prices.tail(1) * 1.1)], ignore_index=True)
    with pytest.raises(ts.InputError, match="LOW has different prices on 2021-02-23"):
        ts.portfolio_losses(rows, WEIGHTS)
    first, last = (
        ts.portfolio_losses(rows, WEIGHTS, duplicates=which).iloc[-1] for which in ("first", "last")
    )
    assert 1 - last == pytest.approx(1.1 * (1 - first))


def test_a_date_range_includes_its_ends(prices):
    losses = ts.portfolio_losses(prices, WEIGHTS, start="2020-06-01", end="2020-09")
    assert (str(losses.index[0].date()), str(losses.index[-1].date())) == ("2020-06-02", "2020-09-30")


@pytest.mark.parametrize("as_file", [False, True])
def test_returns_are_not_taken_for_prices(prices, as_file):
    returns = prices.pct_change()
    with pytest.raises(ts.InputError, match="returns, turn them into prices"):
        ts.portfolio_losses(returns.to_csv() if as_file else returns, WEIGHTS)


@pytest.mark.parametrize(
    ("text", "positions", "measure"),
    [
        ("AAPL,0.6\nMSFT,0.4", {"AAPL": 0.6, "MSFT": 0.4}, "weights"),
        ("aapl 60%\nmsft 40%", {"AAPL": 0.6, "MSFT": 0.4}, "weights"),
        ("AAPL: 60\nMSFT: 40", {"AAPL": 0.6, "MSFT": 0.4}, "weights"),
        ("S&P 500 60\nMSFT 40", {"S&P 500": 0.6, "MSFT": 0.4}, "weights"),
        ("AAPL, 100%", {"AAPL": 1}, "weights"),
        ("AAPL,MSFT\n0.6,0.4", {"AAPL": 0.6, "MSFT": 0.4}, "weights"),
        ("Titel;Gewicht\nAAPL;62,5\nCash;37,5", {"AAPL": 0.625, "Cash": 0.375}, "weights"),
        ("7203,5000\nAAPL,7000", {"7203": 5000, "AAPL": 7000}, "amounts"),
        (
            "Name\tValue\nS&P 500\t$3,000.00\nAAPL\t($1,000.00)\nTotal\t$2,000.00",
            {"S&P 500": 3000, "AAPL": -1000},
            "amounts",
        ),
        (
            "Ticker,Shares,Price\nAAPL,10,150.5\nAAPL,5,151.5\nTSLA,2,9.5",
            {"AAPL": 15, "TSLA": 2},
            "quantities",
        ),
        (
            "Ticker,Side,Qty,Cost,Market value\nAAPL,Long,1,5,900\nMSFT,Short,2,6,300\n,,,,1200",
            {"AAPL": 900, "MSFT": -300},
            "amounts",
        ),
    ],
)
def test_holdings_are_read(text, positions, measure):
    assert read_holdings(text.encode(), ASSETS) == Holdings(pytest.approx(positions), measure)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ticker,weight\nX,0.5\nY,0.5", "name none of the assets"),
        ("ticker,a,b\nAAPL,1,2\nMSFT,3,4", "Head the right one"),
        ("ticker,weight\nAAPL,0.5\nMSFT,\n7203,0.2", "no number for MSFT"),
        ("ticker,amount\nAAPL,500\n,70\nMSFT,200", "70 has no name"),
    ],
)
def test_unusable_holdings_are_explained(text, message):
    with pytest.raises(ts.InputError, match=message):
        read_holdings(text.encode(), ASSETS)
