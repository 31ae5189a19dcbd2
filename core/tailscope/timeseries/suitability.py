"""Does a forecast from volatility suit this record?"""

import numpy as np
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.observed_time import record_of

_STRONG_CORRELATION = 0.2
_DRIFTING = 0.99  # a correlation with the last value that only prices and running totals reach
_IRREGULAR = {"events": "events at irregular times", "maxima": "one peak for each year"}


def lag_correlation(values: Floats) -> float:
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred)) if centred.any() else 0.0


def needs_moving_mean(values: Floats) -> bool:
    """Whether much of each value can be foreseen from the last. By ranks, which one extreme cannot sway."""
    ordered = np.sort(values)
    ranks = (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")).astype(float)
    return abs(lag_correlation(ranks)) > max(_STRONG_CORRELATION, 3 / values.size**0.5)


def record_warnings(losses: ArrayLike) -> tuple[Caution, ...]:
    if (rows := _IRREGULAR.get(record_of(losses))) is not None:
        text = (
            f"These rows are {rows}. A forecast from volatility is made for returns or readings at regular "
            "steps, so prefer the estimate of the tail, which needs no order."
        )
        return (Caution("unsuited_record", text),)
    if lag_correlation(np.asarray(losses, float).ravel()) > _DRIFTING:
        text = "The series drifts like a price or a running total. If it is a price, read it as prices."
        return (Caution("drifting", text),)
    return ()


def residual_warnings(residuals: Floats, autoregressive: bool) -> tuple[Caution, ...]:
    if not needs_moving_mean(residuals):
        return ()
    cure = (
        "Model the changes of the series." if autoregressive else "Use the AR(1) mean, or model the changes."
    )
    text = f"Each residual is correlated with the last, so the model misses what can be foreseen. {cure}"
    return (Caution("autocorrelated", text),)
