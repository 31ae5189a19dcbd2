"""Controls for what the rows are, the time that they cover, and their unit."""

from datetime import date
from functools import partial

import pandas as pd
import streamlit as st

from tailscope_dashboard.components.reading import Reading
from tailscope_dashboard.components.visitor import workspace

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
