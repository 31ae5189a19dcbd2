"""Simulation-based calibration (Talts and others, 2018) of the hierarchical GPD. The benchmarks use it too.

If a sampler is right, a true value drawn from the prior ranks uniformly among the posterior's draws.
"""

import numpy as np
import pandas as pd
from scipy import stats

import tailscope as ts

SIZES = (0, 2, 8, 20, 50)  # the exceedances of each group
KEPT = 49
PRIORS = {
    "half-normal": {"shape_spread": 0.25, "log_scale_spread": 1.0},
    # The paper's own prior would simulate shapes of 10 and scales of e^10.
    "inverse-gamma": {"shape_spread": 0.1, "log_scale_spread": 1.0, "inverse_gamma": 3.0},
}


def draw_truth(rng, prior):
    while True:  # shapes above -1 restrict the joint prior
        means, scales = rng.normal(0, [0.5, 2]), np.array([prior["shape_spread"], prior["log_scale_spread"]])
        if "inverse_gamma" in prior:
            spreads = np.sqrt(scales / rng.gamma(prior["inverse_gamma"], size=2))
        else:
            spreads = np.abs(rng.normal(0, scales))
        shapes, log_scales = rng.normal(means, spreads, (len(SIZES), 2)).T
        if shapes.min() > -1:
            names = "shape_mean", "log_scale_mean", "shape_spread", "log_scale_spread"
            return {
                "shape": shapes,
                "scale": np.exp(log_scales),
                **dict(zip(names, [*means, *spreads], strict=True)),
            }


def ranks_of_truth(seed, sampler, prior, thinning):
    rng, group = np.random.default_rng(seed), np.repeat(np.arange(len(SIZES)), SIZES)
    truth = draw_truth(rng, PRIORS[prior])
    excesses = stats.genpareto.rvs(truth["shape"][group], scale=truth["scale"][group], random_state=rng)
    posterior = ts.sample_hierarchical_gpd(
        np.r_[excesses, -1.0],  # one loss below the threshold names the empty group
        np.r_[group, 0],
        0.0,
        sampler,
        {**PRIORS[prior], "log_scale_mean": -np.log(np.median(excesses))},  # undoes the change of units
        chains=1,
        draws=KEPT * thinning,
        warmup=300,
        seed=seed,
    )
    draws = {name: values[0, ::thinning] for name, values in posterior.draws.items()}
    for each in truth, draws:
        logs = stats.genpareto.logpdf(excesses, each["shape"][..., group], scale=each["scale"][..., group])
        each["log_likelihood"] = logs.sum(axis=-1)
    return {
        f"{name}[{at}]": rank
        for name in draws
        for at, rank in enumerate(np.atleast_1d((draws[name] < truth[name]).sum(axis=0)))
    }


def uniformity_p_values(ranks, bins=10):
    """A chi-squared test for each quantity."""
    return pd.DataFrame(ranks).apply(
        lambda own: stats.chisquare(np.histogram(own, bins, (0, KEPT + 1))[0]).pvalue
    )
