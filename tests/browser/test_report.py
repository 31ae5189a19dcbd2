"""The report as it prints."""

import re

import pandas as pd
import pytest

from tailscope_dashboard.exports.report import report_html
from tailscope_dashboard.model.presenting import ReportChoices
from tailscope_dashboard.topics.start.widgets import ROUTES
from tests.browser.driver import Visitor
from tests.dashboard.pages import open_page, uploaded
from tests.reference import data_file

HOSTILE = "=1+1 <b>bold</b> **stars** <script>document.title='run'</script>"
# Whatever sticks out of the column or of its own box, and any chart label that leaves its chart.
CUT_OFF = """() => {
  const sticksOut = (inner, outer) => {
    const [a, b] = [inner, outer].map((each) => each.getBoundingClientRect());
    return a.width && Math.max(b.left - a.left, a.right - b.right, b.top - a.top, a.bottom - b.bottom) > 2;
  };
  const words = [...document.querySelectorAll("#paper :is(h1, h3, p, li, .metric)")];
  const labels = [...document.querySelectorAll("#paper .main-svg text")];
  return [
    ...words.filter((each) => sticksOut(each, document.body) || each.scrollWidth > each.clientWidth + 1),
    ...labels.filter((each) => sticksOut(each, each.closest("[data-figure]"))),
  ].map((each) => each.textContent);
}"""


@pytest.fixture
def shown(browser, tmp_path):
    path = tmp_path / "report.html"
    reader = Visitor(browser, path.as_uri())

    def show(analysis):
        path.write_text(report_html(analysis), encoding="utf-8")
        reader.page.goto(path.as_uri())
        reader.page.locator("#paper .js-plotly-plot .ytitle").first.wait_for()
        return reader.page

    yield show
    reader.page.context.close()
    assert reader.outside_requests == []


@pytest.mark.parametrize("name", ROUTES)
def test_a_routes_short_report_prints_on_two_pages_with_nothing_cut_off(name, shown):
    analysis = ROUTES[name].analysis()
    for step in ROUTES[name].steps:
        open_page(step, analysis)
    notes = f"{HOSTILE}\n{'A sentence for the board. ' * 30}"
    analysis.choose(ReportChoices, appendix=False, title=HOSTILE, author=HOSTILE, notes=notes)
    page = shown(analysis)

    assert page.title() == page.locator("h1").inner_text() == HOSTILE
    assert page.locator("#paper").inner_text().count(HOSTILE) == 3
    assert page.evaluate(CUT_OFF) == []
    for paper in ("A4", "Letter"):
        assert 1 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) <= 2


def test_axes_name_their_millions(shown):
    claims = pd.read_csv(data_file("danish_fire.csv"))
    page = shown(uploaded(claims.assign(loss=claims["loss"] * 1e8)))
    ticks = page.locator(".xtick text, .ytick text").all_text_contents()
    assert {tick.split()[-1] for tick in ticks} >= {"million", "bn"}
    assert [tick for tick in ticks if re.search(r"\d[kMBGT]$|,\d{3},\d{3}", tick)] == []
