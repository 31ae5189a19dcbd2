"""Doubts about a GPD fit that its excesses alone give rise to."""

import math

import numpy as np

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.tails.gpd_likelihood import fit_mle

FEW_EXCEEDANCES = 30  # a rule of thumb: the shape's standard error, (1 + shape) / sqrt(n), is then about 0.2
_VALID_BELOW = {"mom": 0.5, "pwm": 1.0}  # the shapes from which the variance, and the mean, are infinite

BEYOND_CEILING = Caution(
    "beyond_ceiling", "The end of the tail is itself an estimate. Do not read this as impossible."
)
INFINITE_MEAN = Caution(
    "infinite_mean",
    "The shape is 1 or more, so the tail has no finite mean and expected shortfall is infinite. "
    "Use value at risk, or price with a policy limit.",
)
UNBOUNDED_SHORTFALL = Caution(
    "unbounded_range",
    "A shape of 1 or more cannot be ruled out, so expected shortfall has no upper bound.",
)
POOR_FIT = Caution(
    "poor_fit",
    "The Anderson-Darling test rejects this tail: the losses above the threshold do not follow the fitted "
    "curve. Try a higher threshold, or use the averaged estimate.",
)
CAPPED = Caution(
    "capped",
    "Many of the largest losses are equal. If they were capped, the fit understates the tail: mark them as "
    "censored.",
)


def ends_in_ties(ascending: Floats) -> bool:
    """Whether the largest twentieth, and at least three, are equal. Rounding seldom ties so many."""
    return bool(ascending[-1] == ascending[-max(3, ascending.size // 20)])


def fit_warnings(
    method: str, excesses: Floats, censored: np.ndarray | None, shape: float, scale: float, shape_se: float
) -> list[Caution]:
    warnings = []
    exact = excesses.size if censored is None else np.count_nonzero(~censored)
    if exact < FEW_EXCEEDANCES:
        counted = "exceedances" if censored is None else "exceedances are known in full"
        text = f"Only {exact} {counted}: the estimates are rough. Try a lower threshold."
        warnings.append(Caution("few_exceedances", text))
    if shape >= 1:
        warnings.append(INFINITE_MEAN)
    if method in _VALID_BELOW and fit_mle(excesses)[0] >= _VALID_BELOW[method]:
        text = (
            f"This method holds only for a shape below {_VALID_BELOW[method]:g}, and this tail is heavier. "
            "It understates the risk: use maximum likelihood."
        )
        warnings.append(Caution("unsuited_method", text))
    elif method == "mle" and shape == -1:
        text = (
            "The shape stopped at its lower limit of -1: the losses end abruptly, as at a cap or a policy "
            "limit. The fit has no standard errors and allows nothing above the largest loss."
        )
        warnings.append(Caution("capped", text))
    elif math.isnan(shape_se):
        text = "This method has no standard errors at such a shape. Use a bootstrap interval."
        warnings.append(Caution("no_standard_errors", text))
    if shape * excesses[-1] < -scale:
        text = "The fitted tail ends below the largest loss seen. Use maximum likelihood."
        warnings.append(Caution("unsuited_method", text))
    if censored is None and ends_in_ties(excesses) and shape > -1:
        warnings.append(CAPPED)
    return warnings


def refused_figure(refusal: InputError) -> Caution:
    """A fit refuses a level or a period below its threshold. Beside other figures, that is a warning."""
    return Caution("below_threshold", str(refusal))
