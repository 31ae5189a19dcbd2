"""No, partial and complete pooling, compared on the same excesses."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailscope.bayes.gpd_model import sample_groups
from tailscope.bayes.hierarchical import FEWEST_FOR_SEPARATE, HierarchicalPosterior
from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.mcmc.chains import Schedule
from tailscope.mcmc.diagnostics import MOST_DIVERGENT, array_stats
from tailscope.progress import Progress, no_progress, stage
from tailscope.tails import gpd
from tailscope.tails.gpd_likelihood import fit_mle

_DRAWS = 1000  # for each model, spread over all its chains
_FEWEST_DRAWS = 100
_EXCESSES_PER_BATCH = 200
_EVEN_WEIGHTS = 1.0  # the range of their logarithms
_MOST_PARETO_K = 0.7
_SAMPLING_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class PoolingComparison:
    """The result of `compare_pooling`. Criteria are on the deviance scale, where lower is better."""

    table: pd.DataFrame  # a row for each of "none", "partial" and "complete"
    warnings: tuple[str, ...]

    @property
    def best(self) -> str:
        """By PSIS-LOO."""
        return str(self.table["loo"].idxmin())


def compare_pooling(
    posterior: HierarchicalPosterior, *, progress: Progress = no_progress
) -> PoolingComparison:
    """Compare a hierarchical posterior with a tail for each group on its own, and with one tail for all.

    The other two are sampled by NUTS, with the posterior's seed and the priors of its population means.
    """
    if not isinstance(posterior, HierarchicalPosterior):
        raise InputError("There are no groups to pool. Pass the result of sample_hierarchical_gpd.")
    if posterior.diverging.size < _FEWEST_DRAWS:
        raise InputError(f"A comparison needs at least {_FEWEST_DRAWS} draws. Sample again with more.")
    parts = [part for part in posterior.group_excesses if part.size]
    observed, schedule = posterior.n_exceedances > 0, Schedule(2, _DRAWS, 500, posterior.seed)
    models = {"partial": (posterior.draws["shape"][..., observed], posterior.draws["scale"][..., observed])}
    warnings = ["The hierarchical model's draws are in doubt: see its diagnostics."] * bool(
        posterior.sampler_warnings
    )
    for name, own, span in ("none", parts, (0, 0.8)), ("complete", [posterior.excesses], (0.8, 1)):
        report = stage(stage(progress, 0, _SAMPLING_SHARE), *span)
        draws, diverging = sample_groups(
            own, posterior.prior, "nuts", schedule, report, learns_population=False
        )
        models[name] = draws["shape"], draws["scale"]
        if diverging.mean() >= MOST_DIVERGENT:
            warnings.append(
                f"{diverging.mean():.0%} of the draws diverged with pooling {name!r}. Try a narrower prior."
            )

    rows, pointwise = {}, {}
    for at, name in enumerate(("none", "partial", "complete")):
        shapes, scales = (_thinned(draws, len(parts)) for draws in models[name])
        report = stage(stage(progress, _SAMPLING_SHARE, 1), at / 3, (at + 1) / 3)
        pointwise[name] = _pointwise(parts, shapes, scales, report)
        rows[name] = _criteria(
            name, parts, np.median(shapes, axis=0), np.median(scales, axis=0), pointwise[name]
        )
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("pooling")
    best = pointwise[str(table["loo"].idxmin())]["loo"]
    gaps = [2 * (best - pointwise[name]["loo"]) for name in table.index]
    table["loo_difference"] = [gap.sum() for gap in gaps]
    table["loo_difference_se"] = [gap.std() * math.sqrt(gap.size) for gap in gaps]
    return PoolingComparison(table, (*warnings, *_warnings(table, parts)))


def _thinned(draws: Floats, groups: int) -> Floats:
    """Evenly spaced draws, which are nearly independent, as (draw, group)."""
    flat = draws.reshape(-1, draws.shape[-1])
    flat = flat[:: max(1, len(flat) // _DRAWS)]
    return np.broadcast_to(flat, (len(flat), groups))


def _pointwise(parts: list[Floats], shapes: Floats, scales: Floats, progress: Progress) -> pd.DataFrame:
    """For each excess, the summaries of its log density over the draws. Batches keep the memory small."""
    from scipy.special import logsumexp

    excesses, group = np.concatenate(parts), np.repeat(np.arange(len(parts)), [part.size for part in parts])
    batches = []
    for start in range(0, excesses.size, _EXCESSES_PER_BATCH):
        batch = slice(start, start + _EXCESSES_PER_BATCH)
        logs = gpd.log_density(excesses[batch, None], shapes.T[group[batch]], scales.T[group[batch]])
        loo, pareto_k = math.log(len(shapes)) - logsumexp(-logs, axis=1), np.zeros(len(logs))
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
    name: str, parts: list[Floats], shapes: Floats, scales: Floats, pointwise: pd.DataFrame
) -> dict[str, float]:
    """`shapes` and `scales` are posterior medians, which unlike means always allow the largest excess."""
    total, count, medians = pointwise.sum(), len(pointwise), list(zip(shapes, scales, strict=True))
    at_medians = _deviance(parts, medians)
    if name == "partial":
        parameters, best = 2 * len(parts) + 4, at_medians
    else:
        fitted = parts if name == "none" else [np.concatenate(parts)]
        parameters, best = 2 * len(fitted), _deviance(fitted, [fit_mle(part) for part in fitted])
    errors = [
        part - gpd.inverse_survival(np.arange(part.size, 0, -1) / (part.size + 1), *median)
        for part, median in zip(parts, medians, strict=True)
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


def _deviance(parts: list[Floats], tails: list[tuple[float, float]]) -> float:
    return -2 * sum(
        float(gpd.log_density(part, *tail).sum()) for part, tail in zip(parts, tails, strict=True)
    )


def _warnings(table: pd.DataFrame, parts: list[Floats]) -> list[str]:
    found = []
    if unreliable := int(table["unreliable"].max()):
        found.append(
            f"Up to {unreliable:,} of the {sum(part.size for part in parts):,} excesses sway a model so "
            f"much that PSIS-LOO is rough for them (Pareto k above {_MOST_PARETO_K}). Read small "
            "differences as ties."
        )
    if min(part.size for part in parts) < 2 * FEWEST_FOR_SEPARATE:
        found.append(
            "Some groups have so few excesses that a fit of their own matches them almost exactly. That "
            "flatters the unpooled model in AIC, BIC and quantile RMSE, so go by PSIS-LOO."
        )
    return found
