"""From a file, as people really save them, to a loss series. docs/input-files.md lists what is understood."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tailscope.checks import as_floats, check_choice, check_count, check_positive
from tailscope.data.assembly import assemble
from tailscope.data.coverage import Stated, covered
from tailscope.data.parsing.day_month import ORDERS
from tailscope.data.parsing.files import Readable
from tailscope.data.parsing.table import read_table
from tailscope.data.periods import typed_period
from tailscope.data.roles import Choice, assign_roles
from tailscope.data.rows import RowRules
from tailscope.data.second_file import with_covariates, with_mapped_groups
from tailscope.data.series import KINDS, TAILS, LossSeries
from tailscope.data.usable_rows import usable_rows
from tailscope.errors import InputError
from tailscope.record.observed_time import RECORDS

_LONGEST_UNIT = 40  # characters, since it is written beside figures and on axes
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
    totals: str | None = None,
    uneven_rows: str | None = None,
    duplicates: str | None = None,
    nonpositive: str | None = None,
    record: str | None = None,
    period: Sequence[Any] | None = None,
    observations_per_year: float | None = None,
    unit: str | None = None,
) -> LossSeries:
    """Read losses from a file as it was saved or published.

    Whatever is not given is guessed, and `notes` says how.

    Parameters
    ----------
    source : path, bytes, open file, text with line breaks, pandas object or array
        Delimited text, a workbook, Parquet, JSON or a GHCN daily file, also in a zip or gzip archive.
    column : str or list of str, optional
        The column of values. Several are stacked, with their names as the groups.
    date_column, group_column : str or False, optional
        False for none.
    kind : {"prices", "returns", "values"}, optional
        Prices become log returns. Profit and loss is "returns".
    tail : {"lower", "upper"}, optional
        The side where the risk lies.
    start, end : date or str, optional
        The dates to keep, both included. An end of "2020" includes all of that year.
    group : str, optional
        The one group to keep.
    group_map : file or mapping, optional
        Maps the groups' names to wider groups, such as tickers to sectors.
    covariates : file, optional
        Dated numbers. Each row gets the last ones that were known before it.
    covariate_options : mapping, optional
        For that file: `columns`, `date_column`, `lag_days`, and `sheet` to `date_order` below.
    sheet : str, optional
        A workbook's sheet, an archive's file, or one of several tables in a file.
    encoding, delimiter : str, optional
        Of a text file.
    header : int, optional
        The line that names the columns, or 0 for none.
    decimal : {".", ","}, optional
        The decimal mark.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of a date's parts.
    newest_first : bool
        Reverses a file without dates.
    missing : list of float, optional
        The numbers that stand for a missing value; [] for none.
    totals : {"drop", "keep"}, optional
        For rows named like a total. By default one is dropped if it adds up, and asked about if not.
    uneven_rows : {"drop", "keep"}, optional
        For rows whose fields do not match the header.
    duplicates : {"first", "last"}, optional
        Which of two prices on one date to keep.
    nonpositive : {"drop", "differences"}, optional
        For prices of zero or less: leave them out, or use price changes in place of returns.
    record : {"events", "regular", "maxima", "market", "sample"}, optional
        What the rows are: claims or floods, a gauge's readings, one peak a year, trading days, or values
        with no time order.
    period : pair of dates, optional
        The first and last day that the record covers; None leaves that end to the dates. Rows outside it
        are not used. Events, and rows without dates, are counted over it.
    observations_per_year : float, optional
        In place of the figure that the dates or the period give.
    unit : str, optional
        The unit or currency of the values.

    Returns
    -------
    LossSeries

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in several ways. It names the keyword that settles that.

    Examples
    --------
    >>> series = ts.read_series("year,claim (EUR)\\n2019,120\\n2019,75\\n2021,310\\n", period=(2018, 2022))
    >>> series.record, series.observations_per_year, series.unit
    ('events', 0.6, 'EUR')
    """
    for name, value in dict(locals()).items():
        if name in _CHOICES and value is not None:
            check_choice(value, name, _CHOICES[name])
    if header is not None:
        check_count(header, "header", minimum=0)
    if missing is not None:
        missing = list(as_floats(np.atleast_1d(missing), "missing-value codes")) if np.size(missing) else []
    if observations_per_year is not None:
        observations_per_year = check_positive(observations_per_year, "number of observations per year")
    if not isinstance(unit, str | None) or len(unit or "") > _LONGEST_UNIT:
        raise InputError(f'The unit must be a short text, such as "EUR" or "m³/s", not {unit!r:.60}.')
    stated = Stated(record, typed_period(period), observations_per_year, unit)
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
    rules = RowRules(
        start, end, stated.period, group, newest_first, missing, totals, uneven_rows, duplicates, nonpositive
    )
    first = usable_rows(table, roles.columns[0], roles, kind, rules)
    rest = [usable_rows(table, name, roles, first.kind, rules) for name in roles.columns[1:]]
    series = assemble(table, roles, [first, *rest], tail, logs=nonpositive != "differences")
    series = covered(series, roles, stated)
    if group_map is not None:
        series = with_mapped_groups(series, group_map)
    return series if covariates is None else with_covariates(series, covariates, covariate_options or {})
