"""What the server holds for each visitor, within limits of time and memory."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field

from tailscope.data.series import Outline
from tailscope.errors import InputError
from tailscope_dashboard.catalogue import Page
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.history import Step
from tailscope_dashboard.model.source import Source, example_source
from tailscope_dashboard.runtime.uploads import Uploads

IDLE_SECONDS = 8 * 3600
MOST_VISITORS = 100
MOST_BYTES = 4_000_000_000


@dataclass(frozen=True, eq=False)
class Pending:
    """A file that cannot be read until the user settles something."""

    source: Source
    error: InputError
    outline: Outline


@dataclass(eq=False)
class Workspace:
    chosen: Analysis | None = None
    previous: Analysis | None = None  # one step of undo for opening other data
    pending: Pending | None = None
    # Examples, latest last, until data are chosen.
    stand_ins: dict[str, Analysis] = field(default_factory=dict)
    route: str | None = None  # the guided route being followed
    greeted: bool = False  # has been given the launch file, or their last analysis
    next_page: Page | None = None  # where to go once a file has opened
    notices: list[str] = field(default_factory=list)
    uploads: Uploads = field(default_factory=Uploads)
    # Held while a file is read. A run of a page can outlive its interruption, and the next must wait for it.
    opening: threading.RLock = field(default_factory=threading.RLock)
    last_seen: float = 0.0

    @property
    def latest_example(self) -> str:
        """For pages that gather the work done on others."""
        return next(reversed(self.stand_ins), "danish")

    def analysis(self, example: str) -> Analysis:
        """The chosen analysis, or else one of this example."""
        if self.chosen:
            return self.chosen
        self.stand_ins[example] = self._take_stand_in(example)
        return self.stand_ins[example]

    def open(self, analysis: Analysis) -> None:
        for replaced in self.analyses():
            if replaced is not analysis:
                replaced.stop_jobs()
        self.previous = self._present
        self.chosen = analysis
        self.stand_ins = {}
        self.pending = self.route = None
        self.uploads.controls.clear()

    def close(self, lineage: str) -> None:
        for analysis in self.analyses():
            if analysis.lineage == lineage:
                analysis.stop_jobs()
        if self.chosen and self.chosen.lineage == lineage:
            self.chosen = self.route = None
        if self.previous and self.previous.lineage == lineage:
            self.previous = None
        self.stand_ins = {name: each for name, each in self.stand_ins.items() if each.lineage != lineage}
        self.uploads.controls.clear()
        self.greeted = True  # so that the next older analysis does not open unasked

    def read(self, source: Source) -> None:
        """Open the source, or hold it as pending. The same series, read another way, keeps its choices."""
        try:
            analysis = Analysis.of(source)
        except InputError as error:
            error.__traceback__ = error.__cause__ = error.__context__ = None  # they hold the parsed file
            self.pending = Pending(source, error, source.outline())
            return
        present = self._present
        if present is None or not (
            present.is_same_series(analysis) or present.source.content is source.content
        ):
            self.open(analysis)
            return
        present.note_step()
        analysis.history = present.history
        if present.is_same_series(analysis):
            analysis.choices = dict(present.choices)
            self._replace(present, analysis)
        else:
            self.open(analysis)

    def _replace(self, present: Analysis, reread: Analysis) -> None:
        """Carry the work on, with the data read another way."""
        reread.lineage = present.lineage
        reread.history = present.history
        reread.jobs = present.jobs
        reread.topics_seen = present.topics_seen
        previous, route = self.previous, self.route
        self.open(reread)
        self.previous, self.route = previous, route

    def undo(self, analysis: Analysis) -> bool:
        """False if there is nothing to undo."""
        analysis.note_step()
        return self._go_to(analysis, analysis.history.back())

    def redo(self, analysis: Analysis) -> None:
        analysis.note_step()
        self._go_to(analysis, analysis.history.forward())

    def _go_to(self, analysis: Analysis, step: Step | None) -> bool:
        if step is None:
            return False
        if step.source is analysis.source:
            analysis.choices = dict(step.choices)
            return True
        reread = Analysis.of(step.source)
        reread.choices = dict(step.choices)
        self._replace(analysis, reread)
        return True

    @property
    def _present(self) -> Analysis | None:
        return self.chosen or next(reversed(self.stand_ins.values()), None)

    def open_example(self, example: str) -> None:
        """Open an example, keeping any work done on it while it stood in."""
        self.open(self._take_stand_in(example))

    def _take_stand_in(self, example: str) -> Analysis:
        return (
            self.stand_ins.pop(example) if example in self.stand_ins else Analysis.of(example_source(example))
        )

    def analyses(self) -> list[Analysis]:
        return [analysis for analysis in (self.chosen, self.previous, *self.stand_ins.values()) if analysis]

    def worth_keeping(self) -> list[Analysis]:
        """The latest last. An example that was only looked at is no work of the visitor's."""
        oldest_first = filter(None, [self.previous, *list(self.stand_ins.values()), self.chosen])
        return [each for each in oldest_first if each is self.chosen or each.choices or not each.example]

    @property
    def size_in_bytes(self) -> int:
        return sum(a.size_in_bytes for a in self.analyses()) + (
            len(self.pending.source.content) if self.pending else 0
        )


class Visitors:
    """Workspaces by secret token. The longest idle go first when a limit is passed."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._workspaces: OrderedDict[str, Workspace] = OrderedDict()
        self._lock = threading.Lock()

    def workspace(self, token: str) -> Workspace:
        with self._lock:
            workspace = self._workspaces.setdefault(token, Workspace())
            self._workspaces.move_to_end(token)
            workspace.last_seen = self._clock()
        self.sweep()
        return workspace

    def all(self) -> dict[str, Workspace]:
        with self._lock:
            return dict(self._workspaces)

    def known(self, token: str) -> Workspace | None:
        return self._workspaces.get(token)

    def sweep(self) -> None:
        with self._lock:
            for token, workspace in list(self._workspaces.items()):
                if self._clock() - workspace.last_seen > IDLE_SECONDS or self._is_crowded():
                    for analysis in self._workspaces.pop(token).analyses():
                        analysis.stop_jobs()
                else:
                    break

    def _is_crowded(self) -> bool:
        held = list(self._workspaces.values())
        return len(held) > MOST_VISITORS or (
            len(held) > 1 and sum(w.size_in_bytes for w in held) > MOST_BYTES
        )


VISITORS = Visitors()
