"""Where volatility comes from, the states found in it, and the classifier that learns them."""

import math
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, ClassVar, TypeVar

import pandas as pd

import tailscope as ts
from tailscope.data.examples import EXAMPLES
from tailscope.garch.fit import MIN_OBSERVATIONS
from tailscope.record.observed_time import dates_of
from tailscope.regimes.classifier import RegimeClassifier, classify_regimes
from tailscope.regimes.fit import RegimeFit, Trial, try_two_states, with_evidence
from tailscope.regimes.signal import LEAST_OVERLAP, PERIODS
from tailscope.regimes.states import States, find_states
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.topics.claims.choices import claims_of
from tailscope_dashboard.topics.market.timeline import numeric_columns, timeline

R = TypeVar("R")

_MARKETS = ("sp500", "nasdaq", "oil", "bond_yields")
_BLOCKS = (5, 20, 100, 1000)
_DAYS = {"day": 1, "week": 7, "month": 30.5, "quarter": 91.5}


@dataclass(frozen=True)
class RegimeChoices(Choices):
    section: ClassVar[str] = "regimes"
    before_format_2: ClassVar[dict[str, Any]] = {"strict": False}

    source: str = "own"  # or "period:week", "block:20", "column:NAME" or "example:oil"
    strict: bool = True
    hindsight: bool = False
    indicators: tuple[str, ...] = ()
    seed: int = 0


@cache
def _market(example: str) -> pd.Series:
    return ts.load_example(example, covariates=None).losses


def sources(analysis: Analysis) -> dict[str, str]:
    """Each source of volatility that these data can serve, with its name."""
    losses = analysis.series.losses
    one = analysis.units.observation
    offered = {"own": _own_source(analysis)}
    markets = {}
    if (dates := dates_of(losses)) is None:
        sizes = [size for size in _BLOCKS if losses.size >= size * MIN_OBSERVATIONS]
        offered |= {f"block:{size}": f"Totals of {size:,} {one}s" for size in sizes}
    else:
        days = (dates[-1] - dates[0]).days
        most_steps = losses.size / 1.2 if dates.is_unique else math.inf  # else totals would be the rows again
        for period in PERIODS:
            if MIN_OBSERVATIONS <= days / _DAYS[period] < most_steps:
                offered[f"period:{period}"] = f"Totals by {period}"
        for name in _MARKETS:
            first, last = dates.searchsorted(_market(name).index[[0, -1]].as_unit(dates.unit))
            if last - first >= LEAST_OVERLAP and name != analysis.source.example:
                markets[f"example:{name}"] = f"Market: {EXAMPLES[name].title}"
    return offered | {f"column:{name}": f"Column: {name}" for name in numeric_columns(analysis)} | markets


def _own_source(analysis: Analysis) -> str:
    return f"The losses, {analysis.units.observation} by {analysis.units.observation}"


def source_name(analysis: Analysis) -> str:
    source = source_of(analysis)
    return _own_source(analysis) if source == "own" else sources(analysis)[source]


def source_of(analysis: Analysis) -> str:
    chosen = analysis.chosen(RegimeChoices).source
    return chosen if chosen == "own" or chosen in sources(analysis) else "own"


def _source_keywords(analysis: Analysis) -> tuple[dict[str, Any], str]:
    """The arguments of `fit_regimes` for the chosen source, and the same as code."""
    series = analysis.series
    kind, _, name = source_of(analysis).partition(":")
    if kind == "column":
        lag = name not in series.joined_columns
        code = f", market=series.covariates[{name!r}], lag_market={lag}"
        return {"market": series.covariates[name], "lag_market": lag}, code
    if kind == "example":
        return {"market": _market(name)}, f", market=ts.load_example({name!r}).losses"
    period = int(name) if kind == "block" else name
    return ({"period": period}, f", period={period!r}") if period else ({}, "")


def state_keywords(analysis: Analysis) -> dict[str, Any]:
    return _source_keywords(analysis)[0] | {"strict": analysis.chosen(RegimeChoices).strict}


def states_of(analysis: Analysis) -> States:
    """The quick part of the regimes."""
    timeline(analysis)  # refuses sorted rows, and several series side by side
    return analysis.cached(find_states, claims_of(analysis).losses, **state_keywords(analysis))


def _plan_evidence(analysis: Analysis) -> partial[Trial]:
    return partial(try_two_states, states_of(analysis).fitted_signal)


EVIDENCE_RUN = LongRun("regime_evidence", Trial, _plan_evidence)  # quick enough not to be saved


def result_now(run: LongRun[R], analysis: Analysis) -> R:
    """The run's result. A report cannot wait for a page to start it, so it is worked out here if need be."""
    if (result := run.result(analysis)) is not None:
        return result
    call = run.plan(analysis)
    return analysis.cached(call.func, *call.args, **call.keywords)


def regimes_of(analysis: Analysis) -> RegimeFit:
    return with_evidence(states_of(analysis), result_now(EVIDENCE_RUN, analysis))


def regimes_script(analysis: Analysis) -> str:
    strict = analysis.chosen(RegimeChoices).strict
    return f"regimes = ts.fit_regimes(claims{_source_keywords(analysis)[1]}, strict={strict!r})"


def step_of(analysis: Analysis) -> str:
    """What one step of the states is."""
    kind, _, name = source_of(analysis).partition(":")
    if kind == "example":
        return EXAMPLES[name].observation
    return {"own": analysis.units.observation, "period": name, "block": "block"}.get(kind, "step")


def indicators_of(analysis: Analysis) -> list[str]:
    return [name for name in analysis.chosen(RegimeChoices).indicators if name in numeric_columns(analysis)]


def _known_ahead(analysis: Analysis) -> list[str]:
    return [name for name in indicators_of(analysis) if name in analysis.series.joined_columns]


def _plan_classifier(analysis: Analysis) -> partial[RegimeClassifier]:
    return partial(
        classify_regimes,
        states_of(analysis),
        analysis.series.covariates[indicators_of(analysis)],
        known_ahead=_known_ahead(analysis),
        seed=analysis.chosen(RegimeChoices).seed,
    )


CLASSIFIER_RUN = LongRun("regime_classifier", RegimeClassifier, _plan_classifier)


def classifier_script(analysis: Analysis) -> str:
    return (
        f"classifier = regimes.classify(series.covariates[{indicators_of(analysis)!r}], "
        f"known_ahead={_known_ahead(analysis)!r}, seed={analysis.chosen(RegimeChoices).seed!r})"
    )
