"""Metropolis-Hastings within Gibbs, for groups that each draw two parameters from normal populations.

A model is a compiled function ``log_likelihood(group, first, second, data)``, which is minus infinity
outside its support. The state is a table with a row for each of the two parameters: its value in each
group, then the population's mean and spread.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import types

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.mcmc.chains import (
    DONE,
    GENERATOR,
    MODEL_DATA,
    SIGNALS,
    STOP,
    TABLE,
    Chain,
    ModelData,
    Schedule,
    Signals,
    compiled_for,
    run_chains,
)
from tailscope.progress import Progress, no_progress

# A table of priors has a row for each parameter: the normal prior of the population's mean, then the
# prior of its spread. That is half-normal, or inverse-gamma on the variance if GAMMA_SHAPE is above zero.
MEAN, SD, SPREAD_SCALE, GAMMA_SHAPE = range(4)

# Rules of thumb, which trade the time for a draw against its likeness to the last.
_SWEEPS_PER_DRAW = 3
_GROUP_UPDATES_PER_SWEEP = 4
_SPREAD_WALKS = 4
# A random walk on a normal does best with steps of 2.4 / sqrt(dimensions) standard deviations. It then
# accepts 35% in two dimensions and 44% in one (Gelman, Roberts and Gilks, 1996).
_WALK_ACCEPTANCE, _JOINT_ACCEPTANCE = 0.35, 0.44
_FIRST_WALK_STEP = 1.7
_SPREAD_STEP = 1.7  # over sqrt(groups), since a log spread has the standard error 1 / sqrt(2 * groups)
_FIRST_JOINT_STEP = 0.1  # a guess, which warm-up corrects
_FIRST_GAIN = 0.5  # of the log steps' adaptation; it falls as 1 / sqrt(draws), so that they settle


@kernel
def spread_log_prior(spread: float, scale: float, gamma_shape: float) -> tuple[float, float]:
    """The log prior density of log(spread), up to a constant, and its slope.

    Both forms include the Jacobian of the logarithm. The first is for an inverse-gamma variance, and the
    second for a half-normal spread.
    """
    if gamma_shape > 0.0:
        pull = scale / spread**2
        return -2.0 * gamma_shape * math.log(spread) - pull, 2.0 * (pull - gamma_shape)
    square = (spread / scale) ** 2
    return math.log(spread) - 0.5 * square, 1.0 - square


@kernel
def _accepts(rng: np.random.Generator, log_ratio: float) -> bool:
    return math.log(rng.random()) < log_ratio


@kernel
def _update_groups(
    log_likelihood: Any,
    data: ModelData,
    rng: np.random.Generator,
    state: Floats,
    fits: Floats,
    information: Floats,
    steps: Floats,
    gain: float,
) -> None:
    """The mixture proposal: a random walk half of the time, and a draw from the population otherwise.

    a and b are a group's two parameters, and `fits` holds each group's current log-likelihood. The walk moves
    b by its marginal spread, and then a by its spread given b, along the `slope` of their ridge.
    """
    mean_a, spread_a, mean_b, spread_b = state[0, -2], state[0, -1], state[1, -2], state[1, -1]
    for group in range(fits.size):
        # The walk follows the group's approximate conditional posterior, which involves no current value.
        precision_a = information[group, 0] + 1.0 / spread_a**2
        slope = information[group, 1] / precision_a
        precision_b = information[group, 2] + 1.0 / spread_b**2 - slope * information[group, 1]
        for _ in range(_GROUP_UPDATES_PER_SWEEP):
            old_a = state[0, group]
            old_b = state[1, group]
            walks = rng.random() < 0.5
            noise_a, noise_b = rng.standard_normal(), rng.standard_normal()
            if walks:
                b = old_b + steps[group] * noise_b / math.sqrt(precision_b)
                a = old_a + steps[group] * noise_a / math.sqrt(precision_a) - slope * (b - old_b)
                prior_ratio = 0.5 * (old_a - a) * (old_a + a - 2.0 * mean_a) / spread_a**2
                prior_ratio += 0.5 * (old_b - b) * (old_b + b - 2.0 * mean_b) / spread_b**2
            else:  # the prior cancels against the proposal, which leaves the likelihood ratio alone
                a = mean_a + spread_a * noise_a
                b = mean_b + spread_b * noise_b
                prior_ratio = 0.0
            fit = log_likelihood(group, a, b, data)
            accepted = _accepts(rng, fit - fits[group] + prior_ratio)
            if accepted:
                state[0, group], state[1, group], fits[group] = a, b, fit
            if walks and gain > 0.0:
                steps[group] *= math.exp(gain * (accepted - _WALK_ACCEPTANCE))


@kernel
def _update_population(rng: np.random.Generator, row: Floats, prior: Floats) -> None:
    """The mean is conjugate, and so is an inverse-gamma variance. A half-normal spread takes short walks.

    With J groups, whose squared distances from the mean add up to S:

    - the mean is normal, with the precision 1 / sd**2 + J / spread**2
    - the variance is inverse-gamma, with the shape gamma_shape + J / 2 and the scale `scale + S / 2`
    - or else log(spread) has the log density
      (1 - J) log(spread) - S / (2 spread**2) - spread**2 / (2 scale**2)
    """
    count = row.size - 2
    total = 0.0
    squares = 0.0
    for group in range(count):
        total += row[group]
    precision = 1.0 / prior[SD] ** 2 + count / row[-1] ** 2
    centre = (prior[MEAN] / prior[SD] ** 2 + total / row[-1] ** 2) / precision
    row[-2] = centre + rng.standard_normal() / math.sqrt(precision)
    for group in range(count):
        squares += (row[group] - row[-2]) ** 2
    if prior[GAMMA_SHAPE] > 0.0:
        gamma = rng.standard_gamma(prior[GAMMA_SHAPE] + 0.5 * count)
        row[-1] = math.sqrt((prior[SPREAD_SCALE] + 0.5 * squares) / gamma)
        return
    for _ in range(_SPREAD_WALKS):
        old, move = row[-1], _SPREAD_STEP * rng.standard_normal() / math.sqrt(count)
        new = old * math.exp(move)
        log_ratio = (1 - count) * move + 0.5 * squares * (1.0 / old**2 - 1.0 / new**2)
        if _accepts(rng, log_ratio + 0.5 * (old**2 - new**2) / prior[SPREAD_SCALE] ** 2):
            row[-1] = new


@kernel
def _move_together(
    log_likelihood: Any,
    data: ModelData,
    rng: np.random.Generator,
    state: Floats,
    fits: Floats,
    prior: Floats,
    which: int,
    shift: float,
    stretch: float,
) -> bool:
    """Shift and stretch a population along with its groups.

    A small spread pins the groups to their mean and the mean to its groups. This move is the non-centred
    step of Yu and Meng's (2011) interweaving, and frees them. The groups keep their standard scores, so only
    the likelihood and the population's prior enter the ratio.
    """
    mean, spread = state[which, -2], state[which, -1]
    log_ratio = -shift * (mean + 0.5 * shift - prior[MEAN]) / prior[SD] ** 2
    log_ratio += spread_log_prior(spread * stretch, prior[SPREAD_SCALE], prior[GAMMA_SHAPE])[0]
    log_ratio -= spread_log_prior(spread, prior[SPREAD_SCALE], prior[GAMMA_SHAPE])[0]
    moved, new_fits = np.empty(fits.size), np.empty(fits.size)
    for group in range(fits.size):
        moved[group] = mean + shift + stretch * (state[which, group] - mean)
        a, b = (moved[group], state[1, group]) if which == 0 else (state[0, group], moved[group])
        new_fits[group] = log_likelihood(group, a, b, data)
        log_ratio += new_fits[group] - fits[group]
    if not _accepts(rng, log_ratio):
        return False
    for group in range(fits.size):
        state[which, group], fits[group] = moved[group], new_fits[group]
    state[which, -2], state[which, -1] = mean + shift, spread * stretch
    return True


@kernel
def _run(
    log_likelihood: Any,
    data: ModelData,
    rng: np.random.Generator,
    state: Floats,
    information: Floats,
    priors: Floats,
    learns_population: bool,
    warmup: int,
    values: Floats,
    signals: Signals,
) -> None:
    """Fill `values` with one chain. The four joint moves are a stretch and a shift of each population."""
    count = information.shape[0]
    fits = np.empty(count)
    steps = np.empty(count)
    joint_steps = np.empty(4)
    for group in range(count):
        fits[group] = log_likelihood(group, state[0, group], state[1, group], data)
        steps[group] = _FIRST_WALK_STEP
    joint_steps[:] = _FIRST_JOINT_STEP
    for draw in range(-warmup, values.shape[0]):
        if signals[STOP]:
            break
        gain = _FIRST_GAIN / math.sqrt(draw + warmup + 1.0) if draw < 0 else 0.0  # adapts only in warm-up
        for _ in range(_SWEEPS_PER_DRAW):
            _update_groups(log_likelihood, data, rng, state, fits, information, steps, gain)
            for move in range(4 if learns_population else 0):
                which, size = move // 2, joint_steps[move] * rng.standard_normal()
                _update_population(rng, state[which], priors[which])
                shift, stretch = (size, 1.0) if move % 2 else (0.0, math.exp(size))
                moved = _move_together(
                    log_likelihood, data, rng, state, fits, priors[which], which, shift, stretch
                )
                joint_steps[move] *= math.exp(gain * (moved - _JOINT_ACCEPTANCE))
        if draw >= 0:
            for i in range(count + 2):
                values[draw, i], values[draw, count + 2 + i] = state[0, i], state[1, i]
        signals[DONE] += 1


_LIKELIHOOD = types.float64(types.int64, types.float64, types.float64, MODEL_DATA)
_MODEL = types.FunctionType(_LIKELIHOOD), MODEL_DATA
_RUN = types.void(*_MODEL, GENERATOR, TABLE, TABLE, TABLE, types.boolean, types.int64, TABLE, SIGNALS)


@dataclass(frozen=True, eq=False)
class GibbsModel:
    log_likelihood: Any
    data: ModelData
    information: Floats  # each group's rough Fisher information (first, cross, second), to shape the walk
    priors: Floats
    learns_population: bool  # if not, the means and spreads stay as they start


def sample_gibbs(
    model: GibbsModel,
    start: Callable[[np.random.Generator], Floats],
    schedule: Schedule,
    progress: Progress = no_progress,
) -> Chain:
    """Draws of the flattened state as (chain, draw, parameter). `start` gives a chain's first state."""
    sweep = compiled_for(_run, _RUN)
    model.log_likelihood.compile(_LIKELIHOOD)
    size = 2 * (len(model.information) + 2)

    def run_chain(rng: np.random.Generator, signals: Signals) -> Chain:
        values = np.zeros((schedule.draws, size))
        settings = model.information, model.priors, model.learns_population, schedule.warmup
        sweep(model.log_likelihood, model.data, rng, start(rng), *settings, values, signals)
        return values, np.zeros(schedule.draws, dtype=bool)

    return run_chains(run_chain, size, schedule, progress)
