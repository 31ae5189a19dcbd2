"""What a second file adds: covariates, joined by date with no look ahead, or a map of names to groups."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailscope.checks import check_number
from tailscope.data.guesses import guess_dates
from tailscope.data.parsing.date_parts import JOINT
from tailscope.data.parsing.day_month import FIRST_YEAR, LAST_YEAR
from tailscope.data.parsing.files import Readable
from tailscope.data.parsing.layout import unique_names
from tailscope.data.parsing.table import TABLE_OPTIONS, Table, read_table
from tailscope.data.parsing.vocabulary import GROUP, suggests
from tailscope.data.series import LossSeries
from tailscope.errors import AmbiguityError, InputError
from tailscope.record.observed_time import day_text, gaps_in_days

_COVARIATE_OPTIONS = (*TABLE_OPTIONS, "columns", "date_column", "lag_days")
_MONTHS = {"month": 1, "quarter": 3, "half year": 6, "year": 12}
_MONTH = 30.44  # days
_MONTH_TOLERANCE = 0.1  # February is 8% short
_LATE_IN_MONTH = 25  # the last working day is never earlier
_WEEK = 7
_WORKING_WEEK = 5  # days; returns this far apart are weekly or longer
_LONG_WEEKEND = 4  # days; daily rows have few gaps that are longer
_LEAST_PATIENCE = 10  # days for which a value stays current, which bridges holidays
_DAY = pd.Timedelta(days=1)
_LONGEST_LAG = 366 * (LAST_YEAR - FIRST_YEAR + 1)  # days; no two dates that can be read lie further apart


def with_covariates(series: LossSeries, source: Readable, options: Mapping[str, Any]) -> LossSeries:
    """Give each loss the latest values whose period had ended before its own began."""
    times = _period_starts(series)
    with _blaming("The covariate file", options):
        if unknown := set(options) - set(_COVARIATE_OPTIONS):
            raise InputError(
                f"Unknown option {unknown.pop()!r}. Choose from {', '.join(_COVARIATE_OPTIONS)}."
            )
        if (lag := check_number(options.get("lag_days", 0), "lag in days")) < 0:
            raise InputError("A negative lag would use values before they were known. Use 0 or more days.")
        table = read_table(source, **{name: options[name] for name in TABLE_OPTIONS if name in options})
        frame = _dated_numbers(table, options)
        known, period, patience = _known_from(pd.DatetimeIndex(frame.index))
        known += min(lag, _LONGEST_LAG) * _DAY
        joined = pd.DataFrame(
            {name: _latest(column.to_numpy(), known, times, patience) for name, column in frame.items()}
        )
        if joined.isna().all(axis=None):
            raise InputError(
                f"Its dates, {day_text(frame.index[0])} to {day_text(frame.index[-1])}, give no value for "
                "any row of the series. Use a file that covers the same period."
            )
    delay = f", and {lag:g} more days had passed" if lag else ""
    notes = [
        f"{', '.join(joined)} joined by date: each row has the value of the last {period} that had ended "
        f"before it{delay}."
    ]
    if gaps := int(joined.isna().any(axis=1).sum()):
        notes.append(f"{gaps:,} rows lie outside the covariate file's record, and have no value from it.")
    series, names = _extended(series, joined, notes)
    return replace(series, joined_columns=tuple(names))


def with_mapped_groups(series: LossSeries, source: "Readable | Mapping[str, str]") -> LossSeries:
    """Add the map's other columns as covariates, and group by the likeliest of them."""
    if series.group_column is None:
        raise InputError("A group map needs names to map. Choose several columns, or a group column.")
    names = series.covariates[series.group_column].reset_index(drop=True)
    with _blaming("The group file"):
        frame = _read_map(source, names)
    frame = frame[sorted(frame, key=lambda column: _unlikeliness_as_group(frame[column]))]
    groups = frame.reindex(_key(names)).reset_index(drop=True)
    unmapped = groups.iloc[:, 0].isna().to_numpy()
    groups.iloc[unmapped, 0] = names.to_numpy()[unmapped]
    notes = [f"Names were mapped to {', '.join(frame)}."]
    if unmapped.any():
        notes.append(
            "Not in the map, so each is a group of its own: "
            f"{', '.join(names[unmapped].dropna().unique()[:20])}."
        )
    series, added = _extended(series, groups, notes)
    return replace(series, group_column=added[0])


def _period_starts(series: LossSeries) -> pd.DatetimeIndex:
    """A weekly or monthly return starts the day after the date before it."""
    if not series.has_dates:
        raise InputError("Covariates are joined by date, and the series has none. Choose its date column.")
    times, dates = pd.DatetimeIndex(series.losses.index), pd.DatetimeIndex(series.values.index.unique())
    gaps = gaps_in_days(dates)
    if series.kind == "values" or gaps.size == 0 or np.median(gaps) < _WORKING_WEEK:
        return times
    earlier = dates.insert(0, dates[0] - round(np.median(gaps)) * _DAY)
    return earlier[dates.searchsorted(times)] + _DAY


def _dated_numbers(table: Table, options: Mapping[str, Any]) -> pd.DataFrame:
    wanted = [table.find(name) for name in options.get("columns", ())]
    if "date_column" in options:
        name = table.find(options["date_column"])
        dated = (name, dates) if (dates := table.dates(name)) else None
    else:
        dated = guess_dates(table, wanted)
    if dated is None:
        raise InputError("It has no column of dates. Add one, or use the file to map names to groups.")
    parts = dated[0].split(JOINT)
    names = wanted or [name for name in table.numeric if name not in parts]
    if not names:
        raise InputError("It has no column of numbers beside its dates. Choose another file.")
    if table.uneven.any():
        raise InputError(
            f"The fields on line {table.lines[table.uneven][0]} do not match the header. Correct them."
        )
    if text := [name for name in names if name not in table.numeric]:
        raise InputError(f"Its column {text[0]} holds no numbers. Choose numeric columns.")
    frame = pd.DataFrame(
        {name: table.measurements(name) for name in names}, pd.DatetimeIndex(dated[1].values)
    )
    frame = frame[frame.index.notna()].sort_index(kind="stable")
    with_dates = frame.reset_index(names="\0")  # a name that no column has
    frame = frame[~with_dates.duplicated().to_numpy()]
    if frame.index.has_duplicates:
        repeated = day_text(frame.index[frame.index.duplicated()][0])
        raise InputError(
            f"The date {repeated} has different values on several rows. Keep one row for each date."
        )
    return frame


def _known_from(dates: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, str, pd.Timedelta]:
    """When each row's period has ended, that period's name, and how long a value stays current."""
    gaps = gaps_in_days(dates)
    step = float(np.median(gaps)) if gaps.size else 1.0
    patience = max(2 * step, _LEAST_PATIENCE) * _DAY
    for period, months in _MONTHS.items():
        if abs(step / (_MONTH * months) - 1) < _MONTH_TOLERANCE:
            # Dated late in a month, a row closes its period; dated earlier, it may open one.
            ahead = 1 if np.median(dates.day) >= _LATE_IN_MONTH else months
            return pd.DatetimeIndex((dates.to_period("M") + ahead).to_timestamp()), period, patience
    if step < 1:
        return dates + step * _DAY, "interval", patience
    if step == _WEEK:  # a weekly row may be dated by its week's first day
        return dates.normalize() + _WEEK * _DAY, "week", patience
    # A figure such as a policy rate has a row only when it changes, and holds until the next.
    irregular = gaps.size > 0 and np.quantile(gaps, 0.75) > _LONG_WEEKEND
    return dates.normalize() + _DAY, "day", max(patience, gaps.max() * _DAY) if irregular else patience


def _latest(
    values: np.ndarray, known: pd.DatetimeIndex, times: pd.DatetimeIndex, patience: pd.Timedelta
) -> np.ndarray:
    """For each of the `times`, the last value known by then; NaN if there is none within `patience`."""
    present = ~np.isnan(values)
    values, since = values[present], known[present].as_unit("us").to_numpy()
    now = times.as_unit("us").to_numpy()
    if values.size == 0:
        return np.full(now.size, np.nan)
    last = np.searchsorted(since, now, side="right") - 1
    return np.where((last >= 0) & (now - since[last] <= patience.to_timedelta64()), values[last], np.nan)


def _read_map(source: "Readable | Mapping[str, str]", names: pd.Series) -> pd.DataFrame:
    """A row for each of the names that the map holds, under its key."""
    if isinstance(source, Mapping):
        source = pd.DataFrame({"name": list(map(str, source)), "group": list(source.values())})
    keys = _key(names)
    table = read_table(source)
    frame = _labels(table)
    header_is_first_pair = table.header_line and _key(pd.Series([_key_column(frame, keys)])).isin(keys).any()
    if header_is_first_pair:
        frame = _labels(read_table(source, header=table.header_line - 1)).iloc[:, : frame.shape[1]]
    frame = frame.set_index(_key(frame.pop(_key_column(frame, keys))))
    frame = frame[frame.index.isin(keys.dropna())]
    if frame.empty:
        raise InputError(
            f"It maps none of the names ({', '.join(names.dropna().unique()[:5])}) to a group. "
            "It needs a column of these names and a column of groups."
        )
    clashes = frame.groupby(level=0).nunique().max(axis=1) > 1
    if clashes.any():
        raise InputError(f"It gives {clashes.idxmax()} more than one group. Keep one row for each name.")
    return frame[~frame.index.duplicated()]


def _labels(table: Table) -> pd.DataFrame:
    return pd.DataFrame({name: table.labels(name) for name in table.columns})


def _key_column(frame: pd.DataFrame, keys: pd.Series) -> str:
    return str(max(frame, key=lambda column: _key(frame[column]).isin(keys).sum()))


def _unlikeliness_as_group(column: pd.Series) -> tuple[bool, int]:
    """A column named like "sector" comes before a company's name; then the one with fewer labels."""
    return not suggests(column.name, GROUP) or "name" in column.name.lower(), column.nunique()


def _key(names: pd.Series) -> pd.Series:
    return names.astype("str").str.casefold()


@contextmanager
def _blaming(file: str, options: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Name the file in its errors, and nest the answers to a question in its `options`."""
    try:
        yield
    except InputError as error:
        if isinstance(error, AmbiguityError) and options is not None:
            answers = {
                label: {"covariate_options": {**options, **each}} for label, each in error.answers.items()
            }
            raise AmbiguityError(f"{file}: {error.question}", answers) from None
        raise InputError(f"{file}: {error}") from None


def _extended(series: LossSeries, more: pd.DataFrame, notes: list[str]) -> tuple[LossSeries, list[str]]:
    """The series with more covariates, and the names that they were given."""
    in_use = [
        "",
        *series.outline.columns,
        *(name for name in series.covariates if name not in series.outline.columns),
    ]
    names = unique_names([*in_use, *more])[-more.shape[1] :]
    added = {name: values.array for name, (_, values) in zip(names, more.items(), strict=True)}
    frame = pd.DataFrame(
        {name: values.array for name, values in series.covariates.items()} | added, series.losses.index
    )
    return replace(series, covariates=frame, notes=(*series.notes, *notes)), names
