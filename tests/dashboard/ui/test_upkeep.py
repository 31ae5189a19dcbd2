"""`ui/upkeep.py` relies on Streamlit's private state. If that changes, these fail and the pages do not."""

import importlib
import io
import sys
from types import SimpleNamespace

import pytest
from streamlit.testing.v1 import AppTest


def complaints(caplog):
    return [record.message for record in caplog.records if "upkeep" in record.name]


def uploading_page():
    import streamlit as st
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    from tailscope_dashboard.ui.upkeep import take_content

    if upload := st.file_uploader("File"):
        context = get_script_run_ctx()
        before = len(context.uploaded_file_mgr.get_files(context.session_id, [upload.file_id]))
        content = take_content(upload)
        after = len(context.uploaded_file_mgr.get_files(context.session_id, [upload.file_id]))
        st.session_state["seen"] = before, content, after


def test_the_servers_copy_of_an_upload_is_freed(caplog):
    app = AppTest.from_function(uploading_page, default_timeout=120).run()
    app.file_uploader[0].set_value(("a.csv", b"1\n2\n", "text/csv")).run()
    assert app.session_state["seen"] == (1, b"1\n2\n", 0)
    assert complaints(caplog) == []


def page_with_a_new_widget_each_run():
    import streamlit as st
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    from tailscope_dashboard.ui.upkeep import forget_departed_widgets

    forget_departed_widgets()
    st.session_state["runs"] = st.session_state.get("runs", 0) + 1
    st.toggle("Switch", key=f"switch.{st.session_state['runs']}", on_change=print)
    st.session_state["held"] = len(
        get_script_run_ctx().session_state._state._new_widget_state.widget_metadata
    )


def test_callbacks_of_departed_widgets_are_freed(caplog):
    app = AppTest.from_function(page_with_a_new_widget_each_run, default_timeout=120)
    for _ in range(6):
        app.run()
    assert not app.exception
    assert app.session_state["held"] <= 2
    assert complaints(caplog) == []


@pytest.mark.parametrize(
    "module", [None, SimpleNamespace(get_script_run_ctx=object)], ids=["moved", "changed"]
)
def test_the_pages_carry_on_without_that_state(module, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "streamlit.runtime.scriptrunner", module)
    upkeep = importlib.reload(importlib.import_module("tailscope_dashboard.ui.upkeep"))
    upkeep.forget_departed_widgets()
    assert upkeep.take_content(io.BytesIO(b"1\n")) == b"1\n"
    assert len(complaints(caplog)) == 2
