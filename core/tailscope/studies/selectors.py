"""Threshold rules, each judged by the extreme quantiles of a GPD fitted above its choice.

The averaged estimate, which chooses no one threshold, is judged beside them.
"""

from functools import partial

import numpy as np

import tailscope as ts
from tailscope.averaging.estimate import TailEstimate
from tailscope.cautions import Caution
from tailscope.studies.designs import Sample
from tailscope.studies.families import FAMILIES
from tailscope.studies.parts import AVERAGED, Method, Record, Study, StudyPlan, family_titles, simulate_family
from tailscope.tails.intervals import RiskIntervals

RARITIES = {"once_in_n": 1, "once_in_10n": 10, "once_in_100n": 100}  # in multiples of the sample size
_QUANTILES = {"quantile_90": 0.9, "quantile_95": 0.95}
_PUBLISHED_CANDIDATES = np.linspace(0, 0.95, 20)


def _threshold(method: str, plan: StudyPlan, sample: Sample, seed: int) -> float:
    if method == "true":
        return sample.true_values["threshold"]
    if method in _QUANTILES:
        return ts.select_threshold(sample.losses, "quantile", quantile=_QUANTILES[method]).threshold
    published = method == "eqd" and plan.distribution == "uniform_gpd"
    candidates = np.quantile(sample.losses, _PUBLISHED_CANDIDATES) if published else None
    return ts.select_threshold(sample.losses, method, candidates, seed).threshold


def _quantiles(plan: StudyPlan, size: int, figures: RiskIntervals | TailEstimate) -> list[Record]:
    assert plan.parameter is not None
    records = []
    for quantity, rarity in RARITIES.items():
        chance = 1 / (rarity * size)
        truth = FAMILIES[plan.distribution].inverse_survival(np.array(chance), plan.parameter)
        records.append(Record.of(quantity, figures.value_at_risk(1 - chance), float(truth)))
    return records


def _by_rule(method: str, plan: StudyPlan, sample: Sample, seed: int) -> list[Record]:
    fit = ts.fit_gpd(sample.losses, _threshold(method, plan, sample, seed))
    return [*_quantiles(plan, sample.size, ts.risk_intervals(fit)), Record("exceedances", fit.n_exceedances)]


def _averaged(plan: StudyPlan, sample: Sample, seed: int) -> list[Record]:
    return _quantiles(plan, sample.size, ts.estimate_tail(sample.losses))


def _caveats(plan: StudyPlan) -> list[Caution]:
    if AVERAGED not in plan.methods or not FAMILIES[plan.distribution].exact_tail:
        return []
    text = (
        "This family is exactly a GPD from a low threshold up, which favours a rule that keeps most of the "
        "sample. Real tails seldom are: compare with Student t or the lognormal."
    )
    return [Caution("study_design", text)]


_RULES = {
    "eqd": ("EQD", (18, 13)),
    "hill": ("Hill rule", (4, 0.2)),
    "forest": ("Forest", (14, 0.5)),
    "quantile_90": ("90% quantile", (4, 0.1)),
    "quantile_95": ("95% quantile", (4, 0.1)),
    "true": ("True threshold", (4, 0.2)),
}
STUDY: Study = Study(
    "Threshold rules",
    family_titles("uniform_gpd", *FAMILIES),
    simulate_family,
    {
        **{name: Method(title, cost, partial(_by_rule, name)) for name, (title, cost) in _RULES.items()},
        AVERAGED: Method("Averaged", (9, 0.2), _averaged),
    },
    sizes=(480, 1200),
    repeats=80,
    smallest=50,
    caveats=_caveats,
)
