"""The user's GARCH fit, the tail of its residuals, and the risk that follows."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

import tailscope as ts
from tailscope.garch.evt import GarchEvtFit, HorizonRisk
from tailscope.garch.fit import GarchFit
from tailscope_dashboard.analysis.record import Analysis, Choices
from tailscope_dashboard.analysis.tail import Tail, TailChoices
from tailscope_dashboard.analysis.timeline import timeline
from tailscope_dashboard.analysis.units import Units

INNOVATIONS = {"normal": "Normal", "t": "Student t"}
LONGEST_HORIZON = 250


@dataclass(frozen=True)
class VolatilityChoices(Choices):
    section: ClassVar[str] = "volatility"

    innovations: str = "normal"
    autoregressive: bool = False
    asymmetric: bool = False
    level: float = 0.99
    horizon: int = 10
    seed: int = 0
    tested: str = "losses"  # or "residuals"


@dataclass(frozen=True)
class ResidualChoices(TailChoices):
    section: ClassVar[str] = "residual_tail"

    rule: str = "quantile"
    quantile: float = 0.9


class _Residuals(Tail):
    @property
    def observations_per_year(self) -> None:
        """A return level of residuals would mean nothing."""

    @property
    def level(self) -> float:
        return self.choices.level or self.analysis.chosen(VolatilityChoices).level


def garch_options(analysis: Analysis) -> dict[str, str | bool]:
    choices = analysis.chosen(VolatilityChoices)
    return {name: getattr(choices, name) for name in ("innovations", "autoregressive", "asymmetric")}


def garch_fit(analysis: Analysis) -> GarchFit:
    choices = analysis.chosen(VolatilityChoices)
    return analysis.cached(
        ts.fit_garch,
        timeline(analysis),
        innovations=choices.innovations,
        autoregressive=choices.autoregressive,
        asymmetric=choices.asymmetric,
    )


def residual_tail(analysis: Analysis) -> Tail:
    units = Units("residual", "SD", analysis.units.observation)
    return _Residuals(analysis, garch_fit(analysis).residuals, units, ResidualChoices)


def evt_fit(analysis: Analysis) -> GarchEvtFit:
    return analysis.cached(ts.fit_garch_evt, garch_fit(analysis), residual_tail(analysis).threshold)


def horizon_risk(analysis: Analysis) -> HorizonRisk:
    choices, fit = analysis.chosen(VolatilityChoices), evt_fit(analysis)
    return analysis.cached(GarchEvtFit.horizon_risk, fit, choices.level, choices.horizon, seed=choices.seed)


def tested_series(analysis: Analysis, which: str) -> pd.Series:
    return garch_fit(analysis).residuals if which == "residuals" else timeline(analysis)
