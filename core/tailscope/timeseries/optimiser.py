"""Maximum likelihood within bounds, for likelihoods that give each observation's score.

The outer product of the scores is a good first guess at the curvature, so a start near the optimum needs
only a few steps. That is what makes rolling refits quick; SciPy's optimisers start from the identity.
It also gives a test of the optimum that does not depend on how the search went.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailscope.checks import Floats
from tailscope.errors import InputError

# From parameters to the log-likelihood and the scores, a row for each parameter. Infeasible is -inf.
Likelihood = Callable[[Floats], tuple[float, Floats]]

_SETTLED = 1e-7  # the squared distance to the optimum, in standard errors
_CLOSE_ENOUGH = 1e-2  # the same, for a search that can go no further
_ROUNDING = 1e-13  # the relative gain in log-likelihood that is only noise
_SMALLEST_ERROR = 1e-7  # of a standardised parameter; anything smaller is a failed Hessian


@dataclass(frozen=True, eq=False)
class Optimum:
    point: Floats
    log_likelihood: float
    converged: bool


def reached(optimum: Optimum) -> Floats:
    if not optimum.converged:
        raise InputError("The search did not reach an optimum.")
    return optimum.point


def maximise(
    likelihood: Likelihood, start: Floats, low: Floats, high: Floats, most_steps: int = 300
) -> Optimum:
    """BFGS on the parameters that are not held at a bound."""
    point = np.clip(start, low, high)
    value, scores = likelihood(point)
    if not math.isfinite(value):
        return Optimum(point, -math.inf, False)
    gradient, curvature, fresh = scores.sum(1), scores @ scores.T, True
    for _ in range(most_steps):
        step = _ascent(point, gradient, curvature, low, high)
        moved = gradient @ step > _SETTLED and _search(likelihood, point, value, gradient, step, low, high)
        if not moved:
            if fresh:
                break
            curvature, fresh = scores @ scores.T, True  # the updates may have gone stale
            continue
        new_point, value, scores = moved
        new_gradient = scores.sum(1)
        curvature, fresh = _updated(curvature, new_point - point, gradient - new_gradient), False
        point, gradient = new_point, new_gradient
    else:
        step = _ascent(point, gradient, scores @ scores.T, low, high)
    return Optimum(point, value, bool(gradient @ step < _CLOSE_ENOUGH))


def _ascent(point: Floats, gradient: Floats, curvature: Floats, low: Floats, high: Floats) -> Floats:
    """The Newton step, without the parameters that it would push through a bound."""
    damped = curvature + np.diag(1e-10 * curvature.diagonal() + 1e-10)
    at_low, at_high = point <= low, point >= high
    if not (at_low | at_high).any():
        return np.asarray(np.linalg.solve(damped, gradient), float)
    held = (at_low & (gradient < 0)) | (at_high & (gradient > 0))
    while True:
        step, free = np.zeros(point.size), ~held
        step[free] = np.linalg.solve(damped[free][:, free], gradient[free])
        blocked = (at_low & (step < 0)) | (at_high & (step > 0))
        if not blocked.any():
            return step
        held |= blocked


def _search(
    likelihood: Likelihood,
    point: Floats,
    value: float,
    gradient: Floats,
    step: Floats,
    low: Floats,
    high: Floats,
) -> tuple[Floats, float, Floats] | None:
    """Go along the step as far as the first bound, and back until the likelihood has risen."""
    wall = np.where(step > 0, high, low)
    room = np.divide(wall - point, step, out=np.full(point.size, np.inf), where=step != 0)
    length, slope = min(1.0, room.min()), gradient @ step
    for _ in range(25):
        trial = np.where(room <= length, wall, point + length * step)
        trial_value, scores = likelihood(trial)
        if trial_value >= value + 1e-4 * length * slope:
            return trial, trial_value, scores
        length *= 0.3
        if length * slope < _ROUNDING * abs(value):
            break
    return None


def _updated(curvature: Floats, move: Floats, bend: Floats) -> Floats:
    """Powell's damped update, which stays positive definite where the likelihood is not concave."""
    expected = curvature @ move
    predicted, seen = move @ expected, move @ bend
    if predicted <= 0:
        return curvature
    if seen < 0.2 * predicted:
        weight = 0.8 * predicted / (predicted - seen)
        bend, seen = weight * bend + (1 - weight) * expected, 0.2 * predicted
    return curvature + bend[:, None] * (bend / seen) - expected[:, None] * (expected / predicted)


def covariance_at(likelihood: Likelihood, point: Floats, free: np.ndarray | None = None) -> Floats:
    """The inverse observed information of the `free` parameters, and zero for the others.

    All NaN if the point is no proper maximum, or the errors are too small to believe.
    """
    moving = np.arange(point.size) if free is None else np.flatnonzero(free)
    failed, rows = np.full((point.size, point.size), np.nan), []
    spread = np.sqrt(np.square(likelihood(point)[1]).sum(1))
    for i in moving:
        nudge = np.where(np.arange(point.size) == i, 1e-4 / max(spread[i], 1.0), 0.0)
        (below, falling), (above, rising) = likelihood(point - nudge), likelihood(point + nudge)
        if not math.isfinite(below + above):
            return failed
        rows.append((falling.sum(1) - rising.sum(1))[moving] / (2 * nudge[i]))
    information = (np.array(rows) + np.array(rows).T) / 2
    if not (np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 1e-8):
        return failed
    covariance = np.zeros_like(failed)
    covariance[np.ix_(moving, moving)] = np.linalg.inv(information)
    return covariance if believable(np.sqrt(covariance.diagonal()[moving])).all() else failed


def believable(errors: Floats) -> np.ndarray:
    """Which standard errors of standardised parameters did not come from a failed Hessian."""
    return np.isfinite(errors) & (errors > _SMALLEST_ERROR)
