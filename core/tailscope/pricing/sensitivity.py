"""How the premium moves when one parameter changes and the others are held."""

import numpy as np
import pandas as pd

from tailscope.checks import Floats
from tailscope.pricing.premium_model import PremiumModel

_SHAPE_SPAN = 0.2
_RELATIVE_SPAN = 0.4


def values_around(model: PremiumModel, parameter: str, steps: Floats) -> Floats:
    """A step of 1 adds 0.2 to a shape, and 40% to anything else."""
    value = model.terms.values[parameter]
    if parameter.endswith("shape"):
        # Rounded so that 0.8 + 0.2 is a shape of 1, with an infinite premium rather than a huge one.
        return np.round(value + _SHAPE_SPAN * steps, 12)
    return np.unique(value * (1 + _RELATIVE_SPAN * steps))


def family(model: PremiumModel, parameter: str, count: int = 9) -> dict[float, PremiumModel]:
    values = values_around(model, parameter, np.linspace(-1, 1, count))
    return {float(value): model.changed(**{parameter: float(value)}) for value in values}


def sensitivity_table(model: PremiumModel) -> pd.DataFrame:
    """Mean, SD, minimum and maximum of the premium over time as each parameter varies."""
    return pd.DataFrame(
        {"parameter": parameter, "value": value, **varied.summary()}
        for parameter in model.terms.values
        for value, varied in family(model, parameter).items()
    )


def tornado(model: PremiumModel) -> pd.DataFrame:
    """The mean premium with a shape moved by 0.1 or another parameter by 20%, widest swing first."""
    rows = []
    for parameter in model.terms.values:
        values = values_around(model, parameter, np.array([-0.5, 0.5]))[[0, -1]]
        low, high = (model.changed(**{parameter: float(value)}).average for value in values)
        rows.append({"parameter": parameter, "from": values[0], "to": values[1], "low": low, "high": high})
    table = pd.DataFrame(rows)
    return table.iloc[np.argsort((table["low"] - table["high"]).to_numpy(), kind="stable")]
