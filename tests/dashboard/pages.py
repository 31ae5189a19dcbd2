"""Runs pages without a browser."""

import html
import io
import re
import runpy
import secrets
from contextlib import chdir, redirect_stdout
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

from streamlit.components.v2 import manifest_scanner
from streamlit.testing.v1 import AppTest
from streamlit.util import calc_hash

import tailscope_dashboard
from tailscope_dashboard.exports.report import report_html
from tailscope_dashboard.exports.saved_file import open_analysis, save_analysis
from tailscope_dashboard.exports.script import SCRIPT_NAME, script_with_data
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.sections import all_topics, set_reported
from tailscope_dashboard.model.source import Source, example_source
from tailscope_dashboard.model.tables import as_csv
from tailscope_dashboard.visitors.cookie import COOKIE
from tailscope_dashboard.visitors.workspace import VISITORS

APP = Path(tailscope_dashboard.__file__).with_name("app.py")
# Each new AppTest would read the metadata of every installed package again, which takes longer than a page.
manifest_scanner.scan_component_manifests = cache(manifest_scanner.scan_component_manifests)


def example(name):
    return Analysis.of(example_source(name))


def uploaded(frame, **options):
    return Analysis.of(Source("upload.csv", frame.to_csv(index=False).encode(), options))


def open_page(name, analysis=None, tab=None):
    """The page after one run, on this analysis or else on its own example."""
    app = AppTest.from_file(str(APP), default_timeout=300)
    app.session_state[COOKIE] = secrets.token_hex(32)
    if analysis:
        VISITORS.workspace(app.session_state[COOKIE]).open(analysis)
    if tab:
        app.session_state[f"tabs.{name}"] = tab
    app._page_hash = calc_hash(name)  # `switch_page` needs a run of the Start page first
    return checked(app.run())


def text_of(app):
    """What a reader sees, without Markdown's escapes."""
    parts = [
        item.value
        for kind in ("markdown", "caption", "warning", "info", "error", "success")
        for item in app.get(kind)
    ]
    parts += [f"{metric.label} {metric.value} {metric.proto.delta_description}" for metric in app.metric]
    parts += [table.value.to_string() for table in (*app.table, *app.dataframe)]
    return re.sub(r"\\(.)", r"\1", "\n".join(parts)).replace("\u2060", "")


def checked(app):
    """Fail on an exception, or on a programmer's word reaching the screen."""
    assert not app.exception, "\n".join([app.exception[0].message, *app.exception[0].stack_trace])
    assert not re.findall(
        r".*(?:\bnan\b|\bNaN\b|\binf\b|np\.float|np\.int|failed unexpectedly).*", text_of(app)
    )
    return app


def answers(app):
    """Whether the page gives a finding, and not only a refusal."""
    is_refused = any(
        link.proto.label in ("Change the data", "Pick one asset") for link in app.get("page_link")
    )
    return not is_refused and any(item.value.startswith("#### ") for item in app.markdown)


def widget(app, kind, label):
    return next(item for item in app.get(kind) if item.label.startswith(label))


def printed_by_script(analysis):
    """What the exported script prints when run beside its data."""
    output = io.StringIO()
    with TemporaryDirectory() as folder, chdir(folder), redirect_stdout(output):
        ZipFile(io.BytesIO(script_with_data(analysis))).extractall()
        runpy.run_path(SCRIPT_NAME)
    return output.getvalue()


def assert_topic_travels(analysis, topic):
    """The topic's section survives saving and opening, and its script runs. Returns what that printed."""
    assert topic in all_topics(), "list the topic in catalogue.py"
    analysis.topics_seen.add(topic.name)
    before, after = topic.section(analysis), topic.section(open_analysis(save_analysis(analysis)))
    assert after.finding == before.finding
    assert [chart.figure.to_json() for chart in after.charts] == [c.figure.to_json() for c in before.charts]
    assert [as_csv(table.frame) for table in after.tables] == [as_csv(t.frame) for t in before.tables]
    set_reported(analysis, topic.name, True)
    assert topic.title in html.unescape(report_html(analysis))
    return printed_by_script(analysis)
