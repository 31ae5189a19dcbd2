"""What may be wrong with a fitted point process."""

import numpy as np

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.point_process.likelihood import Problem, value_at_risk
from tailscope.tails.gpd_fit import FEW_EXCEEDANCES

_EXCEEDANCES_PER_COEFFICIENT = 10
_WATCHED_LEVEL = 0.99
_CLEAR_FALL = 0.05
_CURE = "Scale the process by volatility, or use fewer covariates."


def estimation_warnings(
    problem: Problem, converged: bool, covariance: Floats, shapes: Floats, complete: np.ndarray
) -> tuple[Caution, ...]:
    warnings = []
    count = problem.above.size
    if not converged:
        text = (
            "The search did not reach an optimum, so these estimates cannot be trusted. "
            "Use fewer covariates or a lower threshold."
        )
        warnings.append(Caution("failed_fit", text))
    elif np.isnan(covariance).any():
        text = (
            "There are no standard errors: the likelihood is flat, or the losses end abruptly. "
            "Use fewer covariates or a lower threshold."
        )
        warnings.append(Caution("no_standard_errors", text))
    if count < max(FEW_EXCEEDANCES, _EXCEEDANCES_PER_COEFFICIENT * len(covariance)):
        text = (
            f"Only {count} exceedances for {len(covariance)} coefficients: the estimates are rough. "
            "Try a lower threshold or fewer covariates."
        )
        warnings.append(Caution("few_exceedances", text))
    if count > 0.25 * problem.x.size:
        text = (
            f"{count / problem.x.size:.0%} of the losses exceed the threshold, but the model holds for rare "
            "events. Raise the threshold."
        )
        warnings.append(Caution("not_rare", text))
    if shapes.max() >= 1:
        text = "The shape reaches 1 or more, where expected shortfall is infinite."
        warnings.append(Caution("infinite_mean", text))
    missing = np.count_nonzero(~complete)
    # Lagged covariates always lack their first rows, which is not worth a warning.
    has_later_gaps = not complete[np.argmax(complete) :].all()
    if missing > 0.05 * complete.size or has_later_gaps:
        text = f"{missing:,} of {complete.size:,} rows lack a covariate and are left out."
        warnings.append(Caution("missing_covariates", text))
    return tuple(warnings)


def behaviour_warnings(
    location: Floats, scale: Floats, shape: Floats, threshold: float, per_year: float
) -> tuple[Caution, ...]:
    """Where the VaR of these rows makes no sense.

    The parameters are the annual maximum's, and one observation's VaR is that location *less* a multiple of
    the scale. The scale is exponential in its covariates and the location linear, so the scale can win.
    """
    var = value_at_risk(_WATCHED_LEVEL, location, scale, shape, per_year)
    warnings = []
    if threshold > 0 and (count := np.count_nonzero(var <= 0)):
        text = (
            f"The model's 99% VaR is zero or negative for {count:,} of {var.size:,} rows, because its "
            f"straight lines run too far. {_CURE}"
        )
        warnings.append(Caution("nonpositive_var", text))
    peak = np.argmax(var)
    riskier = (location >= location[peak]) & (scale > scale[peak])
    if (var[riskier] < var[peak] - _CLEAR_FALL * abs(var[peak])).any():
        text = (
            "The model's 99% VaR falls where its location and scale are highest, so it understates the risk "
            f"in the most turbulent times. {_CURE}"
        )
        warnings.append(Caution("falling_var", text))
    return tuple(warnings)
