"""Several models' forecasts side by side, on the observations that all of them cover."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailscope.backtest.evaluation import VarEvaluation
from tailscope.backtest.models import MODELS
from tailscope.backtest.rolling import Backtest, backtest_var
from tailscope.errors import InputError
from tailscope.progress import Progress, no_progress, stage

_COSTS = {"normal": 0.1, "historical": 0.1, "gpd": 0.2, "point_process": 8.0, "regime_garch_evt": 25.0}


@dataclass(frozen=True, eq=False)
class Backtests:
    by_model: dict[str, Backtest]
    refusals: dict[str, str]  # why each of the other models could not be run


def backtest_models(
    losses: pd.Series, models: Sequence[str], *, progress: Progress = no_progress, **settings: Any
) -> Backtests:
    """`backtest_var` for each model. One that cannot serve these data does not stop the others."""
    found, refusals = {}, {}
    marks = np.cumsum([0.0, *(_COSTS.get(model, 1.0) for model in models)])
    for model, start, end in zip(models, marks / marks[-1], marks[1:] / marks[-1], strict=False):
        try:
            found[model] = backtest_var(losses, model, progress=stage(progress, start, end), **settings)
        except InputError as error:
            if model not in MODELS:
                raise
            refusals[model] = str(error)
    if refusals and not found:
        raise InputError(" ".join(dict.fromkeys(refusals.values())))
    return Backtests(found, refusals)


def ranking(evaluations: Mapping[str, VarEvaluation]) -> pd.DataFrame:
    """Each model's two losses and its rank by each, best first by quantile loss."""
    table = pd.DataFrame(
        [(found.quantile_loss, found.joint_loss) for found in evaluations.values()],
        list(evaluations),
        ["quantile_loss", "joint_loss"],
    )
    ranks = table.rank(method="min").astype("Int64")
    table = table.assign(quantile_rank=ranks["quantile_loss"], joint_rank=ranks["joint_loss"])
    return table.sort_values("quantile_loss", kind="stable")


def expected_band(index: pd.Index, level: float, points: int = 300) -> pd.DataFrame:
    """The running count of breaches of a correct model: `expected`, and 95% between `low` and `high`."""
    from scipy.stats import binom

    counts = np.unique(np.linspace(1, index.size, points).round().astype(int))
    low, high = binom.interval(0.95, counts, 1 - level)
    return pd.DataFrame({"expected": counts * (1 - level), "low": low, "high": high}, index[counts - 1])
