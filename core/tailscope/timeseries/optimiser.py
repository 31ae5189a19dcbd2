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
from tailscope.kernels import kernel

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
    low, high = np.array(low, float), np.array(high, float)  # one type of array, so one compilation
    point = np.clip(start, low, high)
    value, scores = likelihood(point)
    if not math.isfinite(value):
        return Optimum(point, -math.inf, False)
    gradient = scores.sum(1)
    curvature = scores @ scores.T
    is_fresh = True
    for _ in range(most_steps):
        step = ascent(point, gradient, curvature, low, high)
        slope = gradient @ step
        moved = slope > _SETTLED and _search(likelihood, point, value, slope, step, low, high)
        if not moved:
            if is_fresh:
                break
            curvature = scores @ scores.T  # the updates may have gone stale
            is_fresh = True
            continue
        new_point, value, scores = moved
        new_gradient = scores.sum(1)
        curvature = updated(curvature, new_point - point, gradient - new_gradient)
        is_fresh = False
        point, gradient = new_point, new_gradient
    else:
        step = ascent(point, gradient, scores @ scores.T, low, high)
    return Optimum(point, value, bool(gradient @ step < _CLOSE_ENOUGH))


def _search(
    likelihood: Likelihood,
    point: Floats,
    value: float,
    slope: float,
    step: Floats,
    low: Floats,
    high: Floats,
) -> tuple[Floats, float, Floats] | None:
    """Go along the step as far as the first bound, and back until the likelihood has risen."""
    length = 1.0
    for _ in range(25):
        trial, length = advanced(point, step, length, low, high)
        trial_value, scores = likelihood(trial)
        if trial_value >= value + 1e-4 * length * slope:
            return trial, trial_value, scores
        length *= 0.3
        if length * slope < _ROUNDING * abs(value):
            break
    return None


def covariance_at(likelihood: Likelihood, point: Floats, free: np.ndarray | None = None) -> Floats:
    """The inverse observed information of the `free` parameters, and zero for the others.

    All NaN if the point is no proper maximum, or the errors are too small to believe.
    """
    moving = np.arange(point.size) if free is None else np.flatnonzero(free)
    failed = np.full((point.size, point.size), np.nan)
    rows = []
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


@kernel
def _newton_step(curvature: Floats, gradient: Floats, held: np.ndarray) -> Floats:
    """By elimination, which needs no pivoting on a damped, positive definite matrix. Zero where `held`."""
    size = gradient.size
    matrix = np.zeros((size, size))
    step = np.zeros(size)
    for i in range(size):
        for j in range(size):
            if not (held[i] or held[j]):
                matrix[i, j] = curvature[i, j]
        matrix[i, i] += 1e-10 * matrix[i, i] + 1e-10
        step[i] = 0.0 if held[i] else gradient[i]
    for i in range(size):
        for row in range(i + 1, size):
            factor = matrix[row, i] / matrix[i, i]
            step[row] -= factor * step[i]
            for j in range(i, size):
                matrix[row, j] -= factor * matrix[i, j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            step[i] -= matrix[i, j] * step[j]
        step[i] /= matrix[i, i]
    return step


@kernel
def ascent(point: Floats, gradient: Floats, curvature: Floats, low: Floats, high: Floats) -> Floats:
    """The Newton step, without the parameters that it would push through a bound."""
    held = np.zeros(point.size, np.bool_)
    step = gradient.copy()
    for attempt in range(point.size + 1):
        blocked = False
        for i in range(point.size):
            if (point[i] <= low[i] and step[i] < 0) or (point[i] >= high[i] and step[i] > 0):
                held[i] = blocked = True
        if attempt > 0 and not blocked:
            break
        step = _newton_step(curvature, gradient, held)
    return step


@kernel
def advanced(point: Floats, step: Floats, length: float, low: Floats, high: Floats) -> tuple[Floats, float]:
    """The point this far along the step, or exactly on the first bound in the way, and the length gone."""
    room = np.empty(point.size)
    for i in range(point.size):
        room[i] = np.inf if step[i] == 0 else ((high[i] if step[i] > 0 else low[i]) - point[i]) / step[i]
        length = min(length, room[i])
    trial = np.empty(point.size)
    for i in range(point.size):
        wall = high[i] if step[i] > 0 else low[i]
        trial[i] = wall if room[i] <= length else point[i] + length * step[i]
    return trial, length


@kernel
def updated(curvature: Floats, move: Floats, bend: Floats) -> Floats:
    """Powell's damped update, which stays positive definite where the likelihood is not concave."""
    size = move.size
    expected = np.zeros(size)
    predicted = seen = 0.0
    for i in range(size):
        for j in range(size):
            expected[i] += curvature[i, j] * move[j]
        predicted += move[i] * expected[i]
        seen += move[i] * bend[i]
    result = curvature.copy()
    if predicted <= 0:
        return result
    weight = 1.0
    if seen < 0.2 * predicted:
        weight = 0.8 * predicted / (predicted - seen)
        seen = 0.2 * predicted
    damped = np.empty(size)
    for i in range(size):
        damped[i] = weight * bend[i] + (1 - weight) * expected[i]
    for i in range(size):
        for j in range(size):
            result[i, j] += damped[i] * damped[j] / seen - expected[i] * expected[j] / predicted
    return result
