"""Forecasts made strictly out of sample, one observation ahead."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.backtest.evaluation import VarEvaluation, evaluate_var
from tailscope.backtest.fitted import Fitted
from tailscope.backtest.forecast import sample_warnings
from tailscope.backtest.refits import refits
from tailscope.backtest.specification import ChosenTerms, specify
from tailscope.cautions import Caution
from tailscope.checks import Floats, check_count, check_varies
from tailscope.errors import InputError
from tailscope.point_process.covariates import as_table
from tailscope.progress import Progress, no_progress
from tailscope.record.time_order import check_time_order
from tailscope.timeseries.stale_cautions import stale_warnings
from tailscope.timeseries.suitability import record_warnings
from tailscope.timeseries.volatility import in_time_order

_INSIDE_TAIL = 0.1  # of level: losses that are positive this far below a VaR's leave no doubt of its sign


@dataclass(frozen=True, eq=False)
class Backtest:
    """The result of `backtest_var`. Each row is labelled like the loss that it forecasts.

    Attributes
    ----------
    var, es, breaches : DataFrame
        A column for each level, and a row for each forecast.
    losses : Series
        Those that were forecast.
    n_refits, n_failed : int
        The windows, and those among them that could not be fitted.
    warnings : tuple of Caution
    """

    model: str
    window: int
    refit_every: int
    growing: bool
    losses: pd.Series = field(repr=False)
    var: pd.DataFrame = field(repr=False)
    es: pd.DataFrame = field(repr=False)
    n_refits: int
    n_failed: int
    warnings: tuple[Caution, ...]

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
    innovations: str = "normal",
    autoregressive: bool = False,
    asymmetric: bool = False,
    covariates: ArrayLike | None = None,
    terms: ChosenTerms | None = None,
    progress: Progress = no_progress,
) -> Backtest:
    """Forecast the VaR and ES of every loss after the first `window`, from the losses before it alone.

    Volatility and regimes are updated at each step between refits. A window that cannot be fitted keeps the
    last good fit. `forecast_var` gives the same model's forecast for the observation after the last.

    Parameters
    ----------
    losses : array-like
        In time order. Rows sorted by size are refused.
    model : str
        "ensemble", or its members "ewma_evt", "gjr_evt" and "tgarch_evt"; "garch_evt", "garch_normal",
        "garch_t", "filtered_historical" or "regime_garch_evt"; "point_process", which is scaled by
        volatility, or "point_process_linear"; or the static "normal", "historical" and "gpd".
    levels : float or list of float
        Such as 0.99.
    window : int
        The losses in each fit.
    refit_every : int
        The forecasts between fits.
    growing : bool
        Whether each fit takes all the losses so far.
    tail_share : float
        The top share of a window to which a tail is fitted.
    innovations : {"normal", "t"}
        For "garch_evt": the distribution used to fit the volatility.
    autoregressive : bool
        For the ensemble, its members and the GARCH models without regimes: an AR(1) mean.
    asymmetric : bool
        For "garch_evt": whether a loss may move volatility more than a gain (GJR).
    covariates : DataFrame, optional
        For the point processes: a row for each loss, holding values known before it.
    terms : mapping, optional
        The covariates of "location", "log_scale" and "shape". By default all enter the first two. Each
        window can also work out "garch_volatility", "log_garch_volatility" and "log_rolling_volatility";
        the linear form takes the last if it is given nothing else.
    progress : callable, optional
        Takes the share done. It stops the run by raising.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> test = ts.backtest_var(ts.load_example("sp500").losses, "normal", 0.99)
    >>> test.evaluate(0.99).verdict
    'too_many'
    """
    series = in_time_order(losses)
    values = series.to_numpy()
    specification = specify(
        model,
        levels,
        window,
        growing=growing,
        tail_share=tail_share,
        innovations=innovations,
        autoregressive=autoregressive,
        asymmetric=asymmetric,
        covariates=as_table(covariates, series.index),
        terms=terms,
    )
    chosen = specification.model
    settings = specification.settings
    window = specification.window
    refit_every = check_count(refit_every, "The refit interval")
    if values.size <= window:
        raise InputError(
            f"The series has {values.size:,} observations, so a window of {window:,} leaves none to "
            "forecast. Shorten the window or use a longer record."
        )
    check_varies(values)
    check_time_order(losses, "A backtest")

    ends = range(window, values.size, refit_every)
    windows = [specification.window_before(values, end) for end in ends]
    risk = np.full((2, values.size, settings.levels.size), np.nan)
    floors = np.full(values.size, -np.inf)
    failures: list[str] = []
    doubts: Counter[str] = Counter()
    for fitted, end, stop in _spells(ends, refits(chosen, windows, settings, progress), failures):
        later = values[end : stop - 1]
        risk[0, end:stop], risk[1, end:stop] = fitted.forecast(later)
        floors[end:stop] = fitted.floor(later)
        doubts.update(doubt.code for doubt in fitted.doubts)
    if len(failures) == len(ends):
        raise InputError(f"The {chosen.title} model could not be fitted to any window. {failures[-1]}")

    first = int(np.argmin(np.isnan(risk[0, :, 0])))
    labels = series.index[first:], pd.Index(settings.levels, name="level")
    var, es = (pd.DataFrame(table[first:], *labels) for table in risk)
    warnings = (
        *record_warnings(losses),
        *_failure_warnings(failures, len(ends), first - window),
        *_behaviour_warnings(values, var, doubts["falling_var"], len(ends)),
        *_tail_warnings(var, es, floors[first:]),
        *sample_warnings(model, window, settings.levels.max()),
        *stale_warnings(values, leaves_out=chosen.leaves_out_stale),
    )
    return Backtest(
        model=model,
        window=window,
        refit_every=refit_every,
        growing=growing,
        losses=series.iloc[first:],
        var=var,
        es=es,
        n_refits=len(ends),
        n_failed=len(failures),
        warnings=warnings,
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


def _failure_warnings(failures: list[str], attempts: int, skipped: int) -> list[Caution]:
    if not failures:
        return []
    lacking = f" The first {skipped:,} observations after the window have no forecast." if skipped else ""
    text = (
        f"{len(failures):,} of {attempts:,} windows could not be fitted, and the last good fit was kept."
        f"{lacking} The last failure: {failures[-1]}"
    )
    return [Caution("failed_windows", text)]


def _behaviour_warnings(losses: Floats, var: pd.DataFrame, falling: int, windows: int) -> list[Caution]:
    warnings = []
    highest = var.columns.max()
    count = int((var[highest] <= 0).sum())
    if count and np.quantile(losses, highest - _INSIDE_TAIL) > 0:
        text = (
            f"The {100 * highest:g}% VaR is zero or negative in {count:,} forecasts, as if no loss could "
            "occur. Use a model that scales with volatility, such as the ensemble."
        )
        warnings.append(Caution("nonpositive_var", text))
    if falling:
        text = (
            f"In {falling:,} of {windows:,} windows the VaR falls where location and scale are highest, and "
            "so understates turbulent times. Scale the process by volatility, or use fewer covariates."
        )
        warnings.append(Caution("falling_var", text))
    return warnings


def _tail_warnings(var: pd.DataFrame, es: pd.DataFrame, floors: Floats) -> list[Caution]:
    warnings = []
    below = var.lt(floors, axis=0).mean()
    if shares := [f"{100 * share:.3g}% at {100 * level:g}%" for level, share in below.items() if share > 0]:
        text = (
            "Some forecasts fall below the model's threshold, where it is an extrapolation: "
            f"{', '.join(shares)}."
        )
        warnings.append(Caution("below_threshold", text))
    if infinite := int(np.isinf(es).any(axis=1).sum()):
        text = f"The fitted shape was 1 or more for {infinite:,} forecasts, whose ES is infinite."
        warnings.append(Caution("infinite_mean", text))
    return warnings
