"""The analysis's figures and tables as a workbook, in full precision."""

import io
import math
import numbers
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd
import xlsxwriter

from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Metric, Section, Table
from tailscope_dashboard.model.numerals import Numeral, Span
from tailscope_dashboard.model.presenting import ReportChoices
from tailscope_dashboard.model.sections import sections
from tailscope_dashboard.model.tables import cell_text

_HEADING_ROW = 3  # below the title, the caption and a blank row
_MOST_ROWS = 1_000_000  # a sheet holds little more
_LONGEST_SHEET_NAME = 31


def workbook_bytes(analysis: Analysis, changes: Section | None = None) -> bytes:
    """`changes` says what differs from a saved run."""
    parts = {topic.title: section for topic, section in sections(analysis)}
    if changes:
        parts = {"Since the saved run": changes, **parts}
    tables = [("All", _figures(parts)), ("All", _statements(analysis, parts))]
    tables += [(title, table) for title, section in parts.items() for table in section.tables]

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        bold = book.add_format({"bold": True})
        contents = book.add_worksheet("Contents")
        _write_table(contents, _contents(analysis, tables), bold)
        for position, (_, table) in enumerate(tables, 1):
            name = re.sub(r"[^\w ,%-]", "", f"{position} {table.title}")[:_LONGEST_SHEET_NAME].strip()
            _write_table(book.add_worksheet(name), table, bold)
            contents.write_url(_HEADING_ROW + position, 0, f"internal:'{name}'!A1", string=name)
    return buffer.getvalue()


def _contents(analysis: Analysis, tables: list[tuple[str, Table]]) -> Table:
    rows = [(table.title, topic, table.title, len(table.frame)) for topic, table in tables]
    choices = analysis.chosen(ReportChoices)
    caption = " · ".join(filter(None, [choices.author, f"Data: {analysis.source.name}"]))
    return Table(
        choices.title or "Contents", pd.DataFrame(rows, columns=["Sheet", "Topic", "Table", "Rows"]), caption
    )


def _figures(parts: dict[str, Section]) -> Table:
    rows = [
        {"Topic": title, **_figure(metric)}
        for title, section in parts.items()
        for metric in section.finding.metrics
    ]
    frame = pd.DataFrame(
        rows, columns=["Topic", "Figure", "Value", "Low", "High", "Unit", "Detail"], dtype=object
    )
    return Table("Summary", frame, "Every headline figure, with its range where it has one.")


def _figure(metric: Metric) -> dict[str, Any]:
    value, detail = metric.value, metric.detail
    row: dict[str, Any] = {"Figure": metric.label, "Value": value, "Detail": detail}
    if isinstance(value, Numeral):
        row["Unit"] = value.unit
    if isinstance(detail, Span):
        row |= {"Low": detail.low, "High": detail.high, "Detail": ""}
    return row


def _statements(analysis: Analysis, parts: dict[str, Section]) -> Table:
    notes = analysis.chosen(ReportChoices).notes
    rows = [("", "Notes", notes)] if notes else []
    rows += [(title, kind, text) for title, section in parts.items() for kind, text in _in_words(section)]
    return Table("Findings and cautions", pd.DataFrame(rows, columns=["Topic", "Kind", "Text"]))


def _in_words(section: Section) -> Iterator[tuple[str, str]]:
    yield "Finding", section.finding.sentence
    yield from (("Assumption", text) for text in section.assumptions)
    yield from (("Caution", text) for text in section.finding.warnings)
    if section.finding.method:
        yield "Method", section.finding.method


def _write_table(sheet: Any, table: Table, bold: Any) -> None:
    caption = table.caption
    if len(table.frame) > _MOST_ROWS:
        caption = f"The first {_MOST_ROWS:,} rows. {caption}"
    sheet.write_string(0, 0, table.title, bold)
    sheet.write_string(1, 0, caption)
    sheet.freeze_panes(_HEADING_ROW + 1, 0)
    for column, (heading, values) in enumerate(table.frame.head(_MOST_ROWS).items()):
        longest = max(len(cell_text(value)) for value in [heading, *values.head(50)])
        sheet.set_column(column, column, min(max(longest + 2, 14), 70))
        sheet.write_string(_HEADING_ROW, column, str(heading), bold)
        for row, value in enumerate(values, _HEADING_ROW + 1):
            _write_cell(sheet, row, column, value)


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    """By explicit type: the library's general `write` would turn text such as "=1+1" into a formula."""
    if isinstance(value, Numeral) and math.isfinite(value.value):
        value = value.value
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif isinstance(value, pd.Timestamp) and value.year > 1900 and value == value.normalize():
        sheet.write_datetime(row, column, value.tz_localize(None))
    elif pd.isna(value) is not True:  # an empty cell, since "n/a" would break a sum
        sheet.write_string(row, column, cell_text(value))
