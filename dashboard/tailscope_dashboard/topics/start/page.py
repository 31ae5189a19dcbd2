from pathlib import Path

import streamlit as st

from tailscope.data.examples import EXAMPLES
from tailscope_dashboard.catalogue import PAGES
from tailscope_dashboard.topics.start.widgets import ROUTES, recent_analyses, start_route
from tailscope_dashboard.ui.display import plain
from tailscope_dashboard.ui.uploads import saved_file_uploader
from tailscope_dashboard.ui.visitor import workspace

PICTURES = Path(__file__).with_name("pictures")
EXAMPLES_IN_A_ROW = 6


def show_picture(name: str) -> None:
    st.image((PICTURES / f"{name}.svg").read_text(encoding="utf-8"), width="stretch")


here = workspace()
st.title("Tailscope", anchor=False)
st.markdown(
    "**How bad can it get, how often, and what should it cost?** Bring a file of claims, prices or river "
    "flows, and read value at risk, expected shortfall and return levels with honest ranges. Then backtest "
    "the model, price the risk and hand on a report. Your data stay on the machine that runs the app."
)
with st.container(horizontal=True):
    if st.button("Upload your data", type="primary", icon=":material/upload:"):
        st.switch_page(PAGES["data"].script)
    with st.popover("Open a saved analysis", icon=":material/folder_open:"):
        saved_file_uploader()
    if here.chosen and st.button(plain(f"Continue with {here.chosen.source.name}"), icon=":material/resume:"):
        st.switch_page(PAGES["threshold"].script)
    if here.previous and st.button(plain(f"Go back to {here.previous.source.name}"), icon=":material/undo:"):
        here.open(here.previous)
        st.switch_page(PAGES["threshold"].script)

recent_analyses()

st.subheader("Take a guided route", anchor=False)
for column, (name, route) in zip(st.columns(len(ROUTES), border=True), ROUTES.items(), strict=True):
    with column, st.container(gap="xsmall"):
        show_picture(f"route_{name}")
        if st.button(route.title, icon=":material/route:"):
            start_route(name)
        st.markdown(route.question)

st.subheader("Or open an example", anchor=False)
for position, (name, example) in enumerate(EXAMPLES.items()):
    if position % EXAMPLES_IN_A_ROW == 0:
        columns = st.columns(EXAMPLES_IN_A_ROW)
    with columns[position % EXAMPLES_IN_A_ROW], st.container(key=f"example_{name}", gap="xxsmall"):
        show_picture(name)
        if st.button(plain(example.title), type="tertiary"):
            here.open_example(name)
            st.switch_page(PAGES["portfolio"].script if name == "portfolio" else PAGES["threshold"].script)
        st.caption(plain(example.summary))
with st.expander("Credits and licences of the examples"):
    for example in EXAMPLES.values():
        st.markdown(f"**{plain(example.title)}.** {plain(example.credit)} Licence: {plain(example.licence)}")
