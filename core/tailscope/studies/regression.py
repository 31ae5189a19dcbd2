"""Tail index regression on the three scenarios, above each sample's 90% quantile."""

from functools import partial

import numpy as np

from tailscope.bayes.regression_model import log_ratios_over, maximise, sample_terms
from tailscope.bayes.tail_draws import estimate
from tailscope.cautions import Caution
from tailscope.mcmc.chains import Schedule
from tailscope.studies.designs import LOSS, Sample, regression_sample
from tailscope.studies.parts import SHORT_CHAIN, Method, Record, Study, StudyPlan, normal_interval

THRESHOLD_LEVEL = 0.9


def _estimate(method: str, plan: StudyPlan, sample: Sample, seed: int) -> list[Record]:
    """The covariates are known to be sound, so this skips the checks of `sample_tail_regression`."""
    covariates = sample.table.columns.drop(LOSS)
    threshold = float(np.quantile(sample.losses, THRESHOLD_LEVEL))
    above = sample.losses > threshold
    design = np.ascontiguousarray(sample.table.to_numpy()[above, 1:])
    log_ratios = log_ratios_over(sample.losses[above], threshold)
    if method == "mle":
        best, covariance = maximise(design, log_ratios)
        estimates = list(map(normal_interval, best[1:], np.sqrt(covariance.diagonal()[1:])))
    else:
        draws, _ = sample_terms(design, log_ratios, method, Schedule(seed=seed, **SHORT_CHAIN))
        estimates = [estimate(column) for column in draws["coefficients"][0].T]
    truths = [sample.true_values[f"coefficient:{name}"] for name in covariates]
    return [
        Record.of(quantity, estimated, truth, name)
        for name, estimated, truth in zip(covariates, estimates, truths, strict=True)
        for quantity in ("coefficients", "real_effects" if truth else "absent_effects")
    ]


def _caveats(plan: StudyPlan) -> list[Caution]:
    if plan.distribution == "A":
        return []
    text = (
        "This response is Pareto only in the limit, so the coefficients keep some bias above a finite "
        "threshold, and their intervals can cover less often than 95%."
    )
    return [Caution("study_design", text)]


_METHODS = {
    "lasso": ("Lasso", (14, 4)),
    "ridge": ("Ridge", (14, 4)),
    "mle": ("No shrinkage (MLE)", (1.5, 0.1)),
}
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
