"""The No-U-Turn sampler for any model: warm-up windows around compiled transitions.

A model is a compiled function ``density(position, gradient, values, data)``. It returns the log density at
an unconstrained position, and writes the gradient and the parameters that the position stands for. It
should choose coordinates of about unit scale, since chains start within `_START_RADIUS` of zero.

A transition follows Hoffman and Gelman (2014), with Betancourt's (2017) multinomial sampling and U-turn
rule. The tree is built without recursion: each new point goes on a stack, and subtrees of equal depth join
like the carries of a binary counter. Momenta are kept in units of the mass matrix, so they are standard
normal.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numba import types

from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.kernels import vectorised_kernel
from tailscope.mcmc.chains import (
    DONE,
    GENERATOR,
    MODEL_DATA,
    SIGNALS,
    STOP,
    TABLE,
    VECTOR,
    Chain,
    ModelData,
    Schedule,
    Signals,
    compiled_for,
    run_chains,
)
from tailscope.mcmc.diagnostics import MOST_DIVERGENT
from tailscope.progress import Progress, no_progress

_TARGET_ACCEPTANCE = 0.9  # above the usual 0.8: shorter steps cost time, but diverge less near a wall
_CAREFUL_ACCEPTANCE = 0.99
_MOST_DOUBLINGS = 10  # 1,023 steps, as in Stan
_DIVERGENT_ENERGY = 1000.0  # as in Hoffman and Gelman
_MOST_LOG_WEIGHT = 600.0  # keeps a sum of weights finite; it matters only far out, early in warm-up

# Chains start far enough apart for R-hat to mean something. Each failed attempt draws nearer to zero.
_START_RADIUS = 2.0
_START_ATTEMPTS, _START_SHRINK = 50, 0.9
_FIRST_STEP = 0.25  # cautious, for coordinates of unit scale
_STEP_CUT = 0.5  # after a trial that diverged
_OLD_SCALES_WORTH = 5  # draws, which steadies a short window

# The windows of warm-up, in draws. They follow Stan's plan, with two trials added.
_FEWEST_FOR_SCALES = 100  # a shorter warm-up has too few draws to measure a variance
_LONGEST_FIRST, _FIRST_FOR_SCALES, _SHORTEST_SETTLING = 75, 50, 30

# Dual averaging. The delay and the decay are Hoffman and Gelman's t0 and kappa. The gain is half of their
# 1 / gamma, and the anchor twice the last step where theirs is ten times, so the step swings less.
_DELAY, _DECAY, _GAIN, _ANCHOR = 10.0, 0.75, 10.0, 2.0

_NUMBER = types.float64
_DENSITY = _NUMBER(VECTOR, VECTOR, VECTOR, MODEL_DATA)
_STATE = VECTOR, VECTOR, _NUMBER, _NUMBER
_ADVANCE = _NUMBER(
    types.FunctionType(_DENSITY), MODEL_DATA, GENERATOR, *_STATE, TABLE, TABLE, VECTOR, SIGNALS
)

_POSITION, _GRADIENT, _VALUES, _MOMENTUM = range(4)  # the rows of a point
_FIRST, _LAST, _SUM = range(3)  # the momenta that describe a subtree
_BACK, _FRONT, _CANDIDATE, _CURRENT = range(4)  # the points in play


def sample_nuts(
    density: Any, data: ModelData, size: int, schedule: Schedule, progress: Progress = no_progress
) -> Chain:
    """Draws of the model's `size` parameters as (chain, draw, parameter), and which of them diverged.

    If too many diverge, the chains run once more with shorter steps, which is the usual cure.
    """
    kernel = compiled_for(_advance, _ADVANCE)
    density.compile(_DENSITY)

    def run_chain(acceptance: float, rng: np.random.Generator, signals: Signals) -> Chain:
        position = scattered_start(density, data, size, rng)[0]
        scales = np.ones(size)
        step = _FIRST_STEP
        for length, job in [*warmup_windows(schedule.warmup), (schedule.draws, "keep")]:
            positions, values = np.zeros((2, length, size))
            diverging = np.zeros(length)
            target = acceptance if job in ("step", "scales") else 0.0
            step = kernel(
                density, data, rng, position, scales, step, target, positions, values, diverging, signals
            )
            position = positions[-1]
            if job == "scales":
                squares = length * positions.var(axis=0) + _OLD_SCALES_WORTH * scales**2
                scales = np.sqrt(squares / (length + _OLD_SCALES_WORTH))
            elif job == "trial" and diverging.any():
                step *= _STEP_CUT
        return values, diverging > 0

    values, diverging = run_chains(partial(run_chain, _TARGET_ACCEPTANCE), size, schedule, progress)
    if diverging.mean() < MOST_DIVERGENT:
        return values, diverging
    # The progress stays where it is, but is still reported, so that the run can be stopped.
    return run_chains(partial(run_chain, _CAREFUL_ACCEPTANCE), size, schedule, lambda _: progress(1.0))


def scattered_start(
    density: Any, data: ModelData, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A random position at which the density and its gradient are finite, and its values."""
    gradient, values = np.empty(size), np.empty(size)
    for attempt in range(_START_ATTEMPTS):
        position = rng.uniform(-_START_RADIUS, _START_RADIUS, size) * _START_SHRINK**attempt
        if np.isfinite(density(position, gradient, values, data)) and np.isfinite(gradient).all():
            return position, values
    raise InputError("The sampler found no values that both the data and the prior allow. Use a wider prior.")


def warmup_windows(warmup: int) -> list[tuple[int, str]]:
    """Each window's length and job.

    The first finds the posterior. Those that set the "scales" of the diagonal mass matrix double in
    length, and one more settles the "step" size. A "trial" of that step size cuts it if a draw diverges.
    """
    if warmup < _FEWEST_FOR_SCALES:
        return [(warmup, "step")]
    first = min(_LONGEST_FIRST, warmup // 6)
    settling = max(_SHORTEST_SETTLING, warmup // 10)
    trial = warmup // 8
    middle = []
    length, left = _FIRST_FOR_SCALES, warmup - first - settling - 2 * trial
    while left >= 3 * length:  # room for this window and the next, which is twice as long
        middle.append((length, "scales"))
        length, left = 2 * length, left - length
    return [
        (first, "step"),
        *middle,
        (left, "scales"),
        (settling, "step"),
        (trial, "trial"),
        (trial, "trial"),
    ]


@vectorised_kernel
def _advance(
    density: Any,
    data: ModelData,
    rng: np.random.Generator,
    start: Floats,
    scales: Floats,
    step: float,
    target: float,
    positions: Floats,
    values: Floats,
    diverging: Floats,
    signals: Signals,
) -> float:
    """Fill `positions`, `values` and `diverging` with draws, and return the step size to go on with.

    If `target` is above zero, dual averaging steers the step size towards that mean acceptance. After m
    draws, log(step) = anchor - gain * sqrt(m) * (the mean shortfall of acceptance). The step that is kept
    is a running average of those, in which the m-th has the weight m**-decay.
    """
    size = start.size
    points, stack = np.zeros((4, 4, size)), np.zeros((_MOST_DOUBLINGS + 2, 3, size))
    current = points[_CURRENT]
    for i in range(size):
        current[_POSITION, i] = start[i]
    log_density = density(current[_POSITION], current[_GRADIENT], current[_VALUES], data)
    anchor = math.log(_ANCHOR * step)
    averaged = math.log(step)
    shortfall = 0.0
    for draw in range(positions.shape[0]):
        if signals[STOP]:
            break
        log_density, acceptance, diverged = _transition(
            density, data, rng, points, stack, scales, step, log_density
        )
        for i in range(size):
            positions[draw, i], values[draw, i] = current[_POSITION, i], current[_VALUES, i]
        diverging[draw] = diverged
        signals[DONE] += 1
        if target > 0.0:
            count = draw + 1.0
            shortfall += (target - acceptance - shortfall) / (count + _DELAY)
            log_step = anchor - _GAIN * math.sqrt(count) * shortfall
            averaged += (log_step - averaged) * count**-_DECAY
            step = math.exp(log_step)
    return math.exp(averaged)


@vectorised_kernel
def _transition(
    density: Any,
    data: ModelData,
    rng: np.random.Generator,
    points: Floats,
    stack: Floats,
    scales: Floats,
    step: float,
    log_density: float,
) -> tuple[float, float, bool]:
    """Replace the current point. Returns its log density, the mean acceptance and whether it diverged.

    The path doubles, forwards or backwards at random, until it turns back. Each point weighs exp(-error),
    where the error is its energy less that of the start. Within the new half, a point becomes the candidate
    with its share of the weight so far. The candidate is then taken with chance min(1, new weight / old
    weight). A half that diverges or turns back within itself is dropped whole.
    """
    energy = -log_density
    for i in range(scales.size):
        momentum = points[_CURRENT, _MOMENTUM, i] = rng.standard_normal()
        stack[0, _FIRST, i] = stack[0, _LAST, i] = stack[0, _SUM, i] = momentum
        energy += 0.5 * momentum**2
    for end in range(2):
        _copy_point(points, _CURRENT, end)
    weight = 1.0
    accepted = 0.0
    steps = 0
    heading = _FRONT
    for depth in range(_MOST_DOUBLINGS):
        end = _FRONT if rng.random() < 0.5 else _BACK
        if end != heading:  # the path's last momentum must be that of the end which grows
            heading = end
            for i in range(scales.size):
                stack[0, _FIRST, i], stack[0, _LAST, i] = stack[0, _LAST, i], stack[0, _FIRST, i]
        new_weight = 0.0
        candidate_density = log_density
        top = 0
        for count in range(1, (1 << depth) + 1):
            reached, kinetic = _leapfrog(density, data, points[end], scales, step if end == _FRONT else -step)
            error = kinetic - reached - energy
            steps += 1
            if not -math.inf < error < _DIVERGENT_ENERGY:
                return log_density, accepted / steps, True
            own_weight = math.exp(min(-error, _MOST_LOG_WEIGHT))
            accepted += min(own_weight, 1.0)
            new_weight += own_weight
            if rng.random() * new_weight < own_weight:
                _copy_point(points, end, _CANDIDATE)
                candidate_density = reached
            top += 1
            for i in range(scales.size):
                stack[top, _FIRST, i] = stack[top, _LAST, i] = stack[top, _SUM, i] = points[end, _MOMENTUM, i]
            carries = count
            while carries % 2 == 0:
                carries, top = carries // 2, top - 1
                if _join_turns(stack, top):
                    return log_density, accepted / steps, False
        if rng.random() * weight < new_weight:  # favours the newer half, which lies further away
            _copy_point(points, _CANDIDATE, _CURRENT)
            log_density = candidate_density
        weight += new_weight
        if _join_turns(stack, top - 1):
            break
    return log_density, accepted / steps, False


@vectorised_kernel
def _leapfrog(
    density: Any, data: ModelData, point: Floats, scales: Floats, step: float
) -> tuple[float, float]:
    """Move the point one step. Returns its log density and its kinetic energy.

    Half a step of the momentum along the gradient, a whole step of the position, then the other half.
    """
    for i in range(scales.size):
        point[_MOMENTUM, i] += 0.5 * step * scales[i] * point[_GRADIENT, i]
        point[_POSITION, i] += step * scales[i] * point[_MOMENTUM, i]
    log_density = density(point[_POSITION], point[_GRADIENT], point[_VALUES], data)
    kinetic = 0.0
    for i in range(scales.size):
        point[_MOMENTUM, i] += 0.5 * step * scales[i] * point[_GRADIENT, i]
        kinetic += 0.5 * point[_MOMENTUM, i] ** 2
    return log_density, kinetic


@vectorised_kernel
def _join_turns(stack: Floats, older: int) -> bool:
    """Join the subtree above `older` on to it. True if the whole, or a span across the seam, turns back.

    A span turns back when the sum of its momenta points against the momentum at either of its ends. The spans
    across the seam are each subtree with the nearest point of the other. They catch a turn that falls between
    the two.
    """
    newer = older + 1
    whole_start = whole_end = early_start = early_end = late_start = late_end = 0.0
    for i in range(stack.shape[2]):
        start, end = stack[older, _FIRST, i], stack[newer, _LAST, i]
        before_seam, after_seam = stack[older, _LAST, i], stack[newer, _FIRST, i]
        whole = stack[older, _SUM, i] + stack[newer, _SUM, i]
        early, late = stack[older, _SUM, i] + after_seam, stack[newer, _SUM, i] + before_seam
        whole_start += whole * start
        whole_end += whole * end
        early_start += early * start
        early_end += early * after_seam
        late_start += late * before_seam
        late_end += late * end
        stack[older, _SUM, i], stack[older, _LAST, i] = whole, end
    return min(whole_start, whole_end, early_start, early_end, late_start, late_end) <= 0.0


@vectorised_kernel
def _copy_point(points: Floats, source: int, target: int) -> None:
    for row in range(4):
        for i in range(points.shape[2]):
            points[target, row, i] = points[source, row, i]
