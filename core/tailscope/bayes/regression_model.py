"""Maximum likelihood for the tail index regression, and the sampling that starts from it."""

import math

import numpy as np

from tailscope.bayes.regression_density import PENALTY_RATE, PENALTY_SHAPE, density
from tailscope.bayes.rounding import without_rounding_noise
from tailscope.checks import Floats
from tailscope.mcmc.chains import ModelData, Schedule
from tailscope.mcmc.nuts import sample_nuts
from tailscope.progress import Progress, no_progress

# The penalty found here only centres the coordinates, so a rough one will do.
_PENALTY_ROUNDS = 4
_FIRST_WEIGHT = 10.0  # a prior spread of about 0.3 for each standardised coefficient
_MOST_STEPS = 100
_SETTLED = 1e-10  # twice the gain in log-likelihood that a Newton step expects
_DIGITS = 8  # of the standardised covariates
_LEAST_SINGULAR_VALUE = 1e-6  # over the largest; well above what rounding to those digits leaves


def log_ratios_over(exceedances: Floats, threshold: float) -> Floats:
    return without_rounding_noise(np.log1p((exceedances - threshold) / threshold))


def _standardise(design: Floats) -> Floats:
    """Rounded, so that a change of units keeps the draws."""
    return np.round((design - design.mean(axis=0)) / design.std(axis=0), _DIGITS)


def sample_terms(
    design: Floats, log_ratios: Floats, prior: str, schedule: Schedule, progress: Progress = no_progress
) -> tuple[dict[str, Floats], np.ndarray]:
    """The draws by name, per original unit, and which of them diverged."""
    size = design.shape[1]
    data = model_data(_standardise(design), log_ratios, prior == "lasso")
    sampled, diverging = sample_nuts(density, data, size + 2, schedule, progress)
    coefficients = sampled[..., :size] / design.std(axis=0)
    intercept = sampled[..., size] - coefficients @ design.mean(axis=0)
    return {
        "coefficients": coefficients,
        "intercept": intercept,
        "penalty": sampled[..., -1].copy(),
    }, diverging


def fit_terms(design: Floats, log_ratios: Floats) -> tuple[Floats, Floats]:
    """The MLE of the intercept and then the coefficients, and the coefficients' standard errors.

    All are NaN unless the data alone can tell every term apart.
    """
    standardised = _standardise(design)
    size = design.shape[1]
    has_too_few = size >= log_ratios.size - 1
    if has_too_few or np.linalg.matrix_rank(standardised, rtol=_LEAST_SINGULAR_VALUE) < size:
        return np.full(size + 1, math.nan), np.full(size, math.nan)
    best, covariance = maximise(standardised, log_ratios)
    coefficients = best[1:] / design.std(axis=0)
    intercept = best[0] - coefficients @ design.mean(axis=0)
    return np.r_[intercept, coefficients], np.sqrt(covariance.diagonal()[1:]) / design.std(axis=0)


def maximise(standardised: Floats, log_ratios: Floats, weight: float = 0.0) -> tuple[Floats, Floats]:
    """The intercept and coefficients under a normal prior of this precision, and their covariance.

    The objective is concave, so Newton's method with halved steps finds its one maximum. With the hazards
    H = log_ratios * exp(X b), the likelihood's slope is X'(1 - H) and its information is X' diag(H) X.
    """
    design = np.column_stack([np.ones(log_ratios.size), standardised])
    weights = np.r_[0.0, np.full(standardised.shape[1], weight)]
    best = np.zeros(design.shape[1])
    best[0] = -math.log(log_ratios.mean())

    def height(at: Floats) -> float:
        with np.errstate(over="ignore"):
            return float(np.sum(design @ at - log_ratios * np.exp(design @ at)) - 0.5 * weights @ at**2)

    for _ in range(_MOST_STEPS):
        hazards = log_ratios * np.exp(design @ best)
        slope = design.T @ (1 - hazards) - weights * best
        covariance = np.linalg.pinv((design.T * hazards) @ design + np.diag(weights), hermitian=True)
        step = covariance @ slope
        if slope @ step < _SETTLED:
            return best + step, covariance
        reached = height(best)
        while not height(best + step) >= reached:
            step /= 2
        best = best + step
    return best, covariance


def model_data(standardised: Floats, log_ratios: Floats, lasso: bool) -> ModelData:
    """Centres the coordinates on the mode under a penalty that a few steps of EM find.

    Given the coefficients, the penalty is gamma, with the mean (shape + power) / (rate + cost). Each round
    puts in their expected squares, and finds the mode again under a normal prior of the same variance.
    """
    size = standardised.shape[1]
    precisions, directions = np.linalg.eigh(standardised.T @ standardised)
    precisions = np.maximum(precisions, 0.0)
    weight = _FIRST_WEIGHT
    for _ in range(_PENALTY_ROUNDS):
        mode, covariance = maximise(standardised, log_ratios, weight)
        pull = (precisions + weight) * (mode[1:] @ directions)
        squares = mode[1:] ** 2 + covariance.diagonal()[1:]
        power, cost = (size, np.sqrt(squares).sum()) if lasso else (size / 2, squares.sum() / 2)
        penalty = (PENALTY_SHAPE + power) / (PENALTY_RATE + cost)
        weight = penalty**2 / 2 if lasso else penalty
    constants = np.array([lasso, mode[0], math.log(penalty)])
    guides = np.ascontiguousarray(np.column_stack([precisions, pull, directions.T]))
    return log_ratios, constants, np.ascontiguousarray((standardised @ directions).T), guides
