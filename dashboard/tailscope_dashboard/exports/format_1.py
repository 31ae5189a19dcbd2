"""A format 1 file as it was when saved: its defaults written down, and its data read as they were then.

Such a file names its columns, kind and tail. Where the first release misread it, the figure is corrected
and named.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tailscope.data.examples import EXAMPLES
from tailscope.data.series import LossSeries
from tailscope.errors import AmbiguityError
from tailscope.record.observed_time import rate_from_dates
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.numerals import count, digits_to_tell_apart, listed, number
from tailscope_dashboard.model.sections import choice_kinds
from tailscope_dashboard.model.source import Source

_ROLES = {"column": "values", "date_column": "dates"}


def upgraded(manifest: dict[str, Any]) -> dict[str, Any]:
    return _from_format_1(manifest) if manifest["version"] == 1 else manifest


def _from_format_1(manifest: dict[str, Any]) -> dict[str, Any]:
    """Format 1 left out each topic that stood at its defaults, so those defaults are written down."""
    defaults = json.loads(Path(__file__).with_name("format_1_defaults.json").read_text(encoding="utf-8"))
    choices = dict(manifest["choices"])
    for kind in choice_kinds():
        section = kind.section
        choices[section] = {**kind.before_format_2, **defaults.get(section, {}), **choices.get(section, {})}
    return {**manifest, "choices": choices}


def reread(source: Source) -> tuple[Analysis, list[str]]:
    """The analysis, and a sentence for each wrong figure that today's reader corrects."""
    if source.example is not None and source.example in EXAMPLES:
        source = _with_example_options(source, source.example)
    sentences = []
    outline = source.outline()
    for option, role in _ROLES.items():
        saved = source.options.get(option)
        if isinstance(saved, str) and outline.columns and not _is_among(saved, outline.columns):
            source = source.with_options(**{option: None})
            sentences.append(
                f'The header was misread when this was saved, and there is no column "{saved}". The {role} '
                "were chosen afresh: check them on the Data page."
            )
    try:
        analysis = Analysis.of(source)
    except AmbiguityError as error:
        if {"totals": "drop"} not in error.answers.values():
            raise
        analysis = Analysis.of(source.with_options(totals="drop"))
        sentences.append(
            f"{error.question} It is left out, as when this was saved. To keep it, set Total rows under "
            "File format on the Data page."
        )
    return analysis, [*sentences, *_corrected_rows(analysis), *_corrected_rate(analysis.series)]


def _with_example_options(source: Source, name: str) -> Source:
    """Format 1 kept an example's unit and its days a year outside the options."""
    own = EXAMPLES[name].options
    unit = own.get("unit") if source.options.get("column") == own["column"] else None
    return source.with_options(unit=unit, observations_per_year=own.get("observations_per_year"))


def _is_among(name: str, columns: tuple[str, ...]) -> bool:
    """A date in parts may have gained its hour. Case and spacing never mattered."""

    def bare(text: str) -> str:
        return "".join(text.replace("_", " ").casefold().split())

    return any(bare(column) == bare(name) or column.startswith(f"{name} + ") for column in columns)


def _corrected_rows(analysis: Analysis) -> Iterator[str]:
    series = analysis.series
    for note in series.notes:
        code = getattr(note, "code", "")
        if code == "placed_dates":
            yield f"Corrected: rows with part of their date missing were left out, and now count. {note}"
        elif code == "sorted":
            yield f"Corrected: {note} Volatility, regimes and clustering leave it unused."
        elif code == "several_tables" and series.outline.sheets:
            yield f"Corrected: several tables were read as one. {note}"
    if "missing" not in analysis.source.options and (codes := _newly_missing(series)):
        yield (
            f"Corrected: {listed(list(codes))} counted as data in {count(sum(codes.values()))} rows, and "
            "stands for a missing value. Those rows are left out."
        )


def _newly_missing(series: LossSeries) -> dict[str, int]:
    """The codes that the first release kept: a small one, or one that was near the data or came once."""
    rows = series.left_out[series.left_out["reason"] == "missing-value code"]
    low, high = min(3 * series.values.min(), 0), max(3 * series.values.max(), 999)
    codes = {}
    for text, times in rows["text"].value_counts().items():
        try:
            code = float(text.replace(",", "."))
        except ValueError:
            continue
        was_negative_code = code < min(low, -98) or (code < -900 and times > 1)
        if abs(code) > 1e19 or not (was_negative_code or (code > high and times > 1)):
            codes[text] = int(times)
    return codes


def _corrected_rate(series: LossSeries) -> Iterator[str]:
    if not series.has_dates or (today := series.observations_per_year) is None:
        return
    # The first release counted every record as it still counts a market's.
    saved = rate_from_dates(series.losses.index.to_numpy(), "market")
    if saved is None or np.isclose(saved, today, rtol=1e-9):
        return
    digits = digits_to_tell_apart(*sorted((saved, today))) if abs(saved / today - 1) < 0.01 else 3
    causes = {
        "events": "events count over their whole period, quiet years and the last year included",
        "maxima": "each row is one year's peak",
        "regular": "a gauge's gaps are no observed time",
    }
    yield (
        f"Corrected: the dates gave {number(saved, digits)} rows a year, and give {number(today, digits)}, "
        f"since {causes[series.record]}. Return periods and prices change with it, unless you typed "
        "the number."
    )
