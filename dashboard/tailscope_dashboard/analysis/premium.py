"""The fitted premium, the user's changes to it, and named scenarios."""

from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.bayes.hierarchical import HierarchicalPosterior
from tailscope.checks import Floats
from tailscope.pricing import paper_example
from tailscope.pricing.claims import check_threshold
from tailscope.pricing.premium import LOADINGS, PremiumModel, Terms, default_loadings
from tailscope.regimes.fit import RegimeFit
from tailscope.regimes.hidden_markov import STATES
from tailscope.tails.gpd_fit import GpdFit
from tailscope_dashboard.analysis.fit import METHODS, FitChoices, rejection
from tailscope_dashboard.analysis.posterior import POSTERIOR_RUN
from tailscope_dashboard.analysis.record import Analysis, Choices
from tailscope_dashboard.analysis.regimes import CLASSIFIER_RUN, RegimeChoices, regimes_of
from tailscope_dashboard.analysis.runs import LongRun
from tailscope_dashboard.analysis.source import Source
from tailscope_dashboard.analysis.tail import tail_of

SLIDERS = tuple(each.name for each in fields(Terms))


@dataclass(frozen=True)
class Scenario:
    """The sliders that were moved. The rest follow the fit."""

    name: str
    changes: dict[str, float]
    limit: float | None = None


@dataclass(frozen=True)
class PremiumChoices(Choices):
    section: ClassVar[str] = "premium"

    # The sliders, named as in `Terms`. None is the fitted value.
    shape: float | None = None
    scale: float | None = None
    base: float | None = None
    tail: float | None = None
    volatility: float | None = None
    stress: float | None = None
    stressed_shape: float | None = None
    stressed_scale: float | None = None

    limit: float | None = None
    tail_term: str = "excess"
    estimate: str = "fit"  # or "posterior"
    by_state: bool = False
    states_from: str = "hmm"  # or "classifier"
    paper_loadings: bool = False
    scenarios: tuple[Scenario, ...] = ()
    varied: str = "shape"
    on_summary: bool = False


@dataclass(frozen=True, eq=False)
class Drivers:
    """The losses that can be priced, with the variance and state before each and after the last."""

    losses: pd.Series
    variance: Floats
    stressed: np.ndarray
    regimes: RegimeFit | None = None
    classified: bool = False
    warnings: tuple[str, ...] = ()

    def in_state(self, stressed: bool) -> Floats:
        return self.losses.to_numpy()[self.stressed[:-1] == stressed]


@dataclass(frozen=True, eq=False)
class Tails:
    """One tail, or a calm and a stressed one, each with its plausible shapes and scales."""

    estimates: list[tuple[float, float]]
    plausible: list[tuple[Floats, Floats]] = field(repr=False)
    confidence: float  # the share of the plausible values that makes a 95% range
    method: str
    warnings: tuple[str, ...]
    is_posterior: bool = False


@dataclass(frozen=True, eq=False)
class Pricing:
    baseline: PremiumModel
    changes: dict[str, float]
    drivers: Drivers
    tails: Tails

    @property
    def model(self) -> PremiumModel:
        return self.baseline.changed(**self.changes)

    def band(self) -> Floats:
        return self.baseline.band(self.tails.plausible, self.tails.confidence)

    def under(self, scenario: Scenario) -> PremiumModel:
        known = {name: x for name, x in scenario.changes.items() if name in self.baseline.terms.values}
        return replace(self.baseline.changed(**known), limit=scenario.limit)


def drivers_of(analysis: Analysis) -> Drivers:
    losses = analysis.series.losses
    try:
        regimes = regimes_of(analysis)
    except ts.InputError as error:
        steady = f"Volatility is taken as steady and the state as calm. {error}"
        return Drivers(losses, np.ones(losses.size + 1), np.zeros(losses.size + 1, bool), warnings=(steady,))
    table, covered, warnings = regimes.by_loss, regimes.steps_before >= 0, regimes.warnings
    flags, latest, classifier = table["stressed"].to_numpy(), regimes.next_stressed, None
    if analysis.chosen(PremiumChoices).states_from == "classifier":
        if classifier := CLASSIFIER_RUN.result(analysis):
            flags, latest = classifier.stressed_by_loss(regimes), classifier.next_probability > 0.5
            warnings += classifier.warnings
        else:
            warnings += ("The classifier has no result for these settings, so the states are the HMM's.",)
    variance = np.append(table["variance"].to_numpy()[covered], regimes.next_variance)
    return Drivers(
        losses[covered], variance, np.append(flags[covered], latest), regimes, bool(classifier), warnings
    )


def _plan_state_posterior(analysis: Analysis) -> partial[HierarchicalPosterior]:
    drivers = drivers_of(analysis)
    labels = np.array(STATES)[drivers.stressed[:-1].astype(int)]
    if np.unique(labels).size < 2:
        raise ts.InputError("There is only one state, so there is only one tail.")
    return partial(ts.sample_hierarchical_gpd, drivers.losses.to_numpy(), labels, tail_of(analysis).threshold)


STATE_POSTERIOR_RUN = LongRun("state_posterior", HierarchicalPosterior, _plan_state_posterior)


def posterior_run(analysis: Analysis) -> LongRun[Any]:
    return STATE_POSTERIOR_RUN if analysis.chosen(PremiumChoices).by_state else POSTERIOR_RUN


def _fitted_tails(analysis: Analysis, fits: list[GpdFit]) -> Tails:
    profile = fits[0].method == "mle"
    ranges = [
        analysis.cached(ts.risk_intervals, fit, "profile_fixed_rate" if profile else "bootstrap")
        for fit in fits
    ]
    prefixes = [f"In the {state} state: " for state in STATES] if len(fits) > 1 else [""]
    return Tails(
        [(fit.shape, fit.scale) for fit in fits],
        [(each.tails.shape, each.tails.scale) for each in ranges],
        1.0 if profile else 0.95,
        f"{METHODS[fits[0].method]}, with a 95% range by {'profile likelihood' if profile else 'bootstrap'}",
        tuple(
            prefix + text
            for prefix, fit in zip(prefixes, fits, strict=True)
            for text in (*fit.warnings, *rejection(analysis, fit))
            if "no finite mean" not in text  # the premium says so itself
        ),
    )


def _posterior_tails(analysis: Analysis, posterior: Any, by_state: bool) -> Tails:
    draws = [posterior.group(state) for state in STATES] if by_state else [posterior.marginal.tail]
    doubts = (*posterior.warnings, *(() if by_state else rejection(analysis, posterior.marginal.fit)))
    return Tails(
        [(each.shape().value, each.scale().value) for each in draws],
        [(each.shapes, each.scales) for each in draws],
        0.95,
        "Posterior medians" + ", partly pooled between the states" * by_state + ", with a central 95% band",
        tuple(text.replace("group", "state") for text in doubts if "spread between" not in text),
        is_posterior=True,
    )


def tails_of(analysis: Analysis, drivers: Drivers) -> Tails:
    """The tails asked for, or the nearest to be had with a warning that says so."""
    choices, tail, method = (
        analysis.chosen(PremiumChoices),
        tail_of(analysis),
        analysis.chosen(FitChoices).method,
    )
    fits, notes = None, []
    try:
        if choices.estimate == "posterior":
            if posterior := posterior_run(analysis).result(analysis):
                return _posterior_tails(analysis, posterior, choices.by_state)
            notes.append("The posterior has not been sampled for these settings, so the tail is the fit's.")
        if choices.by_state:
            fits = [
                analysis.cached(ts.fit_gpd, drivers.in_state(s), tail.threshold, method)
                for s in (False, True)
            ]
    except ts.InputError:
        if not choices.by_state:
            raise
        notes.append("A state has too few exceedances for a tail of its own, so both share one.")
    tails = _fitted_tails(analysis, fits or [tail.fit(method).marginal])
    return replace(tails, warnings=(*notes, *tails.warnings))


def pricing_of(analysis: Analysis) -> Pricing:
    choices, tail = analysis.chosen(PremiumChoices), tail_of(analysis)
    loadings = (
        paper_example.LOADINGS if choices.paper_loadings else analysis.cached(default_loadings, tail.values)
    )
    threshold, drivers = check_threshold(tail.threshold), drivers_of(analysis)
    tails = tails_of(analysis, drivers)
    values = dict(zip(LOADINGS, loadings, strict=True))
    for prefix, (shape, scale) in zip(("", "stressed_"), tails.estimates, strict=False):
        values |= {f"{prefix}shape": shape, f"{prefix}scale": scale}
    baseline = PremiumModel(
        Terms(**values),
        drivers.losses.index,
        drivers.variance,
        drivers.stressed,
        threshold,
        choices.limit,
        choices.tail_term,
    )
    changes = {name: moved for name in baseline.terms.values if (moved := getattr(choices, name)) is not None}
    return Pricing(baseline, changes, drivers, tails)


def reset_sliders(analysis: Analysis) -> None:
    analysis.choose(PremiumChoices, **dict.fromkeys(SLIDERS))


def keep_scenario(analysis: Analysis, name: str, changes: dict[str, float]) -> None:
    """A name that is taken is overwritten."""
    choices = analysis.chosen(PremiumChoices)
    kept = {scenario.name: scenario for scenario in choices.scenarios}
    name = name.strip() or next(
        text for i in range(1, len(kept) + 2) if (text := f"Scenario {i}") not in kept
    )
    kept[name] = Scenario(name, changes, choices.limit)
    analysis.choose(PremiumChoices, scenarios=tuple(kept.values()))


def load_scenario(analysis: Analysis, scenario: Scenario) -> None:
    analysis.choose(
        PremiumChoices, limit=scenario.limit, **{name: scenario.changes.get(name) for name in SLIDERS}
    )


def drop_scenario(analysis: Analysis, name: str) -> None:
    kept = tuple(each for each in analysis.chosen(PremiumChoices).scenarios if each.name != name)
    analysis.choose(PremiumChoices, scenarios=kept)


def paper_analysis() -> Analysis:
    """The paper's simulated example, with its loadings, and its published tail as a scenario."""
    content = paper_example.paper_sample().to_csv(index=False).encode()
    options = {"column": "claim", "kind": "values", "tail": "upper"}
    analysis = Analysis.of(Source("Simulated example from the paper", content, options))
    tail_of(analysis).set_threshold(paper_example.THRESHOLD)
    analysis.choose(RegimeChoices, source="column:market_return")
    published = Scenario("The paper's estimates", dict(paper_example.PUBLISHED_TAIL))
    analysis.choose(PremiumChoices, paper_loadings=True, scenarios=(published,))
    return analysis
