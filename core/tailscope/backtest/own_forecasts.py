"""A user's column of VaR, brought to the sign and units of the losses."""

import numpy as np
import pandas as pd

from tailscope.cautions import Caution

FACTORS = (1.0, 0.01, 100.0, 0.0001)  # as it is; from percent; to percent; from basis points
_PLAUSIBLE = 4.0  # how far a typical VaR may be from the losses' own quantile, as a ratio


def guess_sign(losses: pd.Series, column: pd.Series, level: float) -> int:
    """-1 for a VaR that is written as a return, such as -2.5 for a loss of 2.5."""
    return -1 if column.median() * losses.quantile(level) < 0 else 1


def guess_factor(losses: pd.Series, column: pd.Series, level: float) -> float:
    """Another unit only if the column is implausible as it is, and plausible in that."""
    signed = guess_sign(losses, column, level) * column
    return next((factor for factor in FACTORS if is_plausible(losses, factor * signed, level)), 1.0)


def is_plausible(losses: pd.Series, var: pd.Series, level: float) -> bool:
    with np.errstate(all="ignore"):
        return bool(1 / _PLAUSIBLE < np.float64(var.median()) / losses.quantile(level) < _PLAUSIBLE)


def plausibility_warnings(losses: pd.Series, var: pd.Series, level: float) -> list[Caution]:
    if is_plausible(losses, var, level):
        return []
    text = (
        f"The column's typical value is far from the losses' own {100 * level:g}% quantile. "
        "Check its sign and units."
    )
    return [Caution("implausible_var", text)]
