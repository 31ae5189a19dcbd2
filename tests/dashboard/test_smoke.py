"""The main job runs, and every page answers. CI also runs this on the oldest Python and libraries."""

import json

import pytest

from tailscope_dashboard.catalogue import PAGES
from tailscope_dashboard.cli import main
from tailscope_dashboard.exports.saved_file import save_analysis
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.source import Source
from tailscope_dashboard.topics.tail.choices import tail_of
from tests.dashboard.pages import APP, answers, open_page
from tests.reference import data_file


@pytest.mark.parametrize("page", [name for name in PAGES if name != "start"])
def test_a_page_answers_on_its_own_example(page):
    assert answers(open_page(page))


def test_a_file_goes_through_a_saved_analysis_to_its_report(tmp_path):
    analysis = Analysis.of(Source("fires.csv", data_file("danish_fire.csv").read_bytes()))
    tail_of(analysis).set_threshold(10)
    saved = tmp_path / "fires.tailscope"
    saved.write_bytes(save_analysis(analysis))
    for ending in ("html", "xlsx", "json"):
        main(["report", str(saved), "-o", str(tmp_path / f"report.{ending}")])
    figures = json.loads((tmp_path / "report.json").read_text(encoding="utf-8"))["topics"]["fit"]["figures"]
    assert (figures[0]["label"], round(figures[0]["value"], 1)) == ("99% VaR", 27.3)  # the reference value


def test_the_catalogue_lists_every_page():
    assert {APP.parent / page.script for page in PAGES.values()} == set(APP.parent.rglob("page.py"))
