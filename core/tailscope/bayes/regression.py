"""Bayesian tail index regression: which conditions make the tail heavier.

Above a threshold u > 0, log(loss / u) is exponential with rate exp(intercept + x . coefficients). That rate
is the tail index, and the shape is one over it, so a positive coefficient means a lighter tail.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.bayes import clustering
from tailscope.bayes.clustering import Clustering, Periods, check_clustered, find_periods, unmeasured
from tailscope.bayes.design import Covariate, as_table, describe, design_row
from tailscope.bayes.regression_model import fit_terms, log_ratios_over, sample_terms
from tailscope.bayes.tail_draws import TailDraws, ends_in_ties, estimate
from tailscope.cautions import Caution
from tailscope.checks import Floats, as_floats, check_choice, check_number
from tailscope.errors import InputError
from tailscope.mcmc.chains import Schedule
from tailscope.mcmc.posterior import Posterior
from tailscope.progress import Progress, no_progress
from tailscope.tails.gpd_fit import FEW_EXCEEDANCES, MIN_EXCEEDANCES, excesses_over

PRIORS = ("lasso", "ridge")
_MOST_TERMS = 500  # a step of the sampler takes time as their square
_COLLINEAR = 0.01  # the share of a term's variance that the others leave unexplained
EXCEEDANCES_PER_TERM = 5  # a rule of thumb: with fewer, the prior decides much of the answer
_REJECTED_BELOW = 0.05
_MOST_TESTED = 5000  # beyond this, SciPy's p-value for Shapiro and Wilk's test may be inaccurate
_LARGEST_LOG = 300  # keeps a tail index and its square finite
_MOST_NAMED = 4


@dataclass(frozen=True, eq=False)
class TailRegression(Posterior):
    """The result of `sample_tail_regression`. Coefficients are per original unit, in the order of `names`.

    Attributes
    ----------
    names : tuple of str
        A term for each numeric covariate, and for each level of a category but its commonest.
    threshold : float
    n_exceedances, n_left_out : int
        The exceedances used, and those that lack a covariate.
    draws : dict of ndarray
        "coefficients" as (chain, draw, term); "intercept", where every covariate is 0, and "penalty" as
        (chain, draw). They are as sampled: `table`, `tail_index` and `tail` add the allowance for clustering.
    clustering : Clustering or None
        The `period` by which clustering was measured, its `widening` of a typical range, and whether it
        `is_allowed_for`. None where it was not measured.
    diagnostics : DataFrame
        Each parameter's mean, SD, interval, Monte Carlo error, effective sample sizes and R-hat.
    divergences : int
        Counted after warm-up.
    warnings : tuple of Caution
        Doubts about the sampling, then about the model.
    """

    prior: str
    threshold: float
    covariates: tuple[Covariate, ...]
    design: Floats = field(repr=False)  # (exceedance, term)
    log_ratios: Floats = field(repr=False)  # log(loss / threshold)
    n_left_out: int  # exceedances with a missing covariate
    mle_intercept: float  # these three are NaN unless the data alone can tell every term apart
    mle: Floats = field(repr=False)
    mle_se: Floats = field(repr=False)
    clustering: Clustering | None = None
    run_size: int = 1  # the mean number of exceedances in a row, where the rows follow time

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(term for covariate in self.covariates for term in covariate.terms)

    @property
    def n_exceedances(self) -> int:
        return self.log_ratios.size

    @cached_property
    def _plausible(self) -> Floats:
        """The coefficients and then the intercept, as (chain, draw, parameter), allowing for clustering."""
        draws = np.dstack([self.draws["coefficients"], self.draws["intercept"]])
        if self.clustering and self.clustering.is_allowed_for:
            noise = self.clustering.noise(0, self.diverging.size, np.random.default_rng(self.seed))
            draws += noise.T.reshape(draws.shape)
        return draws

    def table(self, probability: float = 0.95) -> pd.DataFrame:
        """Each coefficient's median and highest-density interval, beside its MLE.

        `step` is a usual change in the term: one standard deviation, or 1 for a category or a yes or no.
        An effect is `clear` if its interval excludes zero.
        """
        draws = self._plausible[..., :-1].reshape(-1, len(self.names))
        rows = [vars(estimate(column, probability)) for column in draws.T]
        table = pd.DataFrame(rows, pd.Index(self.names, name="term")).rename(columns={"value": "coefficient"})
        is_switch = np.isin(self.design, (0, 1)).all(axis=0)
        return table.assign(
            probability_heavier=(draws < 0).mean(axis=0),
            mle=self.mle,
            mle_se=self.mle_se,
            step=np.where(is_switch, 1.0, self.design.std(axis=0)),
            clear=(table["low"] > 0) | (table["high"] < 0),
        )

    def tail_index(self, conditions: Mapping[str, Any] | None = None) -> Floats:
        """Draws as (chain, draw). A covariate that is not named takes its median or commonest value."""
        terms = design_row(self.covariates, conditions or {})
        return np.exp(
            np.clip(self._plausible[..., -1] + self._plausible[..., :-1] @ terms, -_LARGEST_LOG, _LARGEST_LOG)
        )

    def tail(self, conditions: Mapping[str, Any] | None = None) -> TailDraws:
        """The tail under these conditions, of losses that exceed the threshold: its rate is 1."""
        shapes = 1 / self.tail_index(conditions).ravel()
        return TailDraws(self.threshold, 1.0, shapes, shapes * self.threshold, np.ones(shapes.size))

    def quantile_residuals(self) -> Floats:
        """One for each exceedance, at the posterior mean. They are standard normal if the model holds."""
        from scipy.special import ndtri_exp

        return -ndtri_exp(-self.log_ratios * self.fitted_tail_indices())

    @cached_property
    def residual_p_value(self) -> float:
        """Shapiro and Wilk's test that the quantile residuals are normal.

        Neighbours in a run are alike, which alone would fail the test. So it is run on each set of residuals
        that lie a run apart, and the median counts.
        """
        from scipy.stats import shapiro

        residuals = self.quantile_residuals()
        sets = max(1, min(self.run_size, residuals.size // FEW_EXCEEDANCES))
        step = max(sets, math.ceil(residuals.size / _MOST_TESTED))
        return float(np.median([shapiro(residuals[first::step]).pvalue for first in range(sets)]))

    @property
    def fits_poorly(self) -> bool:
        return self.residual_p_value < _REJECTED_BELOW

    def fitted_tail_indices(self) -> Floats:
        """One for each exceedance, at the posterior mean."""
        coefficients = self.draws["coefficients"].mean(axis=(0, 1))
        return np.exp(self.draws["intercept"].mean() + self.design @ coefficients)

    def _axis(self) -> tuple[str, Sequence[Any]]:
        return "covariate", self.names

    def _model_warnings(self) -> tuple[Caution, ...]:
        return (*self._covariate_warnings(), *self._fit_warnings())

    def _covariate_warnings(self) -> Iterator[Caution]:
        count = self.n_exceedances
        terms = len(self.names)
        if self.n_left_out:
            yield Caution(
                "missing_covariates",
                f"{self.n_left_out:,} of the {count + self.n_left_out:,} exceedances were left out because a "
                "covariate is missing. Leave that covariate out to use them.",
            )
        if count < max(FEW_EXCEEDANCES, EXCEEDANCES_PER_TERM * terms):
            coefficients = "1 coefficient" if terms == 1 else f"{terms:,} coefficients"
            yield Caution(
                "few_exceedances",
                f"{count:,} exceedances are few for {coefficients}, so the prior decides much of the answer. "
                "Use fewer covariates or a lower threshold.",
            )
        if terms < count - 1 and (alike := self._collinear()):
            named = ", ".join(alike[:_MOST_NAMED])
            if len(alike) > _MOST_NAMED:
                named += f" and {len(alike) - _MOST_NAMED} more"
            yield Caution(
                "collinear",
                f"These covariates are collinear: {named}. The data show their joint effect, and only the "
                "prior shares it out. Leave one of them out.",
            )

    def _fit_warnings(self) -> Iterator[Caution]:
        if ends_in_ties(np.sort(self.log_ratios)):
            yield Caution(
                "capped",
                "Many of the largest losses are equal. If they were capped, the tail is understated.",
            )
        # With few exceedances for each term, the fit bends its own residuals.
        if self.n_exceedances >= EXCEEDANCES_PER_TERM * len(self.names) and self.fits_poorly:
            yield Caution(
                "poor_fit",
                "The losses above this threshold do not quite follow the regression's tail, so its figures "
                "are rough. Try a higher threshold.",
            )
        if self.clustering:
            yield from self.clustering.warnings

    def _collinear(self) -> list[str]:
        """The diagonal of the correlations' inverse is one over each term's unexplained share."""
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
    clustered: bool | str = False,
    progress: Progress = no_progress,
) -> TailRegression:
    """Regress the log tail index on covariates by NUTS, under a "lasso" or "ridge" prior.

    Parameters
    ----------
    losses : array_like
        Larger is worse. The dates of a pandas Series are used to measure clustering.
    covariates : DataFrame, mapping or array_like
        A row for each loss, matched by position. A column of text gets a coefficient for each level but the
        commonest. Exceedances with a missing covariate are left out.
    threshold : float
        Above zero.
    prior : {"lasso", "ridge"}
    seed : int
    chains, draws, warmup : int
        Each chain keeps `draws` after `warmup` that it drops.
    clustered : bool or "auto"
        Widen the intervals for losses that cluster in time. "auto" does so if dated losses clearly cluster.
        With True, undated rows are taken to be in time order.
    progress : callable, optional
        Called with the share done. It stops the work by raising.

    Returns
    -------
    TailRegression
        A positive coefficient means a lighter tail.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> heat = rng.normal(size=400)
    >>> losses = 1 + rng.pareto(np.exp(1 - 0.5 * heat))
    >>> regression = ts.sample_tail_regression(losses, {"heat": heat}, 1.0, draws=300)
    >>> print(round(regression.table().loc["heat", "probability_heavier"], 2))
    1.0
    """
    check_choice(prior, "prior", PRIORS)
    check_clustered(clustered)
    schedule = Schedule(chains, draws, warmup, seed)
    values = as_floats(losses)
    exceeds = exceeding(values, threshold)
    table = as_table(covariates, values.size)[exceeds]
    complete = _complete_rows(table)
    described = tuple(describe(column) for _, column in complete.items())
    design = np.hstack([covariate.columns(complete[covariate.name]) for covariate in described])
    size = design.shape[1]
    if size > _MOST_TERMS:
        raise InputError(
            f"The covariates need {size:,} coefficients, and the most is {_MOST_TERMS}. Use fewer."
        )
    log_ratios = log_ratios_over(values[complete.index], threshold)
    used = np.isin(np.arange(values.size), complete.index)
    periods = find_periods(losses, np.zeros(values.size, np.intp), used, clustered)

    by_name, diverging = sample_terms(design, log_ratios, prior, schedule, progress)
    mle, errors = fit_terms(design, log_ratios)
    clustering = unmeasured(clustered)
    run_size = 1
    if periods:
        run_size = round(used.sum() / np.count_nonzero(np.diff(used, prepend=False) & used))
        own_periods = Periods(periods.name, periods.codes[used])
        clustering = _clustering_of(by_name, design, log_ratios, own_periods, clustered)
    return TailRegression(
        draws=by_name,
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
        mle_intercept=float(mle[0]),
        mle=mle[1:],
        mle_se=errors,
        clustering=clustering,
        run_size=run_size,
    )


def exceeding(losses: Floats, threshold: float) -> np.ndarray:
    """Which losses exceed the threshold, if a regression can use it."""
    if check_number(threshold, "threshold") <= 0:
        raise InputError(
            f"The regression works on log(loss / threshold), so the threshold must be above zero, not "
            f"{threshold:.6g}. Raise the threshold."
        )
    excesses_over(losses, threshold)
    return losses > threshold


def _complete_rows(table: pd.DataFrame) -> pd.DataFrame:
    complete = table.dropna()
    if len(complete) < MIN_EXCEEDANCES:
        missing = table.isna().sum()
        raise InputError(
            f"Only {len(complete)} of the {len(table):,} exceedances have every covariate; "
            f"{missing.idxmax()!r} is missing for {missing.max():,}. Leave it out, or lower the threshold."
        )
    return complete


def _clustering_of(
    draws: dict[str, Floats], design: Floats, log_ratios: Floats, periods: Periods, clustered: bool | str
) -> Clustering:
    """`periods` are those of the exceedances.

    A few periods cannot give a covariance for many terms. So each term's variance is measured, and the
    added noise takes the posterior's correlations. An exceedance's score is its terms times one less its
    hazard, and its influence is that times the posterior covariance.
    """
    centres = design.mean(axis=0)
    coefficients = draws["coefficients"].reshape(-1, centres.size)
    centred = np.column_stack([coefficients, draws["intercept"].ravel() + coefficients @ centres])
    terms = np.column_stack([design - centres, np.ones(len(design))])
    scores = terms * (1 - log_ratios * np.exp(terms @ centred.mean(axis=0)))[:, None]
    covariance = np.cov(centred, rowvar=False)
    influences = (scores - scores.mean(axis=0)) @ covariance

    counts = np.bincount(periods.codes)[:, None].astype(float)
    sums = np.column_stack([np.bincount(periods.codes, column) for column in influences.T]).astype(float)
    pulls = clustering.without_own_pull(sums[:, None], counts)[:, 0]
    added = np.maximum((pulls**2).sum(axis=0) - (influences**2).sum(axis=0), 0)
    root = np.sqrt(added)[:, None] * clustering.square_root(np.corrcoef(centred, rowvar=False))
    root[-1] -= centres @ root[:-1]  # back to where every covariate is zero

    widening = float(np.sqrt(1 + np.mean(added / covariance.diagonal())))
    return Clustering(
        period=periods.name,
        n_periods=int(np.count_nonzero(counts)),
        widening=widening,
        freedom=clustering.degrees_of_freedom(counts),
        roots=root[None],
        is_allowed_for=clustering.is_allowed_for(clustered, widening),
    )
