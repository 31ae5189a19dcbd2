"""The worst that today's holdings would have been through, with their weights held fixed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from tailscope.checks import Floats, check_count
from tailscope.errors import InputError

_RUINED = 1e-300  # what is left after a loss of everything, which leverage allows; it has a logarithm


@dataclass(frozen=True)
class Drawdown:
    loss: float
    first: Any  # the first day of the fall
    last: Any
    recovered: Any | None  # the first day back at the peak


def worst_spells(asset_losses: pd.DataFrame, length: int, most: int = 10) -> pd.DataFrame:
    """The largest losses over `length` days in a row, no two of which overlap.

    The columns are `first`, `last`, `loss`, the `driver` that lost most, and its `driver_loss`.
    """
    parts = asset_losses.to_numpy()
    losses = parts.sum(axis=1)
    if check_count(length, "The length of a spell") > losses.size:
        raise InputError(f"There are only {losses.size:,} returns. Choose a shorter spell.")
    growth = _log_growth(losses)
    totals = losses.copy() if length == 1 else -np.expm1(sliding_window_view(growth, length).sum(axis=1))
    rows: list[tuple[Any, ...]] = []
    while len(rows) < most and totals.max() > 0:
        start = int(totals.argmax())
        days = slice(start, start + length)
        value_before = np.exp(np.cumsum(growth[days]) - growth[days])
        by_asset = value_before @ parts[days]
        first, last = asset_losses.index[[start, start + length - 1]]
        rows.append((first, last, totals[start], asset_losses.columns[by_asset.argmax()], by_asset.max()))
        totals[max(start - length + 1, 0) : start + length] = 0
    return pd.DataFrame(rows, columns=["first", "last", "loss", "driver", "driver_loss"])


def drawdowns(losses: pd.Series) -> pd.Series:
    """Each day's fall from the highest value before it, as a share of that value."""
    level = np.cumsum(_log_growth(losses.to_numpy()))
    peak = np.maximum.accumulate(np.maximum(level, 0))
    return pd.Series(0.0 - np.expm1(level - peak), losses.index)


def deepest_drawdown(losses: pd.Series) -> Drawdown:
    falls = drawdowns(losses).to_numpy()
    bottom = int(falls.argmax())
    peaks = np.flatnonzero(falls == 0)
    first = min(peaks[peaks < bottom].max(initial=-1) + 1, bottom)
    later = peaks[peaks > bottom]
    recovered = losses.index[later[0]] if later.size else None
    return Drawdown(float(falls[bottom]), losses.index[first], losses.index[bottom], recovered)


def _log_growth(losses: Floats) -> Floats:
    return np.log(np.maximum(1 - losses, _RUINED))
