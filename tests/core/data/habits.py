"""Writes one table in a random combination of the habits that people's files have."""

import csv
import gzip
import io
import json
import re
import zipfile

import numpy as np
import pandas as pd


def _grouped(value, group, mark="."):
    return f"{value:,.2f}".translate(str.maketrans({",": group, ".": mark}))


def _indian(value):
    return re.sub(r"(\d)(?=(\d\d)*\d{3}\.)", r"\1,", f"{value:.2f}")


NUMBERS = {
    "plain": lambda x: f"{x:.2f}",
    "trimmed": lambda x: f"{x:.12g}",
    "exponent": lambda x: f"{x:.10E}",
    "decimal comma": lambda x: _grouped(x, "", ","),
    "commas": lambda x: _grouped(x, ","),
    "points": lambda x: _grouped(x, ".", ","),
    "apostrophes": lambda x: "CHF " + _grouped(x, "'"),
    "spaces": lambda x: _grouped(x, " ", ","),
    "no-break spaces": lambda x: _grouped(x, "\u00a0", ",") + "\u00a0€",
    "indian": _indian,
    "accounting": lambda x: f"(${-x:,.2f})" if x < 0 else f"${x:,.2f}",
    "pounds": lambda x: f"-£{-x:.2f}" if x < 0 else f"£{x:.2f}",
    "trailing minus": lambda x: _grouped(abs(x), ".", ",") + ("-" if x < 0 else ""),
    "percent": lambda x: f"{100 * x:.0f}%",
}
DATES = {
    **{
        form: lambda day, form=form: f"{day:{form}}"
        for form in (
            *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d-%b-%Y", "%d-%b-%y", "%d %B %Y"),
            *(
                "%b %d, %Y",
                "%Y%m%d",
                "%d%b%Y",
                "%Y-%m-%dT00:00:00Z",
                "%Y-%m-%d 00:00:00-05:00",
                "%d-%m-%Y 00:00",
            ),
            *("%Y-%m-%d-00", "%Y/%m/%d/00", "%Y-%m-%dT00", "%Y%m%d 000000", "%Y-%m-%d 00:00:00.000000"),
        )
    },
    "unpadded": lambda day: f"{day.month}/{day.day}/{day.year} 12:00 AM",
    "serial": lambda day: str((day - pd.Timestamp("1899-12-30")).days),
    "microseconds": lambda day: str(day.value // 1000),
    "parts": lambda day: f"{day.year}|{day.month}|{day.day}",
    "buddhist": lambda day: f"{day.day}/{day.month}/{day.year + 543}",
}
MISSING = ["", "NA", "n/a", ".", "null", "#N/A", "-", "TBC", "-9999999"]


def claims(rng):
    days = pd.Timestamp("2011-01-01") + pd.to_timedelta(np.sort(rng.choice(4000, 90, replace=False)), "D")
    amounts = np.round(700 * rng.pareto(1.1, days.size).clip(max=3000) + 1, 2)
    return pd.Series(amounts * rng.choice([1, -0.25], days.size, p=[0.95, 0.05]), days).round(2)


def written(series, rng):
    """The file's bytes, the lines whose value is missing, and the habits drawn."""
    habits = {}

    def draw(name, options):
        habits[name] = options[rng.integers(len(options))]
        return habits[name]

    container = draw("container", ["text"] * 8 + ["xlsx", "xls", "ods", "parquet", "json"])
    has_names = container in ("parquet", "json")
    number, date = NUMBERS[draw("number", list(NUMBERS))], DATES[draw("date", list(DATES))]
    missing, with_text = draw("missing", MISSING), draw("text column", [True, False])
    if (
        container in ("xlsx", "xls", "ods")
        and habits["date"] != "parts"
        and draw("typed cells", [True, False])
    ):
        as_text = number
        number, date = (lambda x: x if round(x) % 3 else as_text(x)), pd.Timestamp.to_pydatetime
    rows = [[date(day), number(value), "Sturm, Hagel; Überflutung"] for day, value in series.items()]
    for position in sorted(rng.integers(0, len(rows), 3), reverse=True):
        rows.insert(position, [rows[position][0], missing, "offen"])
    order = draw("order", ["oldest first", "newest first", "unsorted"])
    rows = [rows[i] for i in rng.permutation(len(rows))] if order == "unsorted" else rows
    rows = rows[::-1] if order == "newest first" else rows

    top = []
    header = draw(
        "header",
        ["plain"]
        if has_names or habits["date"] == "parts"
        else ["plain", "padded", "units", "groups", "none"],
    )
    if header == "none" and habits["date"] in ("serial", "microseconds", "%Y%m%d"):
        header = "plain"  # only a name tells these from amounts
    if header != "none":
        top = [["Date ", " Loss ", "Cause"] if header == "padded" else ["Date", "Loss", "Cause"]]
        top += [["(day)", "(money)", ""]] * (header == "units")
        top = [["Claim", "Claim", "Claim"]] * (header == "groups") + top
    if not has_names:
        preambles = {"none": [], "title": [["Large losses"], []], "comments": [["# Exported 2020"], ["# v2"]]}
        preambles["details"] = [["Source", "Ledger"], ["Rows", "93"], []]
        top = preambles[draw("preamble", list(preambles) if top else ["none", "comments"])] + top
        rows.insert(40, []) if draw("blank row", [True, False]) else None
        rows += [["Total", number(round(series.sum(), 2)), ""]] * draw("total", [0, 1])
        if header != "none" and draw("second table", [True, False, False]):
            rows += [[], ["By year"], ["Year", "Count", ""], *([str(2011 + i), "9", ""] for i in range(10))]
        rows += [[], ["All amounts are gross of reinsurance."]] * draw("footer", [0, 1])
    gaps = [line for line, row in enumerate(top + rows, 1) if row[2:] == ["offen"]]
    table = [row[: 3 if with_text else 2] for row in top + rows]
    if habits["date"] == "parts":
        table = [_date_in_parts(row) for row in table]
    content = _as_text(table, draw) if container == "text" else as_binary(table, container)
    packed = draw("archive", [None] * 4 + ["zip", "gzip"])
    content = (
        zipped({"claims": content}) if packed == "zip" else gzip.compress(content) if packed else content
    )
    return content, [line - has_names for line in gaps], habits


def _date_in_parts(row):
    if len(row) < 2 or row[0] in ("Source", "Rows", "Year"):
        return row
    parts = ["Year", "Month", "Day"] if row[0] == "Date" else [*row[0].split("|"), "", ""][:3]
    return [*parts, *row[1:]] if row[1] != "9" else row


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _as_text(table, draw):
    buffer, delimiter = io.StringIO(), draw("delimiter", ",;\t| ")
    quoting = draw("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    if delimiter == " " and any("" in row[:2] for row in table):
        quoting = csv.QUOTE_ALL
    ending = draw("line ending", ["\n", "\r\n", "\r"])
    for row in table:
        if len(row) == 1:
            buffer.write(row[0] + ending)
        else:
            csv.writer(buffer, delimiter=delimiter, quoting=quoting, lineterminator=ending).writerow(row)
    return buffer.getvalue().encode(draw("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))


def as_binary(table, container):
    buffer = io.BytesIO()
    if container == "json":
        records = [dict(zip(table[0], row, strict=True)) for row in table[1:]]
        return json.dumps({"result": {"pages": [{"claims": records}]}}).encode()
    if container == "parquet":
        pd.DataFrame(table[1:], columns=table[0]).to_parquet(buffer)
    elif container == "xls":
        import xlwt

        book, dates = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD")
        sheet = book.add_sheet("Claims")
        for i, row in enumerate(table):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell, *[dates] * hasattr(cell, "year"))
        book.save(buffer)
    else:
        engine = "odf" if container == "ods" else "xlsxwriter"
        pd.DataFrame([dict(enumerate(row)) for row in table], dtype=object).to_excel(
            buffer, header=False, index=False, engine=engine
        )
    return buffer.getvalue()
