"""Frees what Streamlit would keep until the tab closes. It has no public way to do either.

If its private state changes, the pages carry on, the log says so, and a test fails.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile


def take_content(upload: UploadedFile) -> bytes:
    """The file's content, without the server's own copy."""
    with _private_state() as context:
        context.uploaded_file_mgr.remove_file(context.session_id, upload.file_id)
    return upload.getvalue()


def forget_departed_widgets() -> None:
    """Their callbacks hold on to analyses that have been replaced."""
    with _private_state() as context, context.session_state._lock:
        state = context.session_state._state
        widgets = state._new_widget_state
        for departed in widgets.widget_metadata.keys() - widgets.states.keys() - state._old_state.keys():
            del widgets.widget_metadata[departed]


@contextmanager
def _private_state() -> Iterator[Any]:
    try:
        yield get_script_run_ctx()
    except (AttributeError, TypeError):
        logging.getLogger(__name__).exception("Streamlit's private state has changed, so memory may grow")
