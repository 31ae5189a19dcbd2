"""The controls for a position's size, side and currency."""

import streamlit as st

from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.position import PositionChoices, has_value, side_of
from tailscope_dashboard.ui.controls import Controls, bound, popover
from tailscope_dashboard.ui.visitor import workspace

SIDES = {"long": "Long", "short": "Short"}


def position_popover(analysis: Analysis) -> None:
    """Draws nothing for a series that is not one of returns."""
    if not has_value(analysis):
        return

    def choose_side(side: str) -> None:
        """The other side is the other tail, and so another series. The position and its model go with it."""
        workspace().read(analysis.source.with_options(tail="lower" if side == "long" else "upper"))
        if turned := workspace().chosen:
            turned.choices |= {
                name: each for name, each in analysis.choices.items() if each.suits_either_side
            }

    controls = Controls(analysis, PositionChoices)
    with popover("Position", icon="account_balance_wallet"):
        if not analysis.source.book_value:
            hint = "To see losses in money"
            controls.number("size", "Value today", 0.0, format="%.0f", step=100_000.0, placeholder=hint)
        controls.text("currency", "Currency", max_chars=12, placeholder="Such as EUR")
        if analysis.source.holdings is None:  # a portfolio's shorts are among its holdings
            help = "A short position loses when the price rises. Every page then follows the upper tail."
            binding = bound(f"position.side.{analysis.id}", side_of(analysis), choose_side)
            st.segmented_control(
                "Side", SIDES, format_func=SIDES.__getitem__, required=True, help=help, **binding
            )
