"""The compiled posterior of the tail index regression.

With l = log(loss / threshold) and the log tail index e = intercept + x . coefficients, an exceedance adds
e - l * exp(e) to the log-likelihood. Given the penalty p, each coefficient b adds log(p) - p * |b| under the
lasso (Park and Casella, 2008), or (log(p) - p * b**2) / 2 under the ridge. The penalty has a gamma prior.

The information in standardised covariates is the constant matrix X'X, and the penalty adds about the same
precision in every direction. So along the eigenvectors of X'X, the coefficients are nearly independent
normals given the penalty, and the coordinates are their standard scores. That removes the ridges of
collinear covariates and the funnel of a strong penalty. The density is exact, with its Jacobian.

The model's data are (log(loss / threshold), constants, the covariates along each eigenvector, guides).
Values come as the coefficients, the intercept and the penalty.
"""

import math

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import vectorised_kernel
from tailscope.mcmc.chains import ModelData

# The constants: 1 for the lasso or 0 for the ridge, and where the intercept and log penalty are centred.
_IS_LASSO, _INTERCEPT, _LOG_PENALTY = range(3)
# A row of the guides: an eigenvalue, its product with the likelihood's centre, then the eigenvector.
_PRECISION, _PULL, _DIRECTION = range(3)

# Vague priors, those of the paper that the model follows.
_INTERCEPT_SD = 100.0
PENALTY_SHAPE = PENALTY_RATE = 0.1

_DOUBLINGS = 10  # more would shorten the series that is needed, but each adds rounding error
_LARGEST_LOG = 700.0  # a float overflows at exp(709)


@vectorised_kernel
def exponential(x: float) -> float:
    """exp(x) without a call to the C library, which would keep a loop from vectorising.

    It sums the series of expm1(x / 1024), and doubles the argument ten times by
    expm1(2 y) = expm1(y) * (expm1(y) + 2). The error is under 1e-12 of the result or of 1, whichever is
    larger, up to x = 40.
    """
    y = min(max(x, -_LARGEST_LOG), _LARGEST_LOG) / (1 << _DOUBLINGS)
    less_one = y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720 + y / 5040))))))
    for _ in range(_DOUBLINGS):
        less_one *= less_one + 2
    return 1 + less_one


@vectorised_kernel
def density(position: Floats, gradient: Floats, values: Floats, data: ModelData) -> float:
    """The log posterior for NUTS. Names that start with `by_` are its slopes."""
    log_ratios, constants, design, guides = data
    size, count = design.shape
    lasso = constants[_IS_LASSO] > 0.0
    intercept_width, penalty_width = count**-0.5, size**-0.5  # about their posterior spreads
    intercept = constants[_INTERCEPT] + intercept_width * position[size]
    log_penalty = constants[_LOG_PENALTY] + penalty_width * position[size + 1]
    penalty = math.exp(log_penalty)
    weight = 0.5 * penalty**2 if lasso else penalty  # one over the prior's variance

    # From the coordinates to the coefficients and the linear predictor, with the log Jacobian.
    total = -0.5 * (intercept / _INTERCEPT_SD) ** 2
    linear = np.zeros(count)
    values[:] = 0.0
    for k in range(size):
        variance = 1.0 / (guides[k, _PRECISION] + weight)
        along = guides[k, _PULL] * variance + math.sqrt(variance) * position[k]
        total += 0.5 * math.log(variance)
        for j in range(size):
            values[j] += along * guides[k, _DIRECTION + j]
        for i in range(count):
            linear[i] += along * design[k, i]
    values[size], values[size + 1] = intercept, penalty

    # The likelihood.
    by_intercept = -intercept / _INTERCEPT_SD**2
    by_linear = np.empty(count)
    for i in range(count):
        hazard = log_ratios[i] * exponential(intercept + linear[i])
        total += intercept + linear[i] - hazard
        by_linear[i] = 1.0 - hazard
        by_intercept += 1.0 - hazard

    # The priors of the coefficients and of log(penalty) together: power * log(penalty) - penalty * cost.
    cost, power = PENALTY_RATE, PENALTY_SHAPE + (size if lasso else 0.5 * size)
    for j in range(size):
        cost += abs(values[j]) if lasso else 0.5 * values[j] ** 2
    total += power * log_penalty - penalty * cost

    # The chain rule, back to the coordinates. The penalty also moves every coefficient, through `weight`.
    by_weight = 0.0
    for k in range(size):
        by_along = 0.0
        variance = 1.0 / (guides[k, _PRECISION] + weight)
        for i in range(count):
            by_along += by_linear[i] * design[k, i]
        for j in range(size):
            by_along -= (
                penalty * (math.copysign(1.0, values[j]) if lasso else values[j]) * guides[k, _DIRECTION + j]
            )
        gradient[k] = by_along * math.sqrt(variance)
        by_weight -= variance * (
            by_along * guides[k, _PULL] * variance + 0.5 * (gradient[k] * position[k] + 1.0)
        )
    gradient[size] = by_intercept * intercept_width
    gradient[size + 1] = (
        power - penalty * cost + by_weight * weight * (2.0 if lasso else 1.0)
    ) * penalty_width
    return total
