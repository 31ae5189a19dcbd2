"""Frees what Streamlit would keep until the tab closes. It has no public way to do either."""

from contextlib import suppress
from typing import Any

from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile


def taken(upload: UploadedFile) -> bytes:
    """The file's content, without the server's own copy."""
    context: Any = get_script_run_ctx()
    with suppress(AttributeError):
        context.uploaded_file_mgr.remove_file(context.session_id, upload.file_id)
    return upload.getvalue()


def forget_departed_widgets() -> None:
    """Their callbacks hold on to analyses that have been replaced."""
    context: Any = get_script_run_ctx()
    with suppress(AttributeError), context.session_state._lock:
        state = context.session_state._state
        widgets = state._new_widget_state
        for departed in widgets.widget_metadata.keys() - widgets.states.keys() - state._old_state.keys():
            del widgets.widget_metadata[departed]
