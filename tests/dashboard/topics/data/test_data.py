import gc
import weakref
from datetime import date

import numpy as np
import pandas as pd
import pytest

import tailscope as ts
from tailscope_dashboard.catalogue import PAGES
from tailscope_dashboard.exports.format_1 import reread
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.source import SecondFile, Source
from tailscope_dashboard.topics.data.findings import data_finding
from tailscope_dashboard.topics.data.topic import DATA
from tailscope_dashboard.topics.market.timeline import timeline, timeline_warnings
from tailscope_dashboard.topics.tail.choices import tail_of
from tailscope_dashboard.ui.visitor import COOKIE
from tailscope_dashboard.visitors.workspace import VISITORS, Workspace
from tests.dashboard.pages import assert_topic_travels, checked, example, open_page, text_of, widget
from tests.inputs import (
    EXPECTED,
    INPUTS,
    RECORD_FILES,
    RECORDS,
    REFUSALS,
    TOLD,
    assert_figures,
    assert_record,
)
from tests.reference import data_file


def current(app):
    return VISITORS.workspace(app.session_state[COOKIE]).chosen


def upload(app, path, label="Upload"):
    return checked(
        widget(app, "file_uploader", label).set_value((path.name, path.read_bytes(), "text/csv")).run()
    )


def choose(app, label, option):
    box = widget(app, "selectbox", label)
    return checked(box.set_value(box.options.index(option)).run())


@pytest.mark.parametrize("name", EXPECTED)
def test_every_sample_through_the_upload_control(name):
    before, expected = example("danish"), EXPECTED[name]
    app = upload(open_page("data", before), INPUTS / name)
    if expected["outcome"] == "read":
        assert_figures(current(app).series.values, expected)
        told = [*map(TOLD.get, expected["must_report"]), f"Rows left out {expected['skipped_count']} "]
    else:
        assert current(app) is before
        told = [*REFUSALS[name], "needs your decision" if expected["outcome"] == "ask" else "was not read"]
    assert [words for words in told if words not in text_of(app)] == []


@pytest.mark.parametrize(
    ("name", "answer", "outcome"),
    [
        ("ambiguous_day_month.csv", "Month first", "if_month_first"),
        ("nonpositive_price.csv", "They are not prices", "if_read_as_values"),
        ("duplicate_dates_prices.csv", "Keep the first", "if_first_kept"),
    ],
)
def test_a_question_is_answered_with_one_click(name, answer, outcome):
    app = upload(open_page("data"), INPUTS / name)
    checked(widget(app, "button", answer).click().run())
    assert_figures(current(app).series.values, EXPECTED[name][outcome])


def test_another_column_is_guessed_afresh():
    app = choose(upload(open_page("data"), INPUTS / "investing_export.csv"), "Values", "Change %")
    assert current(app).series.kind == "returns"
    assert_figures(current(app).series.values, EXPECTED["investing_export.csv"]["other_columns"]["Change %"])


def test_a_date_range_keeps_the_threshold_and_another_column_does_not():
    analysis = example("river")
    tail_of(analysis).set_threshold(100)
    app = open_page("data", analysis)
    checked(widget(app, "date_input", "From").set_value(date(1985, 1, 1)).run())
    assert (current(app).series.values.size, tail_of(current(app)).threshold) == (1461, 100)
    assert tail_of(current(choose(app, "Values", "precipitation"))).choices.rule == "auto"


def test_a_choice_that_fails_leaves_the_analysis_alone():
    analysis = example("workers_comp")
    app = choose(open_page("data", analysis), "Values", "state")
    assert "no usable numbers" in text_of(app)
    assert current(app) is analysis


def test_replaced_analyses_are_freed():
    app, held = open_page("data"), []
    for _ in range(6):
        upload(checked(app.switch_page(PAGES["data"].script).run()), INPUTS / "rain_minus9999.csv")
        checked(app.switch_page(PAGES["threshold"].script).run())
        held.append(weakref.ref(current(app)))
    gc.collect()
    assert [each() for each in held[:3]] == [None] * 3


def test_pasted_cells():
    app = open_page("data")
    app.text_area[0].set_value("Schaden\n1.234,50 €\n980,00 €\n")
    checked(widget(app, "button", "Use these data").click().run())
    assert current(app).series.values.tolist() == [1234.5, 980]


def test_a_second_file_joins_and_travels():
    app = upload(open_page("data"), data_file("sp500_daily.csv"))
    analysis = current(upload(app, data_file("us_bond_yields_monthly.csv"), "Covariates by date"))
    assert analysis.series.joined_columns == ("aaa_yield", "baa_yield")
    assert "Losses 17345 largest 0.2289" in assert_topic_travels(analysis, DATA)


def test_stacked_columns_with_a_map_travel():
    prices = pd.DataFrame(
        np.exp(np.random.default_rng(0).normal(0, 0.01, (300, 2)).cumsum(0)), columns=["A", "B"]
    )
    source = Source(
        "../numpy.py", prices.to_csv(index=False).encode(), {"column": ["A", "B"], "kind": "prices"}
    )
    here = Workspace()
    here.read(source.with_second_file("group_map", SecondFile("map.csv", b"ticker,sector\nA,x\nB,y\n")))
    assert set(here.chosen.source.files()) == {"_numpy.py.txt", "group_map_map.csv"}
    assert "Losses 598" in assert_topic_travels(here.chosen, DATA)
    assert "2 series" in text_of(open_page("data", here.chosen))


def test_one_series_can_be_picked_from_a_long_file_with_a_map():
    days, rng = pd.bdate_range("2020-01-01", periods=300, name="date"), np.random.default_rng(0)
    prices = pd.DataFrame(np.exp(rng.normal(0, 0.01, (300, 2)).cumsum(0)), days, ["A", "B"])
    long = prices.melt(var_name="ticker", value_name="close", ignore_index=False)
    here, sectors = Workspace(), SecondFile("map.csv", b"ticker,sector\nA,x\nB,y\n")
    here.read(Source("long.csv", long.to_csv().encode()).with_second_file("group_map", sectors))
    assert "several assets" in text_of(open_page("fit", here.chosen))
    app = choose(open_page("data", here.chosen), "Use one group", "B")
    assert current(app).series.values.tolist() == prices["B"].tolist()


def test_an_example_read_another_way_travels():
    here = Workspace()
    here.read(
        example("sp500").source.with_options(column="High", kind=None).with_second_file("covariates", None)
    )
    assert f"largest {here.chosen.series.losses.max()}" in assert_topic_travels(here.chosen, DATA)


def test_every_kind_of_record_through_the_upload_control():
    app = open_page("data")
    for name, expected in RECORDS.items():
        upload(app, RECORD_FILES / name)
        if expected.get("may_ask"):
            checked(widget(app, "button", "Keep it as a value").click().run())
        if expected["options"].get("column") not in (None, current(app).series.column):
            choose(app, "Values", expected["options"]["column"])
        assert_record(current(app).series, expected)


def test_the_record_its_period_and_its_unit_can_be_corrected():
    app = upload(open_page("data"), RECORD_FILES / "claims_year_only.csv")
    assert "150 claims from 2011 to 2015" in text_of(app)
    checked(widget(app, "date_input", "To").set_value(date(2016, 12, 31)).run())
    checked(widget(app, "text_input", "Unit").set_value("EUR").run())
    assert "Claims a year 25.0" in text_of(app)
    assert "2.03 million EUR, in 20" in text_of(app)
    assert "Losses 150" in assert_topic_travels(current(app), DATA)
    with pytest.raises(ts.InputError, match="no time order"):
        timeline(current(choose(app, "Rows are", "Sample, no order")))


def test_a_close_call_is_settled_with_one_click():
    app = upload(open_page("data"), data_file("iceland_rivers_daily.csv"))
    assert "Which column do you mean?" in text_of(app)
    checked(widget(app, "button", "Use flow").click().run())
    assert current(app).series.column == "flow_jokulsa"
    assert "Which column" not in text_of(app)


def test_a_fall_is_a_true_percentage():
    halved = Analysis.of(Source("a.csv", b"date,close\n2020-01-01,100\n2020-01-02,20\n2020-01-03,21\n"))
    assert "largest loss is 80.0%, on 2020-01-02" in data_finding(halved).sentence


def test_only_a_sorted_order_is_refused_as_time():
    with pytest.raises(ts.InputError, match="sorted by size"):
        timeline(Analysis.of(Source("a.csv", (RECORD_FILES / "claims_sorted_by_size.csv").read_bytes())))
    unsorted = example("workers_comp")
    assert timeline(unsorted).size == 7150
    assert [warning.code for warning in timeline_warnings(unsorted)] == ["unsuited_record"]


@pytest.mark.parametrize(
    ("name", "column", "date_column", "count", "words"),
    [
        ("claims_year_only.csv", "amount", "year", 150, "gave 37.2 rows a year, and give 30.0"),
        ("waves_code_99.csv", "wave height (m)", "time", 202, "99.00 counted as data in 98 rows"),
        ("peaks_day_00.rdb", "peak_va", "peak_dt", 60, "part of their date missing"),
        ("events_named_total.csv", "cost", "date", 89, "left out, as when this was saved"),
        ("portfolios_stacked.csv", "Tiny", "Size-weighted returns", 110, "several tables were read as one"),
        ("claims_sorted_by_size.csv", "loss", False, 380, "no time order"),
        ("events_round_damage.csv", "BEGIN_LAT", "BEGIN_DATE", 250, None),
        ("claims_two_digit_years.csv", "size", False, 300, None),
    ],
)
def test_a_file_of_the_first_format_keeps_its_data_or_names_the_correction(
    name, column, date_column, count, words
):
    saved = {"column": column, "date_column": date_column, "kind": "values", "tail": "upper"}
    analysis, sentences = reread(Source(name, (RECORD_FILES / name).read_bytes(), saved))
    assert (analysis.series.column, analysis.series.values.size) == (column, count)
    assert words in " ".join(sentences) if words else sentences == []
