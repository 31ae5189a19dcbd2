"""The frame around every analysis page."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import streamlit as st

from tailscope.data.examples import EXAMPLES
from tailscope.errors import InputError
from tailscope_dashboard.catalogue import FOR_READING, FOR_SEVERAL_ASSETS, PAGES, Page
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.ui.display import plain
from tailscope_dashboard.ui.visitor import workspace

Note = Callable[[Analysis], str]


def show_page(name: str, draw: Callable[[Analysis], None], *notes: Note) -> None:
    """Draw a page of the catalogue for the user's analysis, or for its example until there is one.

    `notes` say, beside the title, what the page rests on apart from the data.
    An InputError from `draw` says that the data cannot serve the page, and the example is offered.
    """
    page = PAGES[name]
    here = workspace()
    example = page.example or here.latest_example
    analysis = here.analysis(example)
    analysis.note_step()
    if analysis.holds_stacked_assets and not page.stacked:
        _head(page, analysis, ())
        _offer_portfolio()
        return
    _head(page, analysis, notes)
    # Not a fragment: a widget inside one cannot interrupt a running script, so Stop would not work.
    try:
        draw(analysis)
    except InputError as error:
        st.warning(plain(error), icon=":material/error:")
        _offer_example(example, analysis)
    else:
        analysis.topics_seen.update(page.topics[:1])


def _head(page: Page, analysis: Analysis, notes: Sequence[Note]) -> None:
    with st.container(key="page_head", horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        st.title(page.title, anchor=False, width="content")
        context = st.empty()
        _undo_buttons(analysis)
        with context, st.spinner("Choosing a threshold. The first time after an install also compiles."):
            text = _context(analysis, notes)
        context.caption(plain(text), width="stretch")


def _context(analysis: Analysis, notes: Sequence[Note]) -> str:
    series, units = analysis.series, analysis.units
    side = f"{series.tail} tail (signs reversed)" if units.mirrored else f"{series.tail} tail"
    parts = [
        f"Example: {analysis.source.name}" if analysis.example else analysis.source.name,
        f"{series.column or 'values'}, {side}",
        f"{series.losses.size:,} {units.observation}s",
    ]
    for note in notes:
        with suppress(InputError):  # the page itself will say why
            parts.append(note(analysis))
    return " · ".join(filter(None, parts))


def _undo_buttons(analysis: Analysis) -> None:
    """Undo is never greyed out, since a slider changes the choices without redrawing these."""
    here = workspace()
    st.button("Undo", "undo", type="tertiary", icon=":material/undo:", on_click=_undo, args=(analysis,))
    st.button(
        "Redo",
        "redo",
        type="tertiary",
        icon=":material/redo:",
        on_click=here.redo,
        args=(analysis,),
        disabled=not analysis.history.future,
    )


def _undo(analysis: Analysis) -> None:
    if not workspace().undo(analysis):
        st.toast("There is nothing to undo.")


def _offer_portfolio() -> None:
    st.warning(
        "This file holds several assets, and their pooled returns are nobody's risk. "
        "Give your holdings, or pick one asset.",
        icon=":material/stacks:",
    )
    with st.container(horizontal=True):
        st.page_link(FOR_SEVERAL_ASSETS.script, label="Build a portfolio", icon=":material/pie_chart:")
        st.page_link(FOR_READING.script, label="Pick one asset", icon=":material/table:")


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
        st.page_link(FOR_READING.script, label="Change the data", icon=":material/table:")
