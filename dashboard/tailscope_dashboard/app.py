"""Navigation, grouped by the analyst's steps."""

from pathlib import Path

import streamlit as st

from tailscope_dashboard.components.controls import delivering_widgets
from tailscope_dashboard.components.opening import open_launch_file
from tailscope_dashboard.components.routes import route_bar
from tailscope_dashboard.components.upkeep import forget_departed_widgets

HERE = Path(__file__).parent
PAGES = {
    "": {"start": "home"},
    "1 · Describe the tail": {"data": "table", "threshold": "vertical_align_top", "fit": "show_chart"},
    "2 · Explain it": {"groups": "workspaces", "drivers": "tune", "lab": "science"},
    "3 · Follow it in time": {
        "volatility": "ssid_chart",
        "point_process": "scatter_plot",
        "regimes": "contrast",
        "backtest": "fact_check",
    },
    "4 · Price it": {"premium": "payments", "reinsurance": "layers"},
    "5 · Present it": {"summary": "co_present", "save": "save"},
}
TITLES = {name: name.replace("_", " ").capitalize() for pages in PAGES.values() for name in pages}
TITLES["save"] = "Save and report"

st.set_page_config(page_icon=HERE / "icon.svg", layout="wide", initial_sidebar_state=210)
st.html(HERE / "app.css")
page = st.navigation(
    {
        step: [
            st.Page(f"app_pages/{name}.py", title=TITLES[name], icon=f":material/{icon}:")
            for name, icon in pages.items()
        ]
        for step, pages in PAGES.items()
    },
    expanded=True,
)
forget_departed_widgets()
open_launch_file()
route_bar(page.url_path, TITLES)
with delivering_widgets(page.url_path):
    page.run()
