"""Rows that sum up the others.

A label is not enough, since a claim can be a "total loss" and a company can be called Total. The row must
add up. One that does not, yet stands where a total would, is left to the user.
"""

from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from tailscope.checks import Floats
from tailscope.data.parsing.cell_kinds import Kind
from tailscope.data.parsing.grid import flags
from tailscope.data.parsing.table import Table
from tailscope.data.parsing.vocabulary import SUMMARY

_ROUNDING = 1e-4  # a total of rounded amounts
_MOST_SEARCHED = 20_000  # in a longer dated table, only the ends and the undated rows are looked at


@dataclass(frozen=True)
class Totals:
    """Positions of rows, each with the column whose text marks it."""

    certain: dict[int, str] = field(default_factory=dict)
    doubtful: dict[int, str] = field(default_factory=dict)


def total_rows(table: Table, column: str, values: Floats, undated: np.ndarray | None) -> Totals:
    amounts = np.where(np.isnan(values), 0, values)
    labels = _summary_labels(table, column, undated)
    totals = Totals()
    footer = values.size
    while footer - 1 in labels:
        footer -= 1
    running = np.r_[0.0, np.cumsum(amounts)] if labels else np.zeros(0)
    statistics = _statistics(values[:footer]) if footer < values.size else []
    section, counted = 0, 0.0
    for row, name in sorted(labels.items()):
        sums = (running[row] - running[section], running[row] - counted, running[-1] - amounts[row])
        stands_out = undated[row] if undated is not None else row >= footer and _is_unique(table, name, row)
        # A row that equals the one above it is the subtotal of that one only if it has no date.
        has_section = row - section != 1 or (undated is not None and stands_out)
        adds_up = has_section and any(_equals(amounts[row], total, _ROUNDING) for total in sums)
        describes = stands_out and row >= footer and any(_equals(amounts[row], x, 5e-3) for x in statistics)
        if adds_up or describes or (stands_out and np.isnan(values[row])):
            totals.certain[row] = name
            section = row + 1
            counted += amounts[row]
            amounts[row] = 0
        elif stands_out:
            totals.doubtful[row] = name

    # With no label, it must be the exact sum, and dwarf the rest as no chance sum of returns would.
    whole = amounts.sum()
    for row in (0, values.size - 1 - int(np.argmax(amounts[::-1] != 0))) if values.size > 10 else ():
        exact = _equals(amounts[row], whole - amounts[row], 1e-7)
        if exact and np.count_nonzero(np.abs(amounts) > abs(whole) / 4) <= 2:
            totals.certain[row] = column
    return totals


def _statistics(values: Floats) -> list[float]:
    """What a footer may give besides the sum."""
    known = values[np.isfinite(values)]
    if known.size < 2:
        return []
    with np.errstate(all="ignore"):
        return [
            known.mean(),
            float(np.median(known)),
            known.max(),
            known.min(),
            known.size,
            known.std(ddof=1),
        ]


def _summary_labels(table: Table, column: str, undated: np.ndarray | None) -> dict[int, str]:
    rows = np.arange(table.lines.size)
    if undated is not None and rows.size > _MOST_SEARCHED:
        rows = np.union1d(np.r_[rows[:3], rows[-10:]], np.flatnonzero(undated))
    labels: dict[int, str] = {}
    others = [name for name in table.columns if name != column]
    for name in [*others[:3], *(name for name in others[3:30] if table.kinds[name] is not Kind.NUMBER)]:
        marked = pc.match_substring_regex(
            table.columns[name].take(rows), f"^(?:{SUMMARY})$", ignore_case=True
        )
        labels |= dict.fromkeys(rows[flags(marked)].tolist(), name)
    return labels


def _equals(amount: float, total: float, tolerance: float) -> bool:
    return amount != 0 and abs(amount - total) <= tolerance * abs(total)


def _is_unique(table: Table, name: str, row: int) -> bool:
    cells = table.columns[name]
    return bool(pc.sum(pc.equal(cells, cells[row])).as_py() == 1)
