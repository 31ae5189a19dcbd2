import streamlit as st

from tailscope.data.examples import EXAMPLES
from tailscope_dashboard.components.display import plain
from tailscope_dashboard.components.visitor import workspace

st.title("Tailscope", anchor=False)
for name, example in EXAMPLES.items():
    if st.button(plain(example.title)):
        workspace().open_example(name)
        st.switch_page("app_pages/threshold.py")
