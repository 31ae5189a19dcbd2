"""The losses that the tail, group and pricing pages work on: as read, or as they would be today."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import ROUND_FLOOR, Context
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.claims import capped
from tailscope.claims.adjustments import complete_above
from tailscope.claims.exposure import Years, years_of_record
from tailscope.claims.year_table import COLUMNS, read_year_table
from tailscope.record.observed_time import period_is_typed, period_of
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.findings import as_arguments
from tailscope_dashboard.model.numerals import count, listed, percent

AUTO = "auto"
NOT_CAPPED = "none"
ONE_LIMIT = "amount"
COLUMN = "column:"
# Every page asks many times, and a digest of all the other columns would cost more than the answer.
_CAPPING_COLUMNS: WeakKeyDictionary[ts.LossSeries, str | None] = WeakKeyDictionary()


@dataclass(frozen=True)
class YearRow:
    year: int
    index: float | None = None
    exposure: float | None = None
    reported: float | None = None


@dataclass(frozen=True)
class ClaimChoices(Choices):
    section: ClassVar[str] = "claims"
    before_format_2: ClassVar[dict[str, Any]] = {"capped_by": NOT_CAPPED}

    inflation: float | None = None  # a yearly rate; an index in `years` comes first
    years: tuple[YearRow, ...] = ()
    to_year: int | None = None
    next_exposure: float | None = None
    reporting_threshold: float | None = None  # in the money of each year; None is the smallest claim
    capped_by: str = AUTO  # or NOT_CAPPED, ONE_LIMIT for `cap`, or COLUMN and its name
    cap: float | None = None

    def by_year(self, name: str) -> dict[int, float]:
        return {row.year: value for row in self.years if (value := getattr(row, name)) is not None}


@dataclass(frozen=True, eq=False)
class Claims:
    losses: pd.Series  # row for row with the series' own
    censored: np.ndarray | None = None  # which stopped at a policy limit
    lowest_threshold: float | None = None  # the highest indexed reporting threshold
    observations_per_year: float | None = None  # next year's, if exposure or late reports change it
    note: str = ""  # a few words on the adjustments in force, for the head of a page
    indexing: dict[str, Any] = field(default_factory=dict)  # keywords for ts.adjust_claims
    frequency: dict[str, Any] = field(default_factory=dict)  # keywords for ts.price_layer
    problem: str = ""  # why the adjustments that were asked for are not in force

    @property
    def complete_share(self) -> float:
        """Of the claims that are at or above the lowest threshold."""
        lowest = self.lowest_threshold
        return 1.0 if lowest is None else float(np.mean(self.losses.to_numpy() >= lowest))


def claims_of(analysis: Analysis) -> Claims:
    """Never raises: while a table is half filled in, the claims stay as read, and the note says so."""
    choices = analysis.chosen(ClaimChoices)
    losses = analysis.series.losses
    censored = None
    try:
        censored = censored_claims(analysis)
        untouched = replace(choices, capped_by=AUTO) == ClaimChoices()
        claims = Claims(losses) if untouched else analysis.cached(_adjusted, losses, choices)
    except ts.InputError as error:
        claims = Claims(losses, note="NOT adjusted, see Adjust claims", problem=str(error))
    if censored is None:
        return claims
    notes = [claims.note, f"{count(int(censored.sum()))} capped"]
    return replace(claims, censored=censored, note=", ".join(filter(None, notes)))


def claims_note(analysis: Analysis) -> str:
    return claims_of(analysis).note


def _adjusted(losses: pd.Series, choices: ClaimChoices) -> Claims:
    indexing = _indexing(losses, choices)
    frequency = _frequency(losses, choices)
    adjusted = losses
    lowest = choices.reporting_threshold
    per_year = None
    notes = []
    if indexing:
        adjusted = ts.adjust_claims(losses, **indexing)
        lowest = complete_above(losses, **indexing, reporting_threshold=reporting_threshold(losses, choices))
        rate = "" if choices.by_year("index") else f" at {percent(indexing['inflation'])} a year"
        notes.append(f"to {indexing['to_year']} prices{rate}")
    if frequency:
        years = years_with(losses, frequency)
        assert years is not None
        per_year = years.expected_claims(frequency.get("next_exposure"))
        names = {"exposure": "exposure", "reported": "late reports"}
        notes.append(f"for {listed([words for name, words in names.items() if name in frequency])}")
    note = f"adjusted {', '.join(notes)}" if notes else ""
    return Claims(adjusted, None, lowest or None, per_year, note, indexing, frequency)


def years_with(losses: pd.Series, frequency: dict[str, Any]) -> Years | None:
    return years_of_record(losses, frequency.get("exposure"), frequency.get("reported"))


def reporting_threshold(losses: pd.Series, choices: ClaimChoices) -> float:
    """The user's figure, or the smallest claim rounded down to three digits."""
    if choices.reporting_threshold is not None:
        return choices.reporting_threshold
    return float(Context(3, ROUND_FLOOR).create_decimal(repr(max(float(losses.min()), 0.0))))


def target_year(losses: pd.Series, choices: ClaimChoices) -> int:
    """The user's year, or the last one of the index, or the one after the last claim."""
    return choices.to_year or max(choices.by_year("index"), default=int(losses.index.max().year) + 1)


def _indexing(losses: pd.Series, choices: ClaimChoices) -> dict[str, Any]:
    inflation = choices.by_year("index") or choices.inflation
    if not inflation:
        return {}
    _check_dated(losses)
    return {"inflation": inflation, "to_year": target_year(losses, choices)}


def _frequency(losses: pd.Series, choices: ClaimChoices) -> dict[str, Any]:
    exposure = choices.by_year("exposure")
    reported = choices.by_year("reported")
    keywords: dict[str, Any] = {"reported": reported} if set(reported.values()) - {1.0} else {}
    if exposure:
        _check_dated(losses)
        keywords |= {"exposure": _past_exposure(losses, choices), "next_exposure": next_exposure(choices)}
    return keywords


def next_exposure(choices: ClaimChoices) -> float | None:
    """The user's figure, or the table's for the year of the prices, or its last."""
    exposure = choices.by_year("exposure")
    if choices.next_exposure is not None or not exposure:
        return choices.next_exposure
    return exposure.get(choices.to_year or 0, exposure[max(exposure)])


def _past_exposure(losses: pd.Series, choices: ClaimChoices) -> dict[int, float]:
    """The table's years before and after the claims count as quiet ones, where that is credible.

    Later years may be forecasts, so they count only if next year's exposure is given apart from them.
    """
    exposure = choices.by_year("exposure")
    period = period_of(losses)
    last = (period[1] if period else losses.index.max()).year
    if choices.next_exposure is not None and not period_is_typed(losses):
        last = max(last, (choices.to_year or max(exposure) + 1) - 1)
    past = {year: amount for year, amount in exposure.items() if year <= last}
    years = years_of_record(losses, past or exposure)
    assert years is not None
    counted = years.labels if period_is_typed(losses) else years.labels[~years.empty_ends]
    return {year: past[year] for year in counted.tolist()}


def _check_dated(losses: pd.Series) -> None:
    if not isinstance(losses.index, pd.DatetimeIndex):
        raise ts.InputError("The claims have no dates or years. Choose that column on the Data page.")


def capping_in_force(analysis: Analysis) -> str:
    """`capped_by`, with the automatic choice made."""
    series = analysis.series
    capped_by = analysis.chosen(ClaimChoices).capped_by
    if capped_by != AUTO:
        is_gone = capped_by.startswith(COLUMN) and capped_by.removeprefix(COLUMN) not in series.covariates
        return NOT_CAPPED if is_gone else capped_by
    if series.kind != "values" or series.tail != "upper" or series.record not in ("events", "sample"):
        return NOT_CAPPED
    if series not in _CAPPING_COLUMNS:
        _CAPPING_COLUMNS[series] = capped.capping_column(series.losses.to_numpy(), series.covariates)
    name = _CAPPING_COLUMNS[series]
    return NOT_CAPPED if name is None else COLUMN + name


def censored_claims(analysis: Analysis) -> np.ndarray | None:
    """By the amounts as read, since the limits are in the money of each claim's own year."""
    capping = capping_in_force(analysis)
    losses = analysis.series.losses.to_numpy()
    if capping == ONE_LIMIT:
        flags = capped.at_limit(losses, analysis.chosen(ClaimChoices).cap or 0.0)
    elif capping.startswith(COLUMN):
        flags = capped.capped_by(losses, analysis.series.covariates[capping.removeprefix(COLUMN)])
    else:
        return None
    return flags if flags.any() else None


def claims_script(analysis: Analysis) -> list[str]:
    """Lines that set `claims` and `censored`."""
    claims = claims_of(analysis)
    capping = capping_in_force(analysis)
    adjusted = "series.losses"
    if claims.indexing:
        adjusted = f"ts.adjust_claims(series.losses, {as_arguments(claims.indexing)})"
    if claims.censored is None:
        censored = "None"
    elif capping == ONE_LIMIT:
        censored = _at_limit_text(repr(analysis.chosen(ClaimChoices).cap))
    else:
        name = capping.removeprefix(COLUMN)
        column = analysis.series.covariates[name]
        text = f"series.covariates[{name!r}]"
        if capped.yes_or_no(column) is None:
            censored = _at_limit_text(f"{text}.where(lambda limit: limit > 0).to_numpy()")
        else:
            censored = f"{text}.isin({column[claims.censored].unique().tolist()!r}).to_numpy()"
    return [f"claims = {adjusted}", f"censored = {censored}"]


def _at_limit_text(limit: str) -> str:
    return f"series.losses.to_numpy() >= (1 - {capped.ROUNDING!r}) * {limit}"


def table_of(choices: ClaimChoices, years: Iterable[int] = ()) -> pd.DataFrame:
    """The table by year, with a blank row for each of `years` that it lacks."""
    every = sorted({*years, *(row.year for row in choices.years)})
    return pd.DataFrame({name: pd.Series(choices.by_year(name), every, dtype=float) for name in COLUMNS})


def rows_of(table: pd.DataFrame) -> tuple[YearRow, ...]:
    """Without its blank rows."""
    return tuple(
        YearRow(int(year), **{name: float(value) for name, value in row.dropna().items()})
        for year, row in table.dropna(how="all").iterrows()
    )


def load_table(analysis: Analysis, content: bytes) -> None:
    """The file's columns replace the table's, and the others stay."""
    given = read_year_table(content)
    kept = table_of(analysis.chosen(ClaimChoices)).drop(columns=given.columns)
    analysis.choose(ClaimChoices, years=rows_of(kept.join(given, how="outer")))
