"""The fitted premium, the user's changes to it, and named scenarios."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

import tailscope as ts
from tailscope.bayes.hierarchical import HierarchicalPosterior
from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.premium import paper_example
from tailscope.premium.anchor import Bulk, Response, bulk_of, cost_range, priced_at_cost, with_margin
from tailscope.premium.formula import Loadings, papers_proportions
from tailscope.premium.model import PremiumModel, Terms
from tailscope.regimes.hidden_markov import STATES
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.model.source import Source
from tailscope_dashboard.topics.premium.basis import (
    Drivers,
    Tails,
    drivers_of,
    fitted_tails,
    response_of,
    sampled_tails,
)
from tailscope_dashboard.topics.regimes.choices import RegimeChoices
from tailscope_dashboard.topics.tail.choices import tail_of
from tailscope_dashboard.topics.tail.fits import POSTERIOR_RUN

SLIDERS = tuple(each.name for each in fields(Terms))


@dataclass(frozen=True)
class Scenario:
    """The sliders that were moved. The rest follow the fit."""

    name: str
    changes: dict[str, float]
    limit: float | None = None
    margin: float | None = None  # None follows the page's


@dataclass(frozen=True)
class PremiumChoices(Choices):
    section: ClassVar[str] = "premium"
    before_format_2: ClassVar[dict[str, Any]] = {"start": "paper"}

    # The sliders, named as in `Terms`. None is the fitted value.
    shape: float | None = None
    scale: float | None = None
    base: float | None = None
    tail: float | None = None
    volatility: float | None = None
    stress: float | None = None
    stressed_shape: float | None = None
    stressed_scale: float | None = None

    start: str = "margin"  # where the loadings start; or "paper"
    margin: float = 0.2
    paper_loadings: bool = False  # "paper" means its very numbers, and not only their proportions
    limit: float | None = None
    tail_term: str = "excess"
    estimate: str = "fit"  # or "posterior"
    by_state: bool = False
    states_from: str = "hmm"  # or "classifier"
    scenarios: tuple[Scenario, ...] = ()
    varied: str = "shape"
    on_summary: bool = False

    @property
    def moved(self) -> dict[str, float]:
        return {name: value for name in SLIDERS if (value := getattr(self, name)) is not None}

    def loaded(self, at_cost: PremiumModel, proportions: Loadings) -> PremiumModel:
        """The model with its starting loadings."""
        if self.start == "margin":
            return with_margin(at_cost, self.margin)
        return at_cost.with_loadings(paper_example.LOADINGS if self.paper_loadings else proportions)


@dataclass(frozen=True, eq=False)
class Pricing:
    choices: PremiumChoices
    baseline: PremiumModel
    drivers: Drivers
    tails: Tails
    bulk: Bulk
    response: Response

    @property
    def changes(self) -> dict[str, float]:
        return {name: x for name, x in self.choices.moved.items() if name in self.baseline.terms.values}

    @cached_property
    def model(self) -> PremiumModel:
        return self.baseline.changed(**self.changes)

    @cached_property
    def tail_range(self) -> Floats:
        return self.baseline.tail_range(self.tails.plausible, self.tails.confidence)

    @property
    def cost_range(self) -> tuple[float, float]:
        return cost_range(self.baseline, self.tail_range, self.bulk, self.response)


def chosen_drivers(analysis: Analysis) -> Drivers:
    return drivers_of(analysis, analysis.chosen(PremiumChoices).states_from == "classifier")


def _plan_state_posterior(analysis: Analysis) -> partial[HierarchicalPosterior]:
    drivers = chosen_drivers(analysis)
    if drivers.conditions.share_stressed in (0, 1):
        raise ts.InputError("There is only one state, so there is only one tail.")
    labels = np.array(STATES)[drivers.conditions.stressed[:-1].astype(int)]
    losses = drivers.losses.to_numpy()
    threshold = tail_of(analysis).threshold
    return partial(ts.sample_hierarchical_gpd, losses, labels, threshold, censored=drivers.censored)


STATE_POSTERIOR_RUN = LongRun("state_posterior", HierarchicalPosterior, _plan_state_posterior)


def posterior_run(analysis: Analysis) -> LongRun[Any]:
    if (
        analysis.chosen(PremiumChoices).by_state
        and 0 < chosen_drivers(analysis).conditions.share_stressed < 1
    ):
        return STATE_POSTERIOR_RUN
    return POSTERIOR_RUN


def tails_of(analysis: Analysis) -> Tails:
    """The tails asked for, or the nearest to be had with a warning that says so."""
    choices = analysis.chosen(PremiumChoices)
    if choices.estimate == "posterior" and (posterior := posterior_run(analysis).result(analysis)):
        return sampled_tails(analysis, posterior)
    tails = fitted_tails(analysis, chosen_drivers(analysis) if choices.by_state else None)
    if choices.estimate == "fit":
        return tails
    text = "The posterior has not been sampled for these settings, so the tail is the fit's."
    return replace(tails, notes=(Caution("not_run", text), *tails.notes))


def average_cost(analysis: Analysis) -> float:
    """It is known before the states have been tested."""
    limit = analysis.chosen(PremiumChoices).limit
    return _at_cost(analysis, tails_of(analysis), chosen_drivers(analysis), limit, Response()).average_cost


def _bulk(analysis: Analysis) -> Bulk:
    tail = tail_of(analysis)
    return analysis.cached(bulk_of, tail.values, tail.threshold, tail.censored)


def _at_cost(
    analysis: Analysis, tails: Tails, drivers: Drivers, limit: float | None, response: Response
) -> PremiumModel:
    bulk = _bulk(analysis)
    term = analysis.chosen(PremiumChoices).tail_term
    return priced_at_cost(tails.estimates, bulk, drivers.conditions, response, limit, term, tails.exceedances)


def pricing_of(analysis: Analysis, scenario: Scenario | None = None) -> Pricing:
    """As the page stands, or as it would with this scenario."""
    choices = analysis.chosen(PremiumChoices)
    if scenario:
        choices = replace(choices, **_settings_of(scenario))
    tails = tails_of(analysis)
    drivers = chosen_drivers(analysis)
    response = response_of(analysis, drivers)
    model = _at_cost(analysis, tails, drivers, choices.limit, response)
    baseline = choices.loaded(model, analysis.cached(papers_proportions, tail_of(analysis).values))
    return Pricing(choices, baseline, drivers, tails, _bulk(analysis), response)


def _settings_of(scenario: Scenario) -> dict[str, Any]:
    settings = {name: scenario.changes.get(name) for name in SLIDERS} | {"limit": scenario.limit}
    return settings if scenario.margin is None else settings | {"margin": scenario.margin}


def is_showing(choices: PremiumChoices, scenario: Scenario) -> bool:
    return replace(choices, **_settings_of(scenario)) == choices


def reset_sliders(analysis: Analysis) -> None:
    analysis.choose(PremiumChoices, **dict.fromkeys(SLIDERS))


def keep_scenario(analysis: Analysis, name: str, changes: dict[str, float]) -> None:
    """A name that is taken is overwritten."""
    choices = analysis.chosen(PremiumChoices)
    kept = {scenario.name: scenario for scenario in choices.scenarios}
    name = name.strip() or next(
        text for i in range(1, len(kept) + 2) if (text := f"Scenario {i}") not in kept
    )
    kept[name] = Scenario(name, changes, choices.limit, choices.margin)
    analysis.choose(PremiumChoices, scenarios=tuple(kept.values()))


def load_scenario(analysis: Analysis, scenario: Scenario) -> None:
    analysis.choose(PremiumChoices, **_settings_of(scenario))


def drop_scenario(analysis: Analysis, name: str) -> None:
    kept = tuple(each for each in analysis.chosen(PremiumChoices).scenarios if each.name != name)
    analysis.choose(PremiumChoices, scenarios=kept)


def paper_analysis() -> Analysis:
    """The paper's simulated example, with its loadings, and its published tail as a scenario."""
    content = paper_example.paper_sample().to_csv(index=False).encode()
    options = {"column": "claim", "kind": "values", "tail": "upper", "record": "events"}
    analysis = Analysis.of(Source("Simulated example from the paper", content, options))
    tail_of(analysis).set_threshold(paper_example.THRESHOLD)
    analysis.choose(RegimeChoices, source="column:market_return", strict=False)
    published = Scenario("The paper's estimates", dict(paper_example.PUBLISHED_TAIL))
    analysis.choose(PremiumChoices, start="paper", paper_loadings=True, scenarios=(published,))
    return analysis
