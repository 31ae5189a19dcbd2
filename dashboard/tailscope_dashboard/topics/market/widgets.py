"""The controls of the market model's specification, which several pages share."""

from functools import partial

import streamlit as st

from tailscope.cautions import only, without
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Finding
from tailscope_dashboard.topics.market import specification as spec
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.controls import Controls, bound


def window_control(analysis: Analysis, width: int | str = "stretch") -> None:
    help = "How many of the latest observations each fit uses, for the forecast and for its backtest."
    Controls(analysis, spec.BacktestChoices).number(
        "window", "Window", 20, value=spec.window_of(analysis), step=50, width=width, help=help
    )


def fitting_controls(analysis: Analysis) -> None:
    """For a popover."""
    controls = Controls(analysis, spec.BacktestChoices)
    st.toggle(
        "Growing window",
        help="Keep all earlier observations in each fit.",
        **bound(
            f"backtest.growing.{analysis.id}",
            spec.is_growing(analysis),
            lambda growing: analysis.choose(spec.BacktestChoices, growing=growing),
        ),
    )
    label = "Tail share (%)"
    limits = 100 * spec.LEAST_TAIL_SHARE, 100 * spec.MOST_TAIL_SHARE
    help = "The top share of each window that a tail is fitted to."
    if not spec.is_shared(analysis):
        controls.number("tail_share", label, *limits, factor=100, step=1.0, help=help)
        return
    shown = round(100 * spec.tail_share(analysis), 4)
    binding = bound(
        f"tail_share.{analysis.id}", shown, lambda typed: spec.set_tail_share(analysis, typed / 100)
    )
    st.number_input(label, *limits, step=1.0, format="%g", help=help, **binding)


def offer_to_share(analysis: Analysis) -> None:
    if spec.is_shared(analysis):
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(
            "As it was saved, this analysis forecasts from the whole record, and the Backtest page tests "
            "models of its own.",
            width="content",
        )
        share = partial(analysis.choose, spec.VolatilityChoices, shared=True)
        st.button("Use one model for both", on_click=share)


def show_answer(finding: Finding) -> None:
    """If the page does not suit the record, that comes first."""
    display.show_warnings(only(finding.warnings, "unsuited_record"))
    others = without(finding.warnings, "unsuited_record")
    display.show_finding(Finding(finding.sentence, finding.metrics, others, finding.method))
