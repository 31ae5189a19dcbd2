"""An analysis's results for another program. docs/guide/new-data.md describes the keys."""

import json
import math
import numbers
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.record.observed_time import day_text
from tailscope_dashboard.exports.changes import Changes, WarningChange, changes_section, extent_of
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Metric, Section, Table
from tailscope_dashboard.model.numerals import Numeral, Span
from tailscope_dashboard.model.sections import sections
from tailscope_dashboard.model.topic import Topic

FORMAT = "tailscope-results"
FORMAT_VERSION = 1


def results_json(analysis: Analysis, changes: Changes | None = None) -> str:
    series = analysis.series
    choices = {name: getattr(series, name) for name in ("column", "kind", "tail", "record", "unit")}
    results = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "written_by": version("tailscope"),
        "data": asdict(extent_of(analysis.source.name, series)) | choices,
        "notices": analysis.notices,
        "topics": {topic.name: _topic(topic, section) for topic, section in sections(analysis)},
        "changes": _changes(changes) if changes else None,
    }
    return json.dumps(_plain(results), indent=1, ensure_ascii=False, allow_nan=False)


def _topic(topic: Topic, section: Section) -> dict[str, Any]:
    finding = section.finding
    return {
        "title": topic.title,
        "sentence": finding.sentence,
        "figures": list(map(_metric, finding.metrics)),
        "warnings": _warnings(finding.warnings),
        "method": finding.method,
        "assumptions": section.assumptions,
        "tables": list(map(_table, section.tables)),
    }


def _metric(metric: Metric) -> dict[str, Any]:
    span = metric.detail if isinstance(metric.detail, Span) else None
    return {
        "label": metric.label,
        "value": _value(metric.value),
        "unit": getattr(metric.value, "unit", ""),
        "low": span.low if span else None,
        "high": span.high if span else None,
        "text": metric.value,
        "detail": metric.detail,
    }


def _value(figure: str | None) -> float | str | None:
    """A number in full, or the words of a verdict."""
    return figure.value if isinstance(figure, Numeral) else figure


def _warnings(warnings: Sequence[Caution]) -> list[dict[str, str]]:
    return [{"code": warning.code, "text": warning} for warning in warnings]


def _table(table: Table) -> dict[str, Any]:
    rows = [[_value(cell) for cell in row] for row in table.frame.itertuples(index=False, name=None)]
    columns = list(map(str, table.frame.columns))
    return {"title": table.title, "caption": table.caption, "columns": columns, "rows": rows}


def _changes(changes: Changes) -> dict[str, Any]:
    def by_topic(warnings: list[WarningChange]) -> list[dict[str, str]]:
        return [
            {"topic": each.topic.name, "code": each.warning.code, "text": each.warning} for each in warnings
        ]

    figures = [
        {
            "topic": each.topic.name,
            "label": each.label,
            "unit": getattr(each.after or each.before, "unit", ""),
            "before": _value(each.before),
            "after": _value(each.after),
        }
        for each in changes.figures
    ]
    return {
        "sentence": changes_section(changes).finding.sentence,
        "before": asdict(changes.before),
        "after": asdict(changes.after),
        "figures": figures,
        "warnings_came": by_topic(changes.came),
        "warnings_went": by_topic(changes.went),
        "notes": changes.notes,
        "warnings": _warnings(changes.warnings),
    }


def _plain(value: Any) -> Any:
    """In JSON's own types. It has no infinity, so that becomes the text which `float` reads back."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if pd.isna(value):
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else str(float(value))
    return day_text(value) if isinstance(value, pd.Timestamp) else str(value)
