"""The tests of a series of VaR forecasts, and their verdict."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.backtest import shortfall
from tailscope.backtest.coverage import coverage_tests
from tailscope.backtest.dynamic_quantile import dynamic_quantile
from tailscope.checks import Floats, as_floats, check_count, check_level
from tailscope.errors import InputError
from tailscope.timeseries.series_checks import UNTESTED, Outcome

BASEL_DAYS = 250
FEW_EXPECTED = 5
VERDICTS = {
    "too_many": "Rejected: too many breaches",
    "too_few": "Rejected: too few breaches",
    "predictable": "Right count, but wrong timing",
    "shortfall": "VaR passes, but ES is too low",
    "too_short": "Too few forecasts to judge",
    "passes": "Passes",
}


@dataclass(frozen=True)
class VarEvaluation:
    """The result of `evaluate_var`. Each test has a `statistic`, a `p_value` and `rejects`, at 5%."""

    level: float
    n_forecasts: int
    n_breaches: int
    kupiec: Outcome
    independence: Outcome
    conditional_coverage: Outcome
    dynamic_quantile: Outcome
    exceedance_residuals: Outcome
    acerbi_szekely: Outcome
    traffic_light: str | None  # "green", "yellow" or "red" for the last 250 forecasts; None with fewer
    recent_breaches: int  # in those
    quantile_loss: float
    joint_loss: float  # NaN without a usable ES
    warnings: tuple[str, ...]

    @property
    def expected_breaches(self) -> float:
        return self.n_forecasts * (1 - self.level)

    @property
    def verdict(self) -> str:
        """The first fault found, in the order of VERDICTS, or "passes"."""
        if self.kupiec.rejects:
            return "too_many" if self.n_breaches > self.expected_breaches else "too_few"
        if self.independence.rejects or self.conditional_coverage.rejects or self.dynamic_quantile.rejects:
            return "predictable"
        if self.exceedance_residuals.rejects or self.acerbi_szekely.rejects:
            return "shortfall"
        return "too_short" if self.expected_breaches < FEW_EXPECTED else "passes"


def check_var_level(level: Any) -> float:
    if check_level(level) < 0.5:
        raise InputError(
            f"A level of {level} is not in the tail of the losses. For a {100 * level:g}% chance, "
            f"give {1 - level:g}."
        )
    return float(level)


def evaluate_var(
    losses: ArrayLike, var: ArrayLike, level: float, *, es: ArrayLike | None = None, seed: int = 0
) -> VarEvaluation:
    """Test forecasts of VaR, and of ES if given, against the losses that followed.

    Each forecast is a loss, in the losses' units, labelled or placed like the loss that it forecasts. One
    number stands for a constant forecast. Rows with no VaR are left out.
    """
    from arch.univariate import backtest

    level, rng = check_var_level(level), np.random.default_rng(check_count(seed, "The seed", 0))
    every, forecasts = as_floats(losses), _beside(losses, var, "VaR")
    known = ~np.isnan(forecasts)
    if known.sum() < 2:
        raise InputError("Fewer than two losses have a VaR forecast. Test a longer period.")
    x, limits, chance = every[known], as_floats(forecasts[known], "VaR forecasts"), 1 - level
    breaches = x > limits
    means = None if es is None else _beside(losses, es, "ES")[known]
    unusable = _why_untestable(limits, means)
    residuals, acerbi, joint = UNTESTED, UNTESTED, math.nan
    if means is not None and not unusable:
        residuals = shortfall.exceedance_residuals(x, limits, means, rng)
        acerbi = shortfall.acerbi_szekely(x, limits, means, chance, rng)
        joint = shortfall.joint_loss(x, limits, means, chance)
    kupiec, independence, coverage = coverage_tests(x, limits, chance, np.random.default_rng([seed, 2]))
    gaps = np.count_nonzero(~known[np.argmax(known) :])
    return VarEvaluation(
        level=level,
        n_forecasts=x.size,
        n_breaches=int(breaches.sum()),
        kupiec=kupiec,
        independence=independence,
        conditional_coverage=coverage,
        dynamic_quantile=dynamic_quantile(breaches, limits, chance, np.random.default_rng([seed, 1])),
        exceedance_residuals=residuals,
        acerbi_szekely=acerbi,
        traffic_light=backtest.traffic_light(-x, limits, chance).zone if x.size >= BASEL_DAYS else None,
        recent_breaches=int(breaches[-BASEL_DAYS:].sum()),
        quantile_loss=float(np.mean((breaches - chance) * (x - limits))),
        joint_loss=joint,
        warnings=(*_warnings(breaches, chance, int(gaps)), *unusable),
    )


def _beside(losses: ArrayLike, forecasts: ArrayLike, name: str) -> Floats:
    """The forecasts row for row with the losses: by label where both have labels, and else by position."""
    if isinstance(forecasts, pd.DataFrame) and forecasts.shape[1] == 1:
        forecasts = forecasts.iloc[:, 0]
    labels = getattr(losses, "index", None)
    if (
        isinstance(forecasts, pd.Series)
        and isinstance(labels, pd.Index)
        and not labels.equals(forecasts.index)
    ):
        if not (labels.is_unique and forecasts.index.is_unique):
            raise InputError(
                f"Labels repeat, so the {name} cannot be matched. Give it the losses' own index."
            )
        if not labels.isin(forecasts.index).any():
            raise InputError(f"The {name} and the losses have no label in common. Give both the same index.")
        forecasts = forecasts.reindex(labels)
    try:
        values = np.asarray(forecasts, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The {name} forecasts are not all numbers. Pass a single numeric column.") from None
    if values.ndim and values.shape != (np.size(losses),):
        raise InputError(
            f"The {name} forecasts have shape {values.shape}, for {np.size(losses):,} losses. "
            "Pass one forecast for each loss."
        )
    return np.broadcast_to(values, np.size(losses))


def _why_untestable(var: Floats, es: Floats | None) -> list[str]:
    if es is None:
        return []
    if (es < var - 1e-9 * np.abs(var)).any():
        raise InputError(
            "Some ES forecasts lie below their VaR, which is impossible. Check sign, units and level."
        )
    if np.isfinite(es).all() and es.min() > 0:
        return []
    return ["Some ES forecasts are missing, infinite or not above zero, so ES is neither tested nor ranked."]


def _warnings(breaches: np.ndarray, chance: float, gaps: int) -> list[str]:
    found, expected = [], breaches.size * chance
    if expected < FEW_EXPECTED:
        found.append(
            f"Only {expected:.2g} breaches are expected in {breaches.size:,} forecasts, so the tests can "
            "detect little. Test a longer period or a lower level."
        )
    if not breaches.any():
        found.append("There are no breaches, so nothing can be said about their timing or size.")
    elif breaches.mean() > max(0.5, 1.5 * chance):
        found.append("Most losses breach the VaR. If it is your own, check its sign and its units.")
    if gaps:
        found.append(f"{gaps:,} observations after the first forecast have no VaR and are left out.")
    return found
