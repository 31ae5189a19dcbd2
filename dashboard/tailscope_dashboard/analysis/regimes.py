"""Where volatility comes from, the states found in it, and the classifier that learns them."""

import math
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, ClassVar

import pandas as pd

import tailscope as ts
from tailscope.data.examples import EXAMPLES
from tailscope.garch.fit import MIN_OBSERVATIONS
from tailscope.observed_time import dates_of
from tailscope.regimes.classifier import RegimeClassifier, classify_regimes
from tailscope.regimes.fit import RegimeFit
from tailscope.regimes.signal import LEAST_OVERLAP, PERIODS
from tailscope_dashboard.analysis.record import Analysis, Choices
from tailscope_dashboard.analysis.runs import LongRun
from tailscope_dashboard.analysis.timeline import numeric_columns, timeline

_MARKETS = ("sp500", "nasdaq", "oil", "bond_yields")
_BLOCKS = (5, 20, 100, 1000)
_DAYS = {"day": 1, "week": 7, "month": 30.5, "quarter": 91.5}


@dataclass(frozen=True)
class RegimeChoices(Choices):
    section: ClassVar[str] = "regimes"

    source: str = "own"  # or "period:week", "block:20", "column:NAME" or "example:oil"
    hindsight: bool = False
    indicators: tuple[str, ...] = ()
    seed: int = 0


@cache
def _market(example: str) -> pd.Series:
    return ts.load_example(example).losses


def sources(analysis: Analysis) -> dict[str, str]:
    """Each source of volatility that these data can serve, with its name."""
    losses, one = analysis.series.losses, analysis.units.observation
    offered, markets = {"own": f"The losses, {one} by {one}"}, {}
    if (dates := dates_of(losses)) is None:
        sizes = [size for size in _BLOCKS if losses.size >= size * MIN_OBSERVATIONS]
        offered |= {f"block:{size}": f"Totals of {size:,} {one}s" for size in sizes}
    else:
        days = (dates[-1] - dates[0]).days
        for period in PERIODS:
            if (
                MIN_OBSERVATIONS
                <= days / _DAYS[period]
                < (losses.size / 1.2 if dates.is_unique else math.inf)
            ):
                offered[f"period:{period}"] = f"Totals by {period}"
        for name in _MARKETS:
            first, last = dates.searchsorted(_market(name).index[[0, -1]].as_unit(dates.unit))
            if last - first >= LEAST_OVERLAP and name != analysis.source.example:
                markets[f"example:{name}"] = f"Market: {EXAMPLES[name].title}"
    return offered | {f"column:{name}": f"Column: {name}" for name in numeric_columns(analysis)} | markets


def source_of(analysis: Analysis) -> str:
    chosen = analysis.chosen(RegimeChoices).source
    return chosen if chosen == "own" or chosen in sources(analysis) else "own"


def _keywords(analysis: Analysis) -> tuple[dict[str, Any], str]:
    """The arguments of `fit_regimes` for the chosen source, and the same as code."""
    series, (kind, _, name) = analysis.series, source_of(analysis).partition(":")
    if kind == "column":
        lag = name not in series.joined_columns
        code = f", market=series.covariates[{name!r}], lag_market={lag}"
        return {"market": series.covariates[name], "lag_market": lag}, code
    if kind == "example":
        return {"market": _market(name)}, f", market=ts.load_example({name!r}).losses"
    period = int(name) if kind == "block" else name
    return ({"period": period}, f", period={period!r}") if period else ({}, "")


def regimes_of(analysis: Analysis) -> RegimeFit:
    timeline(analysis)  # refuses several series side by side
    return analysis.cached(ts.fit_regimes, analysis.series.losses, **_keywords(analysis)[0])


def regimes_script(analysis: Analysis) -> str:
    return f"regimes = ts.fit_regimes(series.losses{_keywords(analysis)[1]})"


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
        regimes_of(analysis),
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
