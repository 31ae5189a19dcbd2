"""The user's point process, and the values of its covariates under the sliders."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.point_process.fit import PARAMETERS, PointProcessFit
from tailscope_dashboard.analysis import timeline as time
from tailscope_dashboard.analysis.record import Analysis, Choices
from tailscope_dashboard.analysis.tail import tail_of

LEVELS = (0.9, 0.95, 0.99)
_ENOUGH_FOR_GARCH = 500


@dataclass(frozen=True)
class PointProcessChoices(Choices):
    section: ClassVar[str] = "point_process"

    location: tuple[str, ...] | None = None  # keys of covariates
    log_scale: tuple[str, ...] | None = None
    shape: tuple[str, ...] = ()
    what_if: dict[str, float] = field(default_factory=dict)  # by quantity; the others are at their latest
    along: str | None = None  # the quantity that VaR is drawn against


def _usual_terms(analysis: Analysis) -> dict[str, tuple[str, ...]]:
    """For returns, location and scale in step with GARCH volatility; else one that needs no fit."""
    losses = time.timeline(analysis)
    returns = analysis.series.kind != "values" and losses.size >= _ENOUGH_FOR_GARCH
    if returns and analysis.cached(ts.fit_garch, losses).alpha > 0.01:
        return {"location": ("garch",), "log_scale": (f"{time.LOG}garch",)}
    return dict.fromkeys(("location", "log_scale"), (f"{time.LOG}rolling",))


def chosen_terms(analysis: Analysis) -> dict[str, list[str]]:
    choices, offered = analysis.chosen(PointProcessChoices), time.covariate_titles(analysis)
    stored = {name: getattr(choices, name) for name in PARAMETERS}
    terms = {name: _usual_terms(analysis)[name] if keys is None else keys for name, keys in stored.items()}
    return {name: [key for key in keys if key in offered] for name, keys in terms.items()}


def chosen_keys(analysis: Analysis) -> list[str]:
    return list(dict.fromkeys(key for keys in chosen_terms(analysis).values() for key in keys))


def point_process_fit(analysis: Analysis) -> PointProcessFit:
    titles, tail = time.covariate_titles(analysis), tail_of(analysis)
    location, log_scale, shape = ([titles[key] for key in keys] for keys in chosen_terms(analysis).values())
    return analysis.cached(
        ts.fit_point_process,
        time.timeline(analysis),
        tail.threshold,
        time.covariate_table(analysis, chosen_keys(analysis)),
        location=location,
        log_scale=log_scale,
        shape=shape,
        observations_per_year=tail.observations_per_year,
    )


@dataclass(frozen=True)
class Dial:
    """A quantity in the model, over the range that the data cover."""

    key: str
    title: str
    low: float
    high: float
    value: float
    moved: bool


def dials(analysis: Analysis) -> list[Dial]:
    keys, what_if, found = chosen_keys(analysis), analysis.chosen(PointProcessChoices).what_if, {}
    for key in keys:
        quantity = time.quantity(analysis, key)
        seen = np.append(quantity.values.dropna(), quantity.upcoming)
        seen = seen[seen > 0] if time.LOG + quantity.key in keys else seen
        if seen.size and (low := float(seen.min())) < (high := float(seen.max())):
            moved = low <= what_if.get(quantity.key, np.nan) <= high
            value = what_if[quantity.key] if moved else max(float(quantity.upcoming), low)
            found[quantity.key] = Dial(quantity.key, quantity.title, low, high, value, moved)
    return list(found.values())


def set_dial(analysis: Analysis, key: str, value: float) -> None:
    analysis.choose(PointProcessChoices, what_if={**analysis.chosen(PointProcessChoices).what_if, key: value})


def covariates_at(analysis: Analysis, **along: np.ndarray) -> pd.DataFrame:
    """The covariates under the sliders: one row, or one for each value of a quantity given in `along`."""
    values = {dial.key: np.array([dial.value]) for dial in dials(analysis)} | along
    titles, rows = time.covariate_titles(analysis), max(map(len, values.values()), default=1)
    columns = {
        titles[key]: np.broadcast_to(time.as_covariate(key, values[key.removeprefix(time.LOG)]), rows)
        for key in chosen_keys(analysis)
    }
    return pd.DataFrame(columns, pd.RangeIndex(rows))
