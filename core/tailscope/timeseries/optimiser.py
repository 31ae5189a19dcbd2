"""Maximum likelihood within bounds, for likelihoods that give each observation's score.

The outer product of the scores is a good first guess at the curvature (Berndt, Hall, Hall and Hausman,
1974), so a start near the optimum needs only a few steps. That is what makes rolling refits quick; SciPy's
optimisers start from the identity.

It also gives a test of the optimum that does not depend on how the search went. With the gradient g and that
curvature C, the score statistic g' inv(C) g is about the squared distance to the optimum, in standard errors.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.kernels import kernel

# From parameters to the log-likelihood and the scores, a row for each parameter. Infeasible is -inf.
Likelihood = Callable[[Floats], tuple[float, Floats]]

_SETTLED = 1e-7  # the score statistic at which a search stops: 0.0003 standard errors from the optimum
_CLOSE_ENOUGH = 1e-2  # the same for a search that can go no further: a tenth of a standard error
_SAME_HEIGHT = 1e-3  # in log-likelihood, within which a search that converged beats one that did not
_NEAR_HEIGHT, _NEAR_POINT = 0.5, 0.02  # one standard error, and about as much in standardised parameters

_ENOUGH_RISE = 1e-4  # Armijo's rule: the share of the rise that the slope promises, at its usual value
_SHORTER = 0.3  # what is left of a step that did not rise enough
_MOST_TRIALS = 25  # by when a step has shrunk to 1e-13 of itself
_ROUNDING = 1e-13  # the relative gain in log-likelihood that is only noise
_RIDGE = 1e-10  # on the curvature's diagonal, so that a parameter with no effect leaves it invertible
_LEAST_BEND = 0.2  # Powell's share of the expected curvature, below which an update is damped

_NUDGE = 1e-4  # for differences, in standard errors: clear of rounding, yet the likelihood is still quadratic
_FLAT = 1e-8  # an eigenvalue of the information, below which the data say nothing in that direction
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


def best_of(optima: Iterable[Optimum]) -> Optimum:
    return max(optima, key=lambda optimum: optimum.log_likelihood + _SAME_HEIGHT * optimum.converged)


def maximise(
    likelihood: Likelihood,
    start: Floats,
    low: Floats,
    high: Floats,
    most_steps: int = 300,
    known: Optimum | None = None,
) -> Optimum:
    """BFGS on the parameters that are not held at a bound.

    Updates can spoil the curvature. So the search ends only where one fresh from the scores finds no way up.
    A search that comes up close to a `known` optimum is on the same peak, and returns that one.
    """
    low, high = np.array(low, float), np.array(high, float)  # one type of array, so one compilation
    point = np.clip(start, low, high)
    value, scores = likelihood(point)
    if not math.isfinite(value):
        return Optimum(point, -math.inf, False)
    gradient = scores.sum(1)
    curvature = scores @ scores.T
    is_fresh = True
    for _ in range(most_steps):
        step, slope = _ascent(point, gradient, curvature, low, high)
        moved = slope > _SETTLED and _line_search(likelihood, point, value, slope, step, low, high)
        if not moved:
            if is_fresh:
                break
            curvature = scores @ scores.T
            is_fresh = True
            continue
        new_point, value, scores = moved
        if known and _is_just_below(known, new_point, value):
            return known
        new_gradient = scores.sum(1)
        curvature = _updated(curvature, new_point - point, gradient - new_gradient)
        is_fresh = False
        point, gradient = new_point, new_gradient
    else:
        _, slope = _ascent(point, gradient, scores @ scores.T, low, high)
    return Optimum(point, value, bool(slope < _CLOSE_ENOUGH))


def _is_just_below(peak: Optimum, point: Floats, value: float) -> bool:
    is_near_its_height = peak.converged and 0 < peak.log_likelihood - value < _NEAR_HEIGHT
    return is_near_its_height and bool(np.abs(point - peak.point).max() < _NEAR_POINT)


@kernel
def _ascent(
    point: Floats, gradient: Floats, curvature: Floats, low: Floats, high: Floats
) -> tuple[Floats, float]:
    """The Newton step and the slope along it, without the parameters that it would push through a bound.

    Holding one parameter turns the step of the others, so it is solved again until none is blocked.
    """
    held = np.zeros(point.size, np.bool_)
    step = gradient.copy()
    for attempt in range(point.size + 1):
        blocked = False
        for i in range(point.size):
            leaves_below = point[i] <= low[i] and step[i] < 0
            leaves_above = point[i] >= high[i] and step[i] > 0
            if leaves_below or leaves_above:
                held[i] = blocked = True
        if attempt > 0 and not blocked:
            break
        step = _newton_step(curvature, gradient, held)
    return step, (gradient * step).sum()


@kernel
def _newton_step(curvature: Floats, gradient: Floats, held: np.ndarray) -> Floats:
    """Solves curvature @ step = gradient, with a step of zero where `held`.

    By Gaussian elimination, which needs no pivoting on a positive definite matrix.
    """
    size = gradient.size
    matrix = np.zeros((size, size))
    step = np.zeros(size)
    for i in range(size):
        for j in range(size):
            if not (held[i] or held[j]):
                matrix[i, j] = curvature[i, j]
        matrix[i, i] += _RIDGE * matrix[i, i] + _RIDGE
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


def _line_search(
    likelihood: Likelihood,
    point: Floats,
    value: float,
    slope: float,
    step: Floats,
    low: Floats,
    high: Floats,
) -> tuple[Floats, float, Floats] | None:
    """Go along the step as far as the first bound, and back until the likelihood has risen enough."""
    length = 1.0
    for _ in range(_MOST_TRIALS):
        trial, length = _advanced(point, step, length, low, high)
        trial_value, scores = likelihood(trial)
        if trial_value >= value + _ENOUGH_RISE * length * slope:
            return trial, trial_value, scores
        length *= _SHORTER
        if length * slope < _ROUNDING * abs(value):
            break
    return None


@kernel
def _advanced(point: Floats, step: Floats, length: float, low: Floats, high: Floats) -> tuple[Floats, float]:
    """The point this far along the step, or exactly on the first bound in the way, and the length gone."""
    room = np.empty(point.size)
    for i in range(point.size):
        wall = high[i] if step[i] > 0 else low[i]
        room[i] = np.inf if step[i] == 0 else (wall - point[i]) / step[i]
        length = min(length, room[i])
    trial = np.empty(point.size)
    for i in range(point.size):
        wall = high[i] if step[i] > 0 else low[i]
        trial[i] = wall if room[i] <= length else point[i] + length * step[i]
    return trial, length


@kernel
def _updated(curvature: Floats, move: Floats, bend: Floats) -> Floats:
    """The curvature C, corrected to agree with the fall y (`bend`) in the gradient over the move s.

    BFGS gives C + y y' / (s'y) - (Cs)(Cs)' / (s'Cs). Where the likelihood is not concave, s'y is too small
    for that to stay positive definite, so y is first blended with Cs (Powell, 1978).
    """
    size = move.size
    expected = np.zeros(size)  # Cs
    predicted = seen = 0.0  # s'Cs and s'y
    for i in range(size):
        for j in range(size):
            expected[i] += curvature[i, j] * move[j]
        predicted += move[i] * expected[i]
        seen += move[i] * bend[i]
    result = curvature.copy()
    if predicted <= 0:
        return result
    weight = 1.0
    if seen < _LEAST_BEND * predicted:
        weight = (1 - _LEAST_BEND) * predicted / (predicted - seen)
        seen = _LEAST_BEND * predicted
    damped = np.empty(size)
    for i in range(size):
        damped[i] = weight * bend[i] + (1 - weight) * expected[i]
    for i in range(size):
        for j in range(size):
            result[i, j] += damped[i] * damped[j] / seen - expected[i] * expected[j] / predicted
    return result


def covariance_at(likelihood: Likelihood, point: Floats, free: np.ndarray | None = None) -> Floats:
    """The inverse observed information of the `free` parameters, and zero for the others.

    The information comes from central differences of the gradient. The result is all NaN if the point is no
    proper maximum, or the errors are too small to believe.
    """
    moving = np.arange(point.size) if free is None else np.flatnonzero(free)
    failed = np.full((point.size, point.size), np.nan)
    rows = []
    spread = np.sqrt(np.square(likelihood(point)[1]).sum(1))  # about one over each standard error
    for i in moving:
        nudge = np.where(np.arange(point.size) == i, _NUDGE / max(spread[i], 1.0), 0.0)
        below, scores_below = likelihood(point - nudge)
        above, scores_above = likelihood(point + nudge)
        if not math.isfinite(below + above):
            return failed
        rows.append((scores_below.sum(1) - scores_above.sum(1))[moving] / (2 * nudge[i]))
    information = (np.array(rows) + np.array(rows).T) / 2
    is_maximum = np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > _FLAT
    if not is_maximum:
        return failed
    covariance = np.zeros_like(failed)
    covariance[np.ix_(moving, moving)] = np.linalg.inv(information)
    return covariance if believable(np.sqrt(covariance.diagonal()[moving])).all() else failed


def believable(errors: Floats) -> np.ndarray:
    """Which standard errors of standardised parameters did not come from a failed Hessian."""
    return np.isfinite(errors) & (errors > _SMALLEST_ERROR)
