"""GARCH for the volatility, and a GPD for the tail of its residuals (McNeil and Frey, 2000)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.garch.ensemble import Ensemble, Member
from tailscope.garch.fit import GarchFit, fit_garch
from tailscope.garch.horizon import HorizonRisk
from tailscope.progress import Progress, no_progress
from tailscope.tails.gpd_fit import GpdFit, fit_gpd
from tailscope.tails.intervals import Estimate
from tailscope.timeseries.residual_tail import share_that_moved

_USUAL_SHARE = 0.1  # McNeil and Frey fit the top 100 of 1,000 residuals


@dataclass(frozen=True, eq=False)
class GarchEvtFit:
    """The result of `fit_garch_evt`. Its risk figures are for the observation after the last.

    Attributes
    ----------
    garch : GarchFit
        The model of the volatility.
    tail : GpdFit
        The GPD of the standardised residuals, without those of stale stretches.
    warnings : tuple of Caution
        Doubts about either.
    """

    garch: GarchFit
    tail: GpdFit

    @property
    def warnings(self) -> tuple[Caution, ...]:
        return self.garch.warnings + self.tail.warnings

    @cached_property
    def ensemble(self) -> Ensemble:
        """This fit as an ensemble of one."""
        return Ensemble((Member("GARCH-EVT", self.garch.filtered, self.tail.threshold),))

    def value_at_risk(self, level: float) -> float:
        return self._next(self.tail.value_at_risk(level))

    def expected_shortfall(self, level: float) -> float:
        """Infinite for a shape of 1 or more."""
        return self._next(self.tail.expected_shortfall(level))

    def intervals(self, level: float, *, side: str | None = None) -> tuple[Estimate, Estimate]:
        """VaR and ES with 95% profile intervals for the residual tail. The volatility is taken as known.

        With a `side`, "long" or "short", log losses become shares of that position's value.
        """
        self.tail.value_at_risk(level)  # refuses a level below the threshold
        return self.ensemble.intervals(level, side)

    def value_at_risk_history(self, level: float) -> pd.Series:
        """Each past observation's VaR. The parameters have seen all of them, so this is no backtest."""
        return (self.garch.mean + self.garch.volatility * self.tail.value_at_risk(level)).rename("var")

    def simulate(
        self, horizon: int = 10, *, paths: int = 100_000, seed: int = 0, progress: Progress = no_progress
    ) -> Floats:
        """The sum of the next `horizon` losses on each path."""
        return self.ensemble.members[0].simulate(horizon, paths, seed, progress)

    def horizon_risk(
        self,
        level: float,
        horizon: int = 10,
        *,
        side: str | None = None,
        paths: int = 100_000,
        seed: int = 0,
        progress: Progress = no_progress,
    ) -> HorizonRisk:
        """VaR and ES of the sum of the next `horizon` losses, by simulation. `side` is as above."""
        return self.ensemble.horizon_risk(
            level, horizon, side=side, paths=paths, seed=seed, progress=progress
        )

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
    """Fit GARCH to the whole record, then a GPD to the standardised residuals above `threshold`.

    For a forecast that `backtest_var` can test, use `forecast_var`.

    Parameters
    ----------
    losses : array-like or GarchFit
        At least 100 losses in time order, or a result of `fit_garch`, to try thresholds without a refit.
    threshold : float, optional
        In standard deviations. The default is the residuals' 90% quantile.
    innovations : {"normal", "t"}
        The distribution used to fit the volatility.
    autoregressive : bool
        Whether the mean follows the last loss.
    asymmetric : bool
        Whether a loss may move volatility more than a gain (GJR).

    Returns
    -------
    GarchEvtFit
        With the VaR and ES of the next observation, and of a longer horizon.

    Examples
    --------
    >>> fit = ts.fit_garch_evt(ts.load_example("sp500").losses)
    >>> round(fit.value_at_risk(0.99), 3)
    0.052
    """
    garch = (
        losses
        if isinstance(losses, GarchFit)
        else fit_garch(losses, innovations=innovations, autoregressive=autoregressive, asymmetric=asymmetric)
    )
    residuals = garch.filtered.residuals
    if threshold is None:
        values = garch.filtered.losses
        threshold = float(np.quantile(residuals, 1 - share_that_moved(values, _USUAL_SHARE)))
    return GarchEvtFit(garch, fit_gpd(residuals, threshold))
