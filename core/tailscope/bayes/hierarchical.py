"""The hierarchical GPD: groups that borrow strength from one another."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tailscope.bayes.clustering import Clustering, check_clustered, find_periods, unmeasured
from tailscope.bayes.gpd_model import sample_groups
from tailscope.bayes.group_clustering import GroupedLosses, group_clustering
from tailscope.bayes.grouping import Thresholds, group_codes, group_thresholds, rows_by_group
from tailscope.bayes.priors import GROUP_PRIORS, Prior, PriorChoice, chosen_prior
from tailscope.bayes.tail_draws import NOT_RULED_OUT, TailDraws, ends_in_ties, estimate, tail_draws
from tailscope.cautions import Caution
from tailscope.checks import Floats, as_floats, check_level
from tailscope.errors import InputError
from tailscope.mcmc.chains import Schedule
from tailscope.mcmc.posterior import Posterior
from tailscope.progress import Progress, no_progress
from tailscope.tails import censoring
from tailscope.tails.gpd_fit import FEW_EXCEEDANCES, MIN_EXCEEDANCES
from tailscope.tails.intervals import Estimate

FEWEST_FOR_SEPARATE = 3  # one more than a fit has parameters
_FEW_GROUPS = 4  # a rule of thumb: fewer leave the spread between them mostly to its prior
_MOST_STRAIN = 3.0  # in the prior's standard deviations
_UNKNOWN = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True, eq=False)
class HierarchicalPosterior(Posterior):
    """The result of `sample_hierarchical_gpd`. Arrays follow the order of `groups`.

    Attributes
    ----------
    groups : tuple
        The labels, sorted.
    thresholds, n_observations, n_exceedances : ndarray
        One for each group.
    draws : dict of ndarray
        "shape" and "scale" as (chain, draw, group); "shape_mean", "shape_spread", "log_scale_mean" and
        "log_scale_spread" as (chain, draw). They are as sampled: `group`, `new_group`, `mean_shape` and
        `table` add the allowance for clustering.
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

    prior: Prior
    groups: tuple[Any, ...]
    thresholds: Floats = field(repr=False)
    n_observations: NDArray[np.int64] = field(repr=False)
    n_exceedances: NDArray[np.int64] = field(repr=False)
    excesses: Floats = field(repr=False)  # group after group, each ascending
    quantile: float | None  # that which set the thresholds, if one did
    censored: NDArray[np.bool_] | None = field(default=None, repr=False)  # a flag for each excess
    count_inflation: Floats | None = field(default=None, repr=False)  # for losses censored below a threshold
    clustering: Clustering | None = None

    @property
    def rates(self) -> Floats:
        return self._inflation * self.n_exceedances / self.n_observations

    @property
    def _inflation(self) -> Floats:
        return np.ones(len(self.groups)) if self.count_inflation is None else self.count_inflation

    @property
    def too_small(self) -> NDArray[np.bool_]:
        """The groups with too few losses to have the quantile, whose threshold just follows their largest."""
        return self.n_observations * (1 - (self.quantile or 0.0)) < 1 - 1e-9

    @cached_property
    def group_excesses(self) -> list[Floats]:
        return np.split(self.excesses, self.n_exceedances.cumsum()[:-1])

    @cached_property
    def group_censored(self) -> list[NDArray[np.bool_]]:
        flags = np.zeros(self.excesses.size, bool) if self.censored is None else self.censored
        return np.split(flags, self.n_exceedances.cumsum()[:-1])

    def group(self, label: Any) -> TailDraws:
        if label not in self.groups:
            raise InputError(f"There is no group {label!r}. Choose from the posterior's groups.")
        at = self.groups.index(label)
        shapes, scales = self.draws["shape"][..., at], self.draws["scale"][..., at]
        rng = np.random.default_rng([self.seed, at])
        counts = self.n_exceedances[at], self.n_observations[at]
        tail = tail_draws(self.thresholds[at], shapes, scales, *counts, rng, self._inflation[at])
        return self._widened(tail, at, rng)

    def new_group(self, *, own_threshold: bool = False) -> TailDraws:
        """A group with no data, taken to have the median threshold and the overall exceedance rate.

        With `own_threshold`, the intervals of VaR and ES also cover how the groups' thresholds differ.
        """
        from scipy.special import ndtr, ndtri

        rng = np.random.default_rng([self.seed, len(self.groups)])
        draws = self.draws
        mean, spread = draws["shape_mean"], draws["shape_spread"]
        # The population's normal, cut off at a shape of -1, is drawn by inverting its survival function.
        above_wall = np.maximum(ndtr((mean + 1) / spread), 1e-300)
        shapes = np.maximum(mean - spread * ndtri(above_wall * (1 - rng.random(mean.shape))), -1.0)
        scales = np.exp(rng.normal(draws["log_scale_mean"], draws["log_scale_spread"]))
        counts = int(self.n_exceedances.sum()), int(self.n_observations.sum())
        inflation = float(np.average(self._inflation, weights=self.n_exceedances))
        tail = tail_draws(float(np.median(self.thresholds)), shapes, scales, *counts, rng, inflation)
        if own_threshold:  # each draw takes the threshold of the group whose scale has the same rank
            by_scale = self.thresholds[np.argsort(np.median(draws["scale"], axis=(0, 1)))]
            ranks = tail.scales.argsort().argsort()
            tail = replace(tail, thresholds=by_scale[ranks * by_scale.size // ranks.size])
        return self._widened(tail, -1, rng)

    def mean_shape(self, probability: float = 0.95) -> Estimate:
        """The mean of the population of shapes."""
        draws = self.draws["shape_mean"].ravel()
        if self.clustering and self.clustering.is_allowed_for:
            draws = draws + self.clustering.noise(-1, draws.size, np.random.default_rng(self.seed))[0]
        return estimate(draws, probability)

    def _widened(self, tail: TailDraws, at: int, rng: np.random.Generator) -> TailDraws:
        if self.clustering and self.clustering.is_allowed_for:
            return tail.shifted(self.clustering.noise(at, tail.shapes.size, rng))
        return tail

    def separate_estimates(self) -> pd.DataFrame:
        """No pooling: each group's own MLE, or NaN where it has too few distinct excesses."""
        rows = [
            own_fit(part, flags)
            if np.unique(part[~flags]).size >= FEWEST_FOR_SEPARATE
            else (math.nan, math.nan)
            for part, flags in zip(self.group_excesses, self.group_censored, strict=True)
        ]
        return pd.DataFrame(rows, self._index(), ["shape", "scale"])

    def pooled_estimate(self) -> tuple[float, float]:
        """Complete pooling: the MLE of one shape and scale for all the excesses."""
        return own_fit(self.excesses, np.concatenate(self.group_censored))

    def table(self, level: float = 0.99, probability: float = 0.95) -> pd.DataFrame:
        """Each group's medians and highest-density intervals.

        VaR and ES are NaN at a level below its threshold, and if it is `too_small`.
        """
        figures = [tail_figures(self.group(label), level, probability) for label in self.groups]
        sizes = {"observations": self.n_observations, "exceedances": self.n_exceedances}
        parts = pd.DataFrame(sizes, self._index()), pd.DataFrame(figures, self._index())
        table = pd.concat([*parts, self.separate_estimates().add_prefix("separate_")], axis=1)
        table.loc[self.too_small, table.columns.str.startswith(("var", "es"))] = math.nan
        return table

    def _index(self) -> pd.Index:
        return pd.Index(self.groups, name="group", tupleize_cols=False)

    def _axis(self) -> tuple[str, Sequence[Any]]:
        return "group", self.groups

    def warnings_about(self, noun: str) -> tuple[Caution, ...]:
        """The `warnings`, for groups that go by another name, such as "state"."""
        return self.sampler_warnings + self._model_warnings(noun)

    def _model_warnings(self, noun: str = "group") -> tuple[Caution, ...]:
        clustering = self.clustering.warnings if self.clustering else ()
        return (*self._overall_warnings(noun), *self._group_warnings(noun), *clustering)

    def _overall_warnings(self, noun: str) -> Iterator[Caution]:
        informed = np.count_nonzero(self.n_exceedances)
        if informed == 1:
            yield Caution(
                "few_groups",
                f"Only one {noun} has exceedances, so there is nothing to pool: the spread between {noun}s "
                f"is the prior's alone. Add {noun}s, or fit it as one series.",
            )
        elif informed < _FEW_GROUPS:
            yield Caution(
                "few_groups",
                f"{informed} {noun}s say little about the spread between {noun}s, so its prior matters.",
            )
        if self.excesses.size < FEW_EXCEEDANCES:
            yield Caution(
                "few_exceedances", f"Only {self.excesses.size} exceedances in all. Try lower thresholds."
            )
        if self._strains_prior():
            yield Caution(
                "prior_conflict",
                "These tails lie far outside what the prior expects, and it is holding them back. Try a "
                "wider prior.",
            )

    def _group_warnings(self, noun: str) -> Iterator[Caution]:
        if small := self._named(self.too_small, noun):
            yield Caution(
                "small_group",
                f"There are too few losses in {small} to place a threshold at a quantile, so VaR and ES are "
                f"unknown there, and the other {noun}s' scales may be pulled down. Use one threshold for "
                "all.",
            )
        if empty := self._named((self.n_exceedances == 0) & ~self.too_small, noun):
            yield Caution(
                "empty_group",
                f"No loss exceeds the threshold in {empty}. Shape and scale there come from the other "
                f"{noun}s, and VaR and ES are unknown. Lower the threshold to get them.",
            )
        if unbounded := self._named((self.draws["shape"] >= 1).mean(axis=(0, 1)) >= NOT_RULED_OUT, noun):
            yield Caution(
                "infinite_mean",
                f"A shape of 1 or more cannot be ruled out in {unbounded}, so expected shortfall there has "
                "no upper bound. Use value at risk.",
            )
        ties = [ends_in_ties(*part) for part in zip(self.group_excesses, self.group_censored, strict=True)]
        if capped := self._named(ties, noun):
            yield Caution(
                "capped",
                f"The largest losses are equal in {capped}. If they were capped, the tail is understated.",
            )

    def _strains_prior(self) -> bool:
        """Whether the shapes' mean and spread lie far out together, each in units of its prior."""
        prior = self.prior
        spread = np.median(self.draws["shape_spread"])
        strain = abs(np.median(self.draws["shape_mean"]) - prior.shape_mean) / prior.shape_sd
        return bool(
            math.hypot(strain, 0 if prior.inverse_gamma else spread / prior.shape_spread) > _MOST_STRAIN
        )

    def _named(self, marked: ArrayLike, noun: str) -> str:
        labels = [str(self.groups[at]) for at in np.flatnonzero(marked)]
        return f"{len(labels):,} {noun}s" if len(labels) > 2 else " and ".join(labels)


def own_fit(excesses: Floats, censored: np.ndarray) -> tuple[float, float]:
    """The maximum-likelihood shape and scale. At least one excess must be known in full."""
    return censoring.fit_censored(excesses, censored if censored.any() else None)


def tail_figures(tail: TailDraws, level: float, probability: float = 0.95) -> dict[str, float]:
    """A row of `HierarchicalPosterior.table`."""
    known = tail.covers(check_level(level))
    figures = {
        "shape": tail.shape(probability),
        "scale": tail.scale(probability),
        "var": tail.value_at_risk(level, probability) if known else _UNKNOWN,
        "es": tail.expected_shortfall(level, probability) if known else _UNKNOWN,
    }
    row = {"threshold": tail.threshold}
    for name, figure in figures.items():
        row |= {name: figure.value, f"{name}_low": figure.low, f"{name}_high": figure.high}
    return row | {"probability_infinite_mean": tail.probability_infinite_mean}


def sample_hierarchical_gpd(
    losses: ArrayLike,
    groups: ArrayLike,
    thresholds: Thresholds = None,
    sampler: str = "nuts",
    prior: PriorChoice = "default",
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 1000,
    seed: int = 0,
    *,
    quantile: float = 0.95,
    censored: ArrayLike | None = None,
    clustered: bool | str = False,
    progress: Progress = no_progress,
) -> HierarchicalPosterior:
    """Sample a GPD for each group, with shapes and log scales drawn from normal populations.

    Parameters
    ----------
    losses : array_like
        Larger is worse. The dates of a pandas Series are used to measure clustering.
    groups : array_like
        A label for each loss, matched by position.
    thresholds : float or mapping, optional
        One for all groups, or one for each label. By default each group takes its own `quantile`.
    sampler : {"nuts", "gibbs"}
    prior : {"default", "paper"} or mapping
        A mapping holds changes to the default, such as ``{"shape_spread": 0.1}``.
    chains, draws, warmup : int
        Each chain keeps `draws` after `warmup` that it drops.
    seed : int
    quantile : float
        The level of each group's threshold, if `thresholds` is not given.
    censored : array_like of bool, optional
        True for each loss that stopped at a policy limit, and was at least that large.
    clustered : bool or "auto"
        Widen the intervals for losses that cluster in time, within groups and on the dates that they share.
        "auto" does so if dated losses clearly cluster. With True, undated rows are taken to be in time order.
    progress : callable, optional
        Called with the share done. It stops the work by raising.

    Returns
    -------
    HierarchicalPosterior

    Examples
    --------
    >>> claims = ts.load_example("workers_comp")
    >>> posterior = ts.sample_hierarchical_gpd(claims.losses, claims.covariates["state"], draws=300)
    >>> posterior.groups
    ('KY', 'MI')
    >>> var = posterior.group("KY").value_at_risk(0.99)
    >>> var.low < var.value < var.high
    True
    """
    schedule = Schedule(chains, draws, warmup, seed)
    chosen = chosen_prior(prior, GROUP_PRIORS)
    check_clustered(clustered)
    values = as_floats(losses)
    codes, labels = group_codes(groups, values.size)
    flags = censoring.as_flags(censored, values.size)
    rows = rows_by_group(values, codes, flags)
    parts = {label: values[own] for label, own in zip(labels, rows, strict=True)}
    levels = group_thresholds(parts, thresholds, quantile)
    grouped = GroupedLosses(
        codes, values - levels[codes], np.zeros(values.size, bool) if flags is None else flags
    )
    tails = [own[grouped.excesses[own] > 0] for own in rows]
    in_tails = np.concatenate(tails)
    _check_excesses(grouped.excesses[in_tails], grouped.censored[in_tails])
    inflation = None
    if flags is not None:
        below = zip(rows, levels, strict=True)
        inflation = np.array(
            [censoring.count_inflation(values[own], flags[own], level) for own, level in below]
        )
    periods = find_periods(losses, codes, grouped.exceeds, clustered)

    sampled, diverging = sample_groups(
        [grouped.excesses[own] for own in tails],
        chosen,
        sampler,
        schedule,
        progress,
        learns_population=True,
        censored=[grouped.censored[own] for own in tails],
    )
    return HierarchicalPosterior(
        draws=sampled,
        diverging=diverging,
        sampler=sampler,
        warmup=schedule.warmup,
        seed=schedule.seed,
        prior=chosen,
        groups=tuple(labels),
        thresholds=levels,
        n_observations=np.array([own.size for own in rows]),
        n_exceedances=np.array([own.size for own in tails]),
        excesses=grouped.excesses[in_tails],
        quantile=float(quantile) if thresholds is None else None,
        censored=grouped.censored[in_tails] if grouped.censored[in_tails].any() else None,
        count_inflation=inflation,
        clustering=group_clustering(sampled, grouped, periods, clustered)
        if periods
        else unmeasured(clustered),
    )


def _check_excesses(excesses: Floats, censored: np.ndarray) -> None:
    if excesses.size < MIN_EXCEEDANCES:
        raise InputError(
            f"The thresholds leave {excesses.size} exceedances in all, and the model needs "
            f"{MIN_EXCEEDANCES}. Lower the thresholds, or use fewer groups."
        )
    if excesses.min() == excesses.max():
        raise InputError(
            f"All {excesses.size:,} excesses are equal, so they have no tail. Lower the thresholds."
        )
    if np.count_nonzero(~censored) < MIN_EXCEEDANCES:
        raise InputError(
            f"Only {np.count_nonzero(~censored)} of the {excesses.size:,} exceedances are below their policy "
            f"limit, and the model needs {MIN_EXCEEDANCES}. Lower the thresholds."
        )


def level_warnings(posterior: HierarchicalPosterior, table: pd.DataFrame, level: float) -> list[Caution]:
    """For the groups that have a tail, but no figures in the posterior's `table` at this level."""
    below = int((table["var"].isna() & (table["exceedances"] > 0) & ~posterior.too_small).sum())
    if not below:
        return []
    text = (
        f"The {100 * level:g}% level lies below the threshold in {below:,} of the groups, so they have no "
        "VaR or ES. Ask for a higher level or lower their thresholds."
    )
    return [Caution("below_threshold", text)]
