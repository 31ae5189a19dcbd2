"""The GPD estimators across sample sizes, on clean samples and on contaminated ones."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special

import tailscope as ts
from tailscope.averaging.posterior import ShapePrior, even_uniforms, posterior_draws
from tailscope.bayes.priors import SERIES_PRIORS
from tailscope.bayes.tail_draws import TailDraws, tail_draws
from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.studies.designs import Sample
from tailscope.studies.families import FAMILIES
from tailscope.studies.parts import (
    SHORT_CHAIN,
    Method,
    Record,
    Study,
    StudyPlan,
    family_titles,
    normal_interval,
    simulate_family,
)
from tailscope.tails import gpd
from tailscope.tails.gpd_estimators import ESTIMATORS
from tailscope.tails.gpd_fit import MIN_EXCEEDANCES, GpdFit, excesses_over
from tailscope.tails.intervals import Estimate
from tailscope.tails.resampling import resample_sorted

TITLES = {"mle": "MLE", "mom": "MoM", "pwm": "PWM", "epm": "EPM"}
CONTAMINATION_FACTOR = 10  # a slipped decimal point
_LEVEL = 0.99
_RESAMPLES = 20  # few, since every repeat pays for them; they give a standard error, not percentiles
_MEDIAN_ONLY = SHORT_CHAIN | {"draws": 100, "warmup": 100}
_MOST_FOR_A_CHAIN = 500  # excesses
_GRID_DRAWS = 2000
_PRIOR = SERIES_PRIORS["default"]
# With so many degrees of freedom, Student's t is the sampler's normal prior.
_NORMAL_PRIOR = ShapePrior(_PRIOR.shape_mean, _PRIOR.shape_sd, _PRIOR.shape_sd, degrees=1e6)


def posterior_tail(losses: Floats, threshold: float, seed: int, chain: dict[str, Any]) -> TailDraws:
    """The posterior of `sample_gpd`. For a large sample it comes from a grid.

    A chain passes over the excesses thousands of times, and a grid about a hundred. The grid leaves out
    the wide prior of the scale, which so many excesses overrule.
    """
    excesses = excesses_over(losses, threshold)
    if excesses.size <= _MOST_FOR_A_CHAIN:
        return ts.sample_gpd(losses, threshold, seed=seed, **chain).tail
    shapes, scales = posterior_draws(excesses, None, _NORMAL_PRIOR, 1.0, even_uniforms(_GRID_DRAWS))
    return tail_draws(threshold, shapes, scales, excesses.size, losses.size, np.random.default_rng(seed))


def quick_fit(losses: Floats, threshold: float, method: str) -> GpdFit:
    """`fit_gpd` without the standard errors, which cost EPM 200 refits."""
    excesses = excesses_over(losses, threshold)
    shape, scale = ESTIMATORS[method](excesses)
    return GpdFit(method, threshold, shape, scale, math.nan, math.nan, losses.size, excesses, ())


def _bootstrap_refits(fit: GpdFit, seed: int) -> tuple[Floats, Floats, Floats]:
    """The shapes, scales and exceedance rates of a few resamples."""
    rng = np.random.default_rng(seed)
    counts = np.maximum(rng.binomial(fit.n_observations, fit.rate, _RESAMPLES), MIN_EXCEEDANCES)
    refits = [ESTIMATORS[fit.method](resample_sorted(fit.excesses, count, rng)) for count in counts]
    shapes, scales = np.transpose(refits)
    return shapes, scales, counts / fit.n_observations


def _figures(method: str, losses: Floats, threshold: float, seed: int) -> list[Estimate]:
    """The shape, the scale and the value at risk."""
    if method == "bayes":
        tail = posterior_tail(losses, threshold, seed, SHORT_CHAIN)
        return [tail.shape(), tail.scale(), tail.value_at_risk(_LEVEL)]
    fit = quick_fit(losses, threshold, method)
    if method == "mle":
        profile = ts.risk_intervals(fit)
        return [profile.shape(), profile.scale(), profile.value_at_risk(_LEVEL)]
    shapes, scales, rates = _bootstrap_refits(fit, seed)
    resampled = shapes, scales, gpd.value_at_risk(_LEVEL, threshold, shapes, scales, rates)
    multiple = special.stdtrit(_RESAMPLES - 1, 0.975)  # allows for the few resamples
    return [
        normal_interval(value, float(np.std(values, ddof=1)), multiple)
        for value, values in zip((fit.shape, fit.scale, fit.value_at_risk(_LEVEL)), resampled, strict=True)
    ]


def _contaminated(losses: Floats, threshold: float, share: float) -> Floats:
    """The sample is in random order, so its first excesses are a random choice."""
    spoiled = losses.copy()
    above = np.flatnonzero(losses > threshold)
    chosen = above[: max(1, round(share * above.size))]
    spoiled[chosen] = threshold + CONTAMINATION_FACTOR * (losses[chosen] - threshold)
    return spoiled


def _estimate(method: str, plan: StudyPlan, sample: Sample, seed: int) -> list[Record]:
    losses, truth = sample.losses, sample.true_values
    threshold = truth["threshold"] if "threshold" in truth else float(np.quantile(losses, 0.9))
    shape, scale, var = _figures(method, losses, threshold, seed)
    records = [Record.of("shape", shape, truth["shape"]), Record.of("var_99", var, truth["var_99"])]
    if "scale" in truth:
        records.insert(1, Record.of("scale", scale, truth["scale"]))
    if plan.contamination:
        spoiled = _contaminated(losses, threshold, plan.contamination)
        if method == "bayes":
            moved = posterior_tail(spoiled, threshold, seed, _MEDIAN_ONLY).shape().value
        else:
            moved = quick_fit(spoiled, threshold, method).shape
        records += [Record("contaminated_shape", moved, truth["shape"]), Record("shift", moved - shape.value)]
    return records


def _caveats(plan: StudyPlan) -> list[Caution]:
    if FAMILIES[plan.distribution].exact_tail:
        return []
    text = (
        "This family is not exactly a GPD. The fits use the top 10% of each sample, and the true shape is "
        "the limit far in the tail, so some bias remains at any size."
    )
    return [Caution("study_design", text)]


_COSTS = {"mle": (4, 0.3), "mom": (2, 0.3), "pwm": (2, 0.3), "epm": (8, 0.5)}
STUDY: Study = Study(
    "Estimators",
    family_titles(*FAMILIES),
    simulate_family,
    {
        **{name: Method(title, _COSTS[name], partial(_estimate, name)) for name, title in TITLES.items()},
        "bayes": Method("Bayes", (6, 0.3), partial(_estimate, "bayes")),
    },
    sizes=(2500, 5000, 7500, 10_500),
    repeats=60,
    smallest=15,
    caveats=_caveats,
)
