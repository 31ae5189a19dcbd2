"""Forecasts made strictly out of sample, one observation ahead."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.backtest.evaluation import VarEvaluation, check_var_level, evaluate_var
from tailscope.backtest.models import MODELS, Fitted, Settings
from tailscope.backtest.refits import refits
from tailscope.checks import Floats, check_choice, check_count, check_varies
from tailscope.errors import InputError
from tailscope.progress import Progress, no_progress
from tailscope.timeseries.residual_tail import check_tail_share
from tailscope.timeseries.volatility import in_time_order, stale_warnings


@dataclass(frozen=True, eq=False)
class Backtest:
    """The result of `backtest_var`. Each row is labelled like the loss that it forecasts."""

    model: str
    window: int
    refit_every: int
    growing: bool
    losses: pd.Series = field(repr=False)  # those that were forecast
    var: pd.DataFrame = field(repr=False)  # a column for each level
    es: pd.DataFrame = field(repr=False)
    n_refits: int
    n_failed: int
    warnings: tuple[str, ...]

    @property
    def breaches(self) -> pd.DataFrame:
        """Whether each loss was strictly above its VaR."""
        return self.var.lt(self.losses.to_numpy(), axis=0)

    def evaluate(self, level: float, *, seed: int = 0) -> VarEvaluation:
        """The tests of `evaluate_var` for one of the levels."""
        if level not in self.var:
            raise InputError(f"The {level} level was not forecast. Choose from {self.var.columns.tolist()}.")
        return evaluate_var(self.losses, self.var[level], level, es=self.es[level], seed=seed)


def backtest_var(
    losses: ArrayLike,
    model: str = "garch_evt",
    levels: Sequence[float] | float = (0.95, 0.99),
    window: int = 1000,
    refit_every: int = 20,
    *,
    growing: bool = False,
    tail_share: float = 0.1,
    progress: Progress = no_progress,
) -> Backtest:
    """Forecast the VaR and ES of every loss after the first `window`, from the losses before it alone.

    The model is refitted to the last `window` losses, or with `growing` to all so far, after every
    `refit_every` forecasts. Volatility and regimes are updated at each step in between. Tails are fitted to
    the top `tail_share` of a window. A window that cannot be fitted keeps the last good fit.
    """
    check_choice(model, "model", MODELS)
    series, chosen = in_time_order(losses), MODELS[model]
    values = series.to_numpy()
    window = check_count(window, f"The window of the {chosen.title} model", chosen.least_window)
    refit_every = check_count(refit_every, "The refit interval")
    settings = Settings(_checked_levels(levels), check_tail_share(tail_share))
    if values.size <= window:
        raise InputError(
            f"The series has {values.size:,} observations, so a window of {window:,} leaves none to "
            "forecast. Shorten the window or use a longer record."
        )
    check_varies(values)

    ends = range(window, values.size, refit_every)
    windows = [values[0 if growing else end - window : end] for end in ends]
    risk, floors = np.full((2, values.size, settings.levels.size), np.nan), np.full(values.size, -np.inf)
    failures: list[str] = []
    for fitted, end, stop in _spells(ends, refits(chosen, windows, settings, progress), failures):
        risk[0, end:stop], risk[1, end:stop] = fitted.forecast(values[end : stop - 1])
        floors[end:stop] = fitted.floor
    if len(failures) == len(ends):
        raise InputError(f"The {chosen.title} model could not be fitted to any window. {failures[-1]}")

    first = int(np.argmin(np.isnan(risk[0, :, 0])))
    labels = series.index[first:], pd.Index(settings.levels, name="level")
    var, es = (pd.DataFrame(table[first:], *labels) for table in risk)
    warnings = [
        *_failure_warnings(failures, len(ends), first - window),
        *_forecast_warnings(model, window, var, es, floors[first:]),
        *stale_warnings(values),
    ]
    return Backtest(
        model,
        window,
        refit_every,
        growing,
        series.iloc[first:],
        var,
        es,
        len(ends),
        len(failures),
        tuple(warnings),
    )


def _spells(
    ends: range, fits: Iterator[Fitted | str], failures: list[str]
) -> Iterator[tuple[Fitted, int, int]]:
    """Each good fit with the positions that it forecasts, which run until the next good fit."""
    held: tuple[Fitted, int] | None = None
    for end, fitted in zip(ends, fits, strict=True):
        if isinstance(fitted, str):
            failures.append(fitted)
            continue
        if held:
            yield *held, end
        held = fitted, end
    if held:
        yield *held, ends.stop


def _checked_levels(levels: Sequence[float] | float) -> Floats:
    listed = np.ravel(np.asarray(levels, dtype=object)).tolist()
    if not listed:
        raise InputError("There are no levels. Give at least one, such as 0.99.")
    return np.array(list(dict.fromkeys(map(check_var_level, listed))))


def _failure_warnings(failures: list[str], attempts: int, skipped: int) -> list[str]:
    if not failures:
        return []
    lacking = f" The first {skipped:,} observations after the window have no forecast." if skipped else ""
    return [
        f"{len(failures):,} of {attempts:,} windows could not be fitted, and the last good fit was kept."
        f"{lacking} The last failure: {failures[-1]}"
    ]


def _forecast_warnings(
    model: str, window: int, var: pd.DataFrame, es: pd.DataFrame, floors: Floats
) -> list[str]:
    found = []
    below = var.lt(floors, axis=0).mean()
    if shares := [f"{100 * share:.2g}% at {100 * level:g}%" for level, share in below.items() if share > 0]:
        found.append(
            "Some forecasts fall below the model's threshold, where it is an extrapolation: "
            f"{', '.join(shares)}."
        )
    if infinite := int(np.isinf(es).any(axis=1).sum()):
        found.append(f"The fitted shape was 1 or more for {infinite:,} forecasts, whose ES is infinite.")
    if model.endswith("historical") and window * (1 - var.columns.max()) < 2:
        found.append(
            f"A window of {window:,} holds too few losses beyond the {100 * var.columns.max():g}% level "
            "to read it from the sample. Lengthen the window, or use a model with a fitted tail."
        )
    return found
