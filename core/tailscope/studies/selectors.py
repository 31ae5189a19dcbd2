"""Threshold rules, each judged by the extreme quantiles of a GPD fitted above its choice."""

from functools import partial

import numpy as np

import tailscope as ts
from tailscope.studies.designs import Sample
from tailscope.studies.families import FAMILIES
from tailscope.studies.parts import Method, Record, Study, StudyPlan, family_titles, simulate_family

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


def _estimate(method: str, plan: StudyPlan, sample: Sample, seed: int) -> list[Record]:
    assert plan.parameter is not None
    fit = ts.fit_gpd(sample.losses, _threshold(method, plan, sample, seed))
    intervals, records = ts.risk_intervals(fit), []
    for quantity, rarity in RARITIES.items():
        chance = 1 / (rarity * fit.n_observations)
        truth = FAMILIES[plan.distribution].inverse_survival(np.array(chance), plan.parameter)
        records.append(Record.of(quantity, intervals.value_at_risk(1 - chance), float(truth)))
    return [*records, Record("exceedances", fit.n_exceedances)]


_METHODS = {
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
    {name: Method(title, cost, partial(_estimate, name)) for name, (title, cost) in _METHODS.items()},
    sizes=(480, 1200),
    repeats=80,
    smallest=50,
)
