import streamlit as st

from tailscope_dashboard.catalogue import page_of
from tailscope_dashboard.model import brief
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Finding, Metric, Section
from tailscope_dashboard.model.presenting import ReportChoices
from tailscope_dashboard.model.sections import remedy, section_of, topics_covered
from tailscope_dashboard.model.topic import Change, Doubt, Topic
from tailscope_dashboard.topics.claims.choices import claims_note
from tailscope_dashboard.topics.premium.choices import PremiumChoices
from tailscope_dashboard.topics.premium.topic import PREMIUM
from tailscope_dashboard.topics.premium.what_if import what_if_var
from tailscope_dashboard.topics.premium.widgets import premium_board
from tailscope_dashboard.topics.tail.choices import threshold_note
from tailscope_dashboard.ui.controls import Controls
from tailscope_dashboard.ui.display import plain, problems_shown, show_chart, show_finding
from tailscope_dashboard.ui.frame import show_page
from tailscope_dashboard.ui.long_run import run_panel


def draw(analysis: Analysis) -> None:
    """Each card is drawn as soon as it is known, so the tail does not wait for what follows from it."""
    shown: list[tuple[Topic, Section]] = []
    topics = brief.in_order(topics_shown(analysis))
    for topic in (topic for topic in topics if not topic.technical):
        with st.container(border=True):
            st.caption(topic.question or topic.title)
            if topic is PREMIUM:
                with problems_shown():
                    premium_board(analysis, technical=False)
            add_section(analysis, topic, shown)
    with st.container(border=True):
        st.caption("What does it rest on?")
        for topic in (topic for topic in topics if topic.technical):
            add_section(analysis, topic, shown)
        st.markdown("\n".join(f"- {plain(text)}" for text in brief.assumptions(shown)))
    if "premium" not in analysis.topics_seen:
        Controls(analysis, PremiumChoices).toggle("on_summary", "Show the premium sliders")
    st.caption("Each page that you open joins this summary. Choose its sections under Save and report.")


def topics_shown(analysis: Analysis) -> list[Topic]:
    removed = analysis.chosen(ReportChoices).removed
    topics = [
        topic
        for topic in topics_covered(analysis)
        if topic.always or not (topic.technical or topic.name in removed or topic.is_empty(analysis))
    ]
    if analysis.chosen(PremiumChoices).on_summary and PREMIUM not in topics:
        topics.append(PREMIUM)
    return topics


def add_section(analysis: Analysis, topic: Topic, shown: list[tuple[Topic, Section]]) -> None:
    """Draws the topic's answer, and those of its cautions that no card above has given."""
    for run in topic.runs:
        if (job := analysis.jobs.get(run.name)) and job.is_running:
            with problems_shown():
                run_panel(run, analysis, "Run it again")
    with st.spinner(topic.title):
        section = section_of(topic, analysis, brief=True)
    if section is None:
        if not topic.technical:
            page = page_of(topic.name)
            label = f"No result yet for the present settings. Open {page.title}"
            st.page_link(page.script, label=label, icon=":material/arrow_forward:")
        return
    shown.append((topic, section))
    if not topic.technical and topic is not PREMIUM:
        show_answer(brief.answer_of(topic, section), what_if_var(analysis) if topic.always else [])
    for position, doubt in enumerate(brief.doubts(shown)):
        if doubt.topic is topic:
            show_caution(analysis, doubt, key=f"remedy.{position}")


def show_answer(answer: brief.Answer, what_if: list[Metric]) -> None:
    words, picture = st.columns([1, 1.3], gap="medium")
    with words:
        show_finding(Finding(answer.sentence, [*answer.metrics, *what_if]))
    if answer.chart:
        with picture:
            show_chart(answer.chart, key=f"summary.{answer.topic.name}")


def show_caution(analysis: Analysis, doubt: Doubt, key: str) -> None:
    cure = remedy(analysis, doubt)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(plain(doubt.caution), icon=":material/warning:")
        # After a cure the next caution moves up. Under the same key, its button would count as clicked.
        if isinstance(cure, Change):
            st.button(plain(cure.label), f"{key}.{cure.label}", on_click=cure.apply, icon=":material/build:")
        elif st.button(f"Open {cure.title}", f"{key}.open", icon=":material/arrow_forward:"):
            st.switch_page(cure.script)


show_page("summary", draw, claims_note, threshold_note)
