"""The usable rows of one or more columns, as a loss series."""

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.data.doubts import similar_labels
from tailscope.data.guesses import is_panel
from tailscope.data.kinds import guess_tail
from tailscope.data.parsing.layout import unique_names
from tailscope.data.parsing.table import Table
from tailscope.data.roles import Roles
from tailscope.data.rows import left_out_notes
from tailscope.data.series import LossSeries
from tailscope.data.usable_rows import UsableRows
from tailscope.errors import InputError

_MOST_WARNINGS = 8  # about the rows; a file of many series would bury the rest


def assemble(
    table: Table, roles: Roles, columns: list[UsableRows], tail: str | None, logs: bool
) -> LossSeries:
    kind = columns[0].kind
    stacked = len(columns) > 1
    log_returns = logs and kind == "prices"
    others = [name for name in table.columns if name not in (*roles.columns, roles.date_column)]
    rows = _stacked(columns, roles.columns) if stacked else columns[0].rows
    group_column = unique_names([*others, "series"])[-1] if stacked else roles.group_column
    tail = tail or guess_tail(roles.columns[0], kind, rows["value"].to_numpy())
    changes = _changes(rows, log_returns) if kind == "prices" else rows["value"].to_numpy()
    has_loss = ~np.isnan(changes)
    if np.isinf(changes).any() or not has_loss.any():
        raise InputError(
            "The prices give no returns: a series needs two or more. Check the column and the dates."
        )

    used = rows[has_loss]
    beside = {} if group_column is None else {group_column: used["group"].astype("str").array}
    beside |= {name: table.typed(name).array.take(used.index) for name in others if name != group_column}
    count = rows["group"].nunique() if "group" in rows else 1
    interleaved = count > 1 and (kind == "prices" or stacked or _share_their_dates(rows))

    left_out = pd.concat([each.left_out for each in columns], ignore_index=True)
    warnings = _doubts_about_choice(roles)
    warnings += [note for note in table.notes if isinstance(note, Caution) and note.code == "several_tables"]
    warnings += [_several_series(count, group_column, kind)] if interleaved else []
    warnings += list(dict.fromkeys(warning for each in columns for warning in each.warnings))[:_MOST_WARNINGS]
    warnings += similar_labels(rows["group"]) if count > 1 else []
    notes = [
        *table.notes,
        *roles.notes,
        _meaning(kind, tail, log_returns),
        *dict.fromkeys(note for each in columns for note in each.notes),
        *left_out_notes(left_out),
    ]
    index = pd.DatetimeIndex(rows["date"], name="date") if "date" in rows else pd.RangeIndex(len(rows))
    is_bare = not table.header_line and table.grid.names is None and len(table.columns) == 1
    name = None if is_bare else ", ".join(roles.columns)
    losses = pd.Series(0.0 - changes if tail == "lower" else changes, index, name=name)[has_loss]
    units = {each.unit for each in columns}
    return LossSeries(
        values=pd.Series(rows["value"].to_numpy(), index, name=name),
        losses=losses,
        covariates=pd.DataFrame(beside, losses.index),
        left_out=left_out,
        column=name,
        date_column=roles.date_column,
        group_column=group_column,
        kind=kind,
        tail=tail,
        notes=(*(note for note in notes if note not in warnings), *warnings),
        warnings=tuple(warnings),
        interleaved=interleaved,
        log_returns=log_returns,
        outline=table.outline(),
        unit=units.pop() if len(units) == 1 else "",
        candidates=tuple(roles.candidates),
    )


def _share_their_dates(rows: pd.DataFrame) -> bool:
    return "date" in rows and is_panel(rows["date"], rows["group"])


def _doubts_about_choice(roles: Roles) -> list[Caution]:
    if not roles.candidates:
        return []
    chosen, *rivals = (name or "the first column" for name in roles.candidates)
    doubt = (
        f"{' or '.join(rivals[:3])} could as well be meant" if rivals else "it looks like no loss or reading"
    )
    text = (
        f"The values were taken from {chosen}, but {doubt}. Check the column, and choose it to settle this."
    )
    return [Caution("column_in_doubt", text)]


def _several_series(count: int, group_column: str | None, kind: str) -> Caution:
    cure = "compare them as groups" if kind == "values" else "combine them into a portfolio"
    return Caution(
        "several_series",
        f"The file holds {count:,} series, told apart by {group_column}. Pooled, their rows describe none "
        f"of them, and a year holds the rows of all. Pick one, or {cure}.",
    )


def _stacked(columns: list[UsableRows], names: list[str]) -> pd.DataFrame:
    rows = pd.concat([each.rows.assign(group=name) for each, name in zip(columns, names, strict=True)])
    return rows.sort_values("date", kind="stable") if "date" in rows else rows


def _changes(rows: pd.DataFrame, logs: bool) -> np.ndarray:
    """Each price's change since the last one of its group; NaN for the first."""
    levels = np.log(rows["value"]) if logs else rows["value"]
    if "group" in rows:
        levels = levels.groupby(rows["group"].array, dropna=False)
    return np.asarray(levels.diff().to_numpy())


def _meaning(kind: str, tail: str, log_returns: bool) -> str:
    if kind == "values":
        return (
            f"The numbers were read as plain values, with {'large' if tail == 'upper' else 'small'} ones "
            "the risk."
        )
    change = "log return" if log_returns else "return" if kind == "returns" else "price change"
    return f"The numbers were read as {kind}; a loss is {'minus the' if tail == 'lower' else 'the'} {change}."
