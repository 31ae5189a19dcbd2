"""Controls for how a file is read. Each shows the present guess, and a change reads the file again."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import streamlit as st

from tailscope.data.parsing.day_month import ORDERS
from tailscope.data.parsing.delimiters import DELIMITERS, ONE_COLUMN
from tailscope.data.parsing.encodings import CODE_PAGES
from tailscope.data.series import KINDS, TAILS, LossSeries, Outline
from tailscope_dashboard.analysis.contents import digest
from tailscope_dashboard.analysis.source import Source
from tailscope_dashboard.components.controls import bound
from tailscope_dashboard.components.visitor import workspace

_GUESS = {None: "Guess"}
_ASK = {None: "Ask"}
_MEANING = ("kind", "tail", "missing", "duplicates", "nonpositive")
_ROLES = ("column", "date_column", "group_column", "group", "start", "end", *_MEANING)
# A change to a key sends these back to their guesses, since they rest on it.
_RESETS = {
    **dict.fromkeys(("encoding", "delimiter", "header"), _ROLES),
    "sheet": ("header", *_ROLES),
    "column": _MEANING,
    "kind": ("tail",),
    "date_column": ("start", "end", "date_order"),
    "group_column": ("group",),
}
_HABITS: dict[str, tuple[str, Mapping[Any, str]]] = {
    "decimal": ("Decimal mark", _GUESS | {".": "Point", ",": "Comma"}),
    "date_order": ("Order in dates", _GUESS | {order: name.capitalize() for order, name in ORDERS.items()}),
    "totals": ("Total rows", {None: "Leave out", "keep": "Keep"}),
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
_KIND_HELP = "Prices become log returns. Returns and values, such as claims or flows, are used as they are."
_TAIL_HELP = "The side where the risk lies: lower for falling prices or droughts, upper for claims or floods."


@dataclass(frozen=True)
class Reading:
    source: Source
    outline: Outline
    series: LossSeries | None  # None while the file cannot be read

    def change(self, name: str, value: Any) -> None:
        resets = dict.fromkeys(_RESETS.get(name, ()))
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
        values, shown = list(options), self.shown(name) if shown is None else shown
        position = values.index(shown) if shown in values else None
        binding = self.bind(name, position, values, lambda chosen: self.change(name, values[chosen]))
        st.selectbox(label, range(len(values)), format_func=lambda i: options[values[i]], **binding, **more)


def _named(columns: Any) -> dict[Any, str]:
    return {name: name or "(first column)" for name in columns}


def role_controls(reading: Reading) -> None:
    outline, column = reading.outline, reading.shown("column")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if len(outline.sheets) > 1:
            reading.select("sheet", "Sheet", _named(outline.sheets), outline.sheet, width=115)
        if isinstance(column, list):
            st.text_input("Values", f"{len(column)} columns", disabled=True, width=170)
        elif outline.columns:
            ordered = dict.fromkeys([*outline.numeric, *outline.columns])
            lone = outline.columns[0] if len(outline.columns) == 1 else None
            reading.select("column", "Values", _named(ordered), lone, width=170, placeholder="Guess")
        if outline.columns:
            dates = {False: "No dates"} | _named(outline.columns)
            reading.select("date_column", "Dates", dates, width=140, placeholder="Guess")
            for name, options, help in (("kind", KINDS, _KIND_HELP), ("tail", TAILS, _TAIL_HELP)):
                binding = reading.bind(name, reading.shown(name))
                st.segmented_control(
                    name.capitalize(), options, format_func=str.capitalize, help=help, **binding
                )
        _date_range(reading)


def _date_range(reading: Reading) -> None:
    def store(name: str, day: date | None) -> None:
        reading.change(name, day.isoformat() if day else None)

    series, options = reading.series, reading.source.options
    if not (series and series.has_dates) and not {"start", "end"} & set(options):
        return
    for name, label, position in (("start", "From", 0), ("end", "To", -1)):
        own = series.values.index[position].date() if series and series.has_dates else None
        shown = date.fromisoformat(options[name]) if name in options else own
        if shown is None:
            continue
        binding = reading.bind(name, shown, store=partial(store, name))
        st.date_input(
            label, "today", date(1000, 1, 1), date(2300, 12, 31), format="YYYY-MM-DD", width=130, **binding
        )
    if {"start", "end"} & set(options):
        everything = reading.source.with_options(start=None, end=None)
        st.button("All dates", type="tertiary", on_click=workspace().read, args=(everything,))


def shape_controls(reading: Reading) -> None:
    outline, series, column = reading.outline, reading.series, reading.shown("column")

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
    reading.select("group_column", "Group column", {False: "None"} | _named(outline.columns), help=help)
    if (group := reading.shown("group")) is not None:
        st.button("Use all groups", on_click=reading.change, args=("group", None))
    elif series and group_column in series.covariates:
        names = sorted(series.covariates[group_column].dropna().unique())[:5000]
        reading.select("group", "Use one group", {None: "All groups"} | _named(names), group)


def habit_controls(reading: Reading) -> None:
    is_text = reading.outline.encoding is not None or not reading.outline.columns
    with st.container(horizontal=True, width=560):
        header = reading.bind("header", reading.source.options.get("header", reading.outline.header_line))
        st.number_input("Header line", 0, width=170, help="0 if the file has no header.", **header)
        for name, (label, options) in _HABITS.items():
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
