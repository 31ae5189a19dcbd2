"""Made-up numbers in the layouts that agencies, exchanges and services publish."""

import bz2
import gzip
import io
import json

import numpy as np
import pandas as pd
import pytest

import tailscope as ts
from tailscope.data.parsing.limits import MOST_BYTES
from tests.core.data.habits import as_binary, zipped
from tests.inputs import RECORD_FILES, RECORDS, assert_record

RNG = np.random.default_rng(0)
N = 120
DAYS = pd.date_range("1998-11-20", periods=N)
HOURS = pd.date_range("1998-12-30", periods=N, freq="h")
MONTHS = pd.date_range("1990-07-01", periods=N, freq="MS")
TRADING = pd.bdate_range("2021-03-01", periods=N)
EVENTS = pd.Timestamp("2001-01-01") + pd.to_timedelta(np.sort(RNG.choice(6000, N, replace=False)), "D")
PEAKS = pd.to_datetime([f"{1890 + i}-{RNG.integers(1, 9)}-{RNG.integers(1, 28)}" for i in range(N)])
SIZES = np.round(RNG.lognormal(0.5, 0.6, N), 2)
OTHER = np.round(RNG.lognormal(1.5, 0.3, N), 1)
AMOUNTS = np.round(2000 * RNG.lognormal(0, 1.3, N), -1) + 100
CHANGES = np.round(RNG.normal(0.2, 3, N), 2)
CLOSES = np.round(80 * np.exp(RNG.normal(0, 0.015, N).cumsum()), 3)
OPENS = np.round(np.r_[80, CLOSES[:-1]] * np.exp(RNG.normal(0, 0.003, N)), 3)
HIGHS = np.round(np.maximum(OPENS, CLOSES) * (1 + RNG.exponential(0.005, N)), 3)
LOWS = np.round(np.minimum(OPENS, CLOSES) * (1 - RNG.exponential(0.005, N)), 3)
CLOCKS = 100 * RNG.integers(0, 24, N) + RNG.integers(0, 60, N)
IDS = RNG.choice(np.arange(5_000_000, 5_900_000), N, replace=False)
LATITUDES = np.round(RNG.uniform(40, 42, N), 3)


def lines(form, dates, values):
    """`form` names the date d, the value v, and the other columns by the keys below."""
    others = {"x": OTHER, "o": OPENS, "h": HIGHS, "l": LOWS, "clock": CLOCKS, "id": IDS, "lat": LATITUDES}
    return "".join(
        form.format(d=date, v=value, ms=date.value // 10**6, **{k: each[i] for k, each in others.items()})
        + "\n"
        for i, (date, value) in enumerate(zip(dates, values, strict=True))
    )


def assert_reads(source, dates, values, **expected):
    series = ts.read_series(source)
    assert series.values.tolist() == list(values)
    assert series.values.index.tolist() == list(dates)
    assert {name: getattr(series, name) for name in expected} == expected
    return series


@pytest.mark.parametrize("name", RECORDS)
def test_each_kind_of_fault(name):
    expected = RECORDS[name]
    options = expected["options"] | ({"totals": "keep"} if expected.get("may_ask") else {})
    assert_record(ts.read_series(RECORD_FILES / name, **options), expected)


GAUGES = {
    "buoy": (
        "#YY  MM DD hh mm WDIR  WVHT   PRES  VIS\n#yr  mo dy hr mn degT     m    hPa  nmi\n",
        "{d:%Y %m %d %H %M}  999 {v:5.2f} 9999.0 99.0",
        HOURS,
    ),
    "old buoy": ("YY MM DD hh WD   WVHT  BAR\n", "{d:%y %m %d %H} 210 {v:5.2f} 10{x:04.1f}", HOURS),
    "hours with no header": ("", "{d:%Y %m %d %H} {v}", HOURS),
    "minutes with no header": ("", "{d:%Y,%m,%d,%H,%M},{v}", pd.date_range("2020", periods=N, freq="10min")),
    "day first with no header": ("", "{d.day};{d.month};{d.year};{v}", DAYS),
    "months with no header": ("", "7 {d.year} {d.month} {v}", MONTHS),
    "day of the year": ("year,yday,prcp (mm/day)\n", "{d.year}.0,{d.day_of_year}.0,{v}", DAYS),
    "a minimum beside the hour": ("Year,Month,Day,Hour,Wind,Min\n", "{d:%Y,%m,%d,%H},{v},{x}", HOURS),
    "named months": ("Day,Month,Year,Level\n", "{d.day},{d:%b},{d.year},{v}", DAYS),
    "parts after a station": (
        "Product code,Station number,Year,Month,Day,Rainfall amount (millimetres),Period (days),Quality\n",
        "IDC9,066062,{d:%Y,%m,%d},{v},1,Y",
        DAYS,
    ),
    "commented header": (
        "SOURCE: A WEATHER SERVICE\nComment: these series, as they are, hold gaps\n\n"
        "RH = Daily sum (in 0.1 mm)\n\n# STN,YYYYMMDD,   RH,   SX\n\n",
        "  260,{d:%Y%m%d},{v:5},     ",
        DAYS,
    ),
    "compact date and hour": ("# STN,YYYYMMDD,HH,FX\n#\n", "260,{d:%Y%m%d},{d.hour},{v}", HOURS),
    "compact date in third place": ("", "12,7,{d:%Y%m%d},{v}", DAYS),
    "compact hours": (
        "STATIONS_ID;MESS_DATUM;QN_8;  R1;eor\n",
        "         44;{d:%Y%m%d%H};    3;{v:6};eor",
        HOURS,
    ),
    "date and hour": (
        "Date,Hour,Hs\n",
        "{d:%d/%m/%Y},{d.hour},{v}",
        pd.date_range("2020-01-12", periods=N, freq="h"),
    ),
    "spaces in the header only": ("date flow flag\n", "{d:%F}\t{v}\tA", DAYS),
    "tabs among spaces": ("Year Mnth Day Hr\tPRCP(mm/day)\tVp(Pa)\n", "{d:%Y %m %d} 12\t{v}\t{x}", DAYS),
    "details and no header": ("Station,Withy\nParameter,Flow\nUnits,m3/s\n", "{d:%F},{v}", DAYS),
    "keyed details and flags": (
        "file,timestamp,2021-06-02T09:10:11\nstation,id,99\nstation,name,Withy\ndataType,name,Daily Flow\n"
        "dataType,units,m3/s\ndata,first,1998-11-20\ndata,last,1999-03-19\n",
        "{d:%F},{v},E",
        DAYS,
    ),
    "a small table above": (
        "latitude,longitude,elevation,timezone\n52.5,13.4,38.0,GMT\n\ntime,rain (mm)\n",
        "{d:%FT%H:%M},{v}",
        HOURS,
    ),
    **{
        stamp: ("stamp;Hs;Tz\n", "{d:" + stamp + "};{v};{x}", HOURS)
        for stamp in (
            *("%F-%H", "%F %H", "%FT%HZ", "%F/%H", "%Y/%m/%d/%H", "%F_%H", "%F/%H:%M", "%d.%m.%Y %Hh"),
            *("%Y%m%d %H%M%S", "%Y%m%d:%H%M", "%F %H:%M:%S.%f", "%F-%H.%M.%S.%f", "%d%b%Y:%H:%M:%S"),
        )
    },
}


@pytest.mark.parametrize("name", GAUGES)
def test_a_gauge(name):
    top, form, dates = GAUGES[name]
    assert_reads(top + lines(form, dates, SIZES), dates, SIZES, kind="values", record="regular")


def test_a_small_whole_number_after_a_date_is_a_value_and_no_hour():
    assert_reads(lines("{d:%F} {v}", DAYS, CLOCKS % 20), DAYS, CLOCKS % 20)


CANDLES = {
    "terminal": ("", "{d:%Y.%m.%d},00:00,{o},{h},{l},{v},{id}", TRADING),
    "no colons": ("", "{d:%Y%m%d %H%M%S};{o};{h};{l};{v};0", HOURS),
    "compact clock": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>\n",
        "ABC,60,{d:%Y%m%d,%H%M%S},{o},{h},{l},{v},{id}",
        HOURS,
    ),
    "Polish": ("Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n", "{d:%F},{o},{h},{l},{v},{id}", DAYS),
    "close first": ("Tarih,Şimdi,Açılış,Yüksek,Düşük\n", "{d:%F},{v},{o},{h},{l}", TRADING),
    "low first": ("", "{ms},{l},{h},{o},{v},{x}", HOURS),
    "microseconds": ("", "{ms}000,{o},{h},{l},{v},{x},{ms}999,{id},0", HOURS),
    "named times": (
        "open_time,open,high,low,close,volume,close_time\n",
        "{ms},{o},{h},{l},{v},{x},{ms}",
        HOURS,
    ),
}


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("name", CANDLES)
def test_candles_give_the_close(name, newest_first):
    top, form, dates = CANDLES[name]
    rows = lines(form, dates, CLOSES).splitlines(keepends=True)
    text = top + "".join(rows[::-1] if newest_first else rows)
    assert_reads(text, dates, CLOSES, kind="prices", record="market", candidates=())


def test_candles_that_change_from_milliseconds_to_microseconds():
    rows = [lines(f"{{ms}}{zeros},{{o}},{{h}},{{l}},{{v}}", HOURS, CLOSES).split() for zeros in ("", "000")]
    assert_reads("\n".join(rows[0][:70] + rows[1][70:]), HOURS, CLOSES)


CLAIMS = {
    "storms": (
        "EVENT_ID,BEGIN_DATE,BEGIN_TIME,MAGNITUDE,DEATHS,DAMAGE_PROPERTY_NUM,DAMAGE_CROPS_NUM,LAT\n",
        "{id},{d:%m/%d/%Y},{clock},{x},0,{v:.0f},0,{lat}",
    ),
    "storms by month and day": ("BEGIN_YEARMONTH,BEGIN_DAY,EVENT_ID,DAMAGE\n", "{d:%Y%m},{d.day},{id},{v}"),
    "labels named like losses": (
        "claim_number,loss_year,loss_day,loss_date,loss_ratio,size\n",
        "{id},{d.year},{d.day},{d:%F},{x},{v}",
    ),
    "a total among its parts": (
        "policy_bind_date,incident_date,injury_claim,total_claim_amount,auto_year\n",
        "1990-01-{d:%d},{d:%F},{clock},{v},2004",
    ),
    "side columns": (
        "date,hearing_loss,days_to_close,losses_before,side_loss,claim_amount\n",
        "{d:%F},{d.quarter},{clock},{d.month},{x},{v}",
    ),
    "unknown names": ("a,b,c,d,e,f\n", "{d:%F},{id},{d.day},{clock},{lat},{v}"),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_labels_times_and_places_are_not_the_loss(name):
    top, form = CLAIMS[name]
    assert_reads(top + lines(form, EVENTS, AMOUNTS), EVENTS, AMOUNTS, record="events", tail="upper")


@pytest.mark.parametrize("unknown", ["1892-00-00", "1892", "1892-01-00", "1892-01", "1892-??-??"])
def test_peaks_with_an_unknown_day_or_month(unknown):
    top = "# peak_va   Annual peak value in cfs\n"
    top += "agency_cd\tpeak_dt\tpeak_tm\tpeak_va\tgage_ht\n5s\t10d\t6s\t8s\t8s\n"
    text = top + lines("GS\t{d:%F}\t{clock:04}\t{v:.0f}\t{x}", PEAKS, AMOUNTS)
    dates = [*PEAKS[:2], pd.Timestamp("1892"), *PEAKS[3:]]
    assert_reads(text.replace(f"{PEAKS[2]:%F}", unknown), dates, AMOUNTS, record="maxima", unit="ft³/s")


@pytest.mark.parametrize("form", ["{}/{:02}", "{}-{:02}", "{0}/{2}"])
def test_water_years_written_with_both_years(form):
    text = "".join(form.format(year, (year + 1) % 100, year + 1) + ",5.5\n" for year in range(1990, 2020))
    assert ts.read_series("Water year,Peak\n" + text).values.index.year.tolist() == list(range(1990, 2020))


@pytest.mark.parametrize(
    "name",
    ["Gain/Loss", "Profit and Loss", "Profit (loss)", "P & L", "PnL", "Daily P/L", "Gewinn/Verlust", "x"],
)
@pytest.mark.parametrize("var", ["VaR 99%", "Value at Risk", "Loss limit", "y"])
def test_profit_and_loss_has_its_risk_below(name, var):
    desk = pd.DataFrame({var: np.round(7 + CLOSES / 80, 3), name: CHANGES}, TRADING.rename("date"))
    assert_reads(desk.to_csv(), TRADING, CHANGES, tail="lower", record="market")


def test_a_desk_that_seldom_loses_and_a_ledger_of_negative_losses():
    assert ts.read_series(pd.Series(CHANGES + 4, TRADING, name="Gain/Loss")).tail == "lower"
    assert ts.read_series(pd.Series(-AMOUNTS, EVENTS, name="Loss")).losses.tolist() == AMOUNTS.tolist()
    assert ts.read_series(pd.Series(CHANGES, TRADING, name="Loss/(gain)")).tail == "upper"


@pytest.mark.parametrize(
    ("name", "dates", "kind"),
    [
        ("XQ", DAYS, "values"),
        ("High", DAYS, "values"),
        ("XQ", TRADING, "prices"),
        ("BTC-USD", DAYS, "prices"),
    ],
)
def test_prices_need_more_than_wandering(name, dates, kind):
    assert ts.read_series(pd.Series(CLOSES, dates, name=name)).kind == kind


def test_a_close_call_is_named_and_a_choice_settles_it():
    text = "date,paid loss,reported loss,age\n" + lines("{d:%F},{v},{id},{d.day}", EVENTS, AMOUNTS)
    series = ts.read_series(text)
    assert series.candidates == ("paid loss", "reported loss")
    assert "column_in_doubt" in [warning.code for warning in series.warnings]
    assert ts.read_series(text, column="reported loss").warnings == ()


@pytest.mark.parametrize(("code", "count"), [(99, 1), (99, 30), (99.9, 4), (999.9, 2), (-9.9, 5), (1e20, 3)])
def test_missing_codes(code, count):
    assert ts.read_series(np.r_[SIZES, [code] * count]).values.tolist() == SIZES.tolist()


def test_a_code_that_a_real_storm_passes():
    assert ts.read_series(np.r_[10 * SIZES, 130, [99.9] * 40]).values.size == N + 1


def test_nines_that_the_data_could_reach_are_kept():
    limited = np.r_[(5 * AMOUNTS).clip(max=60_000), 99_999, 99_999]
    assert ts.read_series(limited).values.size == limited.size
    assert ts.read_series(np.r_[10 * SIZES, 99, 99]).values.size == N + 2


@pytest.mark.parametrize(
    ("header", "form"), [("Market", "{d:%F},{v}"), ("Market Size", "{d:%Y%m%d} {v} {x}")]
)
def test_a_header_with_no_name_for_the_dates(header, form):
    series = ts.read_series(f"{header}\n" + lines(form, TRADING, CHANGES), column="Market")
    assert series.values.to_dict() == dict(zip(TRADING, CHANGES, strict=True))


def test_years_are_no_losses_even_when_nothing_else_is_left():
    series = ts.read_series("year,amount\n" + lines("{d.year},", EVENTS, AMOUNTS))
    assert series.warnings[0].code == "column_in_doubt"


def factor_file(separator):
    header = separator.join(["", "Mkt-RF", "SMB"]) + "\n"
    years = pd.date_range("1991", periods=9, freq="YS")
    return (
        "This file was made from a database.\nThe bill return is from a firm, Inc.\n\n"
        + header
        + lines(separator.join(["{d:%Y%m}", "{v:8}", "{x:8}"]), MONTHS, CHANGES)
        + "\n Annual Factors: January-December\n"
        + header
        + lines(separator.join(["  {d:%Y}", "{v:8}", "{x:8}"]), years, CHANGES[:9])
        + "\nCopyright 2020 Somebody\n"
    )


@pytest.mark.parametrize("separator", [",", "   "])
def test_stacked_tables_are_offered_as_sheets(separator):
    text = factor_file(separator)
    series = assert_reads(text, MONTHS, CHANGES, column="Mkt-RF", kind="returns")
    assert "several_tables" in [warning.code for warning in series.warnings]
    assert series.outline.sheets[1] == "Annual Factors: January-December"
    assert ts.read_series(text, sheet=series.outline.sheets[1]).values.tolist() == CHANGES[:9].tolist()


def test_a_header_that_repeats_after_a_page_break_starts_no_table():
    rows = lines("{d:%F},{v}", EVENTS, AMOUNTS).splitlines(keepends=True)
    assert_reads("".join(["Date,Loss\n", *rows[:50], "\nDate,Loss\n", *rows[50:]]), EVENTS, AMOUNTS)


def test_stacked_tables_on_a_sheet_in_an_archive():
    rows = [line.split(",") for line in factor_file(",").splitlines()]
    content = zipped({"a.xlsx": as_binary(rows, "xlsx"), "b.csv": "1\n2\n"})
    sheet = "a.xlsx > Sheet1 > Annual Factors: January-December"
    series = ts.read_series(content, sheet=sheet)
    assert (series.values.size, series.outline.sheet, series.outline.sheets[-1]) == (9, sheet, "b.csv")


STAMPS = [f"{day:%F}" for day in DAYS]
READINGS = [{"dateTime": t, "value": str(v), "qualifiers": ["A"]} for t, v in zip(STAMPS, SIZES, strict=True)]
FRAME = pd.DataFrame({"flow": SIZES}, DAYS)
DOCUMENTS = {
    "deep": json.dumps({"a": {"series": [{"site": [{"id": 1}], "values": [{"value": READINGS}]}]}}),
    "after a summary": json.dumps([{"page": 1}, READINGS]),
    "pasted with its fence": f"```json\n{json.dumps(READINGS)}\n```\n",
    "lines": "\n".join(map(json.dumps, READINGS)),
    "constant date first": json.dumps([{"as_of": "2020-01-01", **reading} for reading in READINGS]),
    "columns": json.dumps({"latitude": 52.5, "daily": {"time": STAMPS, "rain": list(SIZES)}}),
    "columns apart": json.dumps(
        {"r": [{"timestamp": list(map(int, DAYS.as_unit("s").asi8)), "q": [{"flow": list(SIZES)}]}]}
    ),
    "keyed by date": json.dumps(
        {"Meta": {"a": "b"}, "Daily": {r["dateTime"]: {"flow": r["value"]} for r in READINGS}}
    ),
    "rows": json.dumps({"data": list(zip(STAMPS, SIZES, strict=True))}),
    "features": json.dumps(
        {
            "features": [
                {
                    "properties": {"time": r["dateTime"], "mag": float(r["value"])},
                    "geometry": {"coordinates": [1.5, 2.5, 3]},
                }
                for r in READINGS
            ]
        }
    ),
    **{
        f"pandas {way}": FRAME.to_json(orient=way, date_format="iso")
        for way in ("columns", "index", "split", "table")
    },
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_json(name):
    assert_reads(DOCUMENTS[name].encode(), DAYS, SIZES, record="regular")


def test_several_series_in_json_are_offered_by_name():
    document = json.dumps(
        {"timeSeries": [{"name": n, "values": READINGS[:k]} for n, k in (("A", 90), ("B", N))]}
    )
    assert ts.read_series(document.encode()).outline.sheets == ("A", "B")
    assert ts.read_series(document.encode(), sheet="B").values.size == N


CSV = FRAME.to_csv().encode()


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CSV),
        bz2.compress(CSV),
        zipped({"d/": "", "d/a.csv": CSV, "README.txt": "x", "__MACOSX/._a": "x"}),
    ],
    ids=["gzip", "bzip2", "zip"],
)
def test_an_archive_of_one_table(content):
    assert_reads(content, DAYS, SIZES)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: zipped({"a.csv": bytes(MOST_BYTES + 1)}), "unpacks to more than the limit of 200 MB"),
        (lambda: gzip.compress(bytes(2**20)) * 5000, "unpacks to more than the limit of 200 MB"),
        (lambda: zipped({}), "holds no table"),
        (lambda: zipped({"a.pdf": "%PDF", "b.png": "x"}), "holds no table"),
        (lambda: zipped({"a.csv": CSV, "b.csv": CSV}), "several files: a.csv, b.csv.*sheet='a.csv'"),
        (lambda: gzip.compress(zipped({"a.csv": CSV})), "another archive"),
        (lambda: gzip.compress(CSV)[:200], "damaged"),
        (lambda: b"[" * 1_000_000, "nested more than"),
        (lambda: b'{"a":' * 500 + b"[1, 2]" + b"}" * 500, "nested more than"),
        (lambda: b'{"error": "no such site"}', "no list of records"),
        (lambda: DOCUMENTS["deep"].encode()[:900], "cut short"),
    ],
)
def test_a_container_that_cannot_be_read_says_why(make, words):
    with pytest.raises(ts.InputError, match=words):
        ts.read_series(make())


def test_an_open_file_can_be_read_twice():
    for file in (io.BytesIO(CSV), io.StringIO(CSV.decode())):
        assert ts.read_series(file).values.size == ts.read_series(file).values.size == N


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Q [m3/s]", "m³/s"),
        ("rain_mm", "mm"),
        ("Loss (EUR m)", "million EUR"),
        ("paid_usd", "USD"),
        ("Schaden in €", "€"),
        ("Incurred (£'000)", "thousand £"),
        ("Loss (gross)", ""),
        ("Cost per entry", ""),
    ],
)
def test_the_unit_is_taken_from_the_header(name, unit):
    assert ts.read_series(pd.Series(SIZES, name=name)).unit == unit


def test_fractions_under_a_percent_sign_and_other_columns_give_no_unit():
    returns = pd.DataFrame({"Change %": CHANGES / 100, "r": CHANGES, "= in %": CHANGES}).to_csv(index=False)
    assert [ts.read_series(returns, column=name).unit for name in ("Change %", "r", "= in %")] == [
        "",
        "",
        "%",
    ]


def test_a_row_named_total_is_dropped_only_if_it_adds_up_or_the_user_agrees():
    rows = "date,event,cost\n" + lines("{d:%F},Flood,{v}", EVENTS, AMOUNTS)
    assert ts.read_series(f"{rows},Total,{AMOUNTS.sum()}\n,Average,{AMOUNTS.mean():.0f}\n").values.size == N
    named = f"{rows},Earthquakes in total,9000000\n"
    with pytest.raises(ts.InputError, match=r"not the sum.*totals='keep'"):
        ts.read_series(named)
    assert ts.read_series(named, totals="keep").values.max() == 9e6
    assert ts.read_series(named, totals="drop").values.size == N


def test_an_event_with_no_date_keeps_the_year_that_another_column_gives():
    rows = "Year,Day,Event,Cost\n" + lines("{d.year},{d:%F},Flood,{v}", EVENTS, AMOUNTS)
    assert ts.read_series(f"{rows}2011,,Accumulated total,9000000\n").values.idxmax() == pd.Timestamp("2011")
