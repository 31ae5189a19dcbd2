"""Every page on every example, and everything that leaves the app afterwards."""

import ast
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailscope as ts
from tailscope.data.examples import EXAMPLES
from tailscope_dashboard.catalogue import PAGES
from tailscope_dashboard.exports.report import report_html
from tailscope_dashboard.exports.saved_file import open_analysis, save_analysis
from tailscope_dashboard.exports.script import script_text
from tailscope_dashboard.exports.workbook import workbook_bytes
from tailscope_dashboard.model.presenting import ReportChoices
from tailscope_dashboard.model.sections import sections, topics_reported
from tailscope_dashboard.model.tables import as_csv
from tailscope_dashboard.topics.drivers.choices import DriverChoices
from tailscope_dashboard.topics.groups.choices import GroupChoices
from tailscope_dashboard.topics.market.specification import BacktestChoices
from tailscope_dashboard.topics.treaty.choices import LayerChoices
from tests.dashboard.pages import answers, example, open_page, printed_by_script, uploaded, widget


def findings(analysis):
    return {topic.name: section.finding for topic, section in sections(analysis)}


# The examples that a page cannot serve. It must answer on all the others.
REFUSED = {"portfolio": set(EXAMPLES) - {"portfolio", "bond_yields"}, "groups": {"rainfall"}}


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_page_answers_unless_the_example_cannot_serve_it_and_the_work_can_be_saved(name):
    analysis = example(name)
    for kind in (GroupChoices, DriverChoices):  # the defaults' long runs have tests of their own
        analysis.choose(kind, chains=2, draws=200, warmup=200)
    analysis.choose(BacktestChoices, refit_every=250)
    refusing = set()
    for page in (page for page in PAGES if page not in ("start", "lab")):  # those two do not read the data
        app = open_page(page, analysis)
        if not answers(app):
            assert app.warning or app.info, page
            refusing.add(page)
    assert refusing == {page for page, examples in REFUSED.items() if name in examples}
    assert findings(open_analysis(save_analysis(analysis))) == findings(analysis)


HOSTILE = {
    "loss": "=cmd|' /C calc'!A0 <img src=x onerror=alert(1)>",
    "group": '**g** </script><script>alert(2)</script> """); raise SystemExit #',
    "driver": "@SUM(A1) [link](http://example.invalid) $x$ {{7*7}}",
}


@pytest.fixture(scope="module")
def hostile():
    rng, size = np.random.default_rng(0), 1500
    driver = rng.normal(size=size)
    columns = {
        "date": pd.date_range("2015-01-01", periods=size),
        HOSTILE["loss"]: np.exp(rng.exponential(0.4 * np.exp(0.3 * driver))),
        HOSTILE["group"]: rng.choice(["=1+1", "<b>bold</b>", "-2+3 'x'"], size),
        HOSTILE["driver"]: driver,
    }
    analysis = uploaded(pd.DataFrame(columns), column=HOSTILE["loss"], group_column=HOSTILE["group"])
    analysis.choose(
        ReportChoices,
        title=HOSTILE["loss"],
        author=HOSTILE["group"],
        notes=HOSTILE["driver"],
        every_page_seen=True,
    )
    for page in [page for page in PAGES if page != "lab"]:
        shown = [
            item.value
            for kind in ("markdown", "caption", "warning")
            for item in open_page(page, analysis).get(kind)
        ]
        assert not re.search(r"(?<!\\)(<img|<script|<b>|\*\*g|\]\(http)", "\n".join(shown)), page
    assert {"groups", "drivers", "backtest", "premium"} <= set(findings(analysis))
    return analysis


def test_hostile_names_stay_text_in_the_report(hostile):
    page = report_html(hostile)
    own = page[: page.index("<script>")]
    assert "&lt;img src=x" in own
    assert "{{7*7}}" in own
    assert not re.search(r"<img|</script|<b>bold", own)
    for _, section in sections(hostile):
        for chart in section.charts:
            assert not re.search(r"<(img|script|b>bold)", str(chart.figure.to_plotly_json())), chart.title


def test_hostile_names_stay_text_in_the_workbook_and_downloads(hostile):
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(hostile)))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert "=1+1" in {cell.value for cell in cells}
    assert [cell.value for cell in cells if cell.data_type == "f"] == []
    assert [cell.value for cell in cells if cell.hyperlink and cell.hyperlink.target] == []
    for table in (table for _, section in sections(hostile) for table in section.tables):
        assert not re.search(r'(^|,)"?[=@]', as_csv(table.frame).decode("utf-8-sig"), re.MULTILINE), (
            table.title
        )


def test_the_workbook_has_contents_and_its_figures_are_numbers(hostile):
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(hostile)))
    links = [row[0].hyperlink.location for row in book["Contents"].iter_rows(min_row=5)]
    assert links == [f"'{name}'!A1" for name in book.sheetnames[1:]]
    assert book["Contents"]["A1"].value == HOSTILE["loss"]
    rows = {
        (topic, label): rest
        for topic, label, *rest in book.worksheets[1].iter_rows(min_row=5, values_only=True)
    }
    var = ts.estimate_tail(hostile.series.losses).value_at_risk(0.99)
    assert rows["Tail estimate", "99% VaR"][:3] == pytest.approx([var.value, var.low, var.high], rel=1e-12)
    assert [
        key for key, (value, *_) in rows.items() if isinstance(value, str) and re.match(r"[-+]?\d", value)
    ] == []


def test_a_page_that_was_only_looked_at_stays_out_of_the_report_until_it_is_ticked():
    analysis = example("danish")
    for page in ("reinsurance", "groups"):
        open_page(page, analysis)
    analysis.choose(LayerChoices, loading=0.3)
    assert {topic.name for topic in topics_reported(analysis) if not topic.always} == {"reinsurance"}
    app = open_page("save", analysis)
    widget(app, "checkbox", "Tails by group").check().run()
    widget(app, "checkbox", "Reinsurance").uncheck().run()
    assert {topic.name for topic in topics_reported(analysis) if not topic.always} == {"groups"}


def test_hostile_names_stay_text_in_the_script(hostile):
    nodes = list(ast.walk(ast.parse(script_text(hostile))))
    assert set(HOSTILE.values()) <= {node.value for node in nodes if isinstance(node, ast.Constant)}
    assert not any(isinstance(node, ast.Raise) for node in nodes)
    assert "Losses 1500" in printed_by_script(hostile)
