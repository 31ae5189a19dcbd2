"""Hill's estimate at the automatically chosen k, against a GEV fitted to the whole sample."""

import tailscope as ts
from tailscope.cautions import Caution
from tailscope.studies.designs import Sample
from tailscope.studies.parts import (
    Method,
    Record,
    Study,
    StudyPlan,
    family_titles,
    normal_interval,
    simulate_family,
)
from tailscope.tails.hill import fit_hill


def _by_hill(plan: StudyPlan, sample: Sample, seed: int) -> list[Record]:
    fit = fit_hill(sample.losses, ts.select_threshold(sample.losses, "hill").threshold)
    shape = normal_interval(fit.shape, fit.shape_se)
    return [Record.of("shape", shape, sample.true_values["shape"]), Record("exceedances", fit.k)]


def _by_gev(plan: StudyPlan, sample: Sample, seed: int) -> list[Record]:
    fit = ts.fit_gev(sample.losses)
    return [Record.of("shape", normal_interval(fit.shape, fit.shape_se), sample.true_values["shape"])]


def _caveats(plan: StudyPlan) -> list[Caution]:
    if plan.distribution == "frechet" or "gev" not in plan.methods:
        return []
    text = (
        "The GEV treats every value as a block maximum, which is right only for the Fréchet family. "
        "Its bias here is that of a wrong model, not of maximum likelihood."
    )
    return [Caution("study_design", text)]


STUDY: Study = Study(
    "Hill against GEV",
    family_titles("pareto", "frechet", "burr", "log_gamma", "student_t"),
    simulate_family,
    {"hill": Method("Hill", (0.5, 0.1), _by_hill), "gev": Method("GEV", (2, 9), _by_gev)},
    sizes=(50, 100, 150),
    repeats=300,
    smallest=30,
    caveats=_caveats,
)
