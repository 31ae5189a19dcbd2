"""Files in which a careless reader would lose or change an extreme."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import tailscope as ts
from tailscope.data.parsing import limits
from tests.core.data.habits import as_binary


def values(text, **options):
    return ts.read_series(text, **options).values.tolist()


def days(text, **options):
    return [str(day).removesuffix(" 00:00:00") for day in ts.read_series(text, **options).values.index]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Loss\n12,5\n3,25\n100\n", [12.5, 3.25, 100]),
        ("1,234.50\n999.00\n12,000.25\n", [1234.5, 999, 12000.25]),
        ("1 234,5\n17,25\n12 000,75\n", [1234.5, 17.25, 12000.75]),
        ("Loss\n950\n1,234\n12,500\n", [950, 1234, 12500]),
        ("id;Loss\na;950\nb;1.234\nc;12.500\n", [950, 1234, 12500]),
        ("id;Loss\na;9,812\nb;1,234\n", [9.812, 1.234]),
        ('rate,Loss\n0.5,"9,812"\n1.5,"1,234"\n', [9812, 1234]),
        ("id\tLoss\na\t0,125\nb\t1,234\n", [0.125, 1.234]),
        ("Loss\n1.5M\n912.5K\n20\n", [1.5e6, 912500, 20]),
        ("Level\n1.5 m\n2.25 m\n", [1.5, 2.25]),
        ("Loss\n๑๒.๕\n３４\n−2\n", [12.5, 34, -2]),
        ("1990,12\n1991,7\n1992,31\n1993,5\n1994,9\n1995,2\n", [12, 7, 31, 5, 9, 2]),
        ("Date Loss\n01.02.2020 12,5\n02.02.2020 7,25\n", [12.5, 7.25]),
        ("# date flow\n2020-01-01 4.5\n2020-01-02 5.5\n", [4.5, 5.5]),
        ('"cause" "loss"\n"1" "big fire" 4.5\n"2" "hail" 5\n"3" "hail" 6\n', [4.5, 5, 6]),
        ("Date         Adj Close\n02 Jan 2020    4.5\n03 Jan 2020   15.5\n", [4.5, 15.5]),
        ("sep=;\nid;Loss\na;1,5\nb;2,5\n", [1.5, 2.5]),
        ('cause,loss\n"burst pipe,5\nhail,900\nfire,7\n', [5, 900, 7]),
        ('cause,loss\nfire,1\n",5\nhail,900\n",7\n', [1, 5, 900, 7]),
        ("cause,loss\nTotal loss,5\nhail,900\nTotal loss,7\n", [5, 900, 7]),
        ("line,loss\na,1\na,2\nSubtotal,3\nb,4\nb,6\nSubtotal,10\nGrand total,13\n", [1, 2, 4, 6]),
        ("loss\n" + "".join(f"{x}\n" for x in [*range(1, 21), 210]), list(range(1, 21))),
        ("Loss,Loss\n1,5\n3,6\n2,9\n", [1, 3, 2]),
        ("Date,7203,6758\n2020-01-06,4.5,1\n2020-01-07,5.5,2\n", [4.5, 5.5]),
    ],
)
def test_values(text, expected):
    assert values(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Year,Peak\n1990,5\n1991,7\n", ["1990-01-01", "1991-01-01"]),
        ("Period,Loss\n2020Q1,5\n2020Q2,7\n", ["2020-01-01", "2020-04-01"]),
        ("Month,Loss\nJan-20,5\nFeb-20,7\n", ["2020-01-01", "2020-02-01"]),
        ("Date,Loss\n202001,5\n202002,7\n", ["2020-01-01", "2020-02-01"]),
        ("Datum;Wert\n3. März 2020;5\n4. Dez. 2020;7\n", ["2020-03-03", "2020-12-04"]),
        ("日付,値\n2020年1月5日,5\n2020年1月6日,7\n", ["2020-01-05", "2020-01-06"]),
        ("year,month,day,rain\n2020,1,5,3.5\n2020,1,6,7\n", ["2020-01-05", "2020-01-06"]),
        (
            "Date,Time,Flow\n2020-01-05,9:30,3\n2020-01-05,21:00,7\n",
            ["2020-01-05 09:30:00", "2020-01-05 21:00:00"],
        ),
        ("timestamp,Loss\n1578182400,5\n1578268800,7\n", ["2020-01-05", "2020-01-06"]),
        ("Date,Loss\n31012020,5\n01022020,7\n", ["2020-01-31", "2020-02-01"]),
        ("Date,Loss\n2020-02-28,5\n2020-02-30,6\n2020-03-01,7\n", ["2020-02-28", "2020-03-01"]),
    ],
)
def test_dates(text, expected):
    assert days(text) == expected


@pytest.mark.parametrize(
    ("text", "keyword"),
    [
        ("Loss\n9,812\n1,234\n", "decimal="),
        ('id,Loss\na,"9,812"\nb,"1,234"\n', "decimal="),
        ("id\tLoss\na\t1.5\nb\t2,5\n", "decimal="),
        ("Date,Loss\n2020-01-01,950.5\n2020-01-02,1,234.5\n2020-01-03,7\n", "uneven_rows="),
        ("Date,Loss\n13/01/2020,1\n14/01/2020,2\n01/15/2020,3\n01/16/2020,4\n", "date_order="),
        ("Date,Loss\n01/01/2020,1\n02/01/2020,2\n03/01/2020,3\n", "date_order="),
    ],
)
def test_what_could_go_either_way_is_asked(text, keyword):
    with pytest.raises(ts.InputError, match=keyword):
        ts.read_series(text)


def test_a_first_row_with_a_fault_is_reported_and_not_taken_for_a_header():
    series = ts.read_series("Date,Loss\nunknown,9000\n2020-01-02,Ice\n2020-01-03,5\n2020-01-04,6\n")
    assert series.left_out[["line", "reason"]].values.tolist() == [
        [2, "no readable date"],
        [3, "not a number"],
    ]
    assert "largest values have no readable date" in series.warnings[0]


def test_line_numbers_count_the_breaks_inside_a_cell():
    series = ts.read_series('cause,loss\n"two\nlines",5\nhail,\nfire,7\n')
    assert (series.values.tolist(), series.left_out["line"].tolist()) == ([5, 7], [4])


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Размер убытка"),
        ("cp874", "ปริมาณน้ำฝนรายวัน"),
        ("gbk", "每日降水量"),
        ("cp932", "日ごとの降水量"),
    ],
)
def test_legacy_code_pages(encoding, name):
    content = (f"{name},{name}2\n" + "".join(f"{name},{i % 7}.5\n" for i in range(30))).encode(encoding)
    assert ts.read_series(content).values.size == 30
    assert ts.read_series(content, encoding=encoding).column == f"{name}2"


def test_a_code_within_the_range_of_the_data_is_told_by_repeating():
    rng = np.random.default_rng(0)
    amounts = np.round(rng.normal(0, 8000, 50_000))
    assert values(np.r_[amounts, -9999, -9999]) == [*amounts, -9999, -9999]
    assert values(np.r_[amounts[:300], -9999, -9999]) == list(amounts[:300])


def test_guesses_can_be_overridden():
    text = "Date,Rain\n2020-01-01,-9999\n2020-01-02,3\n2020-01-03,888\nTotal,-9108\n"
    assert values(text) == [3, 888]
    assert values(text, missing=[888]) == [-9999, 3]
    assert values(text, missing=[], totals="keep", date_column=False) == [-9999, 3, 888, -9108]
    assert values("1\n2\n3\n", header=1, newest_first=True) == [3, 2]
    assert days(text, end="2020-01-02") == ["2020-01-02"]


def test_pandas_objects_and_typed_parquet():
    frame = pd.DataFrame(
        {"Close": [1.234, 950, 12.5]}, pd.date_range("2020-01-01", periods=3, tz="Asia/Tokyo")
    )
    for source in (frame, frame["Close"], frame.to_parquet()):
        assert (values(source), days(source)[0]) == ([1.234, 950, 12.5], "2020-01-01")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda prices: np.r_[prices[:50], 10 * prices[50], prices[51:]],
            "line 52 .* reverses on the next row",
        ),
        (lambda prices: np.r_[prices[:50], prices[50:] / 2], "factor of about 2 on line 52"),
        (lambda prices: np.r_[prices[:50], [prices[50]] * 20, prices[70:]], "Nothing moves for 19 rows"),
    ],
)
def test_doubtful_prices_are_pointed_out_and_kept(change, words):
    prices = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, 200).cumsum())
    frame = pd.DataFrame({"Close": prices}, pd.bdate_range("2020-01-01", periods=200))
    assert ts.read_series(frame.to_csv()).warnings == ()
    series = ts.read_series(frame.assign(Close=change(prices)).to_csv())
    assert series.values.size == 200
    assert pd.Series(series.warnings).str.contains(words).tolist() == [True]


def test_a_policy_limit_is_pointed_out():
    losses = 1000 * np.random.default_rng(0).pareto(1.5, 500)
    assert ts.read_series(pd.Series(losses, name="loss")).warnings == ()
    assert "pile up at the maximum, 8,000" in ts.read_series(pd.Series(losses.clip(max=8000))).warnings[0]


def test_group_names_that_may_be_one_are_pointed_out():
    series = ts.read_series("state,loss\nKY,1\nky.,2\nMI,3\n", group_column="state")
    assert "KY and ky. were kept apart" in series.warnings[0]


def workbook(**sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for address, value in cells.items():
                sheet.write(address, value)
    return buffer.getvalue()


def test_a_sheet_can_be_chosen():
    content = workbook(a={"A1": 1.5, "A2": 2.5}, b={"B2": "loss", "B3": 7, "B4": 9, "B5": 8})
    assert (values(content), values(content, sheet="a")) == ([7, 9, 8], [1.5, 2.5])
    with pytest.raises(ts.InputError, match="Choose from 'a', 'b'"):
        ts.read_series(content, sheet="c")


def test_a_workbook_that_aborts_its_reader_is_only_refused():
    content = bytearray(as_binary([["loss"], [1.5], [2.5]], "xls"))
    content[44:48] = b"\xff\xff\xff\x7f"  # the number of sectors to allocate
    content[60:76] = b"\xf0\xff\xff\x7f" * 4
    with pytest.raises(ts.InputError, match="damaged"):
        ts.read_series(bytes(content))


def overgrown_workbook():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(limits.MOST_UNPACKED_BYTES + 1))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: bytes(limits.MOST_BYTES + 1), "limit of 200 MB"),
        (lambda: b"loss\n" + b"1\n" * (limits.MOST_ROWS + 1), "limit is 5,000,000"),
        (lambda: (b"1.5," * limits.MOST_COLUMNS + b"1\n") * 3, "limit is 2,000"),
        (lambda: workbook(a={"A1": 1, "BXA1000000": 2}), "stray cells far from"),
        (overgrown_workbook, "unpacks to"),
    ],
)
def test_limits(make, words):
    with pytest.raises(ts.InputError, match=words):
        ts.read_series(make())
