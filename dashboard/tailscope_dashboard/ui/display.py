"""Findings, charts and tables on a page. Users' text passes through `plain`, so it stays text."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import streamlit as st

from tailscope.errors import InputError
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Section, Table
from tailscope_dashboard.model.tables import as_csv, as_text
from tailscope_dashboard.ui.live_chart import live_chart

_MOST_STATIC_ROWS = 20
_MOST_SHOWN_ROWS = 2000
# Links, e-mail addresses and :emoji: are found after escapes are undone, so break them invisibly.
_LINK_LIKE = re.compile(r"(:(?=[\w/+-]*[A-Za-z/])|@|(?<=www)\.)", re.IGNORECASE)


def plain(text: object) -> str:
    """Text that Markdown will show as it is. Needed in every label, caption and message with users' text."""
    unlinked = _LINK_LIKE.sub("\\1\u2060", " ".join(str(text).splitlines()))
    return re.sub(r"([\\`*_{}\[\]<>#!|~$&:]|^[-+]|(?<=\d)[.)](?= ))", r"\\\1", unlinked)


@contextmanager
def problems_shown() -> Iterator[None]:
    """Show bad input as a message in place, and carry on with the rest of the page."""
    try:
        yield
    except InputError as error:
        st.warning(plain(error), icon=":material/error:")


def show_sentence(text: str) -> None:
    st.markdown(f"#### {plain(text)}", anchors=False)


def show_metric(metric: Metric) -> None:
    st.metric(
        plain(metric.label),
        plain(metric.value),
        help=metric.help,
        delta_description=plain(metric.detail) or None,
        width="content",
    )


def show_warnings(warnings: Sequence[str]) -> None:
    for warning in warnings:
        st.warning(plain(warning), icon=":material/warning:")


def show_finding(finding: Finding) -> None:
    with st.container():
        show_sentence(finding.sentence)
        if finding.metrics:
            with st.container(horizontal=True, gap="medium"):
                for metric in finding.metrics:
                    show_metric(metric)
        show_warnings(finding.warnings)
        if finding.method:
            st.caption(plain(finding.method))


def show_chart(chart: Chart, key: str | None = None) -> None:
    """The key, which is the title by default, must be unique on its page."""
    with st.container(gap="xxsmall"):
        st.markdown(f"**{plain(chart.title)}**")
        if chart.caption:
            st.caption(plain(chart.caption))
        live_chart(chart.figure, key or chart.title, description=f"{chart.title}. {chart.caption}")


def show_charts(charts: Sequence[Chart]) -> None:
    """Two to a row."""
    for start in range(0, len(charts), 2):
        row = charts[start : start + 2]
        for column, chart in zip(st.columns(min(len(charts), 2)), row, strict=False):
            with column:
                show_chart(chart)


def show_table(table: Table) -> None:
    """The title names the download, so it must be unique on its page."""
    with st.container(gap="xxsmall"):
        with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
            st.markdown(f"**{plain(table.title)}**")
            download_table(table)
        text = as_text(table.frame.head(_MOST_SHOWN_ROWS))
        if len(text) <= _MOST_STATIC_ROWS:
            st.table(text.map(plain).rename(columns=plain), border="horizontal", hide_index=True)
        else:
            st.dataframe(text, hide_index=True)
        caption = table.caption
        if len(text) < len(table.frame):
            caption = f"The first {len(text):,} of {len(table.frame):,} rows; the CSV has all. {caption}"
        if caption:
            st.caption(plain(caption))


def download_table(table: Table, label: str = "CSV") -> None:
    st.download_button(
        label,
        lambda: as_csv(table.frame),
        re.sub(r"\W+", "_", table.title.lower()).strip("_") + ".csv",
        "text/csv",
        key=f"download.{table.title}",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )


def show_section(section: Section) -> None:
    show_finding(section.finding)
    show_charts(section.charts)
    for table in section.tables:
        show_table(table)


def show_tabs(name: str, tabs: dict[str, Callable[[], None]]) -> None:
    """Tabs of which only the open one is computed."""
    for tab, draw in zip(
        st.tabs(list(tabs), key=f"tabs.{name}", on_change="rerun"), tabs.values(), strict=True
    ):
        if tab.open:
            with tab, problems_shown():
                draw()
