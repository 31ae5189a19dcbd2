"""The risk of several observations together, read from simulated paths."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailscope.checks import Floats, check_count, check_level
from tailscope.errors import InputError

_LEAST_PATHS_BEYOND = 20  # with fewer, even the error of the simulation is too rough to state


@dataclass(frozen=True)
class HorizonRisk:
    """Risk of the summed losses of the next `horizon` observations. Errors are those of the simulation."""

    horizon: int
    level: float
    value_at_risk: float
    value_at_risk_se: float
    expected_shortfall: float
    expected_shortfall_se: float  # NaN for a shape of 1/2 or more, where the mean converges too slowly
    paths: int


def simulated_risk(
    simulate: Callable[[], Floats], level: float, horizon: int, paths: int, shape: float
) -> HorizonRisk:
    """`shape` is that of the simulated losses' tail, and says which of their moments exist.

    The share of the paths below the true VaR is binomial. So the quantiles two of its standard errors either
    side lie four of the VaR's own apart. ES is VaR + mean(max(total - VaR, 0)) / (1 - level), and has the
    error of that mean.
    """
    chance = min(1 - check_level(level), level)
    beyond_var = check_count(paths, "The number of paths") * chance
    if beyond_var < _LEAST_PATHS_BEYOND and not math.isclose(beyond_var, _LEAST_PATHS_BEYOND):
        raise InputError(
            f"{paths:,} simulated paths are too few for the {100 * level:g}% level. "
            "Ask for a less extreme level, or simulate more paths."
        )
    totals = simulate()
    step = math.sqrt(level * (1 - level) / paths)
    low, var, high = np.quantile(totals, [level - 2 * step, level, level + 2 * step]).tolist()
    beyond = np.maximum(totals - var, 0) / (1 - level)
    es = var + float(beyond.mean()) if shape < 1 else math.inf
    es_se = float(beyond.std()) / math.sqrt(paths) if shape < 0.5 else math.nan
    return HorizonRisk(horizon, level, var, (high - low) / 4, es, es_se, paths)
