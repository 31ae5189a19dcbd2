"""What a study is made of: a way to simulate, and methods that each turn a sample into records."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tailscope.cautions import Caution
from tailscope.studies.designs import Sample, family_sample
from tailscope.studies.families import FAMILIES
from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.intervals import Estimate

SHORT_CHAIN: dict[str, Any] = {"chains": 1, "draws": 600, "warmup": 200}
AVERAGED = "averaged"  # the method that is `estimate_tail`


@dataclass(frozen=True, eq=False)
class StudyPlan:
    """The checked arguments of `run_study`, with every default filled in."""

    study: str
    distribution: str
    parameter: float | None
    sizes: tuple[int, ...]
    repeats: int
    seed: int
    methods: tuple[str, ...]
    contamination: float
    fit: GpdFit | None = field(repr=False)
    level: float
    years: float


class Record(NamedTuple):
    """One estimate beside the truth, with its 95% interval if it has one.

    Without a truth it is a diagnostic, such as the k that a rule chose.
    """

    quantity: str
    value: float
    truth: float = math.nan
    low: float = math.nan
    high: float = math.nan
    item: str = ""  # the group or covariate

    @classmethod
    def of(cls, quantity: str, estimate: Estimate, truth: float, item: str = "") -> "Record":
        return cls(quantity, estimate.value, truth, estimate.low, estimate.high, item)


@dataclass(frozen=True)
class Method:
    title: str
    # One core's time: milliseconds for each fit, and microseconds for each value.
    cost: tuple[float, float]
    estimate: Callable[[StudyPlan, Sample, int], list[Record]]  # the int is a seed
    needs_whole_sample: bool = False  # where the others work on its exceedances alone


@dataclass(frozen=True)
class Study:
    title: str
    distributions: Mapping[str, str]  # titles by name; the first is the default
    simulate: Callable[[StudyPlan, int, np.random.Generator], Sample]
    methods: Mapping[str, Method]
    sizes: tuple[int, ...]
    repeats: int
    smallest: int
    # The values that a method works on for each unit of sample size, and the fits that it spreads them over.
    workload: Callable[[StudyPlan], tuple[float, int]] = lambda plan: (1, 1)
    caveats: Callable[[StudyPlan], list[Caution]] = lambda plan: []


def family_titles(*names: str) -> dict[str, str]:
    return {name: FAMILIES[name].title for name in names}


def simulate_family(plan: StudyPlan, size: int, rng: np.random.Generator) -> Sample:
    return family_sample(rng, plan.distribution, size, plan.parameter)


def normal_interval(value: float, error: float, multiple: float = 1.96) -> Estimate:
    return Estimate(value, value - multiple * error, value + multiple * error)
