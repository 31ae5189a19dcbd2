"""The No-U-Turn sampler for any model: warm-up windows around the compiled transitions.

A model is a compiled function ``density(position, gradient, values, data)``. It returns the log density
at an unconstrained position, and writes the gradient and the parameters that the position stands for.
It should choose coordinates of about unit scale, since chains start within `_START_RADIUS` of zero.
"""

from typing import Any

import numpy as np
from numba import types

from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.mcmc.chains import (
    GENERATOR,
    MODEL_DATA,
    SIGNALS,
    TABLE,
    VECTOR,
    Chain,
    ModelData,
    Schedule,
    Signals,
    compiled_for,
    run_chains,
)
from tailscope.mcmc.trajectory import advance
from tailscope.progress import Progress, no_progress

TARGET_ACCEPTANCE = 0.9
_START_RADIUS = 2.0
_START_ATTEMPTS = 50
_FIRST_STEP = 0.25
_STEP_CUT = 0.5

_NUMBER = types.float64
_DENSITY = _NUMBER(VECTOR, VECTOR, VECTOR, MODEL_DATA)
_STATE = VECTOR, VECTOR, _NUMBER, _NUMBER
_ADVANCE = _NUMBER(
    types.FunctionType(_DENSITY), MODEL_DATA, GENERATOR, *_STATE, TABLE, TABLE, VECTOR, SIGNALS
)


def sample_nuts(
    density: Any, data: ModelData, size: int, schedule: Schedule, progress: Progress = no_progress
) -> Chain:
    """Draws of the model's `size` parameters as (chain, draw, parameter), and which of them diverged."""
    kernel = compiled_for(advance, _ADVANCE)
    density.compile(_DENSITY)

    def run_chain(rng: np.random.Generator, signals: Signals) -> Chain:
        position = scattered_start(density, data, size, rng)[0]
        scales = np.ones(size)
        step = _FIRST_STEP
        for length, job in [*warmup_windows(schedule.warmup), (schedule.draws, "keep")]:
            positions, values = np.zeros((2, length, size))
            diverging = np.zeros(length)
            target = TARGET_ACCEPTANCE if job in ("step", "scales") else 0.0
            step = kernel(
                density, data, rng, position, scales, step, target, positions, values, diverging, signals
            )
            position = positions[-1]
            if job == "scales":  # the old scales count as five draws, which steadies a short window
                scales = np.sqrt((length * positions.var(axis=0) + 5 * scales**2) / (length + 5))
            elif job == "trial" and diverging.any():
                step *= _STEP_CUT
        return values, diverging > 0

    return run_chains(run_chain, size, schedule, progress)


def scattered_start(
    density: Any, data: ModelData, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A random position at which the density and its gradient are finite, and its values."""
    gradient, values = np.empty(size), np.empty(size)
    for attempt in range(_START_ATTEMPTS):
        position = rng.uniform(-_START_RADIUS, _START_RADIUS, size) * 0.9**attempt
        if np.isfinite(density(position, gradient, values, data)) and np.isfinite(gradient).all():
            return position, values
    raise InputError("The sampler found no values that both the data and the prior allow. Use a wider prior.")


def warmup_windows(warmup: int) -> list[tuple[int, str]]:
    """Each window's length and job.

    The first finds the posterior. Those that set the "scales" of the diagonal mass matrix double in
    length, and one more settles the "step" size. A "trial" of that step size cuts it if a draw diverges.
    """
    if warmup < 100:
        return [(warmup, "step")]
    first = min(75, warmup // 6)
    settling = max(30, warmup // 10)
    trial = warmup // 8
    middle = []
    length, left = 50, warmup - first - settling - 2 * trial
    while left >= 3 * length:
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
