"""Prepares groups of excesses for the samplers, and returns their draws in the caller's units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray

from tailscope.bayes.gpd_density import END, LARGEST, START, density, likelihood_and_slopes, log_likelihood
from tailscope.bayes.priors import Prior
from tailscope.bayes.rounding import without_rounding_noise
from tailscope.checks import Floats, check_choice
from tailscope.mcmc.chains import ModelData, Schedule
from tailscope.mcmc.gibbs import MEAN, SD, sample_gibbs
from tailscope.mcmc.nuts import sample_nuts
from tailscope.progress import Progress
from tailscope.tails.gpd_likelihood import fit_mle

SAMPLERS = ("nuts", "gibbs")
_SCORING_ROUNDS = 12
_LEAST_SPREAD = 0.05


@dataclass(frozen=True, eq=False)
class GpdModel:
    """Groups whose parameters come from a population that is learnt, or each from the prior on its own."""

    data: ModelData
    unit: float  # the median excess
    prior: Prior
    learns_population: bool

    @property
    def size(self) -> int:
        return 2 * (len(self.data[2]) + 2)

    def sample(
        self, sampler: str, schedule: Schedule, progress: Progress
    ) -> tuple[dict[str, Floats], NDArray[np.bool_]]:
        check_choice(sampler, "sampler", SAMPLERS)
        if sampler == "nuts":
            values, diverging = sample_nuts(density, self.data, self.size, schedule, progress)
        else:
            model = self.data[3][:, :3].copy(), self.prior.table(), self.learns_population
            values, diverging = sample_gibbs(
                log_likelihood, self.data, self._start, *model, schedule, progress
            )
        shapes, log_scales = np.split(values, 2, axis=-1)
        draws = {"shape": shapes[..., :-2].copy(), "scale": self.unit * np.exp(log_scales[..., :-2])}
        if self.learns_population:
            draws["shape_mean"], draws["shape_spread"] = shapes[..., -2].copy(), shapes[..., -1].copy()
            draws["log_scale_mean"] = log_scales[..., -2] + np.log(self.unit)
            draws["log_scale_spread"] = log_scales[..., -1].copy()
        return draws, diverging

    def _start(self, rng: np.random.Generator) -> Floats:
        """A scattered state inside the support."""
        values = np.empty(self.size)
        density(rng.uniform(-2, 2, self.size), np.empty(self.size), values, self.data)
        return values.reshape(2, -1)


def gpd_model(excesses: Sequence[Floats], prior: Prior, *, learns_population: bool) -> GpdModel:
    """The model of these groups of excesses. A group may be empty."""
    counts, together = np.array([part.size for part in excesses]), np.concatenate(excesses)
    unit, groups = float(np.median(together)), np.empty((counts.size, 3))
    largest = np.array([part.max(initial=0.0) for part in excesses])
    groups[:, START], groups[:, END] = counts.cumsum() - counts, counts.cumsum()
    groups[:, LARGEST] = without_rounding_noise(largest / unit) * (1 + 1e-7)  # never short of the true one
    relative = without_rounding_noise(together / largest.repeat(counts))
    bare = relative, np.empty(0), groups, np.empty((0, 0))
    guides, spreads = _guides(bare, counts, prior.table(), learns_population)
    priors = np.column_stack([prior.table(), spreads * learns_population]).ravel()
    return GpdModel((relative, priors, groups, guides), unit, prior, learns_population)


def _guides(
    data: ModelData, counts: NDArray[np.int64], priors: Floats, learns_population: bool
) -> tuple[Floats, Floats]:
    """A normal approximation to each likelihood near the posterior mode, and rough spreads.

    Fisher scoring finds the modes, while steps of EM find the population. Neither need be exact.
    """
    modes = _first_guesses(data)
    means, spreads = priors[:, MEAN], priors[:, SD]
    if learns_population:
        means, spreads = np.median(modes[counts > 0], axis=0), np.array([0.3, 2.0])
    for round in range(_SCORING_ROUNDS):
        information = _information(modes[:, 0], counts)
        covariance = np.linalg.inv(information + np.diag(spreads**-2.0))
        if learns_population and round % 3 == 2:
            means = modes.mean(axis=0)
            unsure = covariance.diagonal(axis1=1, axis2=2).mean(axis=0)
            spreads = np.maximum(np.sqrt(modes.var(axis=0) + unsure), _LEAST_SPREAD)
        _climb(modes, covariance, means.copy(), spreads.copy(), data)
    # At a mode the likelihood's slope balances the prior's, which is the steadier of the two near a wall.
    pull = np.einsum("gij,gj->gi", information, modes) + (modes - means) / spreads**2 * (counts > 0)[:, None]
    columns = [information[:, 0, 0], information[:, 0, 1], information[:, 1, 1], *pull.T]
    for own, other in (0, 1), (1, 0):
        tilt = information[:, 0, 1] / np.maximum(information[:, other, other], 1e-300)
        columns += [
            information[:, own, own] - tilt * information[:, 0, 1],
            pull[:, own] - tilt * pull[:, other],
        ]
    return np.column_stack(columns), spreads


def _first_guesses(data: ModelData) -> Floats:
    """Shape and log scale: the MLE, moved off the wall, or an exponential tail for a small group."""
    guesses = np.zeros((len(data[2]), 2))
    for guess, (start, end, largest) in zip(guesses, data[2], strict=True):
        own = data[0][int(start) : int(end)] * largest
        if own.size:
            shape, scale = fit_mle(own) if own.size >= 20 else (0.0, own.mean())
            guess[:] = max(shape, 1 / own.size - 1), np.log(scale)
    return guesses


def _information(shapes: Floats, counts: NDArray[np.int64]) -> Floats:
    """Fisher information of (shape, log scale) in each group.

    It is infinite from a shape of -1/2 down, where the likelihood becomes a ridge along the wall. So the
    shape's precision is capped there, and the shape follows the log scale as the wall does.
    """
    regular = np.maximum(shapes, -0.5 + 0.5 / np.sqrt(counts + 1.0))
    shape_shape = 2 / ((1 + regular) * (1 + 2 * regular))
    tilt = np.maximum(0.5, -shapes)
    scale_scale = 0.5 / (1 + np.maximum(shapes, -0.9)) + tilt**2 * shape_shape
    return (counts * np.array([[shape_shape, tilt * shape_shape], [tilt * shape_shape, scale_scale]])).T


@njit(cache=True, nogil=True, error_model="numpy")
def _climb(modes: Floats, covariance: Floats, means: Floats, spreads: Floats, data: ModelData) -> None:
    """One scoring step for each group, halved until it raises the posterior density."""
    for group in range(modes.shape[0]):
        height, shape_step, scale_step = -np.inf, 0.0, 0.0
        for attempt in range(20):
            shape, log_scale = modes[group, 0] + shape_step, modes[group, 1] + scale_step
            fit, by_shape, by_scale = likelihood_and_slopes(group, shape, log_scale, data)
            shape_score, scale_score = (shape - means[0]) / spreads[0], (log_scale - means[1]) / spreads[1]
            reached = fit - 0.5 * (shape_score**2 + scale_score**2)
            if attempt == 0:
                height = reached
                by_shape, by_scale = by_shape - shape_score / spreads[0], by_scale - scale_score / spreads[1]
                shape_step = covariance[group, 0, 0] * by_shape + covariance[group, 0, 1] * by_scale
                scale_step = covariance[group, 1, 0] * by_shape + covariance[group, 1, 1] * by_scale
            elif reached >= height:
                modes[group, 0], modes[group, 1] = shape, log_scale
                break
            else:
                shape_step, scale_step = 0.5 * shape_step, 0.5 * scale_step
