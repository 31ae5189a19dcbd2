"""The covariates that the user has chosen, and the regression of the tail index on them."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.bayes.design import MOST_LEVELS, as_table
from tailscope.bayes.regression import EXCEEDANCES_PER_TERM, TailRegression, exceeding
from tailscope.data.series import LossSeries
from tailscope.errors import InputError
from tailscope.record import uses
from tailscope.record.observed_time import gaps_in_days
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.bookkeeping import bookkeeping_columns, date_part_columns
from tailscope_dashboard.model.findings import as_arguments
from tailscope_dashboard.model.labels import as_labels, as_labels_script, once_per_series
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.topics.claims.choices import claims_of
from tailscope_dashboard.topics.sampling.choices import CLUSTERING, SamplingChoices, clustering_choice
from tailscope_dashboard.topics.tail.choices import tail_of

TIME = "time (years)"
_RECENT, _RECENT_WINDOW = "{} (7-day mean)", "7D"
_EXAMPLE_COLUMNS = {
    "river": (_RECENT.format("precipitation"), _RECENT.format("temperature"), TIME),
    "forest_fires": ("temp", "RH", "wind", "FFMC", "DMC", "DC", "ISI"),
    "workers_comp": ("state", "injury_type", "industry", "hospitalised"),
}
_LARGEST_TAIL = 0.25  # log(loss / threshold) is exponential only far out
_MOST_TERMS_BY_DEFAULT = 20
_MOST_MISSING_BY_DEFAULT = 0.1


@dataclass(frozen=True)
class DriverChoices(SamplingChoices):
    section: ClassVar[str] = "drivers"
    before_format_2: ClassVar[dict[str, Any]] = {"clustering": "no", "screens_columns": False}

    columns: tuple[str, ...] | None = None
    screens_columns: bool = True  # the default columns include recent means, and leave out bookkeeping
    clustering: str | None = None  # one of CLUSTERING
    categories: tuple[str, ...] = ()  # numeric columns that hold codes
    prior: str = "lasso"
    rule: str | None = None  # the "shared" threshold of the Threshold page, or a "quantile"
    quantile: float = 0.9
    along: str | None = None  # the covariate that the tail index is plotted against
    numbers: dict[str, float] = field(default_factory=dict)  # the conditions that the user asks about
    levels: dict[str, str] = field(default_factory=dict)


def threshold_rule(analysis: Analysis) -> str:
    """The analysis's threshold, unless a rule put it too low for this model, or needlessly high."""
    choices = analysis.chosen(DriverChoices)
    if choices.rule:
        return choices.rule
    tail = tail_of(analysis)
    if tail.is_automatic and 0 < _quantile(analysis) < tail.threshold:  # effects take more data than one tail
        return "quantile"
    is_high = tail.choices.rule == "manual" or tail.n_exceedances <= _LARGEST_TAIL * tail.values.size
    return "shared" if tail.threshold > 0 and is_high else "quantile"


def driver_threshold(analysis: Analysis) -> float:
    return tail_of(analysis).threshold if threshold_rule(analysis) == "shared" else _quantile(analysis)


def _quantile(analysis: Analysis) -> float:
    claims = claims_of(analysis)
    level = analysis.chosen(DriverChoices).quantile
    quantile = float(analysis.cached(np.quantile, claims.losses.to_numpy(), level))
    return quantile if claims.lowest_threshold is None else max(quantile, claims.lowest_threshold)


def exceeding_rows(analysis: Analysis) -> np.ndarray:
    try:
        return np.flatnonzero(exceeding(claims_of(analysis).losses.to_numpy(), driver_threshold(analysis)))
    except InputError as error:
        if analysis.series.record == "maxima":
            raise InputError(f"{uses.REGRESSION_ON_MAXIMA} {error}") from None
        raise


@once_per_series
def _recent_columns(series: LossSeries) -> dict[str, str]:
    """A gauge answers to the weather of several days. By its name, the column that each mean is of."""
    dates = series.losses.index
    if series.record != "regular" or not (
        series.has_dates and dates.is_unique and dates.is_monotonic_increasing
    ):
        return {}
    if np.median(gaps_in_days(dates)) > 1:
        return {}
    numeric = [name for name, column in series.covariates.items() if column.dtype.kind == "f"]
    return {_RECENT.format(name): name for name in numeric if _RECENT.format(name) not in series.covariates}


@once_per_series
def all_covariates(series: LossSeries) -> pd.DataFrame:
    """The other columns; for a gauge, their recent means; and time itself where there are dates."""
    table = series.covariates.reset_index(drop=True)
    for name, column in _recent_columns(series).items():
        dated = series.covariates[column].set_axis(series.losses.index)
        table[name] = dated.rolling(_RECENT_WINDOW).mean().to_numpy()
    if series.has_dates and TIME not in table:
        table[TIME] = np.asarray(series.losses.index.year + series.losses.index.day_of_year / 366)
    if table.shape[1] == 0:
        raise InputError(
            "These data have no covariates: they need dates, or other columns such as the weather or a "
            "type of claim. On the Data page you can also join a second file."
        )
    return table


def survey(analysis: Analysis) -> pd.DataFrame:
    """For each column that can serve above the threshold: its terms, and the share that is missing."""
    return _survey(analysis.series, exceeding_rows(analysis).tobytes())


@once_per_series
def _survey(series: LossSeries, row_bytes: bytes) -> pd.DataFrame:
    rows = np.frombuffer(row_bytes, np.intp)
    table = as_table(all_covariates(series).iloc[rows], rows.size)
    distinct = table.nunique()
    numeric = table.dtypes.eq(float)
    columns = pd.DataFrame(
        {
            "terms": (distinct - 1).where(~numeric, 1),
            "missing": table.isna().mean(),
            "may_be_codes": numeric & distinct.between(3, MOST_LEVELS),
        }
    )
    usable = columns[(distinct > 1) & (numeric | (distinct <= MOST_LEVELS))]
    if usable.empty:
        raise InputError(
            f"Every other column is constant among the exceedances, or has over {MOST_LEVELS} different "
            "labels. Lower the threshold, or add covariates on the Data page."
        )
    return usable


def chosen_columns(analysis: Analysis) -> tuple[str, ...]:
    choices = analysis.chosen(DriverChoices)
    offered = survey(analysis)
    if choices.columns == ():
        return ()
    if chosen := tuple(name for name in choices.columns or () if name in offered.index):
        return chosen
    suited = _EXAMPLE_COLUMNS.get(analysis.source.example or "", ())
    series = analysis.series
    if not choices.screens_columns and (recent := _recent_columns(series)):
        return _default_columns(analysis, offered.drop(list(recent), errors="ignore"))
    if suited := tuple(name for name in suited if name in offered.index):
        return suited
    if choices.screens_columns:
        idle = {*bookkeeping_columns(series), *date_part_columns(series)}
        idle |= {name for name, column in _recent_columns(series).items() if column in idle}
        offered = offered.drop(list(idle), errors="ignore")
    return () if offered.empty else _default_columns(analysis, offered)


def _default_columns(analysis: Analysis, offered: pd.DataFrame) -> tuple[str, ...]:
    """As many as the exceedances can bear, fewest terms first, without the same day's other prices."""
    series = analysis.series
    sensible = offered["missing"] <= _MOST_MISSING_BY_DEFAULT
    if series.kind == "prices":
        sensible &= offered.index.isin([*series.joined_columns, TIME, series.group_column]) | (
            offered["terms"] > 1
        )
    terms = offered["terms"][sensible if sensible.any() else offered["missing"] == offered["missing"].min()]
    room = exceeding_rows(analysis).size / EXCEEDANCES_PER_TERM
    running = terms.sort_values(kind="stable").cumsum()
    kept = running.index[running <= max(min(room, _MOST_TERMS_BY_DEFAULT), running.iloc[0])]
    return tuple(name for name in offered.index if name in kept)


def chosen_categories(analysis: Analysis) -> tuple[str, ...]:
    may_be_codes = survey(analysis)["may_be_codes"]
    wanted = analysis.chosen(DriverChoices).categories
    return tuple(name for name in chosen_columns(analysis) if name in wanted and may_be_codes[name])


@once_per_series
def _covariates(series: LossSeries, columns: tuple[str, ...], categories: tuple[str, ...]) -> pd.DataFrame:
    """Labels are categorical, which keeps each digest of the call quick."""
    table = all_covariates(series)[list(columns)]
    table = table.assign(**{name: as_labels(table[name]) for name in categories})
    return table.astype({name: "category" for name in table if table[name].dtype.kind not in "fiub"})


def _plan(analysis: Analysis) -> partial[TailRegression]:
    choices = analysis.chosen(DriverChoices)
    return partial(
        ts.sample_tail_regression,
        claims_of(analysis).losses,
        _covariates(analysis.series, chosen_columns(analysis), chosen_categories(analysis)),
        threshold=driver_threshold(analysis),
        prior=choices.prior,
        **choices.keywords(),
        clustered=CLUSTERING[clustering_choice(analysis, choices.clustering)],
    )


DRIVERS_RUN = LongRun("drivers", TailRegression, _plan)


def conditions(analysis: Analysis, regression: TailRegression) -> dict[str, Any]:
    """The user's conditions, kept within what the exceedances cover, and typical values for the rest."""
    choices = analysis.chosen(DriverChoices)
    values: dict[str, Any] = {}
    for each in regression.covariates:
        if each.levels:
            asked = choices.levels.get(each.name)
            values[each.name] = asked if asked in each.levels else each.typical
        else:
            values[each.name] = min(max(choices.numbers.get(each.name, each.median), each.low), each.high)
    return values


def drivers_script(analysis: Analysis) -> list[str]:
    """Lines that set `regression`."""
    series = analysis.series
    categories = chosen_categories(analysis)
    lines = ["covariates = {"]
    for name in chosen_columns(analysis):
        column = f"series.covariates[{name!r}]"
        if name in _recent_columns(series):
            daily = f"series.covariates[{_recent_columns(series)[name]!r}].set_axis(claims.index)"
            column = f"{daily}.rolling({_RECENT_WINDOW!r}).mean()"
        elif name not in series.covariates:
            column = "(claims.index.year + claims.index.day_of_year / 366)"
        if name in categories:
            column = as_labels_script(column, all_covariates(series)[name])
        lines.append(f"    {name!r}: {column}.to_numpy(),")
    call = f"ts.sample_tail_regression(claims, covariates, {as_arguments(_plan(analysis).keywords)})"
    return [*lines, "}", f"regression = {call}"]
