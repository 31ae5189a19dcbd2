"""Tail index regression on the three scenarios, above each sample's 90% quantile."""

from functools import partial

import numpy as np

import tailscope as ts
from tailscope.bayes.regression_model import maximise
from tailscope.bayes.tail_draws import estimate
from tailscope.studies.designs import LOSS, Sample, regression_sample
from tailscope.studies.parts import SHORT_CHAIN, Method, Record, Study, StudyPlan, normal_interval

THRESHOLD_LEVEL = 0.9


def _estimate(method: str, plan: StudyPlan, sample: Sample, seed: int) -> list[Record]:
    covariates, threshold = (
        sample.table.drop(columns=LOSS),
        float(np.quantile(sample.losses, THRESHOLD_LEVEL)),
    )
    if method == "mle":
        above = sample.losses > threshold
        best, covariance = maximise(covariates[above].to_numpy(), np.log(sample.losses[above] / threshold))
        estimates = list(map(normal_interval, best[1:], np.sqrt(covariance.diagonal()[1:])))
    else:
        fit = ts.sample_tail_regression(sample.losses, covariates, threshold, method, seed, **SHORT_CHAIN)
        estimates = [estimate(draws) for draws in fit.draws["coefficients"][0].T]
    truths = [sample.true_values[f"coefficient:{name}"] for name in covariates]
    return [
        Record.of(quantity, found, truth, name)
        for name, found, truth in zip(covariates, estimates, truths, strict=True)
        for quantity in ("coefficients", "real_effects" if truth else "absent_effects")
    ]


def _caveats(plan: StudyPlan) -> list[str]:
    if plan.distribution == "A":
        return []
    return [
        "This response is Pareto only in the limit, so the coefficients keep some bias above a finite "
        "threshold, and their intervals can cover less often than 95%."
    ]


_METHODS = {"lasso": ("Lasso", (32, 5)), "ridge": ("Ridge", (32, 5)), "mle": ("No shrinkage (MLE)", (3, 0.1))}
STUDY: Study = Study(
    "Tail regression",
    {"A": "Scenario A (Pareto)", "B": "Scenario B (Burr)", "C": "Scenario C (F)"},
    lambda plan, size, rng: regression_sample(rng, plan.distribution, size),
    {name: Method(title, cost, partial(_estimate, name)) for name, (title, cost) in _METHODS.items()},
    sizes=(5000,),
    repeats=100,
    smallest=300,
    caveats=_caveats,
)
