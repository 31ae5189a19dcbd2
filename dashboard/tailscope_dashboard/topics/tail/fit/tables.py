"""The tables of the headline estimate, and of the single fit by each method."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from tailscope.averaging.estimate import TailEstimate
from tailscope.errors import InputError
from tailscope.shares import shortfall_share
from tailscope.tails.comparison import compare_estimators
from tailscope.tails.intervals import METHOD_NAMES, Estimate, RiskIntervals
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Table
from tailscope_dashboard.model.numerals import capitalised, percent
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.tail import fits
from tailscope_dashboard.topics.tail.choices import Tail, tail_of
from tailscope_dashboard.topics.tail.risk_figures import Question, as_share, is_short, risk_figures
from tailscope_dashboard.topics.tail.risk_words import headline_name

_LEVELS = (0.9, 0.95, 0.99, 0.995, 0.999, 0.9999)
_YEARS = (2, 10, 50, 100, 200, 1000)
_ESTIMATOR_NAMES = {"mle": "MLE", "mom": "MoM", "pwm": "PWM", "epm": "EPM"}


def _columns(name: str, estimate: Estimate, units: Units) -> dict[str, float]:
    """For a figure that is a share of value already, where the losses are log returns."""
    titles = units.of_shares.label(name), f"{name}, low", f"{name}, high"
    return {title: units.factor * x for title, x in zip(titles, vars(estimate).values(), strict=True)}


def risk_tables(analysis: Analysis) -> list[Table]:
    tail = tail_of(analysis)
    model = fits.headline_model(analysis)
    frames = analysis.cached(_risk_frames, model, tail.question)
    caption = f"By {headline_name(tail)}; {model.description}."
    return [Table(title, frame, caption) for title, frame in frames.items() if len(frame)]


def _risk_frames(model: TailEstimate | RiskIntervals, question: Question) -> dict[str, pd.DataFrame]:
    rows = []
    for level in sorted({*_LEVELS, question.level}):
        asked = replace(question, level=level)
        with suppress(InputError):  # below the threshold
            var = _columns("VaR", asked.ask(model, "var"), asked.units)
            rows.append(
                {"Level": percent(level), **var, **_columns("ES", asked.ask(model, "es"), asked.units)}
            )
    return {
        "Value at risk and expected shortfall": pd.DataFrame(rows),
        "Return levels": return_level_frame(model.return_level, question),
    }


def return_level_frame(return_level: Callable[[float], Estimate], question: Question) -> pd.DataFrame:
    rows = []
    for years in sorted({*_YEARS, question.years}) if question.years else ():
        with suppress(InputError):  # a period too short to reach the threshold
            level = as_share(return_level(years), question.units)
            rows.append({"Years": f"{years:,g}", **_columns("Level", level, question.units)})
    return pd.DataFrame(rows)


def interval_table(analysis: Analysis) -> Table:
    """The same figures under each method of making intervals."""
    tail = tail_of(analysis)
    question = replace(tail.question, level=tail.level)
    models: dict[str, Any] = {
        capitalised(METHOD_NAMES[method]): fits.intervals_by(analysis, method)
        for method in fits.interval_methods(analysis)
    }
    models["Without a threshold"] = tail.averaged_if_any()
    rows = []
    for name, model in models.items():
        if model is None:
            continue
        shape = model.shape()
        row = {"Method": name, "Shape, low": shape.low, "Shape, high": shape.high}
        for figure, estimate in analysis.cached(risk_figures, model, question).estimates.items():
            for end, value in ("low", estimate.low), ("high", estimate.high):
                row[f"{question.names[figure]}, {end}"] = tail.units.factor * value
        rows.append(row)
    unit = tail.units.of_shares.symbol
    return Table("95% intervals by method", pd.DataFrame(rows), f"Losses are in {unit}." if unit else "")


def estimator_table(analysis: Analysis) -> Table:
    tail = tail_of(analysis)
    units = tail.units
    level = tail.level
    compared = analysis.cached(
        compare_estimators, tail.losses, tail.threshold, level, tail.run_length, tail.censored
    )
    shortfall = compared["es"]
    if units.logarithmic:
        shortfall = pd.Series({method: _shortfall_share(tail, method) for method in compared.index})
    columns = {
        "Method": compared.index.map(_ESTIMATOR_NAMES),
        "Shape": compared["shape"],
        "Shape error": compared["shape_se"],
        units.label("Scale"): units.factor * compared["scale"],
        "Scale error": units.factor * compared["scale_se"],
        units.of_value.label(f"{percent(level)} VaR"): units.of_value.shown(compared["var"]),
        units.of_shares.label(f"{percent(level)} ES"): units.factor * shortfall,
        "Efficiency": compared["efficiency"],
        "Holds here?": compared["warnings"].map(lambda texts: " ".join(texts) or "Yes"),
    }
    caption = (
        f"Each fits the losses above {tail.written_threshold}. Errors are standard errors. Efficiency "
        "is the MLE's variance of the shape over the method's own: asymptotic for MoM (shapes below 0.25) "
        "and PWM (below 0.5), by bootstrap for EPM."
    )
    return Table("Four estimators", pd.DataFrame(columns), caption)


def _shortfall_share(tail: Tail, method: str) -> float:
    fit = tail.fit(method)
    if not fit.covers(tail.level):
        return math.nan
    return float(shortfall_share(fit.value_at_risk, tail.level, short=is_short(tail.units)))
