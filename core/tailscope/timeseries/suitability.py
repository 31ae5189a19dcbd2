"""Does a forecast from volatility suit this record?"""

import numpy as np
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.record.observed_time import record_of
from tailscope.timeseries.series_checks import MOST_TESTED, ljung_box

_STRONG_CORRELATION = 0.2  # at which the last value explains 4% of the variance
_CLEAR_OF_CHANCE = 3  # standard errors, each 1 / sqrt(n) for the correlation of independent values
_DRIFTING = 0.99  # a correlation with the last value that only prices and running totals reach
_IRREGULAR = {"events": "events at irregular times", "maxima": "one peak for each year"}


def lag_correlation(values: Floats) -> float:
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred)) if centred.any() else 0.0


def needs_moving_mean(values: Floats) -> bool:
    """Whether much of each value can be foreseen from the last. By ranks, which one extreme cannot sway."""
    least = max(_STRONG_CORRELATION, _CLEAR_OF_CHANCE / values.size**0.5)
    return abs(lag_correlation(_ranks(values))) > least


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


def steadiness_warnings(values: Floats) -> tuple[Caution, ...]:
    """By the ranks of the sizes, since one extreme would drown the test."""
    sizes = np.abs(values[-MOST_TESTED:] - np.median(values))
    if np.ptp(sizes) > 0 and ljung_box(_ranks(sizes)).rejects:
        return ()
    text = (
        "There is no sign that volatility changes, so this forecast may follow noise. "
        "The static estimate of the tail may serve better."
    )
    return (Caution("constant_volatility", text),)


def _ranks(values: Floats) -> Floats:
    """Doubled, with ties sharing theirs."""
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")).astype(float)
