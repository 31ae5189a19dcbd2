"""Simulated samples, each with the true values behind it.

The keys of `Sample.true_values`:

- one series: "shape", "var_99", and "family:NAME" for the family's parameter
- where the tail is exactly a GPD: "threshold", with the "scale" there and the "rate" of exceeding it
- groups: "threshold", and "shape:LABEL" and "scale:LABEL" for each group
- regression: "coefficient:NAME" for each covariate, and "intercept"
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tailscope.checks import Floats
from tailscope.studies.families import FAMILIES, SPLICED_SHARE
from tailscope.tails import gpd
from tailscope.tails.gpd_fit import GpdFit

LOSS, GROUP = "loss", "group"
EQD_CASES = {1: (1200, 0.1), 2: (480, 0.1), 3: (2400, -0.05)}  # size and shape of "uniform_gpd"
GROUP_DESIGNS = {"twenty_groups": "20 similar groups", "three_groups": "3 distinct groups"}
SCENARIOS = {
    "A": (0.2, 0, 0.8, 0, 0, -0.1, 0, 0, -0.4),
    "B": (0.1, 0.5, 0, 0, -0.9, -0.5, 0, 0.4, 0),
    "C": (0, 0, -0.8, 0.2, 0.9, 0, 0, 0.4, 0),
}
_F_NUMERATOR_DF = 4  # the tail index depends on the denominator's alone
_LARGEST_LOG = 690.0  # a tail index near zero can pass the largest float


@dataclass(frozen=True, eq=False)
class Sample:
    table: pd.DataFrame  # "loss", then "group" or the covariates
    true_values: dict[str, float]
    unlisted: int = 0  # further observations, below the threshold

    @property
    def size(self) -> int:
        return len(self.table) + self.unlisted

    @cached_property
    def losses(self) -> Floats:
        return self.table[LOSS].to_numpy()


def family_sample(rng: np.random.Generator, name: str, size: int, parameter: float | None = None) -> Sample:
    family = FAMILIES[name]
    parameter = family.default if parameter is None else parameter
    chances = open_uniform(rng, size)
    if name == "uniform_gpd":  # the published cases fix the count in each part
        in_tail = rng.permutation(size) < round(SPLICED_SHARE * size)
        chances = np.where(in_tail, SPLICED_SHARE * chances, 1 - (1 - SPLICED_SHARE) * chances)
    truth = {
        f"family:{name}": parameter,
        "shape": family.shape(parameter),
        "var_99": float(family.inverse_survival(np.array(0.01), parameter)),
    }
    if family.exact_tail:
        truth.update(zip(("threshold", "scale", "rate"), family.exact_tail(parameter), strict=True))
    return Sample(pd.DataFrame({LOSS: family.inverse_survival(chances, parameter)}), truth)


def grouped_sample(rng: np.random.Generator, design: str, size: int) -> Sample:
    """`size` excesses over zero for each group."""
    if design == "three_groups":
        shapes, scales = np.array([0.1, 0.2, 0.3]), np.array([1.0, 1.2, 2.0])
    else:
        shapes = rng.normal(0.25, 0.08, 20)
        scales = np.exp(rng.normal(0, 0.4, 20))
    labels = [f"G{j + 1:02}" for j in range(shapes.size)]
    losses = gpd.simulate(rng, shapes[:, None], scales[:, None], (shapes.size, size))
    truth = {"threshold": 0.0}
    for label, shape, scale in zip(labels, shapes, scales, strict=True):
        truth |= {f"shape:{label}": float(shape), f"scale:{label}": float(scale)}
    return Sample(pd.DataFrame({LOSS: losses.ravel(), GROUP: np.repeat(labels, size)}), truth)


def regression_sample(rng: np.random.Generator, scenario: str, size: int) -> Sample:
    """A Pareto (A), Burr (B) or F (C) response whose tail index follows nine standard normal covariates.

    With a = exp(x . coefficients), A has the survival y**-a. B has (1 + y**a)**-2, whose index is 2 a, so its
    intercept is log(2). C has 2 a degrees of freedom in its denominator.
    """
    coefficients = np.array(SCENARIOS[scenario], dtype=float)
    covariates = rng.standard_normal((size, coefficients.size))
    index = np.exp(covariates @ coefficients)
    hazard = rng.standard_exponential(size)
    if scenario == "A":
        logs = hazard / index
    elif scenario == "B":
        logs = np.log(np.expm1(hazard / 2)) / index
    else:  # a gamma of tiny shape a underflows, so it is drawn as Gamma(a + 1) * uniform**(1 / a), in logs
        denominator = np.log(rng.standard_gamma(index + 1) / index) - hazard / index
        logs = np.log(rng.chisquare(_F_NUMERATOR_DF, size) / _F_NUMERATOR_DF) - denominator
    table = pd.DataFrame(covariates, columns=[f"x{j + 1}" for j in range(coefficients.size)])
    truth = {f"coefficient:{name}": float(value) for name, value in zip(table, coefficients, strict=True)}
    table.insert(0, LOSS, np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG)))
    return Sample(table, {**truth, "intercept": math.log(2) if scenario == "B" else 0.0})


def fitted_sample(rng: np.random.Generator, fit: GpdFit, size: int) -> Sample:
    """Only the exceedances among `size` independent observations from a fitted tail."""
    losses = fit.threshold + gpd.simulate(rng, fit.shape, fit.scale, rng.binomial(size, fit.rate))
    truth = {"shape": fit.shape, "threshold": fit.threshold, "scale": fit.scale, "rate": fit.rate}
    if fit.covers(0.99):
        truth["var_99"] = fit.value_at_risk(0.99)
    return Sample(pd.DataFrame({LOSS: losses}), truth, size - losses.size)


def with_body(rng: np.random.Generator, exceedances: Sample, losses: Floats) -> Sample:
    """Fill out a `fitted_sample` with draws from the `losses` at or below its threshold."""
    body = losses[losses <= exceedances.true_values["threshold"]]
    whole = np.r_[exceedances.losses, rng.choice(body, exceedances.unlisted if body.size else 0)]
    return Sample(pd.DataFrame({LOSS: rng.permutation(whole)}), exceedances.true_values)


def open_uniform(rng: np.random.Generator, size: int) -> Floats:
    """Never 0, whose quantile is infinite."""
    return np.maximum(rng.random(size), 2.0**-54)
