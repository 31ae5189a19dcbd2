"""Groups from a second file that maps names to them, such as tickers to sectors."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from tailscope.data.parsing.files import Readable
from tailscope.data.parsing.table import Table, read_table
from tailscope.data.parsing.vocabulary import GROUP, suggests
from tailscope.data.second_file import blaming, extended
from tailscope.data.series import LossSeries
from tailscope.errors import InputError


def with_mapped_groups(series: LossSeries, source: "Readable | Mapping[str, str]") -> LossSeries:
    """Add the map's other columns as covariates, and group by the likeliest of them."""
    if series.group_column is None:
        raise InputError("A group map needs names to map. Choose several columns, or a group column.")
    names = series.covariates[series.group_column].reset_index(drop=True)
    with blaming("The group file"):
        if isinstance(source, Mapping):
            source = pd.DataFrame({"name": list(map(str, source)), "group": list(source.values())})
        keys = _key(names)
        table = read_table(source)
        frame = _labels(table)
        key = max(frame, key=lambda column: _key(frame[column]).isin(keys).sum())
        if table.header_line and _key(pd.Series([key])).isin(keys).any():  # the first pair is no header
            frame = _labels(read_table(source, header=table.header_line - 1)).iloc[:, : frame.shape[1]]
            key = max(frame, key=lambda column: _key(frame[column]).isin(keys).sum())
        frame = frame.set_index(_key(frame.pop(key)))
        frame = frame[frame.index.isin(keys.dropna())]
        if frame.empty:
            raise InputError(
                f"It maps none of the names ({', '.join(names.dropna().unique()[:5])}) to a group. "
                "It needs a column of these names and a column of groups."
            )
        clashes = frame.groupby(level=0).nunique().max(axis=1) > 1
        if clashes.any():
            raise InputError(f"It gives {clashes.idxmax()} more than one group. Keep one row for each name.")
    frame = frame[~frame.index.duplicated()]
    frame = frame[
        sorted(
            frame,
            key=lambda column: (
                not suggests(column, GROUP) or "name" in column.lower(),
                frame[column].nunique(),
            ),
        )
    ]
    groups = frame.reindex(keys).reset_index(drop=True)
    unmapped = groups.iloc[:, 0].isna().to_numpy()
    groups.iloc[unmapped, 0] = names.to_numpy()[unmapped]
    notes = [f"Names were mapped to {', '.join(frame)}."]
    if unmapped.any():
        notes.append(
            "Not in the map, so each is a group of its own: "
            f"{', '.join(names[unmapped].dropna().unique()[:20])}."
        )
    series, added = extended(series, groups, notes)
    return replace(series, group_column=added[0])


def _labels(table: Table) -> pd.DataFrame:
    return pd.DataFrame({name: table.labels(name) for name in table.columns})


def _key(names: pd.Series) -> pd.Series:
    return names.astype("str").str.casefold()
