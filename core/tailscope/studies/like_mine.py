"""Samples from the user's own fit, refitted to show how far such an estimate can be off."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

import tailscope as ts
from tailscope.averaging.estimate import TailEstimate
from tailscope.cautions import Caution, without
from tailscope.studies.designs import Sample, fitted_sample, with_body
from tailscope.studies.estimators import TITLES, quick_fit
from tailscope.studies.parts import AVERAGED, Method, Record, Study, StudyPlan
from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.intervals import Estimate, RiskIntervals


def _true_fit(plan: StudyPlan) -> GpdFit:
    assert plan.fit is not None
    return plan.fit


def _questions(plan: StudyPlan, fit: GpdFit) -> dict[str, tuple[float, ...]]:
    """The figures that the true fit can give, each by its method's name and arguments."""
    asked: dict[str, tuple[float, ...]] = {}
    if fit is _true_fit(plan).marginal and fit.covers(plan.level):
        asked["value_at_risk"] = (plan.level,)
        if fit.shape < 1:
            asked["expected_shortfall"] = (plan.level,)
    if fit is plan.fit:
        if fit.observations_per_year and plan.years * fit.events_per_year() >= 1:
            asked["return_level"] = (plan.years,)
        asked |= {"shape": (), "scale": ()}
    return asked


def _answer(of: GpdFit | RiskIntervals | TailEstimate, name: str, arguments: tuple[float, ...]) -> Estimate:
    """A sample with too few exceedances to reach a level leaves that one figure unanswered."""
    try:
        figure = getattr(of, name)
        figure = figure(*arguments) if callable(figure) else figure
    except ts.InputError:
        figure = math.nan
    return figure if isinstance(figure, Estimate) else Estimate(figure, math.nan, math.nan)


def _refit(method: str, plan: StudyPlan, true: GpdFit, sample: Sample) -> list[Record]:
    if sample.losses.size == 0:
        raise ts.InputError("No loss exceeds the threshold. Use a larger sample.")
    fit = replace(
        quick_fit(sample.losses, true.threshold, method),
        n_observations=sample.size,
        observations_per_year=true.observations_per_year,
    )
    answers = ts.risk_intervals(fit) if method == "mle" else fit
    return [
        Record.of(name, _answer(answers, name, arguments), _answer(true, name, arguments).value)
        for name, arguments in _questions(plan, true).items()
    ]


def _estimate(method: str, plan: StudyPlan, sample: Sample, seed: int) -> list[Record]:
    true = _true_fit(plan)
    records = _refit(method, plan, true.marginal, sample)
    if true.undeclustered:
        records += _refit(method, plan, true, fitted_sample(np.random.default_rng(seed), true, sample.size))
    return records


def _averaged(plan: StudyPlan, sample: Sample, seed: int) -> list[Record]:
    """Its lower thresholds reach below the fit's, so the sample is filled out with the user's own losses."""
    true = _true_fit(plan).marginal
    assert true.chronology is not None
    whole = with_body(np.random.default_rng(seed), sample, true.chronology.values)
    tail = ts.estimate_tail(whole.losses, true.observations_per_year)
    return [
        Record.of(name, _answer(tail, name, arguments), _answer(true, name, arguments).value)
        for name, arguments in _questions(plan, true).items()
        if name != "scale"  # which belongs to one threshold
    ]


def _caveats(plan: StudyPlan) -> list[Caution]:
    fit = _true_fit(plan).marginal
    doubts = without(_true_fit(plan).warnings, "infinite_mean")
    caveats = [Caution(doubt.code, f"Of your own fit: {doubt}") for doubt in doubts]
    if not fit.covers(plan.level):
        text = "The level lies below the threshold, so value at risk is left out. Ask for a higher level."
        caveats.append(Caution("below_threshold", text))
    if fit.shape >= 1:
        text = "The shape is 1 or more, so expected shortfall is infinite and is left out."
        caveats.append(Caution("infinite_mean", text))
    if fit.censored is not None:
        text = "The samples have no policy limits, so estimates from your capped claims can be further off."
        caveats.append(Caution("censoring_ignored", text))
    return caveats


_COSTS = {"mle": (3.5, 0.2), "mom": (0.3, 0.03), "pwm": (0.3, 0.03), "epm": (0.8, 0.05)}
STUDY: Study = Study(
    "Data like mine",
    {"fit": "Your fitted tail"},
    lambda plan, size, rng: fitted_sample(rng, _true_fit(plan).marginal, size),
    {
        **{name: Method(title, _COSTS[name], partial(_estimate, name)) for name, title in TITLES.items()},
        AVERAGED: Method("Averaged", (9, 0.2), _averaged, needs_whole_sample=True),
    },
    sizes=(),  # the fit's own
    repeats=500,
    smallest=10,
    workload=lambda plan: (_true_fit(plan).marginal.rate, 2 if _true_fit(plan).undeclustered else 1),
    caveats=_caveats,
)
