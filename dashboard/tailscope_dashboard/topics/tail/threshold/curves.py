"""What the threshold plots show. None of it depends on where the threshold stands."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.checks import Floats
from tailscope.tails.censoring import in_ascending_order
from tailscope.tails.intervals import Estimate
from tailscope.tails.plotting_positions import ranks_to_draw, survival_positions
from tailscope.thresholds import curves
from tailscope_dashboard.topics.tail.choices import Tail
from tailscope_dashboard.topics.tail.risk_figures import Question

_MOST_EXCEEDANCES = 20_000  # as far as EQD looks; a fit to more could not keep up with a drag
_CRAMPED = 0.2  # of a linear axis, if it holds nine tenths of the data


@dataclass(frozen=True, eq=False)
class Curves:
    """Each frame has a row for each threshold of the grid that can give one."""

    grid: Floats
    log: bool  # whether the grid is drawn on a log axis
    mean_excess: pd.DataFrame
    shape: pd.DataFrame
    scale: pd.DataFrame
    goodness: pd.DataFrame
    largest: pd.DataFrame  # `count`, the `loss` that so many exceed, and the `chance` of exceeding it


def curves_of(tail: Tail) -> Curves:
    averaged = tail.averaged_if_any()
    ladder = () if averaged is None else (averaged.thresholds[0], averaged.threshold)
    return tail.analysis.cached(
        _curves, tail.losses, tail.censored, tail.lowest_threshold, ladder, tail.choices.log_threshold
    )


def _curves(
    losses: pd.Series,
    censored: np.ndarray | None,
    lowest: float | None,
    ladder: tuple[float, ...],
    log: bool | None,
) -> Curves:
    values = losses.to_numpy()
    grid = np.union1d(curves.threshold_grid(losses), ladder)
    if values.size > _MOST_EXCEEDANCES:
        grid = _from(np.partition(values, -_MOST_EXCEEDANCES - 1)[-_MOST_EXCEEDANCES - 1], grid)
    if lowest is not None:
        grid = _from(lowest, grid)
    if log is None:
        log = _is_cramped(values, grid)
    log = bool(log and np.count_nonzero(grid > 0) > 1)
    if log:  # a few tiny losses would take up most of the axis
        grid = _from(np.quantile(values[values > max(grid[0], 0)], 0.2) / 2, grid)
    shape, scale = curves.parameter_stability(values, grid, censored)
    return Curves(
        grid=grid,
        log=log,
        mean_excess=curves.mean_residual_life(values, grid, censored),
        shape=shape,
        scale=scale,
        goodness=curves.goodness_by_threshold(values, grid, censored),
        largest=_largest(values, censored, grid[0]),
    )


def _from(floor: float, grid: Floats) -> Floats:
    return np.unique(np.maximum(grid, floor))


def _is_cramped(values: Floats, grid: Floats) -> bool:
    above = values[values > grid[0]]
    if grid[0] < 0 or above.size == 0:
        return False
    return bool(np.quantile(above, 0.9) - grid[0] < _CRAMPED * np.ptp(grid))


def _largest(values: Floats, censored: np.ndarray | None, floor: float) -> pd.DataFrame:
    if censored is None:
        ascending = np.sort(values)
    else:
        ascending, censored = in_ascending_order(values, censored)
    counts = ranks_to_draw(min(int(np.count_nonzero(values > floor)) + 1, values.size)) - 1
    chances = survival_positions(values.size, censored)
    return pd.DataFrame({"count": counts, "loss": ascending[-1 - counts], "chance": chances[-1 - counts]})


def figure_by_threshold(tail: Tail) -> pd.DataFrame:
    """The figure in the lead, with its range."""
    options = tail.fit_options
    if tail.figure != "return_level":
        options["run_length"] = None  # VaR and ES use every exceedance
    grid = curves_of(tail).grid[::2]
    return tail.analysis.cached(_figure_by_threshold, tail.losses, grid, tail.question, tail.figure, options)


def _figure_by_threshold(
    losses: pd.Series, grid: Floats, question: Question, figure: str, options: dict[str, Any]
) -> pd.DataFrame:
    def figure_at(threshold: float) -> Estimate:
        return question.ask(ts.risk_intervals(ts.fit_gpd(losses, threshold, **options)), figure)

    return curves.figure_by_threshold(grid, figure_at)
