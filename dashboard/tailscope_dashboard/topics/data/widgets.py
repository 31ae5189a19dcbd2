"""Controls for how a file is read and what its rows are. Each shows the present guess."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from tailscope.data.parsing.day_month import ORDERS
from tailscope.data.parsing.encodings import CODE_PAGES
from tailscope.data.parsing.text import DELIMITERS, ONE_COLUMN
from tailscope.data.series import KINDS, TAILS, LossSeries, Outline
from tailscope_dashboard.model.source import Source
from tailscope_dashboard.runtime.cache import digest
from tailscope_dashboard.ui.controls import bound
from tailscope_dashboard.ui.visitor import workspace

_GUESS = {None: "Guess"}
_ASK = {None: "Ask"}
_MEANING = ("kind", "tail", "missing", "duplicates", "nonpositive", "unit")
_TIME = ("start", "end", "period", "record", "observations_per_year")
_ROLES = ("column", "date_column", "group_column", "group", *_TIME, *_MEANING)
# A change to a key sends these back to their guesses, since they rest on it.
_RESETS = {
    **dict.fromkeys(("encoding", "delimiter", "header"), _ROLES),
    "sheet": ("header", *_ROLES),
    "column": (*_MEANING, "record"),
    "kind": ("tail", "record"),
    "record": ("observations_per_year",),
    "date_column": (*_TIME, "date_order"),
    "group_column": ("group",),
}
_FORMATS: dict[str, tuple[str, Mapping[Any, str]]] = {
    "decimal": ("Decimal mark", _GUESS | {".": "Point", ",": "Comma"}),
    "date_order": ("Order in dates", _GUESS | {order: name.capitalize() for order, name in ORDERS.items()}),
    "totals": ("Total rows", {None: "Leave out true sums", "drop": "Leave all out", "keep": "Keep"}),
    "uneven_rows": ("Rows with stray fields", _ASK | {"drop": "Leave out", "keep": "Keep"}),
    "duplicates": ("Two prices on a date", _ASK | {"first": "Keep the first", "last": "Keep the last"}),
    "nonpositive": (
        "Prices of zero or less",
        _ASK | {"drop": "Leave out", "differences": "Use price changes"},
    ),
    "newest_first": ("Rows without dates", {None: "Oldest first", True: "Newest first"}),
    "delimiter": (
        "Fields separated by",
        _GUESS | {k: v.capitalize() for k, v in DELIMITERS.items()} | {ONE_COLUMN: "Nothing"},
    ),
    "encoding": ("Text encoding", _GUESS | {name: name for name in ("utf-8", "utf-16", *CODE_PAGES)}),
}
_KIND_HELP = (
    "Prices become returns. Returns, or profit and loss, are used as they are, and so are values such as "
    "claims or flows."
)
_TAIL_HELP = "The side where the risk lies: lower for falling prices or droughts, upper for claims or floods."
_RECORDS = {
    "events": "Events or claims",
    "regular": "Regular readings",
    "maxima": "Yearly peaks",
    "market": "Market data",
    "sample": "Sample, no order",
}
_RECORD_HELP = (
    "Decides what a year holds. **Events** count over the whole period, quiet years included. **Readings** "
    "leave their gaps out. **Peaks** are one a year. **Market data** have their trading days. A **sample** "
    "has no time order."
)
_PERIOD_HELP = (
    "The period that the record covers. For events, the guess reaches a little beyond the first and the "
    "last: type the real dates if you know them. Rows outside it are not used."
)
_ENDS = {"start": "From", "end": "To"}


@dataclass(frozen=True)
class Reading:
    source: Source
    outline: Outline
    series: LossSeries | None  # None while the file cannot be read

    def change(self, name: str, value: Any) -> None:
        confirms = self.series is not None and name == "column" and value == self.series.column
        resets = {} if confirms else dict.fromkeys(_RESETS.get(name, ()))
        workspace().read(self.source.with_options(**resets, **{name: value}))

    def shown(self, name: str) -> Any:
        guess = getattr(self.series, name, None) if name in _ROLES else None
        if self.series and name == "group_column" and guess is not None:
            guess = self.series.covariates.columns[0]  # the file's own, before any map
        if self.series and name in ("date_column", "group_column") and guess not in self.outline.columns:
            guess = False
        return self.source.options.get(name, guess)

    def bind(
        self, name: str, shown: Any, domain: Any = None, store: Callable[[Any], None] | None = None
    ) -> Any:
        key = f"reading.{name}.{digest(domain)[:8]}"
        return bound(key, shown, store or (lambda value: self.change(name, value)))

    def select(
        self, name: str, label: str, options: Mapping[Any, str], shown: Any = None, **more: Any
    ) -> None:
        # By position, since Streamlit treats None as no choice and tells options apart by their labels.
        values = list(options)
        shown = self.shown(name) if shown is None else shown
        position = values.index(shown) if shown in values else None
        binding = self.bind(name, position, values, lambda chosen: self.change(name, values[chosen]))
        st.selectbox(label, range(len(values)), format_func=lambda i: options[values[i]], **binding, **more)


def named(columns: Any) -> dict[Any, str]:
    return {name: name or "(first column)" for name in columns}


def role_controls(reading: Reading) -> None:
    outline = reading.outline
    column = reading.shown("column")
    if len(outline.sheets) > 1:
        reading.select("sheet", "Sheet or table", named(outline.sheets), outline.sheet, width=190)
    if isinstance(column, list):
        st.text_input("Values", f"{len(column)} columns", disabled=True, width=170)
    elif outline.columns:
        candidates = reading.series.candidates if reading.series else ()
        ordered = dict.fromkeys([*candidates, *outline.numeric, *outline.columns])
        lone = outline.columns[0] if len(outline.columns) == 1 else None
        reading.select("column", "Values", named(ordered), lone, width=190, placeholder="Guess")
    if outline.columns:
        dates = {False: "No dates"} | named(outline.columns)
        reading.select("date_column", "Dates", dates, width=170, placeholder="Guess")
        for name, options, help in (("kind", KINDS, _KIND_HELP), ("tail", TAILS, _TAIL_HELP)):
            binding = reading.bind(name, reading.shown(name))
            st.segmented_control(name.capitalize(), options, format_func=str.capitalize, help=help, **binding)


def shape_controls(reading: Reading) -> None:
    outline, series = reading.outline, reading.series
    column = reading.shown("column")

    def stack(names: list[str]) -> None:
        reading.change("column", names if len(names) > 1 else next(iter(names), None))

    chosen = [name for name in (column if isinstance(column, list) else [column]) if name in outline.numeric]
    help = "For a file with a column per asset or site. Each column becomes a group."
    st.multiselect(
        "Columns to stack", outline.numeric, help=help, **reading.bind("stack", chosen, store=stack)
    )
    if isinstance(column, list):
        return
    group_column = reading.shown("group_column")
    help = "For a file with several series, one below another. Returns are taken within each."
    reading.select("group_column", "Group column", {False: "None"} | named(outline.columns), help=help)
    if (group := reading.shown("group")) is not None:
        st.button("Use all groups", on_click=reading.change, args=("group", None))
    elif series and group_column in series.covariates:
        names = sorted(series.covariates[group_column].dropna().unique())[:5000]
        reading.select("group", "Use one group", {None: "All groups"} | named(names), group)


def format_controls(reading: Reading) -> None:
    is_text = reading.outline.encoding is not None or not reading.outline.columns
    with st.container(horizontal=True, width=560):
        header = reading.bind("header", reading.source.options.get("header", reading.outline.header_line))
        st.number_input("Header line", 0, width=170, help="0 if the file has no header.", **header)
        for name, (label, options) in _FORMATS.items():
            if is_text or name not in ("delimiter", "encoding", "uneven_rows"):
                reading.select(name, label, options, width=170)
        _missing_codes(reading)


def _missing_codes(reading: Reading) -> None:
    def store(text: str) -> None:
        words = text.replace(";", " ").replace(", ", " ").split()
        reading.change("missing", [] if words == ["none"] else words or None)

    codes = reading.source.options.get("missing")
    st.text_input(
        "Missing-value codes",
        placeholder="Guess",
        help="Numbers that mean missing, with spaces between, or `none` to keep every number.",
        width=170,
        **reading.bind("missing", "" if codes is None else " ".join(map(str, codes)) or "none", store=store),
    )


def record_controls(reading: Reading) -> None:
    series = reading.series
    if series:
        reading.select("record", "Rows are", _RECORDS, help=_RECORD_HELP, width=190)
    period_controls(reading)
    if series is None:
        return
    if not series.has_dates or series.record in ("events", "sample") or _is_typed(reading):
        _rate_control(reading)
    if not series.log_returns:
        binding = reading.bind("unit", series.unit)
        st.text_input("Unit or currency", max_chars=40, placeholder="EUR, mm", width=150, **binding)


def period_controls(reading: Reading) -> None:
    series, options = reading.series, reading.source.options
    # A portfolio's prices, and a file of the first format, are limited by a start and an end.
    typed = options.get("period") or [options.get(name) for name in _ENDS]
    if series is None and not any(typed):
        return

    def store(position: int, day: date | None) -> None:
        ends = list(typed)
        ends[position] = day.isoformat() if day else None
        if reading.source.holdings:
            source = reading.source.with_options(period=None, start=ends[0], end=ends[1])
        else:
            source = reading.source.with_options(period=ends if any(ends) else None, start=None, end=None)
        workspace().read(source)

    own = (series.period if series else None) or (None, None)
    for position, (name, label) in enumerate(_ENDS.items()):
        day = typed[position] or own[position]
        st.date_input(
            label,
            None,
            date(1000, 1, 1),
            date(2300, 12, 31),
            format="YYYY-MM-DD",
            help=_PERIOD_HELP if position == 0 else None,
            width=170,
            **reading.bind(name, pd.Timestamp(day).date() if day else None, store=partial(store, position)),
        )
    if any(typed):
        everything = reading.source.with_options(period=None, start=None, end=None)
        st.button("Reset dates", type="tertiary", on_click=workspace().read, args=(everything,))


def _is_typed(reading: Reading) -> bool:
    return "observations_per_year" in reading.source.options


def _rate_control(reading: Reading) -> None:
    typed = reading.source.options.get("observations_per_year")
    st.number_input(
        "Rows a year",
        min_value=1e-6,
        value=None,
        format="%g",
        placeholder="By the period" if reading.series and reading.series.period else "Unknown",
        help="In place of the figure that the dates or the period give. Return periods and prices need it.",
        width=160,
        **reading.bind("observations_per_year", None if typed is None else float(typed)),
    )
