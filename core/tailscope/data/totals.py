"""Rows that sum up the others.

A label is not enough, since a claim can be a "total loss" and a company can be called Total. The row
must also add up, or lack its date, or close the table with a label that no other row has.
"""

from collections import defaultdict

import numpy as np
import pyarrow.compute as pc

from tailscope.checks import Floats
from tailscope.data.parsing.grid import flags
from tailscope.data.parsing.table import Table
from tailscope.data.parsing.vocabulary import SUMMARY

_ROUNDING = 1e-4  # a total of rounded amounts


def total_rows(table: Table, column: str, values: Floats, undated: np.ndarray | None) -> dict[str, list[int]]:
    """The rows, under the column whose text marks them."""
    amounts, found = np.where(np.isnan(values), 0, values), defaultdict(list)
    labels = _summary_labels(table, column, undated)
    footer = values.size
    while footer - 1 in labels:
        footer -= 1
    running = np.r_[0.0, np.cumsum(amounts)] if labels else np.zeros(0)
    section, counted = 0, 0.0
    for row, name in sorted(labels.items()):
        sums = (running[row] - running[section], running[row] - counted, running[-1] - amounts[row])
        adds_up = row - section != 1 and any(_equals(amounts[row], total, _ROUNDING) for total in sums)
        stands_out = undated[row] if undated is not None else row >= footer and _is_unique(table, name, row)
        if adds_up or stands_out:
            found[name].append(row)
            section, counted, amounts[row] = row + 1, counted + amounts[row], 0

    # With no label, it must be the exact sum, and dwarf the rest as no chance sum of returns would.
    whole = amounts.sum()
    for row in (0, values.size - 1 - int(np.argmax(amounts[::-1] != 0))) if values.size > 10 else ():
        exact = _equals(amounts[row], whole - amounts[row], 1e-7)
        if exact and np.count_nonzero(np.abs(amounts) > abs(whole) / 4) <= 2:
            found[column].append(row)
    return found


def _summary_labels(table: Table, column: str, undated: np.ndarray | None) -> dict[int, str]:
    rows = np.arange(table.lines.size)
    if undated is not None:
        rows = np.union1d(np.r_[rows[:3], rows[-10:]], np.flatnonzero(undated))
    labels: dict[int, str] = {}
    for name in [name for name in table.columns if name != column][:30]:
        found = pc.match_substring_regex(table.columns[name].take(rows), f"^(?:{SUMMARY})$", ignore_case=True)
        labels |= dict.fromkeys(rows[flags(found)].tolist(), name)
    return labels


def _equals(amount: float, total: float, tolerance: float) -> bool:
    return amount != 0 and abs(amount - total) <= tolerance * abs(total)


def _is_unique(table: Table, name: str, row: int) -> bool:
    cells = table.columns[name]
    return bool(pc.sum(pc.equal(cells, cells[row])).as_py() == 1)
