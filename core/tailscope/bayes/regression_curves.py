"""What a tail index regression says along one covariate, and how well it fits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailscope.bayes.design import Covariate
from tailscope.bayes.regression import TailRegression
from tailscope.bayes.tail_draws import estimate

_GRID_POINTS = 41
_MOST_POINTS = 600


def index_curve(regression: TailRegression, along: Covariate, conditions: Mapping[str, Any]) -> pd.DataFrame:
    """The tail index over a covariate's range or levels, with the others held at `conditions`."""
    grid: list[Any] = list(along.levels or np.linspace(along.low, along.high, _GRID_POINTS))
    rows = [vars(estimate(regression.tail_index({**conditions, along.name: value}))) for value in grid]
    return pd.DataFrame(rows, grid)


def residual_quantiles(regression: TailRegression) -> pd.DataFrame:
    """Ordered quantile residuals against normal quantiles, with a pointwise 95% band. Keeps both ends."""
    from scipy.special import betaincinv, ndtri

    residuals = np.sort(regression.quantile_residuals())
    count = residuals.size
    from_end = np.geomspace(1, count, _MOST_POINTS // 2).round().astype(int)
    ranks = np.union1d(from_end, count + 1 - from_end)
    low, normal, high = (ndtri(betaincinv(ranks, count + 1 - ranks, share)) for share in (0.025, 0.5, 0.975))
    return pd.DataFrame({"normal": normal, "observed": residuals[ranks - 1], "low": low, "high": high})


def residuals_by_index(regression: TailRegression) -> pd.DataFrame:
    """Fitted tail indices and quantile residuals: an even sample of many, and the most extreme."""
    table = pd.DataFrame(
        {"index": regression.fitted_tail_indices(), "residual": regression.quantile_residuals()}
    )
    extreme = table["residual"].abs().nlargest(_MOST_POINTS // 10).index
    return table.loc[table.index[:: max(1, len(table) // _MOST_POINTS)].union(extreme)]
