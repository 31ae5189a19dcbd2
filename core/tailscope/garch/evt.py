"""GARCH for the volatility, and a GPD for the tail of its residuals (McNeil and Frey)."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import Floats, check_count, check_level
from tailscope.errors import InputError
from tailscope.garch.fit import GarchFit, fit_garch
from tailscope.progress import Progress, no_progress
from tailscope.tails import gpd
from tailscope.tails.gpd_fit import GpdFit, fit_gpd
from tailscope.tails.intervals import Estimate, risk_intervals

_LEAST_PATHS_BEYOND = 20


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


@dataclass(frozen=True, eq=False)
class GarchEvtFit:
    """The result of `fit_garch_evt`. Its risk figures are for the observation after the last."""

    garch: GarchFit
    tail: GpdFit  # of the standardised residuals
    warnings: tuple[str, ...] = field(repr=False)

    def value_at_risk(self, level: float) -> float:
        return self._next(self.tail.value_at_risk(level))

    def expected_shortfall(self, level: float) -> float:
        """Infinite for a shape of 1 or more."""
        return self._next(self.tail.expected_shortfall(level))

    def intervals(self, level: float) -> tuple[Estimate, Estimate]:
        """VaR and ES with 95% profile intervals for the residual tail. The volatility is taken as known."""
        found = risk_intervals(self.tail)
        mean, volatility = self.garch.next_mean, self.garch.next_volatility
        var, es = (
            Estimate(*(mean + volatility * z for z in (estimate.value, estimate.low, estimate.high)))
            for estimate in (found.value_at_risk(level), found.expected_shortfall(level))
        )
        return var, es

    def value_at_risk_history(self, level: float) -> pd.Series:
        """Each past observation's VaR. The parameters have seen all of them, so this is no backtest."""
        return (self.garch.mean + self.garch.volatility * self.tail.value_at_risk(level)).rename("var")

    def simulate(
        self, horizon: int = 10, *, paths: int = 100_000, seed: int = 0, progress: Progress = no_progress
    ) -> Floats:
        """The sum of the next `horizon` losses on each path.

        Residuals are resampled, and those above the threshold are drawn afresh from the GPD.
        """
        check_count(horizon, "The horizon")
        check_count(paths, "The number of paths")
        rng, garch, tail = np.random.default_rng(check_count(seed, "The seed", 0)), self.garch, self.tail
        residuals = garch.residuals.to_numpy()
        mean, variance = np.full(paths, garch.next_mean), np.full(paths, garch.next_variance)
        total = np.zeros(paths)
        with np.errstate(over="ignore", invalid="ignore"):
            for step in range(horizon):
                progress(step / horizon)
                z = rng.choice(residuals, paths)
                extreme = z > tail.threshold
                z[extreme] = tail.threshold + gpd.simulate(rng, tail.shape, tail.scale, extreme.sum())
                shock = np.sqrt(variance) * z
                total += mean + shock
                mean = garch.mu + garch.phi * (mean + shock)
                weight = garch.alpha + garch.gamma * (shock > 0)
                variance = garch.omega + weight * shock**2 + garch.beta * variance
        if not np.isfinite(total).all():
            raise InputError("The simulated volatility explodes over this horizon. Ask for a shorter one.")
        return total

    def horizon_risk(
        self,
        level: float,
        horizon: int = 10,
        *,
        paths: int = 100_000,
        seed: int = 0,
        progress: Progress = no_progress,
    ) -> HorizonRisk:
        """VaR and ES of the sum of the next `horizon` losses, from `simulate`."""
        chance = min(1 - check_level(level), level)
        if check_count(paths, "The number of paths") * chance < _LEAST_PATHS_BEYOND * (1 - 1e-9):
            raise InputError(
                f"{paths:,} simulated paths are too few for the {100 * level:g}% level. "
                "Ask for a less extreme level, or simulate more paths."
            )
        totals = self.simulate(horizon, paths=paths, seed=seed, progress=progress)
        step = math.sqrt(level * (1 - level) / paths)  # the error of the share of paths below the VaR
        low, var, high = np.quantile(totals, [level - 2 * step, level, level + 2 * step]).tolist()
        beyond = np.maximum(totals - var, 0) / (1 - level)
        es = var + float(beyond.mean()) if self.tail.shape < 1 else math.inf
        es_se = float(beyond.std()) / math.sqrt(paths) if self.tail.shape < 0.5 else math.nan
        return HorizonRisk(horizon, level, var, (high - low) / 4, es, es_se, paths)

    def _next(self, residual: float) -> float:
        return self.garch.next_mean + self.garch.next_volatility * residual


def fit_garch_evt(
    losses: ArrayLike | GarchFit,
    threshold: float | None = None,
    *,
    innovations: str = "normal",
    autoregressive: bool = False,
    asymmetric: bool = False,
) -> GarchEvtFit:
    """Fit GARCH as `fit_garch` does, then a GPD to the standardised residuals above `threshold`.

    The threshold is in standard deviations; the default is the residuals' 90% quantile. Pass a result
    of `fit_garch` in place of the losses to try thresholds without a refit.
    """
    garch = (
        losses
        if isinstance(losses, GarchFit)
        else fit_garch(losses, innovations=innovations, autoregressive=autoregressive, asymmetric=asymmetric)
    )
    residuals = garch.residuals.to_numpy()
    tail = fit_gpd(residuals, np.quantile(residuals, 0.9) if threshold is None else threshold)
    return GarchEvtFit(garch, tail, garch.warnings + tail.warnings)
