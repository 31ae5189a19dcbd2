"""Several models' forecasts side by side, on the observations that all of them cover."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailscope.backtest.evaluation import VarEvaluation
from tailscope.backtest.models import MODELS
from tailscope.backtest.rolling import Backtest, backtest_var
from tailscope.backtest.validation import binomial_quantile
from tailscope.checks import check_choice
from tailscope.errors import InputError
from tailscope.progress import Progress, no_progress, stage

CONFIDENCE = 0.9  # of the set of models that may be the best
_MOST_BLOCKS = 500  # more would slow the bootstrap, and add little
_LEAST_FORECASTS = 100  # one breach at 99%
_STRETCHES = 100  # the bootstrap draws stretches of about one in so many of the days, and two blocks or more


@dataclass(frozen=True, eq=False)
class Backtests:
    by_model: dict[str, Backtest]
    refusals: dict[str, str]  # why each of the other models could not be run


def backtest_models(
    losses: pd.Series,
    models: Sequence[str],
    *,
    own_settings: Mapping[str, Mapping[str, Any]] | None = None,
    progress: Progress = no_progress,
    **settings: Any,
) -> Backtests:
    """`backtest_var` for each model. One that cannot serve these data does not stop the others.

    `own_settings` holds keywords for single models, by name.
    """
    for model in models:
        check_choice(model, "model", MODELS)
    tests = {}
    refusals = {}
    marks = np.cumsum([0.0, *(MODELS[model].cost for model in models)])
    for model, start, end in zip(models, marks / marks[-1], marks[1:] / marks[-1], strict=False):
        keywords = {"model": model, **settings, **(own_settings or {}).get(model, {})}
        try:
            tests[model] = backtest_var(losses, progress=stage(progress, start, end), **keywords)
        except InputError as error:
            refusals[model] = str(error)
    if refusals and not tests:
        raise InputError(" ".join(dict.fromkeys(refusals.values())))
    return Backtests(tests, refusals)


def ranking(evaluations: Mapping[str, VarEvaluation]) -> pd.DataFrame:
    """Each model's two losses and its rank by each, best first by quantile loss."""
    table = pd.DataFrame(
        [(each.quantile_loss, each.joint_loss) for each in evaluations.values()],
        list(evaluations),
        ["quantile_loss", "joint_loss"],
    )
    ranks = table.rank(method="min").astype("Int64")
    table = table.assign(quantile_rank=ranks["quantile_loss"], joint_rank=ranks["joint_loss"])
    return table.sort_values("quantile_loss", kind="stable")


def leader(evaluations: Mapping[str, VarEvaluation]) -> str:
    """The best by quantile loss, among the models that get furthest through the tests."""
    reached = {"passes": 0, "too_short": 0, "shortfall": 1, "predictable": 2}

    def standing(name: str) -> tuple[bool, int, float]:
        each = evaluations[name]
        return "gross_breach" in each.faults, reached.get(each.verdict, 3), each.quantile_loss

    return min(evaluations, key=standing)


def confidence_set(losses: pd.Series, var: pd.DataFrame, level: float, seed: int = 0) -> pd.DataFrame:
    """Hansen, Lunde and Nason's (2011) set of the models that may have the lowest quantile loss.

    By model, its `p_value` and whether it is `included`. Days are first summed in blocks, which keeps
    their dependence and makes the bootstrap quick.
    """
    from arch.bootstrap import MCS

    if len(var) < _LEAST_FORECASTS:
        raise InputError(f"Comparing models takes {_LEAST_FORECASTS} forecasts. Test a longer period.")
    misses = losses.to_numpy()[:, None] - var.to_numpy()
    scores = ((misses > 0) - (1 - level)) * misses
    width = math.ceil(len(scores) / _MOST_BLOCKS)
    blocks = np.add.reduceat(scores, np.arange(0, len(scores), width))
    # Models with the same forecasts cannot be told apart, and would leave the test dividing by zero.
    distinct, copy_of = np.unique(blocks, axis=1, return_inverse=True)
    p_values = np.ones(1)
    if distinct.shape[1] > 1:
        stretch = max(len(scores) // _STRETCHES // width, 2)
        test = MCS(distinct, 1 - CONFIDENCE, block_size=stretch, seed=seed)
        test.compute()
        p_values = test.pvalues["Pvalue"].sort_index().to_numpy()
    by_model = p_values[copy_of.ravel()]
    return pd.DataFrame({"p_value": by_model, "included": by_model > 1 - CONFIDENCE}, var.columns)


def expected_band(index: pd.Index, level: float, points: int = 300) -> pd.DataFrame:
    """The running count of breaches of a correct model: `expected`, and 95% between `low` and `high`."""
    counts = np.unique(np.linspace(1, index.size, points).round().astype(int))
    low, high = (binomial_quantile(share, counts, 1 - level) for share in (0.025, 0.975))
    return pd.DataFrame({"expected": counts * (1 - level), "low": low, "high": high}, index[counts - 1])
