"""Navigation, grouped by the analyst's steps."""

from pathlib import Path

import streamlit as st

from tailscope_dashboard.catalogue import STEPS
from tailscope_dashboard.components.controls import delivering_widgets
from tailscope_dashboard.components.opening import open_launch_file
from tailscope_dashboard.components.routes import route_bar
from tailscope_dashboard.components.upkeep import forget_departed_widgets

HERE = Path(__file__).parent

st.set_page_config(page_icon=HERE / "icon.svg", layout="wide", initial_sidebar_state=210)
st.html(HERE / "app.css")
page = st.navigation(
    {
        step: [
            st.Page(f"app_pages/{page.name}.py", title=page.title, icon=f":material/{page.icon}:")
            for page in pages
        ]
        for step, pages in STEPS.items()
    },
    expanded=True,
)
forget_departed_widgets()
open_launch_file()
route_bar(page.url_path)
with delivering_widgets(page.url_path):
    page.run()
