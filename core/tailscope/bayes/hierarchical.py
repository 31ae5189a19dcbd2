"""The hierarchical GPD: groups that borrow strength from one another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tailscope.bayes.gpd_model import sample_groups
from tailscope.bayes.grouping import Thresholds, group_thresholds, split_by_group
from tailscope.bayes.priors import GROUP_PRIORS, Prior, PriorChoice, chosen_prior
from tailscope.bayes.tail_draws import TailDraws, ends_in_ties, tail_draws
from tailscope.checks import Floats, check_level
from tailscope.errors import InputError
from tailscope.mcmc.chains import Schedule
from tailscope.mcmc.posterior import Posterior
from tailscope.progress import Progress, no_progress
from tailscope.tails.gpd_fit import FEW_EXCEEDANCES, MIN_EXCEEDANCES
from tailscope.tails.gpd_likelihood import fit_mle
from tailscope.tails.intervals import Estimate

FEWEST_FOR_SEPARATE = 3
_FEW_GROUPS = 4
_MOST_STRAIN = 3.0  # in the prior's standard deviations
_UNKNOWN = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True, eq=False)
class HierarchicalPosterior(Posterior):
    """The result of `sample_hierarchical_gpd`. Arrays follow the order of `groups`."""

    prior: Prior
    groups: tuple[Any, ...]
    thresholds: Floats = field(repr=False)
    n_observations: NDArray[np.int64] = field(repr=False)
    n_exceedances: NDArray[np.int64] = field(repr=False)
    excesses: Floats = field(repr=False)  # group after group, each ascending
    quantile: float | None  # that which set the thresholds, if one did

    @property
    def rates(self) -> Floats:
        return self.n_exceedances / self.n_observations

    @property
    def too_small(self) -> NDArray[np.bool_]:
        """The groups with too few losses to have the quantile, whose threshold just follows their largest."""
        return self.n_observations * (1 - (self.quantile or 0.0)) < 1 - 1e-9

    @cached_property
    def group_excesses(self) -> list[Floats]:
        return np.split(self.excesses, self.n_exceedances.cumsum()[:-1])

    def group(self, label: Any) -> TailDraws:
        if label not in self.groups:
            raise InputError(f"There is no group {label!r}. Choose from the posterior's groups.")
        at = self.groups.index(label)
        shapes, scales = self.draws["shape"][..., at], self.draws["scale"][..., at]
        counts, rng = (
            (self.n_exceedances[at], self.n_observations[at]),
            np.random.default_rng([self.seed, at]),
        )
        return tail_draws(self.thresholds[at], shapes, scales, *counts, rng)

    def new_group(self) -> TailDraws:
        """A group with no data, taken to have the median threshold and the overall exceedance rate."""
        from scipy.special import ndtr, ndtri

        rng, draws = np.random.default_rng([self.seed, len(self.groups)]), self.draws
        mean, spread = draws["shape_mean"], draws["shape_spread"]
        above_wall = np.maximum(ndtr((mean + 1) / spread), 1e-300)
        shapes = np.maximum(mean - spread * ndtri(above_wall * (1 - rng.random(mean.shape))), -1.0)
        scales = np.exp(rng.normal(draws["log_scale_mean"], draws["log_scale_spread"]))
        counts = int(self.n_exceedances.sum()), int(self.n_observations.sum())
        return tail_draws(float(np.median(self.thresholds)), shapes, scales, *counts, rng)

    def separate_estimates(self) -> pd.DataFrame:
        """No pooling: each group's own MLE, or NaN where it has too few distinct excesses."""
        rows = [
            fit_mle(part) if np.unique(part).size >= FEWEST_FOR_SEPARATE else (math.nan, math.nan)
            for part in self.group_excesses
        ]
        return pd.DataFrame(rows, self._index(), ["shape", "scale"])

    def pooled_estimate(self) -> tuple[float, float]:
        """Complete pooling: the MLE of one shape and scale for all the excesses."""
        return fit_mle(self.excesses)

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

    def _model_warnings(self) -> tuple[str, ...]:
        found, informed = [], np.count_nonzero(self.n_exceedances)
        if informed == 1:
            found.append(
                "Only one group has exceedances, so there is nothing to pool: the spread between groups is "
                "the prior's alone. Add groups, or fit it as one series."
            )
        elif informed < _FEW_GROUPS:
            found.append(
                f"{informed} groups say little about the spread between groups, so its prior matters."
            )
        if self.excesses.size < FEW_EXCEEDANCES:
            found.append(f"Only {self.excesses.size} exceedances in all. Try lower thresholds.")
        if self._strains_prior():
            found.append(
                "These tails lie far outside what the prior expects, and it is holding them back. Try a "
                "wider prior."
            )
        if small := self._named(self.too_small):
            found.append(
                f"There are too few losses in {small} to place a threshold at a quantile, so VaR and ES are "
                "unknown there, and the other groups' scales may be pulled down. Use one threshold for all."
            )
        if empty := self._named((self.n_exceedances == 0) & ~self.too_small):
            found.append(
                f"No loss exceeds the threshold in {empty}. Shape and scale there come from the other "
                "groups, and VaR and ES are unknown. Lower the threshold to get them."
            )
        if unbounded := self._named((self.draws["shape"] >= 1).mean(axis=(0, 1)) >= 0.05):
            found.append(
                f"A shape of 1 or more cannot be ruled out in {unbounded}, so expected shortfall there has "
                "no upper bound. Use value at risk."
            )
        if capped := self._named([ends_in_ties(part) for part in self.group_excesses]):
            found.append(
                f"The largest losses are equal in {capped}. If they were capped, the tail is understated."
            )
        return tuple(found)

    def _strains_prior(self) -> bool:
        prior, spread = self.prior, np.median(self.draws["shape_spread"])
        strain = abs(np.median(self.draws["shape_mean"]) - prior.shape_mean) / prior.shape_sd
        return bool(
            math.hypot(strain, 0 if prior.inverse_gamma else spread / prior.shape_spread) > _MOST_STRAIN
        )

    def _named(self, marked: ArrayLike) -> str:
        labels = [str(self.groups[at]) for at in np.flatnonzero(marked)]
        return f"{len(labels):,} groups" if len(labels) > 2 else " and ".join(labels)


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
    progress: Progress = no_progress,
) -> HierarchicalPosterior:
    """Sample a GPD for each group, with shapes and log scales drawn from normal populations.

    `groups` has a label for each loss. `thresholds` is a number or a mapping by group; without it, each
    group takes its own `quantile`. `sampler` is "nuts" or "gibbs". `prior` is "default", "paper" or a
    mapping of changes to the default, such as {"shape_spread": 0.1}.
    """
    schedule, chosen = Schedule(chains, draws, warmup, seed), chosen_prior(prior, GROUP_PRIORS)
    parts = split_by_group(losses, groups)
    levels = group_thresholds(parts, thresholds, quantile)
    excesses = [part[part > level] - level for part, level in zip(parts.values(), levels, strict=True)]
    together = np.concatenate(excesses)
    if together.size < MIN_EXCEEDANCES:
        raise InputError(
            f"The thresholds leave {together.size} exceedances in all, and the model needs "
            f"{MIN_EXCEEDANCES}. Lower the thresholds, or use fewer groups."
        )
    if together.min() == together.max():
        raise InputError(
            f"All {together.size:,} excesses are equal, so they have no tail. Lower the thresholds."
        )
    found, diverging = sample_groups(excesses, chosen, sampler, schedule, progress, learns_population=True)
    return HierarchicalPosterior(
        draws=found,
        diverging=diverging,
        sampler=sampler,
        warmup=schedule.warmup,
        seed=schedule.seed,
        prior=chosen,
        groups=tuple(parts),
        thresholds=levels,
        n_observations=np.array([part.size for part in parts.values()]),
        n_exceedances=np.array([part.size for part in excesses]),
        excesses=together,
        quantile=float(quantile) if thresholds is None else None,
    )
