"""Which losses to draw, and at what share of the data."""

import numpy as np

from tailscope.checks import Floats
from tailscope.tails.censoring import kaplan_meier

_MOST_POINTS = 1200


def ranks_to_draw(n: int) -> np.ndarray:
    """Ranks from the top, 1 to n: all of a small sample, or every extreme and a spread of the rest."""
    if n <= _MOST_POINTS:
        return np.arange(1, n + 1)
    half = _MOST_POINTS // 2
    return np.unique(np.r_[np.geomspace(1, n, half), np.linspace(1, n, half)].round().astype(int))


def survival_positions(n: int, censored: np.ndarray | None) -> Floats:
    """The share beyond each ascending loss: rank / (n + 1), or its Kaplan-Meier form with censoring."""
    if censored is None:
        return np.arange(n, 0, -1) / (n + 1)
    return kaplan_meier(np.r_[censored, True])[:-1]
