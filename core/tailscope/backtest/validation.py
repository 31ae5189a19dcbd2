"""A series of forecasts as a validator reads it: the traffic light over time, the worst days, each year."""

import numpy as np
import pandas as pd

from tailscope.checks import Floats

BASEL_DAYS = 250
_YELLOW, _RED = 0.95, 0.9999  # the chance that a correct model has no more breaches than this


def binomial_quantile(share: float, days: np.ndarray | int, chance: float) -> np.ndarray:
    """The lowest count that a correct model stays at or below with this probability.

    `bdtrik` solves for a count that need not be whole, so the whole count below it is checked exactly.
    """
    from scipy.special import bdtr, bdtrik

    near = np.maximum(np.ceil(np.nan_to_num(bdtrik(share, days, chance))) - 1, 0)
    return np.where(bdtr(near, days, chance) >= share, near, near + 1).astype(int)


def zone_limits(level: float, days: int = BASEL_DAYS) -> tuple[int, int]:
    """The counts of breaches at which yellow and red begin: 5 and 10 for 250 days at 99%."""
    yellow, red = (max(int(binomial_quantile(share, days, 1 - level)), 1) for share in (_YELLOW, _RED))
    return yellow, red


def zone_of(count: int, level: float, days: int = BASEL_DAYS) -> str:
    yellow, red = zone_limits(level, days)
    if count >= red:
        return "red"
    return "yellow" if count >= yellow else "green"


def trailing_counts(breaches: np.ndarray) -> np.ndarray:
    """The breaches in each run of 250 forecasts; empty with fewer."""
    totals = np.r_[0, np.cumsum(breaches)]
    return totals[BASEL_DAYS:] - totals[:-BASEL_DAYS] if breaches.size >= BASEL_DAYS else totals[:0]


def multiples(losses: Floats, var: Floats) -> Floats:
    """Each loss over its VaR, or NaN where that is not above zero."""
    return losses / np.where(var > 0, var, np.nan)


def worst_breaches(losses: pd.Series, var: Floats, most: int = 10) -> pd.DataFrame:
    """The `loss`, `var` and `multiple` of the breaches that passed their VaR furthest."""
    table = pd.DataFrame({"loss": losses, "var": var, "multiple": multiples(losses.to_numpy(), var)})
    breached = table[table["loss"].to_numpy() > var]
    return breached.sort_values("multiple", ascending=False, kind="stable").head(most)


def by_year(losses: pd.Series, var: Floats, level: float) -> pd.DataFrame:
    """`forecasts`, `breaches`, `expected`, `zone` and `worst` multiple; without dates, by runs of 250."""
    if isinstance(losses.index, pd.DatetimeIndex):
        years = losses.index.year.to_numpy()
    else:
        years = 1 + np.arange(losses.size) // BASEL_DAYS
    values = losses.to_numpy()
    days = pd.DataFrame({"breach": values > var, "multiple": multiples(values, var)}).groupby(years)
    table = days.agg(forecasts=("breach", "size"), breaches=("breach", "sum"), worst=("multiple", "max"))
    zones = [
        zone_of(count, level, size) for count, size in zip(table["breaches"], table["forecasts"], strict=True)
    ]
    return table.assign(expected=table["forecasts"] * (1 - level), zone=zones)
