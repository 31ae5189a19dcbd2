"""What every model that can be backtested is given, and what it returns."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.garch.ensemble import Member
from tailscope.point_process.covariates import Terms
from tailscope.point_process.result import PointProcessFit

Risk = tuple[Floats, Floats]  # VaR and ES, with a column for each level


@dataclass(frozen=True, eq=False)
class Window:
    losses: Floats
    covariates: Mapping[str, Floats]  # from the first of those losses on, and past the last


@dataclass(frozen=True, eq=False)
class Settings:
    levels: Floats
    tail_share: float
    student: bool
    autoregressive: bool
    asymmetric: bool
    terms: Terms
    starts: Mapping[str, Floats | None] = field(default_factory=dict)  # the previous window's optima


@dataclass(frozen=True, eq=False)
class Fitted:
    """`forecast` takes the losses since the window's end. It returns a row for each of those, from the
    losses before it, and one more for the next; or a single row that holds for all."""

    forecast: Callable[[Floats], Risk]
    optima: Mapping[str, Floats | None] = field(default_factory=dict)
    floor: Callable[[Floats], Floats | float] = lambda later: -math.inf  # the model says nothing below it
    doubts: tuple[Caution, ...] = ()
    members: tuple[Member, ...] = ()  # of a model that filters volatility and fits a GPD
    process: Callable[[], PointProcessFit] | None = None  # the same fit in full, for a point process
    volatility: Callable[[Floats], float] = lambda later: math.nan  # of the observation after those


@dataclass(frozen=True)
class Model:
    title: str
    fit: Callable[[Window, Settings], Fitted]  # raises InputError if it cannot fit
    least_window: int = 100
    cost: float = 1.0  # roughly, against GARCH-EVT
    leaves_out_stale: bool = True
