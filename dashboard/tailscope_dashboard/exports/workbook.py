"""The analysis's figures and tables as a workbook."""

import io
import math
import numbers
import re
from typing import Any

import pandas as pd
import xlsxwriter

from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.findings.parts import Section, Table, Topic
from tailscope_dashboard.findings.tables import cell_text
from tailscope_dashboard.findings.topics import sections

_FIRST_ROW = 3  # below the title, the caption and a blank row
_MOST_ROWS = 1_000_000  # a sheet holds little more


def workbook_bytes(analysis: Analysis) -> bytes:
    found, buffer = sections(analysis), io.BytesIO()
    tables = [_summary(analysis, found), *(table for _, section in found for table in section.tables)]
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        bold = book.add_format({"bold": True})
        for number, table in enumerate(tables, 1):
            sheet = book.add_worksheet(re.sub(r"[^\w ,%-]", "", f"{number} {table.title}")[:31])
            cut = f"The first {_MOST_ROWS:,} rows. " * (len(table.frame) > _MOST_ROWS)
            sheet.write_string(0, 0, table.title, bold)
            sheet.write_string(1, 0, cut + table.caption)
            sheet.freeze_panes(_FIRST_ROW + 1, 0)
            for column, (heading, values) in enumerate(table.frame.head(_MOST_ROWS).items()):
                longest = max(len(cell_text(value)) for value in [heading, *values.head(50)])
                sheet.set_column(column, column, min(max(longest + 2, 12), 70))
                sheet.write_string(_FIRST_ROW, column, str(heading), bold)
                for row, value in enumerate(values, _FIRST_ROW + 1):
                    _write_cell(sheet, row, column, value)
    return buffer.getvalue()


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    """By explicit type: the library's general `write` would turn text such as "=1+1" into a formula."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif isinstance(value, pd.Timestamp) and value.year > 1900 and value == value.normalize():
        sheet.write_datetime(row, column, value.tz_localize(None))
    else:
        sheet.write_string(row, column, cell_text(value))


def _summary(analysis: Analysis, found: list[tuple[Topic, Section]]) -> Table:
    rows = []
    for topic, section in found:
        finding = section.finding
        rows.append((topic.title, "Finding", "", finding.sentence))
        rows += [(topic.title, metric.label, metric.value, metric.detail) for metric in finding.metrics]
        rows += [(topic.title, "Caution", "", warning) for warning in finding.warnings]
        rows += [(topic.title, "Method", "", finding.method)] if finding.method else []
    return Table(
        "Summary", pd.DataFrame(rows, columns=["Topic", "Figure", "Value", "Detail"]), analysis.source.name
    )
