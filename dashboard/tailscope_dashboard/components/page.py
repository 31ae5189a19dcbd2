"""The frame around every analysis page."""

from collections.abc import Callable
from contextlib import suppress

import streamlit as st

from tailscope.data.examples import EXAMPLES
from tailscope.errors import InputError
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.tail import tail_of
from tailscope_dashboard.components.display import plain
from tailscope_dashboard.components.visitor import workspace


def show_page(
    title: str,
    draw: Callable[[Analysis], None],
    *,
    example: str,
    topic: str | None = None,
    threshold: bool = True,
) -> None:
    """Draw a page for the user's analysis, or for `example` until there is one.

    An InputError from `draw` says that the data cannot serve the page, and the example is offered.
    Seeing the page puts its `topic` in the report. `threshold` says whether the page rests on the shared one.
    """
    analysis = workspace().analysis(example)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        st.title(title, anchor=False, width="content")
        with st.spinner("Choosing a threshold. The first time after an install also compiles."):
            context = _context(analysis, threshold)
        st.caption(plain(context), width="stretch")
    # Not a fragment: a widget inside one cannot interrupt a running script, so Stop would not work.
    try:
        draw(analysis)
    except InputError as error:
        st.warning(plain(error), icon=":material/error:")
        _offer_example(example, analysis)
    else:
        analysis.topics_seen.update([topic] if topic else [])


def _context(analysis: Analysis, threshold: bool) -> str:
    series, tail = analysis.series, tail_of(analysis)
    parts = [
        f"Example: {analysis.source.name}" if analysis.example else analysis.source.name,
        f"{series.column or 'values'}, {series.tail} tail" + " (signs reversed)" * analysis.units.mirrored,
        f"{series.losses.size:,} observations",
    ]
    with suppress(InputError):
        if threshold:
            parts.append(f"threshold {analysis.units.amount(tail.threshold)}")
    return " · ".join(parts)


def _offer_example(example: str, analysis: Analysis) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if analysis.source.example != example:
            help = "Your present analysis stays one click away, on the Start page."
            st.button(
                f"Open an example: {EXAMPLES[example].title}",
                on_click=workspace().open_example,
                args=(example,),
                help=help,
            )
        st.page_link("app_pages/data.py", label="Change the data", icon=":material/table:")
