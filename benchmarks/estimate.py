"""The averaged estimate: its accuracy beside EQD's, its coverage, its warnings, real files and its speed."""

import argparse
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, parallel_config
from scipy import stats

import tailscope as ts
from benchmarks.harness import report, seconds
from benchmarks.selectors import print_table
from tailscope.checks import Floats
from tailscope.data.examples import EXAMPLES
from tests.known_tails import (
    CLUSTERED,
    DAYS_PER_YEAR,
    HARDER,
    HELD_OUT,
    ORDINARY,
    Family,
    daily,
    garch_returns,
    interval_score,
    seeded,
)

PROCESSES = {**CLUSTERED, "GARCH": garch_returns}


def repeated(trial: Callable[[int], object], repeats: int) -> Floats:
    return np.array(Parallel()(delayed(trial)(repeat) for repeat in range(repeats)))


def covered(estimates: Floats, truth: Iterable[float]) -> Floats:
    """The percentage of the repeats, for each figure. The last axis is value, low and high."""
    truth = np.array(list(truth))
    return 100 * np.mean((estimates[..., 1] <= truth) & (truth <= estimates[..., 2]), axis=0)


def by_eqd(losses: Floats) -> ts.RiskIntervals:
    return ts.risk_intervals(ts.fit_gpd(losses, ts.select_threshold(losses).threshold))


def extreme_quantiles(method: Callable, name: str, family: Family, size: int, repeats: int) -> Floats:
    def trial(repeat: int) -> list[tuple]:
        tail = method(family.sample(seeded(name, size, repeat), size))
        return [astuple(tail.value_at_risk(1 - times / size)) for times in (1, 0.1)]

    return repeated(trial, repeats)


def cells(families: dict[str, Family], repeats: int) -> pd.DataFrame:
    """A row for each family, size and quantile. Errors are of the log quantile, over those of EQD."""
    rows = []
    for name, family in families.items():
        for size in 500, 3000:
            truth = np.log([family.loss_exceeded(times / size) for times in (1, 0.1)])
            ours = np.log(extreme_quantiles(ts.estimate_tail, name, family, size, repeats))
            eqd = np.log(extreme_quantiles(by_eqd, name, family, size, repeats))
            measures = [
                np.mean(
                    [
                        (x[..., 0] - truth) ** 2,
                        interval_score(x[..., 1], x[..., 2], truth),
                        x[..., 2] - x[..., 1],
                    ],
                    axis=1,
                )
                for x in (ours, eqd)
            ]
            squared_error, score, width = measures[0] / measures[1]
            columns = {"Family": name, "Coverage": covered(ours, truth), "EQD's": covered(eqd, truth)}
            rows.append(pd.DataFrame(columns | {"RMSE": squared_error**0.5, "Score": score, "Width": width}))
    return pd.concat(rows)


def accuracy() -> None:
    """The losses seen once in n and in 10 n, for n of 500 and 3,000."""
    groups = [("Ordinary", ORDINARY, 200), ("Harder", HARDER, 60), ("Held-out", HELD_OUT, 60)]
    for title, families, repeats in groups:
        table = cells(families, repeats)
        by_family = table.groupby("Family", sort=False)
        means = by_family[["Coverage", "EQD's"]].mean().round().astype(int)
        print_table(means.join(by_family[["RMSE", "Score", "Width"]].agg(stats.gmean).round(2)).reset_index())
        targeted = families is ORDINARY
        name = f"{title} families, {len(table)} cells"
        report(f"{name}, mean coverage", table["Coverage"].mean(), "%", least=93, most=98)
        report(f"{name}, worst cell", table["Coverage"].min(), "%", least=88)
        report(f"{name}, EQD's mean coverage", table["EQD's"].mean(), "%")
        for column, most in ("RMSE", 0.9), ("Score", 0.7), ("Width", None):
            ratio = stats.gmean(table[column])
            report(f"{name}, {column} over EQD's, geometric mean", ratio, most=most if targeted else None)


def everyday() -> None:
    """The 95 and 99% VaR and ES."""
    figures = [(name, level) for name in ("value_at_risk", "expected_shortfall") for level in (0.95, 0.99)]

    def coverage(name: str, size: int) -> Floats:
        family = ORDINARY[name]

        def trial(repeat: int) -> list[tuple]:
            tail = ts.estimate_tail(family.sample(seeded(name, size, "everyday", repeat), size))
            return [astuple(getattr(tail, figure)(level)) for figure, level in figures]

        return covered(repeated(trial, 100), (getattr(family, figure)(level) for figure, level in figures))

    for size in 200, 1000, 10_000, 100_000:
        table = np.array([coverage(name, size) for name in ORDINARY])
        for (figure, level), column in zip(figures, table.T, strict=True):
            worst = f"worst {column.min():.0f}%, {list(ORDINARY)[column.argmin()]}"
            report(f"n = {size:,}, {figure} at {level:.0%}, coverage ({worst})", column.mean(), "%", least=90)


def clustered() -> None:
    """The 100-year level and the VaR of dependent series. The truth comes from 50,000 simulated years."""
    levels = (0.95, 0.99, 0.999)

    def measure(name: str, years: int, truth: list[float]) -> None:
        def trial(repeat: int) -> list[tuple]:
            losses = PROCESSES[name](seeded(name, years, repeat), years * DAYS_PER_YEAR)
            tail = ts.estimate_tail(daily(losses))
            return [astuple(x) for x in (tail.return_level(100), *map(tail.value_at_risk, levels))]

        titles = ["100-year level", *(f"{100 * level:g}% VaR" for level in levels)]
        for title, share in zip(titles, covered(repeated(trial, 200), truth), strict=True):
            report(f"{name}, {years} years, {title}, coverage", share, "%", least=90)

    for name, process in PROCESSES.items():
        long = np.concatenate([process(seeded(name, "truth", i), 5000 * DAYS_PER_YEAR) for i in range(10)])
        yearly_maxima = long.reshape(-1, DAYS_PER_YEAR).max(axis=1)
        truth = [np.quantile(yearly_maxima, np.exp(-0.01)), *np.quantile(long, levels)]
        for years in (20, 60) if name in CLUSTERED else (4, 20):
            measure(name, years, truth)


def trend() -> None:
    """How often the warning comes: on stationary records, and on ones that grow."""

    def claims(rng: np.random.Generator, years: int, growth: float = 0.0) -> pd.Series:
        when = np.sort(rng.uniform(0, years, rng.poisson(30 * years)))
        dates = pd.Timestamp("1960") + pd.to_timedelta((365.25 * when).astype(int), "D")
        return pd.Series(rng.lognormal(size=when.size) * (1 + growth) ** when, dates)

    def maxima(rng: np.random.Generator, years: int, slope: float = 0.0) -> pd.Series:
        sizes = stats.genextreme.rvs(-0.1, size=years, random_state=rng) + slope * np.arange(years)
        return pd.Series(sizes, pd.date_range("1960", periods=years, freq="YS"))

    def warned(name: str, record: Callable, years: int, most: float | None) -> None:
        def trial(repeat: int) -> bool:
            losses = record(seeded(name, years, "trend", repeat), years)
            fit = ts.fit_gev(losses) if losses.size == years else ts.fit_gpd(losses, losses.quantile(0.9))
            return "trend" in [warning.code for warning in fit.warnings]

        report(f"{name}, {years} years, trend warnings", 100 * repeated(trial, 500).mean(), "%", most=most)

    stationary = {"Annual maxima": maxima, "Claims": claims}
    for name, process in PROCESSES.items():
        stationary[name] = lambda rng, years, process=process: daily(process(rng, years * DAYS_PER_YEAR))
    for name, record in stationary.items():
        for years in 15, 50:
            warned(name, record, years, most=7)
    warned("Claims that grow by 5% a year", lambda rng, years: claims(rng, years, 0.05), 15, None)
    warned("Maxima that rise by two scales", lambda rng, years: maxima(rng, years, 0.04), 50, None)


def real_files(folder: Path | None) -> None:
    """The defaults on each example, and on each file in a folder."""
    records = {name: ts.load_example(name) for name in EXAMPLES}
    for path in sorted(folder.glob("*.csv")) if folder else []:
        with suppress(ts.InputError):
            records[path.name] = ts.read_series(path)
    rows = []
    for name, series in records.items():
        tail = ts.estimate_tail(series.losses)
        fit = ts.fit_gpd(series.losses, tail.threshold)
        level = tail.return_level(100) if tail.observations_per_year else None
        rows.append(
            {
                "Record": f"{name}, {series.column}",
                "Largest": f"{series.losses.max():.3g}",
                "100-year level": "{:.3g} ({:.3g} to {:.3g})".format(*astuple(level)) if level else "",
                "Exceedances": fit.n_exceedances,
                "Test of fit": "rejected" if fit.goodness.rejected else "accepted",
                "Warnings": ", ".join(warning.code for warning in tail.warnings),
            }
        )
    print_table(pd.DataFrame(rows))


def speed() -> None:
    def with_intervals(losses: Floats | pd.Series) -> None:
        tail = ts.estimate_tail(losses, 250)
        for level in 0.95, 0.99, 0.999:
            tail.value_at_risk(level)
            tail.expected_shortfall(level)
        tail.return_period(tail.return_level(100).value)
        tail.shape()

    rng = np.random.default_rng(0)
    small = {"claims": rng.lognormal(size=5000), "returns": rng.standard_t(4, 5000)}
    small["clustered returns"] = garch_returns(rng, 5000)
    for name, losses in small.items():
        ours = seconds(lambda losses=losses: with_intervals(losses), 20)
        eqd = seconds(lambda losses=losses: ts.select_threshold(losses), 20)
        report(f"5,000 {name}, estimate with intervals", 1000 * ours, "ms")
        report(f"5,000 {name}, its time over EQD's", ours / eqd, most=1)
    river = CLUSTERED["log AR(1)"](rng, 5_000_000)
    dated = pd.Series(river, pd.date_range("1990", periods=river.size, freq="min"))
    large = {"independent": rng.lognormal(size=river.size), "clustered": river, "clustered and dated": dated}
    for name, losses in large.items():
        report(
            f"5 million values, {name}", seconds(lambda losses=losses: with_intervals(losses), 3), "s", most=1
        )


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, everyday, clustered, trend, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=[*parts, "real_files"], help="all of them by default")
    parser.add_argument("--jobs", type=int, default=-1, help="the figures do not depend on this")
    parser.add_argument("--folder", type=Path, help="of further CSV files, for real_files")
    arguments = parser.parse_args()
    parts["real_files"] = lambda: real_files(arguments.folder)
    with parallel_config(n_jobs=arguments.jobs):
        for name in [arguments.part] if arguments.part else parts:
            parts[name]()


if __name__ == "__main__":
    main()
