"""Makes the forest's training table: python -m tailscope.thresholds.forest_training

A row holds one simulated sample's features, and the error of a GPD fit at each candidate level.
Student t, normal, lognormal, Fréchet, log-gamma and uniform-then-GPD are left out, to judge the forest on.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from tailscope.checks import Floats
from tailscope.tails import gpd
from tailscope.tails.gpd_likelihood import fit_mle
from tailscope.thresholds.forest import ERRORS, SIZES, TABLE
from tailscope.thresholds.forest_features import candidate_thresholds, excesses_above, features_of

InverseSurvival = Callable[[Floats], Floats]
ROWS = 8000
_SAMPLES_A_ROW = 8  # one sample's errors are mostly luck, so a row averages those of several
_LARGEST_ERROR = 2.0  # one wild fit should not decide a leaf


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def _gpd(rng: np.random.Generator) -> InverseSurvival:
    shape = rng.uniform(-0.5, 1.2)
    return lambda p: gpd.inverse_survival(p, shape, 1.0)


def _burr(rng: np.random.Generator) -> InverseSurvival:
    shape, speed = _log_uniform(rng, 0.08, 1.2), _log_uniform(rng, 0.25, 3)
    return lambda p: (p**-speed - 1) ** (shape / speed)


def _weibull(rng: np.random.Generator) -> InverseSurvival:
    exponent = _log_uniform(rng, 0.35, 5)
    return lambda p: (-np.log(p)) ** (1 / exponent)


def _gamma(rng: np.random.Generator) -> InverseSurvival:
    order = _log_uniform(rng, 0.3, 20)
    return lambda p: special.gammainccinv(order, p)


def _kumaraswamy(rng: np.random.Generator) -> InverseSurvival:
    a, b = _log_uniform(rng, 0.5, 5), _log_uniform(rng, 1.5, 12)
    return lambda p: (1 - p ** (1 / b)) ** (1 / a)


def _generalised_lambda(rng: np.random.Generator) -> InverseSurvival:
    """Two tails, as returns have."""
    upper = rng.uniform(-0.25, 0.6)
    lower = upper + rng.normal(0, 0.1)
    return lambda p: gpd.inverse_survival(p, upper, 1.0) - gpd.inverse_survival(1 - p, lower, 1.0)


def _spliced(rng: np.random.Generator) -> InverseSurvival:
    """A GPD tail on another family's body, with a jump in the density where they meet."""
    body = (_weibull, _burr, _generalised_lambda)[rng.integers(3)](rng)
    share, shape = rng.uniform(0.03, 0.9), rng.uniform(-0.3, 0.9)
    start, next_up = body(share * np.array([1, 0.99]))
    scale = 100 * (next_up - start) * _log_uniform(rng, 0.6, 2.5)
    return lambda p: np.where(p < share, start + gpd.inverse_survival(p / share, shape, scale), body(p))


def _late_tail(rng: np.random.Generator) -> InverseSurvival:
    """A light body that a Pareto tail overtakes by degrees."""
    body = (_weibull, _kumaraswamy)[rng.integers(2)](rng)
    shape, crossing = rng.uniform(0.15, 0.9), _log_uniform(rng, 0.003, 0.3)
    height = body(np.array([crossing]))[0]
    return lambda p: body(p) + height * (p / crossing) ** -shape


# The families that span the most kinds of tail come twice.
_TURNS = (_gpd, _weibull, _gamma, _kumaraswamy, _late_tail, *(_burr, _generalised_lambda, _spliced) * 2)


def _squared_errors(ascending: Floats, inverse_survival: InverseSurvival) -> Floats:
    """For each level: of the log distance from the median to the losses seen once in n and in 10 n."""
    n = ascending.size
    chances = np.array([1, 0.1]) / n
    median = inverse_survival(np.array([0.5]))
    truth = inverse_survival(chances)
    fitted = []
    for threshold in candidate_thresholds(ascending):
        excesses = excesses_above(ascending, threshold)
        fitted.append(threshold + gpd.inverse_survival(chances * n / excesses.size, *fit_mle(excesses)))
    errors = np.log(np.maximum((np.array(fitted) - median) / (truth - median), 1e-9))
    return np.mean(np.minimum(np.abs(errors), _LARGEST_ERROR) ** 2, axis=1)


def training_row(row: int) -> dict[str, float | str]:
    rng = np.random.default_rng(row)
    family = _TURNS[row % len(_TURNS)]
    inverse_survival = family(rng)
    size = round(_log_uniform(rng, *SIZES))
    chances = np.maximum(rng.random((_SAMPLES_A_ROW, size)), 2.0**-54)  # the loss at 0 is infinite
    samples = [np.sort(inverse_survival(drawn)) for drawn in chances]
    errors = np.sqrt(np.mean([_squared_errors(sample, inverse_survival) for sample in samples], axis=0))
    # Against the row's best level, so that light and heavy tails count alike.
    regrets = dict(zip(ERRORS, np.log(errors / errors.min()), strict=True))
    return {"family": family.__name__.lstrip("_"), **features_of(samples[0]), **regrets}


if __name__ == "__main__":
    pd.DataFrame(map(training_row, range(ROWS))).to_csv(TABLE, index=False, float_format="%.2f")
