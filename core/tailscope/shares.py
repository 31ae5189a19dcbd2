"""Log losses as shares of value. A quantile converts directly; a mean must be taken after converting."""

from collections.abc import Callable
from typing import Any

import numpy as np

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(24)
_DEEPEST = 1e-14  # a level closer to 1 would round to it


def share_of_value(log_loss: Any, *, short: bool = False) -> Any:
    """What a position loses. A short one loses when the price rises, and can lose more than its value."""
    with np.errstate(over="ignore"):
        return np.expm1(log_loss) if short else -np.expm1(-log_loss)


def shortfall_share(value_at_risk: Callable[[float], Any], level: float, *, short: bool = False) -> Any:
    """The expected shortfall as a share of value, given the log VaR as a function of the level.

    That function may return an array, with one VaR for each plausible tail. A heavy log tail gives a short
    position no finite mean, so its figure leaves out the losses rarer than 1 in 10,000 of those beyond VaR.
    """
    chances = np.maximum((1 - level) * np.exp(-_NODES), (1 - level) * 1e-4 if short else _DEEPEST)
    shares = [share_of_value(value_at_risk(1 - chance), short=short) for chance in chances]
    return np.average(shares, axis=0, weights=_WEIGHTS)
