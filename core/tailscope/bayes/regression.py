"""Bayesian tail index regression: which conditions make the tail heavier.

Above a threshold u > 0, log(loss / u) is exponential with rate exp(intercept + x . coefficients). That rate
is the tail index, and the shape is one over it, so a positive coefficient means a lighter tail.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.bayes.design import Covariate, as_table, describe, design_row
from tailscope.bayes.regression_density import density
from tailscope.bayes.regression_model import maximise, model_data
from tailscope.bayes.rounding import without_rounding_noise
from tailscope.bayes.tail_draws import TailDraws, ends_in_ties, estimate
from tailscope.checks import Floats, as_floats, check_choice, check_number
from tailscope.errors import InputError
from tailscope.mcmc.chains import Schedule
from tailscope.mcmc.nuts import sample_nuts
from tailscope.mcmc.posterior import Posterior
from tailscope.progress import Progress, no_progress
from tailscope.tails.gpd_fit import FEW_EXCEEDANCES, MIN_EXCEEDANCES, excesses_over

PRIORS = ("lasso", "ridge")
MOST_TERMS = 500
_COLLINEAR = 0.01  # the share of a term's variance that the others leave unexplained
_EXCEEDANCES_PER_TERM = 5


@dataclass(frozen=True, eq=False)
class TailRegression(Posterior):
    """The result of `sample_tail_regression`. Coefficients are per original unit, in the order of `names`."""

    prior: str
    threshold: float
    covariates: tuple[Covariate, ...]
    design: Floats = field(repr=False)  # (exceedance, term)
    log_ratios: Floats = field(repr=False)  # log(loss / threshold)
    n_left_out: int  # exceedances with a missing covariate
    mle_intercept: float  # these three are NaN unless the data alone can tell every term apart
    mle: Floats = field(repr=False)
    mle_se: Floats = field(repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(term for covariate in self.covariates for term in covariate.terms)

    @property
    def n_exceedances(self) -> int:
        return self.log_ratios.size

    def table(self, probability: float = 0.95) -> pd.DataFrame:
        """Each coefficient's median and highest-density interval, beside its MLE.

        `step` is a usual change in the term: one standard deviation, or 1 for a category or a yes or no.
        """
        draws = self.draws["coefficients"].reshape(-1, len(self.names))
        rows = [vars(estimate(column, probability)) for column in draws.T]
        table = pd.DataFrame(rows, pd.Index(self.names, name="term")).rename(columns={"value": "coefficient"})
        is_switch = np.isin(self.design, (0, 1)).all(axis=0)
        return table.assign(
            probability_heavier=(draws < 0).mean(axis=0),
            mle=self.mle,
            mle_se=self.mle_se,
            step=np.where(is_switch, 1.0, self.design.std(axis=0)),
        )

    def tail_index(self, conditions: Mapping[str, Any] | None = None) -> Floats:
        """Draws as (chain, draw). A covariate that is not named takes its median or commonest value."""
        terms = design_row(self.covariates, conditions or {})
        return np.exp(np.clip(self.draws["intercept"] + self.draws["coefficients"] @ terms, -300, 300))

    def tail(self, conditions: Mapping[str, Any] | None = None) -> TailDraws:
        """The tail under these conditions, of losses that exceed the threshold: its rate is 1."""
        shapes = 1 / self.tail_index(conditions).ravel()
        return TailDraws(self.threshold, 1.0, shapes, shapes * self.threshold, np.ones(shapes.size))

    def quantile_residuals(self) -> Floats:
        """One for each exceedance, at the posterior mean. They are standard normal if the model holds."""
        from scipy.special import ndtri_exp

        return -ndtri_exp(-self.log_ratios * self.fitted_tail_indices())

    def fitted_tail_indices(self) -> Floats:
        """One for each exceedance, at the posterior mean."""
        coefficients = self.draws["coefficients"].mean(axis=(0, 1))
        return np.exp(self.draws["intercept"].mean() + self.design @ coefficients)

    def _axis(self) -> tuple[str, Sequence[Any]]:
        return "covariate", self.names

    def _model_warnings(self) -> tuple[str, ...]:
        found, count, terms = [], self.n_exceedances, len(self.names)
        if self.n_left_out:
            found.append(
                f"{self.n_left_out:,} of the {count + self.n_left_out:,} exceedances were left out because a "
                "covariate is missing. Leave that covariate out to use them."
            )
        if count < max(FEW_EXCEEDANCES, _EXCEEDANCES_PER_TERM * terms):
            found.append(
                f"{count:,} exceedances are few for {terms:,} coefficient{'s' * (terms > 1)}, so the prior "
                "decides much of the answer. Use fewer covariates or a lower threshold."
            )
        if terms < count - 1 and (alike := self._collinear()):
            named = ", ".join(alike[:4]) + f" and {len(alike) - 4} more" * (len(alike) > 4)
            found.append(
                f"These covariates are collinear: {named}. The data show their joint effect, and only the "
                "prior shares it out. Leave one of them out."
            )
        if ends_in_ties(np.sort(self.log_ratios)):
            found.append(
                "Many of the largest losses are equal. If they were capped, the tail is understated."
            )
        return tuple(found)

    def _collinear(self) -> list[str]:
        correlations = np.atleast_2d(np.corrcoef(self.design, rowvar=False))
        inflation = np.linalg.inv(correlations + 1e-9 * np.eye(len(correlations))).diagonal()
        return [self.names[at] for at in np.flatnonzero(inflation > 1 / _COLLINEAR)]


def sample_tail_regression(
    losses: ArrayLike,
    covariates: Any,
    threshold: float,
    prior: str = "lasso",
    seed: int = 0,
    *,
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 1000,
    progress: Progress = no_progress,
) -> TailRegression:
    """Regress the log tail index on covariates by NUTS, under a "lasso" or "ridge" prior.

    `covariates` has a row for each loss, matched by position. A column of text is categorical, and gets a
    coefficient for each level but the commonest. Exceedances with a missing covariate are left out.
    """
    check_choice(prior, "prior", PRIORS)
    schedule, values = Schedule(chains, draws, warmup, seed), as_floats(losses)
    table = exceedance_rows(values, covariates, threshold)
    complete = _complete_rows(table)
    described = tuple(describe(column) for _, column in complete.items())
    design = np.hstack([covariate.columns(complete[covariate.name]) for covariate in described])
    size = design.shape[1]
    if size > MOST_TERMS:
        raise InputError(
            f"The covariates need {size:,} coefficients, and the most is {MOST_TERMS}. Use fewer."
        )
    log_ratios = without_rounding_noise(np.log1p((values[complete.index] - threshold) / threshold))
    centres, widths = design.mean(axis=0), design.std(axis=0)
    standardised = np.round((design - centres) / widths, 8)  # so that a change of units keeps the draws

    data = model_data(standardised, log_ratios, prior == "lasso")
    sampled, diverging = sample_nuts(density, data, size + 2, schedule, progress)
    coefficients = sampled[..., :size] / widths
    mle, errors = np.full((2, size + 1), math.nan)
    if size < log_ratios.size - 1 and np.linalg.matrix_rank(standardised, rtol=1e-6) == size:
        mle, covariance = maximise(standardised, log_ratios)
        errors = np.sqrt(covariance.diagonal())
    return TailRegression(
        draws={
            "coefficients": coefficients,
            "intercept": sampled[..., size] - coefficients @ centres,
            "penalty": sampled[..., size + 1].copy(),
        },
        diverging=diverging,
        sampler="nuts",
        warmup=schedule.warmup,
        seed=schedule.seed,
        prior=prior,
        threshold=float(threshold),
        covariates=described,
        design=design,
        log_ratios=log_ratios,
        n_left_out=len(table) - len(complete),
        mle_intercept=float(mle[0] - mle[1:] / widths @ centres),
        mle=mle[1:] / widths,
        mle_se=errors[1:] / widths,
    )


def exceedance_rows(losses: Floats, covariates: Any, threshold: float) -> pd.DataFrame:
    """The covariates of the exceedances, labelled by position."""
    if check_number(threshold, "threshold") <= 0:
        raise InputError(
            f"The regression works on log(loss / threshold), so the threshold must be above zero, not "
            f"{threshold:.6g}. Raise the threshold."
        )
    excesses_over(losses, threshold)
    return as_table(covariates, losses.size)[losses > threshold]


def _complete_rows(table: pd.DataFrame) -> pd.DataFrame:
    complete = table.dropna()
    if len(complete) < MIN_EXCEEDANCES:
        missing = table.isna().sum()
        raise InputError(
            f"Only {len(complete)} of the {len(table):,} exceedances have every covariate; "
            f"{missing.idxmax()!r} is missing for {missing.max():,}. Leave it out, or lower the threshold."
        )
    return complete
