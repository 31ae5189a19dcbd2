"""Frees what Streamlit would keep until the tab closes. It has no public way to do either.

If its private state changes, the pages carry on, the log says so, and a test fails.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def take_content(upload: Any) -> bytes:
    """The content of a file from `st.file_uploader`, without the server's own copy."""
    with _at_worst_memory_grows():
        context = _script_context()
        context.uploaded_file_mgr.remove_file(context.session_id, upload.file_id)
    return upload.getvalue()


def forget_departed_widgets() -> None:
    """Their callbacks hold on to analyses that have been replaced."""
    with _at_worst_memory_grows():
        session = _script_context().session_state
        with session._lock:
            state = session._state
            widgets = state._new_widget_state
            for departed in widgets.widget_metadata.keys() - widgets.states.keys() - state._old_state.keys():
                del widgets.widget_metadata[departed]


def _script_context() -> Any:
    from streamlit.runtime.scriptrunner import get_script_run_ctx  # here, since this module may move too

    return get_script_run_ctx()


@contextmanager
def _at_worst_memory_grows() -> Iterator[None]:
    try:
        yield
    except Exception:
        logging.getLogger(__name__).exception("Streamlit's private state has changed, so memory may grow")
