"""Navigation, grouped by the analyst's steps."""

from pathlib import Path

import streamlit as st

from tailscope_dashboard.ahead import prepare_next_steps
from tailscope_dashboard.catalogue import HOME, PAGES, STEPS
from tailscope_dashboard.runtime.spare_time import SPARE_TIME
from tailscope_dashboard.topics.start.widgets import route_bar
from tailscope_dashboard.ui.arrivals import receive_uploads
from tailscope_dashboard.ui.controls import delivering_widgets
from tailscope_dashboard.ui.notices import show_notices
from tailscope_dashboard.ui.opening import open_first_analysis
from tailscope_dashboard.ui.upkeep import forget_departed_widgets
from tailscope_dashboard.ui.visitor import workspace

HERE = Path(__file__).parent

st.set_page_config(page_icon=HERE / "icon.svg", layout="wide", initial_sidebar_state=210)
st.html(HERE / "app.css")
page = st.navigation(
    {
        step: [
            st.Page(page.script, title=page.title, icon=f":material/{page.icon}:", url_path=page.name)
            for page in pages
        ]
        for step, pages in STEPS.items()
    },
    expanded=True,
)
forget_departed_widgets()
here = workspace()
name = page.url_path or HOME.name
with st.container(key="before_page"):
    open_first_analysis(name)
    receive_uploads()
if here.next_page:
    next_page, here.next_page = here.next_page, None
    st.switch_page(next_page.script)
show_notices(here, name)
route_bar(name)
# The Start page is light, and the time that it takes to read is the best for loading the others.
with SPARE_TIME.page_running(quiet_seconds=0.3 if name == HOME.name else 1.5), delivering_widgets(name):
    page.run()
if here.chosen:
    prepare_next_steps(PAGES[name], here.chosen)
