"""Every model's record on real series, out of sample: python -m benchmarks.league FOLDER [MODEL ...]

It takes the price and return files under FOLDER whose names are in FILES, and two series that arch ships.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import tailscope as ts
from benchmarks.harness import report
from tailscope.backtest.models import MODELS

LEVELS = (0.975, 0.99)
FILES = {  # the columns of each; None for all but the date
    "us_stocks_daily.csv": None,
    "sp500_daily.csv": ["close"],
    "bmw_returns.csv": ["log_return"],
    "bitcoin.csv": ["Close"],
}
BASELINE = "garch_evt"
SLOW_REFITS = {"regime_garch_evt": 100, "point_process_linear": 100}  # the others refit every 20 days


def real_series(folder: Path) -> Iterator[tuple[str, np.ndarray]]:
    for path in sorted(folder.rglob("*.csv")):
        if path.name in FILES:
            table = pd.read_csv(path)
            for column in FILES[path.name] or table.columns[1:]:
                values = table[column].to_numpy()
                yield (
                    f"{path.stem}.{column}",
                    -(values if column == "log_return" else np.diff(np.log(values))),
                )
    for name in ("nasdaq", "oil"):
        yield name, ts.load_example(name).losses.to_numpy()


def cases(folder: Path, models: list[str]) -> pd.DataFrame:
    rows = []
    for name, losses in real_series(folder):
        for model in models:
            test = ts.backtest_var(losses, model, LEVELS, refit_every=SLOW_REFITS.get(model, 20))
            for level in LEVELS:
                evaluation = test.evaluate(level)
                rows.append(
                    {
                        "model": model,
                        "case": f"{name} {level}",
                        "kupiec": not evaluation.kupiec.rejects,
                        "every_test": evaluation.verdict == "passes",
                        "never_red": evaluation.red_days == 0,
                        "not_positive": (test.var[level] <= 0).any(),
                        "loss": evaluation.quantile_loss,
                    }
                )
    table = pd.DataFrame(rows)
    baseline = table[table["model"] == BASELINE].set_index("case")["loss"]
    return table.assign(loss=table["loss"] / table["case"].map(baseline))


def main(folder: str, *models: str) -> None:
    table = cases(Path(folder), list(dict.fromkeys([BASELINE, *(models or MODELS)])))
    count = table["case"].nunique()
    report("Series", count / len(LEVELS), least=20)
    counted = dict.fromkeys(["kupiec", "every_test", "never_red", "not_positive"], "sum")
    league = table.groupby("model").agg(counted | {"loss": "mean"}).sort_values("loss")
    print(
        f"Cases out of {count}, and mean quantile loss over GARCH-EVT's",
        league.round(3).to_string(),
        sep="\n",
    )
    if "ensemble" in league.index:
        ensemble = league.loc["ensemble"]
        report("Ensemble passes Kupiec", 100 * ensemble["kupiec"] / count, "%", least=95)
        report("Ensemble passes every test", 100 * ensemble["every_test"] / count, "%", least=50)
        report("Ensemble's quantile loss over GARCH-EVT's", ensemble["loss"], most=1)
    if "point_process" in league.index:
        process = league.loc["point_process"]
        report("Point process with a VaR at or below zero", process["not_positive"], "cases", most=0)
        report("Point process passes Kupiec", 100 * process["kupiec"] / count, "%", least=70)
        report("Point process's quantile loss over GARCH-EVT's", process["loss"], most=1.05)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])
