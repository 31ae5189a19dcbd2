"""Whether the ranges of Groups and Drivers hold for losses that cluster in time.

Widths are set against a bootstrap of whole years on real returns, and coverage against a simulated truth.
--stocks adds a file of daily prices with a column for each stock.
"""

import argparse
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import signal, stats

import tailscope as ts
from benchmarks.harness import report

LEVEL = 0.99
SHORT = {"chains": 2, "draws": 500, "warmup": 200}
TITLES = {False: "taken as independent", True: "allowing for clustering"}


def stacked(returns: pd.DataFrame) -> tuple[pd.Series, np.ndarray]:
    """The losses, labelled by date, and the asset of each."""
    long = returns.stack().dropna()
    return long.droplevel(1), long.index.get_level_values(1).to_numpy()


def figures(posterior: ts.HierarchicalPosterior) -> pd.DataFrame:
    rows = {("VaR", label): posterior.group(label).value_at_risk(LEVEL) for label in posterior.groups}
    rows |= {("ES", label): posterior.group(label).expected_shortfall(LEVEL) for label in posterior.groups}
    rows["mean shape", ""] = posterior.mean_shape()
    return pd.DataFrame({key: vars(estimate) for key, estimate in rows.items()}).T


def against_the_bootstrap(name: str, returns: pd.DataFrame, sectors: dict[str, str], repeats: int) -> None:
    def posterior(sample: pd.DataFrame, **settings: object) -> ts.HierarchicalPosterior:
        losses, assets = stacked(sample)
        return ts.sample_hierarchical_gpd(losses, [sectors.get(asset, asset) for asset in assets], **settings)

    rng = np.random.default_rng(0)
    years = [year.reset_index(drop=True) for _, year in returns.groupby(returns.index.year)]
    resamples = (
        pd.concat([years[at] for at in rng.integers(len(years), size=len(years))]) for _ in range(repeats)
    )
    refits = [figures(posterior(sample, chains=1, draws=200, warmup=100))["value"] for sample in resamples]
    bootstrap = 2 * 1.96 * pd.concat(refits, axis=1).std(axis=1)
    for clustered, title in TITLES.items():
        table = figures(posterior(returns, clustered=clustered))
        for figure, ratios in ((table["high"] - table["low"]) / bootstrap).groupby(level=0, sort=False):
            report(
                f"{name}, {title}: width of {figure} over the bootstrap's",
                ratios.median(),
                f"({ratios.min():.2f} to {ratios.max():.2f})",
                least=0.85 if clustered else None,
            )


def slow_swing(rng: np.random.Generator, days: int, persistence: float, size: int = 1) -> np.ndarray:
    """Standard normal autoregressions, as (series, day)."""
    shocks = np.sqrt(1 - persistence**2) * rng.standard_normal((size, days))
    shocks[:, 0] = rng.standard_normal(size)
    return signal.lfilter([1], [1, -persistence], shocks)


def market(rng: np.random.Generator, days: int, assets: int, swing: float, shared: float) -> np.ndarray:
    """As (day, asset): t(6) returns with a `shared` factor, and one log volatility whose SD is `swing`."""
    shocks = np.sqrt(shared) * rng.standard_normal((days, 1)) + np.sqrt(1 - shared) * rng.standard_normal(
        (days, assets)
    )
    mixing = rng.chisquare(6, (days, 1 if shared else assets)) / 6
    return np.exp(swing * slow_swing(rng, days, 0.99).T) * shocks / np.sqrt(mixing)


def true_value_at_risk(swing: float) -> float:
    volatilities = np.exp(swing * stats.norm.ppf((np.arange(2000) + 0.5) / 2000))
    losses = np.linspace(2, 6, 801)
    chances = stats.t.sf(losses[:, None] / volatilities, 6).mean(axis=1)
    return float(np.interp(1 - LEVEL, chances[::-1], losses[::-1]))


def group_coverage(name: str, years: int, swing: float, shared: float, repeats: int) -> None:
    dates, truth = pd.bdate_range("1990-01-01", periods=261 * years), true_value_at_risk(swing)
    covered, widths = defaultdict(list), defaultdict(list)
    for repeat in range(repeats):
        returns = pd.DataFrame(market(np.random.default_rng(repeat), dates.size, 5, swing, shared), dates)
        for clustered in TITLES:
            table = figures(ts.sample_hierarchical_gpd(*stacked(returns), clustered=clustered, **SHORT)).loc[
                "VaR"
            ]
            covered[clustered].append(((table["low"] < truth) & (truth < table["high"])).mean())
            widths[clustered].append((table["high"] - table["low"]).mean())
    for clustered, title in TITLES.items():
        report(
            f"{name}, {years} years, {title}: coverage of the 99% VaR",
            100 * np.mean(covered[clustered]),
            f"% (width {np.mean(widths[clustered]):.2f})",
            least=88 if clustered and years > 3 else None,
        )


def false_effects(repeats: int) -> None:
    """A river whose floods last, regressed on slow covariates that have nothing to do with it."""
    dates, clear = pd.date_range("2000-01-01", periods=3653), defaultdict(list)
    for repeat in range(repeats):
        rng = np.random.default_rng(repeat)
        flow = pd.Series(stats.norm.sf(slow_swing(rng, dates.size, 0.9)[0]) ** -0.4, dates)
        weather = slow_swing(rng, dates.size, 0.95, 3).T
        for clustered in TITLES:
            regression = ts.sample_tail_regression(
                flow, weather, flow.quantile(0.9), clustered=clustered, **SHORT
            )
            clear[clustered].append(regression.table()["clear"].mean())
    for clustered, title in TITLES.items():
        share = 100 * np.mean(clear[clustered])
        report(f"Drivers, {title}: absent effects called clear", share, "%", most=8 if clustered else None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks")
    parser.add_argument("--sectors", help="a file of ticker and sector, to group those stocks by")
    parser.add_argument("--repeats", type=int, default=50)
    asked = parser.parse_args()

    indices = pd.DataFrame(
        {name: ts.load_example(name).losses for name in ("sp500", "nasdaq", "oil")}
    ).dropna()
    against_the_bootstrap("S&P 500, NASDAQ and oil", indices, {}, asked.repeats)
    if asked.stocks:
        returns = -np.log(pd.read_csv(asked.stocks, index_col=0, parse_dates=True)).diff().iloc[1:]
        against_the_bootstrap("Stocks", returns, {}, asked.repeats)
        if asked.sectors:
            sectors = pd.read_csv(asked.sectors, index_col="ticker")["sector"].to_dict()
            against_the_bootstrap("Sectors", returns, sectors, asked.repeats)
    for years in 3, 6, 20:
        group_coverage("Five assets with one volatility", years, 0.4, 0.5, asked.repeats)
    group_coverage("Five independent assets", 20, 0.0, 0.0, asked.repeats)
    false_effects(asked.repeats)


if __name__ == "__main__":
    main()
