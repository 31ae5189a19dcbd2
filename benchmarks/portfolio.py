"""A portfolio of 500 assets over 5,000 days beside plain pandas, and how often the ES's range holds."""

import io
from functools import partial

import numpy as np
import pandas as pd

import tailscope as ts
from benchmarks.harness import report, seconds
from tailscope.portfolio.contributions import shortfall_range
from tailscope.portfolio.holdings import Holdings
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.source import Source
from tailscope_dashboard.topics.portfolio.topic import PORTFOLIO
from tests.core.timeseries.simulated import garch

ASSETS, DAYS, LEVEL = 500, 5000, 0.975
REPEATS = 400


def prices() -> pd.DataFrame:
    """One heavy-tailed market factor. A tenth of the assets start late, and a few prices are missing."""
    rng = np.random.default_rng(0)
    market = 0.007 * rng.standard_t(4, (DAYS, 1)) * rng.uniform(0.5, 1.5, ASSETS)
    levels = 100 * np.exp(np.cumsum(market + 0.01 * rng.standard_t(5, (DAYS, ASSETS)), axis=0))
    levels[:100, ::10] = np.nan
    levels[rng.integers(DAYS, size=100), rng.integers(ASSETS, size=100)] = np.nan
    dates = pd.bdate_range("2005-01-03", periods=DAYS, name="date")
    return pd.DataFrame(levels.round(4), dates, [f"A{number:03d}" for number in range(ASSETS)])


def ours(content: bytes, weights: dict[str, float]) -> float:
    """Everything on the Portfolio page: the series, each figure, chart and table."""
    section = PORTFOLIO.section(Analysis.of(Source("prices.csv", content, holdings=Holdings(weights))))
    return section.finding.metrics[0].value.value / 100


def by_pandas(content: bytes, weights: dict[str, float]) -> float:
    """The contributions and the tail dependence, from a file whose layout is known, with no checks."""
    frame = pd.read_csv(io.BytesIO(content), parse_dates=["date"], index_col="date")
    if "ticker" in frame:
        frame = frame.pivot(columns="ticker", values="close")
    parts = -frame.dropna().pct_change().iloc[1:] * pd.Series(weights)
    losses = parts.sum(axis=1)
    extreme = (parts > parts.quantile(0.95)).astype(float)
    extreme.T.dot(extreme)
    return parts[losses >= losses.quantile(LEVEL)].mean().sum()


def speed() -> None:
    frame = prices()
    weights = dict.fromkeys(frame, 1 / ASSETS)
    long = frame.rename_axis(columns="ticker").stack().dropna().rename("close")
    for layout, table in (("Wide", frame), ("Long", long)):
        content = table.to_csv().encode()
        assert np.isclose(ours(content, weights), by_pandas(content, weights), rtol=1e-12)
        time, peer = (seconds(partial(work, content, weights), 3, warm=False) for work in (ours, by_pandas))
        report(
            f"{layout} file of {len(content) / 1e6:.0f} MB, from bytes to the whole page", time, "s", most=3
        )
        report(f"{layout} file", time / peer, "times pandas")
    report(
        "risk_contributions of a frame", seconds(lambda: ts.risk_contributions(frame, weights)), "s", most=3
    )


def coverage() -> None:
    rng = np.random.default_rng(0)
    processes = {
        "independent t(4)": lambda size: rng.standard_t(4, size),
        "GARCH with t(6) shocks": lambda size: garch(rng, size, dof=6),
        "GARCH with persistence 0.99": lambda size: garch(rng, size, alpha=0.06, beta=0.93, dof=8),
    }
    for name, simulate in processes.items():
        whole = simulate(5000 * REPEATS)
        truth = whole[whole >= np.quantile(whole, LEVEL)].mean()
        for days in (500, 1000, 5000):
            low, high = np.transpose(
                [shortfall_range(part, LEVEL) for part in whole.reshape(-1, days)[:REPEATS]]
            )
            covered = 100 * np.mean((low <= truth) & (truth <= high))
            report(f"The 95% range holds the true ES: {name}, {days:,} days", covered, "%")


if __name__ == "__main__":
    speed()
    coverage()
