"""`components/upkeep.py` relies on Streamlit's private state. These fail if that changes."""

import pytest
from streamlit.testing.v1 import AppTest


@pytest.fixture(autouse=True)
def nothing_is_swallowed(caplog):
    yield
    assert [record.message for record in caplog.get_records("call") if "upkeep" in record.name] == []


def uploading_page():
    import streamlit as st
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    from tailscope_dashboard.components.upkeep import take_content

    if upload := st.file_uploader("File"):
        context = get_script_run_ctx()
        before = len(context.uploaded_file_mgr.get_files(context.session_id, [upload.file_id]))
        content = take_content(upload)
        after = len(context.uploaded_file_mgr.get_files(context.session_id, [upload.file_id]))
        st.session_state["seen"] = before, content, after


def test_the_servers_copy_of_an_upload_is_freed():
    app = AppTest.from_function(uploading_page, default_timeout=120).run()
    app.file_uploader[0].set_value(("a.csv", b"1\n2\n", "text/csv")).run()
    assert app.session_state["seen"] == (1, b"1\n2\n", 0)


def page_with_a_new_widget_each_run():
    import streamlit as st
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    from tailscope_dashboard.components.upkeep import forget_departed_widgets

    forget_departed_widgets()
    st.session_state["runs"] = st.session_state.get("runs", 0) + 1
    st.toggle("Switch", key=f"switch.{st.session_state['runs']}", on_change=print)
    st.session_state["held"] = len(
        get_script_run_ctx().session_state._state._new_widget_state.widget_metadata
    )


def test_callbacks_of_departed_widgets_are_freed():
    app = AppTest.from_function(page_with_a_new_widget_each_run, default_timeout=120)
    for _ in range(6):
        app.run()
    assert not app.exception
    assert app.session_state["held"] <= 2
