"""The covariates that the user has chosen, and the regression of the tail index on them."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.bayes.design import MOST_LEVELS
from tailscope.bayes.regression import TailRegression, exceedance_rows
from tailscope.data.series import LossSeries
from tailscope.errors import InputError
from tailscope_dashboard.analysis.labels import as_labels, as_labels_script, once_per_series
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.runs import LongRun
from tailscope_dashboard.analysis.sampling import SamplingChoices, as_arguments
from tailscope_dashboard.analysis.tail import tail_of

TIME = "time (years)"
_EXAMPLE_COLUMNS = {
    "forest_fires": ("temp", "RH", "wind", "FFMC", "DMC", "DC", "ISI"),
    "workers_comp": ("state", "injury_type", "industry", "hospitalised"),
}
_LARGEST_TAIL = 0.25  # log(loss / threshold) is exponential only far out
_EXCEEDANCES_PER_TERM = 5
_MOST_TERMS_BY_DEFAULT = 20
_MOST_MISSING_BY_DEFAULT = 0.1


@dataclass(frozen=True)
class DriverChoices(SamplingChoices):
    section: ClassVar[str] = "drivers"

    columns: tuple[str, ...] | None = None
    categories: tuple[str, ...] = ()  # numeric columns that hold codes
    prior: str = "lasso"
    rule: str | None = None  # the "shared" threshold of the Threshold page, or a "quantile"
    quantile: float = 0.9
    along: str | None = None  # the covariate that the tail index is plotted against
    numbers: dict[str, float] = field(default_factory=dict)  # the conditions that the user asks about
    levels: dict[str, str] = field(default_factory=dict)


def threshold_rule(analysis: Analysis) -> str:
    """The analysis's threshold, unless a rule put it too low for this model."""
    tail = tail_of(analysis)
    if chosen := analysis.chosen(DriverChoices).rule:
        return chosen
    is_high = tail.choices.rule == "manual" or tail.n_exceedances <= _LARGEST_TAIL * tail.values.size
    return "shared" if tail.threshold > 0 and is_high else "quantile"


def driver_threshold(analysis: Analysis) -> float:
    if threshold_rule(analysis) == "shared":
        return tail_of(analysis).threshold
    return float(analysis.series.losses.quantile(analysis.chosen(DriverChoices).quantile))


@once_per_series
def all_covariates(series: LossSeries) -> pd.DataFrame:
    """The other columns, and time itself where there are dates."""
    table = series.covariates.reset_index(drop=True)
    if series.has_dates and TIME not in table:
        table[TIME] = np.asarray(series.losses.index.year + series.losses.index.day_of_year / 366)
    if table.shape[1] == 0:
        raise InputError(
            "These data have no covariates: they need dates, or other columns such as the weather or a "
            "type of claim. On the Data page you can also join a second file."
        )
    return table


@once_per_series
def survey(series: LossSeries, threshold: float) -> pd.DataFrame:
    """For each column that can serve above this threshold: its terms, and the share that is missing."""
    table = exceedance_rows(series.losses.to_numpy(), all_covariates(series), threshold)
    distinct, numeric = table.nunique(), table.dtypes.eq(float)
    found = pd.DataFrame(
        {
            "terms": (distinct - 1).where(~numeric, 1),
            "missing": table.isna().mean(),
            "may_be_codes": numeric & distinct.between(3, MOST_LEVELS),
        }
    )
    found = found[(distinct > 1) & (numeric | (distinct <= MOST_LEVELS))]
    if found.empty:
        raise InputError(
            f"Every other column is constant among the exceedances, or has over {MOST_LEVELS} different "
            "labels. Lower the threshold, or add covariates on the Data page."
        )
    return found


def chosen_columns(analysis: Analysis) -> tuple[str, ...]:
    offered, chosen = (
        survey(analysis.series, driver_threshold(analysis)),
        analysis.chosen(DriverChoices).columns,
    )
    if chosen == ():
        return ()
    wanted = chosen or _EXAMPLE_COLUMNS.get(analysis.source.example or "", ())
    return tuple(name for name in wanted if name in offered.index) or _default_columns(analysis, offered)


def _default_columns(analysis: Analysis, offered: pd.DataFrame) -> tuple[str, ...]:
    """As many as the exceedances can bear, fewest terms first, without the same day's other prices."""
    series = analysis.series
    sensible = offered["missing"] <= _MOST_MISSING_BY_DEFAULT
    if series.kind == "prices":
        sensible &= offered.index.isin([*series.joined_columns, TIME, series.group_column]) | (
            offered["terms"] > 1
        )
    terms = offered["terms"][sensible if sensible.any() else offered["missing"] == offered["missing"].min()]
    room = (series.losses > driver_threshold(analysis)).sum() / _EXCEEDANCES_PER_TERM
    running = terms.sort_values(kind="stable").cumsum()
    kept = running.index[running <= max(min(room, _MOST_TERMS_BY_DEFAULT), running.iloc[0])]
    return tuple(name for name in offered.index if name in kept)


def chosen_categories(analysis: Analysis) -> tuple[str, ...]:
    may_be_codes = survey(analysis.series, driver_threshold(analysis))["may_be_codes"]
    wanted = analysis.chosen(DriverChoices).categories
    return tuple(name for name in chosen_columns(analysis) if name in wanted and may_be_codes[name])


@once_per_series
def _exceedances(
    series: LossSeries, threshold: float, columns: tuple[str, ...], categories: tuple[str, ...]
) -> tuple[np.ndarray, pd.DataFrame]:
    """The other rows play no part in the model, and would make each digest of the call slow."""
    losses = series.losses.to_numpy()
    table = all_covariates(series).loc[losses > threshold, list(columns)]
    return losses[losses > threshold], table.assign(**{name: as_labels(table[name]) for name in categories})


def _plan(analysis: Analysis) -> partial[TailRegression]:
    choices, threshold = analysis.chosen(DriverChoices), driver_threshold(analysis)
    data = _exceedances(analysis.series, threshold, chosen_columns(analysis), chosen_categories(analysis))
    return partial(
        ts.sample_tail_regression, *data, threshold=threshold, prior=choices.prior, **choices.keywords()
    )


DRIVERS_RUN = LongRun("drivers", TailRegression, _plan)


def conditions(analysis: Analysis, regression: TailRegression) -> dict[str, Any]:
    """The user's conditions, kept within what the exceedances cover, and typical values for the rest."""
    choices, found = analysis.chosen(DriverChoices), dict[str, Any]()
    for each in regression.covariates:
        if each.levels:
            found[each.name] = (
                asked if (asked := choices.levels.get(each.name)) in each.levels else each.typical
            )
        else:
            found[each.name] = min(max(choices.numbers.get(each.name, each.median), each.low), each.high)
    return found


def drivers_script(analysis: Analysis) -> list[str]:
    """Lines that set `regression`."""
    series, categories, lines = analysis.series, chosen_categories(analysis), ["covariates = {"]
    for name in chosen_columns(analysis):
        column = f"series.covariates[{name!r}]"
        if name not in series.covariates:
            column = "(series.losses.index.year + series.losses.index.day_of_year / 366)"
        if name in categories:
            column = as_labels_script(column, all_covariates(series)[name])
        lines.append(f"    {name!r}: {column}.to_numpy(),")
    call = f"ts.sample_tail_regression(series.losses, covariates, {as_arguments(_plan(analysis).keywords)})"
    return [*lines, "}", f"regression = {call}"]
