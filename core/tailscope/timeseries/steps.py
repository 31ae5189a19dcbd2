"""The compiled steps of the optimiser. On a handful of parameters, NumPy's overhead outweighs the sums."""

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel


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
