"""The dynamic premium beside the classical principles, and the properties claimed for it."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.cautions import without
from tailscope.premium.behaviour import PROPERTIES, check_properties
from tailscope.premium.formula import suggested_limit
from tailscope.premium.principles import PRINCIPLES, PrincipleComparison, default_parameters
from tailscope.regimes.hidden_markov import STATES
from tailscope.tails.censoring import ignored_by
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.findings import Chart, Finding, Section, Table
from tailscope_dashboard.model.units import priced_unit
from tailscope_dashboard.topics.premium.charts import paths_chart, to_draw
from tailscope_dashboard.topics.premium.choices import Pricing
from tailscope_dashboard.topics.premium.headline import stress_flags
from tailscope_dashboard.topics.tail.choices import tail_of

_DYNAMIC = "Dynamic premium"
FORMULAS = {
    "expected_value": "(1 + θ) × mean",
    "variance": "mean + α × variance",
    "exponential": "log E[exp(aX)] / a",
    "cte": "mean of the worst 1 − level",
    "wang": "survival shifted by λ on the normal scale",
    "proportional_hazards": "survival to the power 1/ρ",
    "zero_utility": "no change in expected log wealth",
}


@dataclass(frozen=True)
class PrincipleChoices(Choices):
    """Each principle's own parameter."""

    section: ClassVar[str] = "principles"

    expected_value: float | None = None
    variance: float | None = None
    exponential: float | None = None
    cte: float | None = None
    wang: float | None = None
    proportional_hazards: float | None = None
    zero_utility: float | None = None


def parameters_of(analysis: Analysis) -> dict[str, float]:
    chosen = {name: x for name, x in vars(analysis.chosen(PrincipleChoices)).items() if x is not None}
    return analysis.cached(default_parameters, tail_of(analysis).values) | chosen


def limit_to_show(analysis: Analysis) -> float:
    """A policy limit to offer where a premium is infinite without one."""
    return analysis.cached(suggested_limit, tail_of(analysis).values)


def keywords(analysis: Analysis, pricing: Pricing, stressed: bool, limit: float | None) -> dict[str, Any]:
    shape, scale = pricing.model.terms.tail_in(stressed)
    return {"shape": shape, "scale": scale, "limit": limit, "parameters": parameters_of(analysis)}


def comparison(
    analysis: Analysis, pricing: Pricing, stressed: bool, limit: float | None
) -> PrincipleComparison:
    """With a tail for each state, on that state's claims."""
    tail = tail_of(analysis)
    losses, censored = tail.values, tail.censored
    if pricing.tails.by_state:
        losses, censored = pricing.drivers.in_state(stressed)
    settings = keywords(analysis, pricing, stressed, limit)
    return analysis.cached(ts.compare_principles, losses, tail.threshold, censored=censored, **settings)


def principles_section(analysis: Analysis, pricing: Pricing) -> Section:
    model, units = pricing.model, analysis.units
    state = model.conditions.now_stressed
    limit = model.limit or limit_to_show(analysis)
    free, capped = (comparison(analysis, pricing, state, each) for each in (None, limit))
    chosen = capped if model.limit else free
    table = {
        "Principle": [_DYNAMIC, *(rule.title for rule in PRINCIPLES.values())],
        "Rule": ["base + tail + volatility + stress", *FORMULAS.values()],
        units.label("No limit"): units.factor * np.r_[replace(model, limit=None).now, free.premiums],
        units.label(f"Limit of {units.figure(limit)}"): units.factor
        * np.r_[replace(model, limit=limit).now, capped.premiums],
        "Infinite with no limit because": [
            "",
            *(rule.infinite_when if free.premiums[k] == math.inf else "" for k, rule in PRINCIPLES.items()),
        ],
    }
    finite = chosen.premiums[np.isfinite(chosen.premiums)]
    if finite.empty:
        sentence = "With this tail and no policy limit, every classical principle is infinite."
    else:
        infinite = len(PRINCIPLES) - finite.size
        sentence = (
            f"The classical principles ask {units.span(finite.min(), finite.max())} per "
            f"{priced_unit(units)}, whose expected cost is {units.amount(chosen.expected_claim)}."
        )
        if infinite:
            sentence += (
                f" With no policy limit, {infinite} of them {'is' if infinite == 1 else 'are'} infinite."
            )
    method = (
        "Losses follow the data up to the threshold, and the sliders' tail above it; a gain counts as no "
        "loss. The principles price an average loss, and the dynamic premium the next one."
    )
    if pricing.tails.by_state:
        method += f" The table is for the {STATES[state]} state."
    warnings = without(chosen.warnings, "infinite_premium")
    return Section(
        Finding(sentence, warnings=warnings, method=method),
        [_over_time(analysis, pricing)],
        [Table("Premium by principle", pd.DataFrame(table))],
    )


def _over_time(analysis: Analysis, pricing: Pricing) -> Chart:
    model = pricing.model
    calm, stressed = (comparison(analysis, pricing, s, model.limit).premiums for s in (False, True))
    known = analysis.cached(to_draw, model.conditions)
    paths = {_DYNAMIC: replace(model, conditions=known).path} | {
        rule.title: pd.Series(np.where(known.stressed[:-1], stressed[name], calm[name]), known.times)
        for name, rule in PRINCIPLES.items()
    }
    return Chart(
        "Principles over time",
        paths_chart(paths.items(), stress_flags(model), analysis.units, log=True),
        "On a log scale, without infinite premiums. A principle moves only if each state has its own tail.",
    )


def properties_section(analysis: Analysis, pricing: Pricing) -> Section:
    tail = tail_of(analysis)
    units = analysis.units
    cases = analysis.cached(check_properties, tail.values, pricing.model)
    holds = cases.groupby("property", sort=False)["holds"].all()
    passed, failed = (", ".join(holds.index[holds == outcome].str.lower()) for outcome in (True, False))
    table = {
        "Property": cases["property"],
        "Case": cases["case"],
        units.label("Premium"): units.factor * cases["premium"],
        "Should be": cases["relation"],
        units.label("Bound"): units.factor * cases["bound"],
        "Holds": cases["holds"],
    }
    finding = Finding(
        f"Held in every case tried: {passed}. Failed: {failed or 'none'}.",
        warnings=ignored_by("This check", tail.censored),
        method="Each case is built from the losses and priced with its own sample tail mean and variance, "
        "with the loadings and the long-run variance fixed. A failure is a counterexample; a pass is no "
        "proof.",
    )
    meanings = " ".join(f"{name}: {meaning.lower()}." for name, meaning in PROPERTIES.items())
    return Section(finding, tables=[Table("Properties, case by case", pd.DataFrame(table), meanings)])
