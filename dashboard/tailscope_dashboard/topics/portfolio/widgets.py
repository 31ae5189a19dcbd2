"""Entering holdings: in a grid, typed, or from a file."""

import secrets
from contextlib import suppress

import pandas as pd
import streamlit as st

from tailscope.errors import AmbiguityError, InputError
from tailscope.portfolio import holdings as rules
from tailscope.portfolio.holdings import CASH, Holdings
from tailscope.portfolio.holdings_file import read_holdings
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.position import PositionChoices
from tailscope_dashboard.model.source import Source
from tailscope_dashboard.topics.portfolio.choices import PortfolioChoices, prices_of, shown_holdings
from tailscope_dashboard.ui.controls import bound
from tailscope_dashboard.ui.display import plain
from tailscope_dashboard.ui.opening import open_file
from tailscope_dashboard.ui.uploads import uploader
from tailscope_dashboard.ui.visitor import workspace

_MEASURES = {"weights": "Weights", "amounts": "Amounts", "quantities": "Quantities"}
_HEADINGS = {"weights": "Weight (%)", "amounts": "Value today", "quantities": "Number held"}
_MEASURE_HELP = "Shares of the whole, money, or numbers of shares valued at their last price."
_USUAL_VALUE = 1_000_000.0  # for turning weights into money
_MOST_VISIBLE_ROWS = 9
_GRID = "holdings.grid"


def hold(analysis: Analysis, holdings: Holdings | None, source: Source | None = None) -> None:
    """Make the holdings the series of every page, or keep them as a draft if they cannot be used."""
    here, source = workspace(), (source or analysis.source).with_holdings(holdings)
    try:
        if holdings:
            source.book_of(holdings)
    except InputError:
        analysis.choose(PortfolioChoices, draft=holdings)
        return
    analysis.choose(PortfolioChoices, draft=None)
    here.read(source)
    if here.chosen and not here.pending:
        for kind in (PortfolioChoices, PositionChoices):  # these outlast the change from one asset to many
            here.chosen.choices[kind.section] = analysis.chosen(kind)


def price_uploader() -> None:
    def take(name: str, content: bytes) -> None:
        with suppress(InputError):
            source = Source(name, content)
            source = source.with_holdings(rules.equal_holdings(list(prices_of(source).frame.columns)))
            if source.book:
                workspace().read(source)
                return
        open_file(name, content)  # as any other file, which lets the page ask or say what is wrong

    help = "A column for each asset, or columns of date, name and price."
    uploader("prices", "Upload prices", take, help=help)


def holdings_editor(analysis: Analysis) -> None:
    holdings = shown_holdings(analysis)
    prices = analysis.source.prices.frame

    def remeasure(measure: str) -> None:
        value = analysis.chosen(PositionChoices).size or _USUAL_VALUE
        hold(analysis, rules.remeasured(holdings, measure, prices.ffill().iloc[-1], value))

    st.segmented_control(
        "Holdings",
        _MEASURES,
        format_func=_MEASURES.__getitem__,
        required=True,
        help=_MEASURE_HELP,
        **bound("holdings.measure", holdings.measure, remeasure),
    )
    _grid(analysis, holdings, prices.columns)
    st.caption("Double-click a number to change it. A negative one is a short.")
    with st.container(horizontal=True, gap="small", vertical_alignment="center"):
        with st.popover("Upload or type", icon=":material/upload:"):
            _list_inputs(analysis, prices.columns)
        equal = rules.equal_holdings(list(prices.columns))
        st.button("Equal", type="tertiary", on_click=hold, args=(analysis, equal))
        st.button("Clear", type="tertiary", on_click=hold, args=(analysis, Holdings({}, holdings.measure)))


def _grid(analysis: Analysis, holdings: Holdings, assets: pd.Index) -> None:
    # The grid keeps its key, rows and scroll through its own edits, and starts afresh after any other change.
    key, names, entered = st.session_state.get(_GRID, ("", [], None))
    if entered != (holdings, list(assets)):
        key = f"{_GRID}.{secrets.token_hex(4)}"
        names = list(
            dict.fromkeys([*holdings.positions, *assets, *rules.assets_named([CASH], assets).values()])
        )
        st.session_state[_GRID] = key, names, (holdings, list(assets))
    factor, heading = 100 if holdings.measure == "weights" else 1, _HEADINGS[holdings.measure]

    def store() -> None:
        _, _, (last_entered, _) = st.session_state[_GRID]
        positions = dict(last_entered.positions)
        for row, cells in st.session_state[key]["edited_rows"].items():
            positions[names[int(row)]] = (cells.get(heading) or 0) / factor
        edited = Holdings({name: size for name, size in positions.items() if size}, holdings.measure)
        # The grid reports again once it sees its edit in the data, which may be after an undo.
        if edited != last_entered:
            st.session_state[_GRID] = key, names, (edited, list(assets))
            hold(analysis, edited)

    sizes = [factor * float(holdings.positions.get(name, 0)) for name in names]
    st.data_editor(
        pd.DataFrame({"Asset": names, heading: sizes}),
        key=key,
        on_change=store,
        hide_index=True,
        disabled=["Asset"],
        column_config={heading: st.column_config.NumberColumn(format="localized")},
        row_height=28,
        height=28 * min(len(names), _MOST_VISIBLE_ROWS) + 38,
    )


def _list_inputs(analysis: Analysis, assets: pd.Index) -> None:
    def take(name: str, content: bytes) -> None:
        try:
            hold(analysis, read_holdings(content, assets))
        except AmbiguityError as error:
            raise InputError(f"{error.question} Write the numbers plainly, as in 1234.50.") from None

    def take_typed() -> None:
        try:
            take("", st.session_state["holdings.typed"].encode("utf-8", "replace"))
        except InputError as error:
            workspace().notices.append(f"The typed holdings were not used. {error}")

    help = "A column of names, and one headed Weight, Amount or Quantity."
    uploader("holdings", "Upload holdings", take, help=help, width=380)
    with st.form("holdings.form", border=False, width=380):
        example = "\n".join(f"{name}, {weight}%" for name, weight in zip(assets, (60, 40), strict=False))
        st.text_area("Or type or paste them, one to a line", key="holdings.typed", placeholder=example)
        st.form_submit_button("Use these holdings", type="primary", on_click=take_typed)


def cure_buttons(analysis: Analysis, error: InputError) -> None:
    """For holdings that cannot be used: a button for each cure that the message names."""
    holdings = shown_holdings(analysis)
    source = analysis.source
    sizes = pd.Series(holdings.positions, dtype=float)
    known = rules.assets_named(sizes.index, source.prices.frame.columns)
    if isinstance(error, AmbiguityError):
        for label, options in error.answers.items():
            st.button(label, on_click=hold, args=(analysis, holdings, source.with_options(**options)))
    elif unknown := [name for name in sizes.index if name not in known]:
        leave_out_button(analysis, unknown)
    elif sizes.any() and rules.sums_to_zero(sizes):
        capital = sizes[sizes > 0].sum() + sizes.get(CASH, 0.0)
        funded = Holdings(holdings.positions | {CASH: float(capital)}, holdings.measure)
        st.button("Add cash equal to the longs", on_click=hold, args=(analysis, funded))
    if source.holdings and holdings != source.holdings:
        st.button("Go back to the last holdings", on_click=hold, args=(analysis, source.holdings))


def leave_out_button(analysis: Analysis, assets: list[str]) -> None:
    holdings = shown_holdings(analysis)
    rest = {name: size for name, size in holdings.positions.items() if name not in assets}
    label = plain(f"Leave out {rules.some_of(assets)}")
    st.button(label, on_click=hold, args=(analysis, Holdings(rest, holdings.measure)))
