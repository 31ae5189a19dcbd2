"""The table by year: typed, pasted or uploaded."""

import secrets
from dataclasses import dataclass

import pandas as pd
import streamlit as st

from tailscope.errors import InputError
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.topics.claims import choices as adjusting
from tailscope_dashboard.topics.claims.choices import ClaimChoices, YearRow
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.uploads import uploader

_EDITOR = "claims.editor"
_REFUSAL = "claims.refusal"
_PASTED = "claims.pasted"
_MOST_YEARS = 300
_COLUMNS = {
    "index": ("Index", "A claims or price index. It takes the place of the inflation rate."),
    "exposure": ("Exposure", "The size of the business in a whole year: policies, sums insured or premium."),
    "reported": ("Reported (%)", "The share of the year's claims that is known so far. Blank is all."),
}


@dataclass(eq=False)
class _Editor:
    """A new table would take the cursor away, so the editor keeps its first one and adds up the edits."""

    first: pd.DataFrame
    holds: tuple[YearRow, ...]
    years: range
    key: str


def year_table_editor(analysis: Analysis) -> None:
    choices = analysis.chosen(ClaimChoices)
    losses = analysis.series.losses
    first, last = analysis.series.period or (losses.index.min(), losses.index.max())
    years = range(first.year, max(last.year + 1, choices.to_year or 0) + 1)[:_MOST_YEARS]
    editor = st.session_state.get(_EDITOR)
    if (
        editor is None
        or editor.key not in st.session_state
        or (editor.holds, editor.years) != (choices.years, years)
    ):
        table = adjusting.table_of(choices, years)
        editor = _Editor(table, choices.years, years, f"claims.table.{secrets.token_hex(4)}")
        st.session_state[_EDITOR] = editor

    def store() -> None:
        edited = editor.first.copy()
        for position, cells in st.session_state[editor.key]["edited_rows"].items():
            for name, value in cells.items():
                divisor = 100 if name == "reported" else 1
                edited.loc[edited.index[int(position)], name] = None if value is None else value / divisor
        editor.holds = adjusting.rows_of(edited)
        analysis.choose(ClaimChoices, years=editor.holds)

    columns = {
        name: st.column_config.NumberColumn(title, help=help, min_value=0, width=85)
        for name, (title, help) in _COLUMNS.items()
    }
    st.data_editor(
        editor.first.assign(reported=(100 * editor.first["reported"]).round(10)).astype("Float64"),
        column_config={
            "_index": st.column_config.NumberColumn("Year", format="%d", disabled=True),
            **columns,
        },
        height=min(28 * (len(editor.first) + 1) + 12, 320),
        row_height=28,
        placeholder="",
        key=editor.key,
        on_change=store,
    )


def year_table_sources(analysis: Analysis) -> None:
    def paste() -> None:
        try:
            adjusting.load_table(analysis, st.session_state[_PASTED].encode("utf-8", "replace"))
        except InputError as error:
            st.session_state[_REFUSAL] = f"The pasted table was not used. {error}"

    help = "A column of years, and any of Index (or Inflation), Exposure and Reported."
    uploader(
        "years", "Upload the table", lambda _, content: adjusting.load_table(analysis, content), help=help
    )
    if refusal := st.session_state.pop(_REFUSAL, None):
        st.warning(display.plain(refusal), icon=":material/error:")
    with st.container(horizontal=True):
        with (
            st.popover("Paste", icon=":material/content_paste:"),
            st.form("paste_years", border=False, width=360),
        ):
            st.text_area("Paste the table with its headings", key=_PASTED, height=200, help=help)
            st.form_submit_button("Use this table", type="primary", on_click=paste)
        if analysis.chosen(ClaimChoices).years:
            st.button("Clear the table", on_click=lambda: analysis.choose(ClaimChoices, years=()))
