"""From a file, as people really save them, to a loss series. docs/input-files.md lists what is understood."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tailscope.checks import as_floats, check_choice, check_count
from tailscope.data.assembly import assemble
from tailscope.data.covariates import with_covariates
from tailscope.data.coverage import Stated, covered, typed_period
from tailscope.data.group_map import with_mapped_groups
from tailscope.data.parsing.day_month import ORDERS
from tailscope.data.parsing.files import Readable
from tailscope.data.parsing.table import read_table
from tailscope.data.records import RowRules, read_records
from tailscope.data.roles import Choice, assign_roles
from tailscope.data.series import KINDS, TAILS, LossSeries
from tailscope.errors import InputError
from tailscope.observed_time import RECORDS

_CHOICES = {
    "kind": KINDS,
    "tail": TAILS,
    "record": RECORDS,
    "decimal": (".", ","),
    "date_order": ORDERS,
    "totals": ("drop", "keep"),
    "uneven_rows": ("drop", "keep"),
    "duplicates": ("first", "last"),
    "nonpositive": ("drop", "differences"),
}


def read_series(
    source: Readable,
    *,
    column: str | Sequence[str] | None = None,
    date_column: Choice = None,
    kind: str | None = None,
    tail: str | None = None,
    start: Any = None,
    end: Any = None,
    group_column: Choice = None,
    group: str | None = None,
    group_map: "Readable | Mapping[str, str] | None" = None,
    covariates: "Readable | None" = None,
    covariate_options: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: int | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    newest_first: bool = False,
    missing: Sequence[float] | None = None,
    totals: str = "drop",
    uneven_rows: str | None = None,
    duplicates: str | None = None,
    nonpositive: str | None = None,
    record: str | None = None,
    period: Sequence[Any] | None = None,
    observations_per_year: float | None = None,
    unit: str | None = None,
) -> LossSeries:
    """Read losses from a path, bytes, an open file, pasted lines or a pandas object.

    Whatever is not given is guessed, and `notes` says how. Where a file is ambiguous, the `InputError`
    names the keyword that settles it. Several columns are stacked, with their names as the groups.
    """
    for name, value in dict(locals()).items():
        if name in _CHOICES and value is not None:
            check_choice(value, name, _CHOICES[name])
    if header is not None:
        check_count(header, "header", minimum=0)
    if missing is not None:
        missing = list(as_floats(np.atleast_1d(missing), "missing-value codes")) if np.size(missing) else []
    table = read_table(
        source,
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        header=header,
        decimal=decimal,
        date_order=date_order,
    )
    roles = assign_roles(table, column, date_column, group_column)
    if len(roles.columns) > 1 and roles.group_column is not None and group is None:
        raise InputError(
            f"Several columns cannot also be grouped by {roles.group_column}. Choose one column or one group."
        )
    rules = RowRules(start, end, group, newest_first, missing, totals, uneven_rows, duplicates, nonpositive)
    first = read_records(table, roles.columns[0], roles, kind, rules)
    rest = [read_records(table, name, roles, first.kind, rules) for name in roles.columns[1:]]
    series = assemble(table, roles, [first, *rest], tail, logs=nonpositive != "differences")
    series = covered(series, table, roles, Stated(record, typed_period(period), observations_per_year, unit))
    if group_map is not None:
        series = with_mapped_groups(series, group_map)
    return series if covariates is None else with_covariates(series, covariates, covariate_options or {})
