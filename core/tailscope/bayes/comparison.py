"""No, partial and complete pooling, compared on the same excesses."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.bayes.gpd_model import sample_groups
from tailscope.bayes.hierarchical import FEWEST_FOR_SEPARATE, HierarchicalPosterior, own_fit
from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.mcmc.chains import Schedule
from tailscope.mcmc.diagnostics import MOST_DIVERGENT, array_stats
from tailscope.progress import Progress, no_progress, stage
from tailscope.tails import gpd

_DRAWS = 1000  # for each model, spread over all its chains
_FEWEST_DRAWS = 100  # smoothing fits a tail to the largest weights, and needs enough of them
_EXCESSES_PER_BATCH = 200
_EVEN_WEIGHTS = 1.0  # the range of their logarithms
_MOST_PARETO_K = 0.7  # the limit of Vehtari, Gelman and Gabry (2017)
_SAMPLING_SHARE = 0.4  # of the progress
_POPULATION_PARAMETERS = 4  # two means and two spreads
_CLEAR_GAP = 2.0  # standard errors
_POOLINGS = "none", "partial", "complete"


@dataclass(frozen=True, eq=False)
class PoolingComparison:
    """The result of `compare_pooling`. Criteria are on the deviance scale, where lower is better.

    Attributes
    ----------
    table : DataFrame
        Rows "none", "partial" and "complete"; columns `aic`, `bic`, `dic`, `waic`, `loo` and `quantile_rmse`,
        and each model's `loo_difference` from the best with its `loo_difference_se`.
    best : str
        The row with the lowest PSIS-LOO.
    warnings : tuple of Caution
    """

    table: pd.DataFrame
    warnings: tuple[Caution, ...]

    @property
    def best(self) -> str:
        return str(self.table["loo"].idxmin())

    def is_clearly_worse(self, pooling: str) -> bool:
        """Than the best."""
        gap, error = self.table.loc[pooling, ["loo_difference", "loo_difference_se"]]
        return bool(gap > _CLEAR_GAP * error)


@dataclass(frozen=True, eq=False)
class _Groups:
    """The ascending excesses of each group, and which of them are censored."""

    excesses: list[Floats]
    censored: list[np.ndarray]

    @property
    def together(self) -> "_Groups":
        return _Groups([np.concatenate(self.excesses)], [np.concatenate(self.censored)])

    def deviance(self, tails: list[tuple[float, float]]) -> float:
        parts = zip(self.excesses, self.censored, tails, strict=True)
        return -2 * sum(float(_log_likelihood(part, flags, *tail).sum()) for part, flags, tail in parts)

    def least_deviance(self) -> float:
        """A group with only censored excesses adds nothing: a long enough tail makes them all certain."""
        known = [at for at, flags in enumerate(self.censored) if not flags.all()]
        groups = _Groups([self.excesses[at] for at in known], [self.censored[at] for at in known])
        return groups.deviance(list(map(own_fit, groups.excesses, groups.censored)))


def compare_pooling(
    posterior: HierarchicalPosterior, *, progress: Progress = no_progress
) -> PoolingComparison:
    """Compare a hierarchical posterior with a tail for each group on its own, and with one tail for all.

    The other two are sampled by NUTS, with the posterior's seed and the priors of its population means.

    Parameters
    ----------
    posterior : HierarchicalPosterior
        From `sample_hierarchical_gpd`, with at least 100 draws.
    progress : callable, optional
        Called with the share done. It stops the work by raising.

    Returns
    -------
    PoolingComparison

    Examples
    --------
    >>> excesses = np.random.default_rng(0).exponential(np.repeat([1, 20], 40))
    >>> posterior = ts.sample_hierarchical_gpd(excesses, np.repeat(["low", "high"], 40), 0, draws=300)
    >>> ts.compare_pooling(posterior).table["loo"].idxmax()
    'complete'
    """
    if not isinstance(posterior, HierarchicalPosterior):
        raise InputError("There are no groups to pool. Pass the result of sample_hierarchical_gpd.")
    if posterior.diverging.size < _FEWEST_DRAWS:
        raise InputError(f"A comparison needs at least {_FEWEST_DRAWS} draws. Sample again with more.")
    observed = np.flatnonzero(posterior.n_exceedances)
    groups = _Groups(
        [posterior.group_excesses[at] for at in observed], [posterior.group_censored[at] for at in observed]
    )
    models = {"partial": {name: posterior.draws[name][..., observed] for name in ("shape", "scale")}}
    sampling_faults = []
    if posterior.sampler_warnings:
        sampling_faults.append("The hierarchical model's draws are in doubt: see its diagnostics.")
    schedule = Schedule(2, _DRAWS, 500, posterior.seed)
    for name, own, span in ("none", groups, (0, 0.8)), ("complete", groups.together, (0.8, 1)):
        report = stage(stage(progress, 0, _SAMPLING_SHARE), *span)
        models[name], diverging = sample_groups(
            own.excesses,
            posterior.prior,
            "nuts",
            schedule,
            report,
            learns_population=False,
            censored=own.censored,
        )
        if diverging.mean() >= MOST_DIVERGENT:
            sampling_faults.append(
                f"{diverging.mean():.0%} of the draws diverged with pooling {name!r}. Try a narrower prior."
            )
    table = _table(models, groups, stage(progress, _SAMPLING_SHARE, 1))
    warnings = [Caution("poor_sampling", fault) for fault in sampling_faults]
    return PoolingComparison(table, (*warnings, *_warnings(table, groups, posterior)))


def _table(models: dict[str, dict[str, Floats]], groups: _Groups, progress: Progress) -> pd.DataFrame:
    rows, pointwise = {}, {}
    for at, name in enumerate(_POOLINGS):
        shapes, scales = (_thinned(models[name][each], len(groups.excesses)) for each in ("shape", "scale"))
        pointwise[name] = _pointwise(groups, shapes, scales, stage(progress, at / 3, (at + 1) / 3))
        medians = list(zip(np.median(shapes, axis=0), np.median(scales, axis=0), strict=True))
        rows[name] = _criteria(name, groups, medians, pointwise[name])
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("pooling")
    best = pointwise[str(table["loo"].idxmin())]["loo"]
    gaps = [2 * (best - pointwise[name]["loo"]) for name in table.index]
    table["loo_difference"] = [gap.sum() for gap in gaps]
    table["loo_difference_se"] = [gap.std() * math.sqrt(gap.size) for gap in gaps]
    return table


def _log_likelihood(excesses: Floats, censored: np.ndarray, shapes: ArrayLike, scales: ArrayLike) -> Floats:
    logs = gpd.log_density(excesses, shapes, scales)
    return (
        np.where(censored, -gpd.cumulative_hazard(excesses, shapes, scales), logs) if censored.any() else logs
    )


def _thinned(draws: Floats, groups: int) -> Floats:
    """Evenly spaced draws, which are nearly independent, as (draw, group)."""
    flat = draws.reshape(-1, draws.shape[-1])
    flat = flat[:: max(1, len(flat) // _DRAWS)]
    return np.broadcast_to(flat, (len(flat), groups))


def _pointwise(groups: _Groups, shapes: Floats, scales: Floats, progress: Progress) -> pd.DataFrame:
    """For each excess, the summaries of its log density over the draws. Batches keep the memory small.

    `predictive` is the log of the mean density. `loo` is the same with the excess left out, which weighs each
    draw by one over that density: their harmonic mean, before any smoothing.
    """
    from scipy.special import logsumexp

    excesses, censored = np.concatenate(groups.excesses), np.concatenate(groups.censored)
    group = np.repeat(np.arange(len(groups.excesses)), [part.size for part in groups.excesses])
    batches = []
    for start in range(0, excesses.size, _EXCESSES_PER_BATCH):
        batch = slice(start, start + _EXCESSES_PER_BATCH)
        logs = _log_likelihood(
            excesses[batch, None], censored[batch, None], shapes.T[group[batch]], scales.T[group[batch]]
        )
        loo = math.log(len(shapes)) - logsumexp(-logs, axis=1)
        pareto_k = np.zeros(len(logs))
        # Smoothing is slow, and changes nothing where the weights are nearly even, as most are.
        if (uneven := np.ptp(logs, axis=1) > _EVEN_WEIGHTS).any():
            loo[uneven], pareto_k[uneven], _ = array_stats().loo(logs[uneven, None])
        columns = {
            "mean": logs.mean(axis=1),
            "variance": logs.var(axis=1, ddof=1),
            "predictive": logsumexp(logs, axis=1) - math.log(len(shapes)),
            "loo": loo,
            "pareto_k": pareto_k,
        }
        batches.append(pd.DataFrame(columns))
        progress(min(batch.stop / excesses.size, 1.0))
    return pd.concat(batches, ignore_index=True)


def _criteria(
    name: str, groups: _Groups, medians: list[tuple[float, float]], pointwise: pd.DataFrame
) -> dict[str, float]:
    """Each criterion is a deviance plus a charge for the parameters, counted or effective.

    DIC is that of Spiegelhalter, Best, Carlin and van der Linde (2002), and WAIC that of Watanabe (2010).
    Posterior `medians`, unlike means, always allow the largest excess.
    """
    total = pointwise.sum()
    count = len(pointwise)
    best = at_medians = groups.deviance(medians)
    parameters = 2 * len(medians) + _POPULATION_PARAMETERS
    if name != "partial":
        fitted = groups if name == "none" else groups.together
        best = fitted.least_deviance()
        parameters = 2 * len(fitted.excesses)
    errors = [
        part - gpd.inverse_survival(np.arange(part.size, 0, -1) / (part.size + 1), *median)
        for part, median in zip(groups.excesses, medians, strict=True)
    ]
    dic_parameters = -2 * total["mean"] - at_medians
    return {
        "parameters": parameters,
        "aic": best + 2 * parameters,
        "bic": best + math.log(count) * parameters,
        "dic": at_medians + 2 * dic_parameters,
        "dic_parameters": dic_parameters,
        "waic": -2 * (total["predictive"] - total["variance"]),
        "waic_parameters": total["variance"],
        "loo": -2 * total["loo"],
        "loo_parameters": total["predictive"] - total["loo"],
        "unreliable": int((pointwise["pareto_k"] > _MOST_PARETO_K).sum()),
        "quantile_rmse": math.sqrt(np.mean(np.concatenate(errors) ** 2)),
    }


def _warnings(table: pd.DataFrame, groups: _Groups, posterior: HierarchicalPosterior) -> Iterator[Caution]:
    sizes = [part.size for part in groups.excesses]
    if unreliable := int(table["unreliable"].max()):
        yield Caution(
            "rough_comparison",
            f"Up to {unreliable:,} of the {sum(sizes):,} excesses sway a model so much that PSIS-LOO is "
            f"rough for them (Pareto k above {_MOST_PARETO_K}). Read small differences as ties.",
        )
    if min(sizes) < 2 * FEWEST_FOR_SEPARATE:
        yield Caution(
            "rough_comparison",
            "Some tails rest on so few excesses that a fit of their own matches them almost exactly. That "
            "flatters the unpooled model in AIC, BIC and quantile RMSE, so go by PSIS-LOO.",
        )
    if posterior.censored is not None:
        yield Caution(
            "censoring_ignored",
            "Quantile RMSE cannot allow for capped claims, and takes them at face value. Go by the other "
            "criteria, which do.",
        )
    if posterior.clustering and posterior.clustering.is_clear:
        yield Caution(
            "clustered",
            "Large losses come in clusters, and these criteria take them to be independent. That favours "
            "less pooling and makes a gap look surer than it is.",
        )
