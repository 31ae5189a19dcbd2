"""Log losses as shares of value. A quantile converts directly; a mean must be taken after converting."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tailscope.checks import Floats

SHORT_CAP = 1e-4  # of the losses beyond VaR
_DEEPEST = 1e-14  # a level closer to 1 would round to it
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def share_of_value(log_loss: Any, *, short: bool = False) -> Any:
    """What a position loses. A short one loses when the price rises, and can lose more than its value."""
    with np.errstate(over="ignore"):
        return np.expm1(log_loss) if short else -np.expm1(-log_loss)


def shortfall_share(value_at_risk: Callable[[float], Any], level: float, *, short: bool = False) -> Any:
    """The expected shortfall as a share of value, given the log VaR as a function of the level.

    That function may return an array, with one VaR for each plausible tail. A heavy log tail gives a short
    position no finite mean, so its losses are capped at the one that 1 in 10,000 of those beyond VaR pass.
    """
    levels, weights = levels_beyond(level, short=short)
    shares = [share_of_value(value_at_risk(float(higher)), short=short) for higher in levels]
    return np.average(shares, axis=0, weights=weights)


def levels_beyond(level: float, *, short: bool = False) -> tuple[Floats, Floats]:
    """Higher levels, and weights that average a quantile function over all of them.

    The rule is Gauss-Legendre in minus the log of the chance. A last level stands for all beyond it.
    """
    chance = 1 - level
    depth = max(math.log(chance / _DEEPEST), 0.0)
    if short:
        depth = min(depth, -math.log(SHORT_CAP))
    rarities = np.exp(-depth * np.append((_NODES + 1) / 2, 1.0))
    return 1 - chance * rarities, rarities * np.append(_WEIGHTS * depth / 2, 1.0)
