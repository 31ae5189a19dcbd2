from functools import partial

import streamlit as st

from tailscope.bayes.hierarchical import HierarchicalPosterior
from tailscope.bayes.priors import GROUP_PRIORS
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.runtime.cache import digest
from tailscope_dashboard.topics.claims.choices import claims_note
from tailscope_dashboard.topics.groups import checks as group_checks
from tailscope_dashboard.topics.groups import choices as groups
from tailscope_dashboard.topics.groups import figures, findings
from tailscope_dashboard.topics.groups.choices import GroupChoices
from tailscope_dashboard.topics.sampling.widgets import (
    answer_first,
    clustering_setting,
    diagnostics_panel,
    gpd_settings,
    sampled,
)
from tailscope_dashboard.topics.tail.choices import TailChoices
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.controls import Controls, popover
from tailscope_dashboard.ui.frame import show_page

RULES = {"quantile": "A quantile of each", "common": "One for all"}
GROUPING_HELP = (
    "For several series, or a mapping such as ticker to sector, choose them on the Data page first."
)
MOST_FOR_QUICK_COMPARISON = 1500  # exceedances


def draw(analysis: Analysis) -> None:
    answer = st.container()
    settings(analysis)
    table = groups.threshold_table(analysis)
    with answer:
        quick = analysis.chosen(GroupChoices).is_quick(table["exceedances"].sum(), 2 * len(table))
        posterior = sampled(groups.GROUPS_RUN, analysis, "Run the sampler", quick=quick)
    if posterior is None:
        return
    tabs = {
        "Shrinkage": shrinkage,
        "By group": by_group,
        "Checks": checks,
        "Pooling": pooling,
        "Sampler": sampler,
    }
    with answer_first(answer, findings.groups_answer(analysis, posterior), posterior):
        display.show_tabs("groups", {name: partial(tab, analysis, posterior) for name, tab in tabs.items()})


def settings(analysis: Analysis) -> None:
    controls = Controls(analysis, GroupChoices)
    used = groups.groupings(analysis)
    offered = {
        name: f"{groups.grouping_name(name)} ({size:,})"
        for name, size in groups.offered_groupings(analysis).items()
    }
    others = {groups.NOTHING: "Nothing else"} | {
        name: label for name, label in offered.items() if name != used[0]
    }
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select("by", "Group by", offered, used[0], help=GROUPING_HELP, width=185)
        controls.select("crossed", "And by", others, (*used, groups.NOTHING)[1], width=185)
        clustering_setting(analysis, GroupChoices, analysis.chosen(GroupChoices).clustering)
        with popover("Thresholds", "vertical_align_top"), display.problems_shown():
            threshold_settings(analysis)
        gpd_settings(analysis, GroupChoices, GROUP_PRIORS["default"], spreads=True)
        level = groups.risk_level(analysis)
        Controls(analysis, TailChoices).number(
            "level", "Level (%)", 50.0, 99.9999, level, 100, step=0.1, width=100
        )


def threshold_settings(analysis: Analysis) -> None:
    controls = Controls(analysis, GroupChoices)
    units = analysis.units
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if controls.segments("rule", "Rule", RULES, groups.threshold_rule(analysis)) == "quantile":
            quantile = groups.threshold_quantile(analysis)
            controls.number("quantile", "Quantile (%)", 1.0, 99.99, quantile, 100, step=1.0, width=130)
        else:
            label = display.plain(units.label("Threshold"))
            controls.number(
                "threshold", label, value=groups.common_threshold(analysis), factor=units.factor, width=150
            )
    own_thresholds(analysis)


def own_thresholds(analysis: Analysis) -> None:
    table = groups.threshold_table(analysis).drop(columns="asked")
    units = analysis.units
    key = f"groups.own_thresholds.{analysis.id}.{digest(table)[:8]}"  # a new table starts with no edits

    def store() -> None:
        own = dict(analysis.chosen(GroupChoices).own_thresholds)
        for row, edits in st.session_state[key]["edited_rows"].items():
            own.pop(table.index[int(row)], None)
            if edits.get("threshold") is not None:
                own[table.index[int(row)]] = edits["threshold"] / units.factor
        analysis.choose(GroupChoices, own_thresholds=own)

    st.caption("Double-click a group's threshold to change it. Clear it to go back to the rule.")
    headings = {"_index": "Group", "own": "Changed", "observations": "Losses", "exceedances": "Exceedances"}
    st.data_editor(
        table.assign(threshold=units.factor * table["threshold"]),
        column_config={
            **headings,
            "threshold": st.column_config.NumberColumn(units.label("Threshold"), format="%.5g"),
        },
        disabled=list(headings),
        height=min(250, 38 + 35 * len(table)),
        width=600,
        key=key,
        on_change=store,
    )
    if table["own"].any():
        st.button(
            "Undo these changes",
            on_click=analysis.choose,
            args=(GroupChoices,),
            kwargs={"own_thresholds": {}},
        )


def shrinkage(analysis: Analysis, posterior: HierarchicalPosterior) -> None:
    display.show_chart(figures.shrinkage_chart(analysis, posterior))
    st.caption(display.plain(findings.method_in_words(analysis, posterior)))
    display.show_table(figures.shrinkage_table(analysis, posterior))


def by_group(analysis: Analysis, posterior: HierarchicalPosterior) -> None:
    Controls(analysis, GroupChoices).segments(
        "figure", "Figure", figures.FIGURES, label_visibility="collapsed"
    )
    with display.problems_shown():
        display.show_chart(figures.forest_chart(analysis, posterior))
    display.show_table(figures.group_table(analysis, posterior))


def checks(analysis: Analysis, posterior: HierarchicalPosterior) -> None:
    display.show_finding(group_checks.checks_finding(analysis, posterior))
    labels = group_checks.ranked_checks(analysis, posterior).index.tolist()
    shown = group_checks.checked_group(analysis, posterior)
    Controls(analysis, GroupChoices).select(
        "checked", "Group (most surprising first)", labels, shown, width=320
    )
    display.show_chart(group_checks.predictive_chart(analysis, posterior))
    display.show_table(group_checks.checks_table(analysis, posterior))


def pooling(analysis: Analysis, posterior: HierarchicalPosterior) -> None:
    quick = posterior.excesses.size <= MOST_FOR_QUICK_COMPARISON
    if comparison := sampled(
        groups.POOLING_RUN, analysis, "Compare no, partial and complete pooling", quick=quick
    ):
        display.show_finding(group_checks.pooling_finding(comparison))
        display.show_table(group_checks.pooling_table(analysis, comparison))


def sampler(analysis: Analysis, posterior: HierarchicalPosterior) -> None:
    diagnostics_panel(analysis, posterior, GroupChoices)


show_page("groups", draw, claims_note)
