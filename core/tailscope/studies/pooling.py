"""Groups fitted apart, together, and by the hierarchical model under each prior and sampler."""

from functools import partial
from typing import Any

import numpy as np

import tailscope as ts
from tailscope.bayes.tail_draws import estimate
from tailscope.mcmc.diagnostics import array_stats
from tailscope.studies.designs import GROUP, GROUP_DESIGNS, Sample, grouped_sample
from tailscope.studies.parts import Method, Record, Study, StudyPlan
from tailscope.tails.intervals import Estimate

_QUANTITIES = ("shape", "scale")
_CHAINS: dict[str, Any] = {"chains": 2, "draws": 300, "warmup": 150}


def _records(sample: Sample, by_group: dict[str, tuple[Estimate, ...]]) -> list[Record]:
    return [
        Record.of(quantity, estimated, sample.true_values[f"{quantity}:{label}"], label)
        for label, estimates in by_group.items()
        for quantity, estimated in zip(_QUANTITIES, estimates, strict=True)
    ]


def _profiled(excesses: np.ndarray) -> tuple[Estimate, Estimate]:
    intervals = ts.risk_intervals(ts.fit_gpd(excesses, 0.0), "profile_fixed_rate")
    return intervals.shape(), intervals.scale()


def _apart(plan: StudyPlan, sample: Sample, seed: int) -> list[Record]:
    labels = sample.table[GROUP].to_numpy()
    return _records(sample, {label: _profiled(sample.losses[labels == label]) for label in np.unique(labels)})


def _together(plan: StudyPlan, sample: Sample, seed: int) -> list[Record]:
    return _records(sample, dict.fromkeys(sample.table[GROUP].unique(), _profiled(sample.losses)))


def _partly(sampler: str, prior: str, plan: StudyPlan, sample: Sample, seed: int) -> list[Record]:
    posterior = ts.sample_hierarchical_gpd(
        sample.losses, sample.table[GROUP], 0.0, sampler, prior, seed=seed, **_CHAINS
    )
    by_group = {
        label: tuple(estimate(posterior.draws[quantity][..., j]) for quantity in _QUANTITIES)
        for j, label in enumerate(posterior.groups)
    }
    # Shapes are nearly normal, so their diagnostics skip the ranking that would take a quarter of the study.
    shapes = np.moveaxis(posterior.draws["shape"], -1, 0)
    effective = np.median(array_stats().ess(shapes, method="mean"))
    return [
        *_records(sample, by_group),
        Record("effective_draws", 1000 * effective / posterior.diverging.size),
        Record("r_hat", array_stats().rhat(shapes, method="split").max()),
        Record("divergent_share", posterior.diverging.mean()),
    ]


STUDY: Study = Study(
    "Pooling",
    GROUP_DESIGNS,
    lambda plan, size, rng: grouped_sample(rng, plan.distribution, size),
    {
        "none": Method("No pooling", (2.4, 1), _apart),
        "partial": Method("Partial (NUTS)", (6, 8), partial(_partly, "nuts", "default")),
        "partial_gibbs": Method("Partial (Gibbs)", (7, 9), partial(_partly, "gibbs", "default")),
        "partial_paper": Method("Partial (paper's prior)", (7, 8), partial(_partly, "nuts", "paper")),
        "complete": Method("Complete pooling", (0.2, 0.3), _together),
    },
    sizes=(25,),
    repeats=20,
    smallest=10,
    workload=lambda plan: (3, 3) if plan.distribution == "three_groups" else (20, 20),
)
