"""Saves each visitor's analyses soon after they change, and brings them back."""

import logging
import os
import threading
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

from tailscope.errors import InputError
from tailscope_dashboard.launch import AUTOSAVE_VARIABLE
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.visitors.shelf import Entry, Shelf
from tailscope_dashboard.visitors.workspace import Visitors, Workspace


class Autosave:
    def __init__(self, shelf: Shelf) -> None:
        self.shelf = shelf
        self._saved_states: WeakKeyDictionary[Analysis, Any] = WeakKeyDictionary()
        self._warned: WeakSet[Workspace] = WeakSet()
        self._writing = threading.Lock()

    def save_changes(self, visitors: Visitors) -> None:
        for token, workspace in visitors.all().items():
            for analysis in workspace.worth_keeping():
                with self._writing:
                    self._save_if_changed(token, workspace, analysis)

    def _save_if_changed(self, token: str, workspace: Workspace, analysis: Analysis) -> None:
        state = _state(analysis), analysis is workspace.chosen  # the latest copy is the one in use
        if self._saved_states.get(analysis) == state:
            return
        self._saved_states[analysis] = state  # a failure is tried again at the next change, not every tick
        # The saved format needs every topic, which the first page should not wait for.
        from tailscope_dashboard.exports.saved_file import save_analysis

        try:
            content = save_analysis(analysis, compressed=False)
            self.shelf.put(token, analysis.lineage, analysis.source.name, content)
        except OSError as error:
            self._warn(workspace, f"the disk refused it: {error.strerror}")
        except Exception:  # one analysis must not end the saving of the others
            logging.getLogger(__name__).exception("An automatic save failed")
            self._warn(workspace, "the server's log has the cause")

    def _warn(self, workspace: Workspace, cause: str) -> None:
        if workspace not in self._warned:
            self._warned.add(workspace)
            workspace.notices.append(
                f"Your work could not be saved automatically ({cause}). Everything else works. "
                "Download a copy under Save and report before you stop."
            )

    def reopen(self, workspace: Workspace, entry: Entry) -> None:
        """An entry that cannot be read becomes a notice."""
        from tailscope_dashboard.exports.saved_file import open_analysis

        held = [analysis for analysis in workspace.analyses() if analysis.lineage == entry.lineage]
        try:
            analysis = held[0] if held else open_analysis(entry.path.read_bytes())
        except (InputError, OSError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            workspace.notices.append(f"The automatic copy of {entry.title} did not open. {cause}")
            return
        analysis.lineage = entry.lineage
        if analysis is not workspace.chosen:
            workspace.open(analysis)

    def forget(self, token: str, workspace: Workspace, lineage: str) -> None:
        """From the disk and from memory, where its next change would save it again."""
        with self._writing:
            workspace.close(lineage)
            try:
                self.shelf.forget(token, lineage)
            except OSError as error:
                workspace.notices.append(f"The copy could not be deleted: {error.strerror}.")


def _state(analysis: Analysis) -> tuple[Any, ...]:
    results = {job.inputs for job in list(analysis.jobs.values()) if job.result is not None}
    return analysis.source, dict(analysis.choices), set(analysis.topics_seen), results


def _from_environment() -> Autosave | None:
    folder = os.environ.get(AUTOSAVE_VARIABLE)
    return Autosave(Shelf(Path(folder))) if folder else None


AUTOSAVE = _from_environment()
