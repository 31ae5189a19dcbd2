"""The threshold rules: the forest on families it never saw, EQD on its published cases, and the Hill rule."""

import argparse

import numpy as np
import pandas as pd
from scipy import stats

import tailscope as ts
from benchmarks.harness import report
from tailscope.studies.designs import EQD_CASES
from tailscope.studies.families import FAMILIES
from tailscope.studies.planning import STUDIES
from tailscope.studies.selectors import RARITIES

HELD_OUT = ("student_t", "normal", "lognormal", "frechet", "log_gamma", "uniform_gpd")
RULES = ["forest", "eqd", "hill", "quantile_90", "quantile_95"]
PUBLISHED_RMSE = {1: (0.563, 1.258, 2.447), 2: (0.599, 1.488, 3.119), 3: (0.190, 0.323, 0.483)}


def print_table(table: pd.DataFrame) -> None:
    for row in (table.columns, ["---"] * table.shape[1], *table.to_numpy()):
        print("|", " | ".join(map(str, row)), "|", flush=True)


def forest(n_jobs: int) -> None:
    settings = {"sizes": [500, 2000], "repeats": 200, "methods": RULES, "n_jobs": n_jobs}
    summary = pd.concat(
        ts.run_study("selectors", distribution=name, **settings).summary.assign(family=FAMILIES[name].title)
        for name in HELD_OUT
    ).set_index(["quantity", "family", "size", "method"])
    titles = {name: STUDIES["selectors"].methods[name].title for name in RULES}
    share, error = (100 * summary[column] / summary["truth"] for column in ("rmse", "rmse_se"))
    print("RMSE of the loss seen once in 10 n, as a percentage of its true value, with its Monte Carlo error")
    cells = (share.map("{:.1f}".format) + " ± " + error.map("{:.1f}".format))["once_in_10n"]
    print_table(cells.unstack()[RULES].rename(columns=titles).reset_index())
    for quantity in RARITIES:
        found = share[quantity].unstack()
        for rule in RULES[1:]:
            ratios = found["forest"] / found[rule]
            name = (
                f"{quantity}: the forest's RMSE over that of {titles[rule]}, lower in {sum(ratios < 1)} of 12"
            )
            report(name, stats.gmean(ratios), most=1 if rule.startswith("quantile") else None)


def eqd(n_jobs: int) -> None:
    for case, (size, shape) in EQD_CASES.items():
        result = ts.run_study(
            "selectors", parameter=shape, sizes=size, repeats=500, methods=["eqd", "true"], n_jobs=n_jobs
        )
        rmse = result.summary.set_index(["method", "quantity"])["rmse"]
        for quantity, published in zip(RARITIES, PUBLISHED_RMSE[case], strict=True):
            report(f"EQD case {case}, {quantity}, RMSE (published {published})", rmse["eqd", quantity])
        _, _, ratio, error = result.relative_mse("once_in_n", "true").iloc[0]
        name = (
            f"EQD case {case}, once_in_n, RMSE above the true threshold's (± {50 * error / ratio**0.5:.1f})"
        )
        report(name, 100 * (np.sqrt(ratio) - 1), "%", most=6)


def hill(n_jobs: int) -> None:
    for family, targets in {"pareto": {50: 0.2, 100: 0.15, 150: 0.12}, "student_t": {2000: 0.12}}.items():
        result = ts.run_study(
            "hill", distribution=family, sizes=targets, repeats=5000, methods="hill", n_jobs=n_jobs
        )
        for size, rmse in zip(result.summary["size"], result.summary["rmse"], strict=True):
            report(f"Hill rule, {FAMILIES[family].title}, n = {size}, RMSE", rmse, most=targets[size])


def main() -> None:
    parts = {part.__name__: part for part in (forest, eqd, hill)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="all of them by default")
    parser.add_argument("--jobs", type=int, default=-1, help="the figures do not depend on this")
    arguments = parser.parse_args()
    for name in [arguments.part] if arguments.part else parts:
        parts[name](arguments.jobs)


if __name__ == "__main__":
    main()
