"""One analysis: the data, every choice made about them, and the results that follow."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar, ParamSpec, TypeVar, cast

from tailscope.data.examples import EXAMPLES, Example
from tailscope.data.series import LossSeries
from tailscope_dashboard.model.history import History, Step
from tailscope_dashboard.model.previews import Previewer
from tailscope_dashboard.model.source import Source, example_source
from tailscope_dashboard.model.units import Units, units_of
from tailscope_dashboard.runtime.cache import EXAMPLE_RESULTS, ResultCache, digest, size_in_bytes
from tailscope_dashboard.runtime.jobs import Job

_NOT_CACHED = object()


@dataclass(frozen=True)
class Choices:
    """The settings of one topic. `section` and the field names are part of the saved format.

    `before_format_2` gives, for each newer field that needs it, the value that keeps an older file's figures.
    """

    section: ClassVar[str]
    before_format_2: ClassVar[dict[str, Any]] = {}
    suits_either_side: ClassVar[bool] = False  # and so is kept when a long position is turned short


C = TypeVar("C", bound=Choices)
P = ParamSpec("P")
R = TypeVar("R")


@dataclass(eq=False)
class Analysis:
    source: Source
    series: LossSeries
    choices: dict[str, Choices] = field(default_factory=dict)
    jobs: dict[str, Job] = field(default_factory=dict)  # the latest of each long run
    topics_seen: set[str] = field(default_factory=set)  # what the report covers
    id: str = field(default_factory=lambda: secrets.token_hex(4))
    lineage: str = field(default_factory=lambda: secrets.token_hex(8))  # lasts through rereading and restarts
    history: History = field(default_factory=History, repr=False)
    notices: list[str] = field(default_factory=list)  # what opening its saved file left out or corrected
    previewers: dict[str, Previewer] = field(default_factory=dict, repr=False)  # by live area
    _own_results: ResultCache = field(default_factory=ResultCache, repr=False)

    @classmethod
    def of(cls, source: Source) -> Analysis:
        return cls(source, source.read())

    @property
    def example(self) -> Example | None:
        return EXAMPLES.get(self.source.example or "")

    @cached_property
    def units(self) -> Units:
        return units_of(self.series, self.example)

    @property
    def holds_stacked_assets(self) -> bool:
        return self.series.interleaved and self.series.kind != "values"

    def is_same_series(self, other: Analysis) -> bool:
        """Whether choices made for one, such as a threshold, mean the same for the other."""
        return self._meaning == other._meaning

    @property
    def _meaning(self) -> tuple[Any, ...]:
        source, series = self.source, self.series
        place = source.content, series.outline.sheet, series.column, source.options.get("group")
        return place, series.kind, series.tail, series.log_returns

    def chosen(self, kind: type[C]) -> C:
        return cast(C, self.choices.get(kind.section) or kind())

    def choose(self, kind: type[Choices], **changes: Any) -> None:
        self.choices[kind.section] = replace(self.chosen(kind), **changes)

    def note_step(self) -> None:
        """Mark the present choices as a place that undo can come back to."""
        self.history.note(Step(self.source, dict(self.choices)))

    def cached(self, function: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R:
        """Call a pure, module-level function, or reuse its result for arguments with the same content."""
        key = digest(partial(function, *args, **kwargs))
        results = EXAMPLE_RESULTS if self._is_bundled else self._own_results
        result = results.get(key, _NOT_CACHED)
        if result is _NOT_CACHED:
            result = function(*args, **kwargs)
            results.put(key, result)
        return cast(R, result)

    def shared_result(self, key: str) -> Any:
        """A long run's result that any visitor has had for this bundled example, or None."""
        return EXAMPLE_RESULTS.get(key) if self._is_bundled else None

    def share(self, key: str, result: Any) -> None:
        if self._is_bundled:
            EXAMPLE_RESULTS.put(key, result)

    @cached_property
    def _is_bundled(self) -> bool:
        """Whether every byte of the data ships with Tailscope."""
        if self.example is None:
            return False
        shipped = example_source(self.source.example or "")
        files = [shipped.content, *(file.content for file in shipped.second_files.values())]
        own: list[Any] = [self.source, *self.source.second_files.values()]
        return all(file.content in files for file in own)

    def stop_jobs(self) -> None:
        for job in list(self.jobs.values()):
            job.stop()

    @property
    def size_in_bytes(self) -> int:
        runs = sum(job.size for job in list(self.jobs.values()))
        return self._data_bytes + self._own_results.size_in_bytes + runs

    @cached_property
    def _data_bytes(self) -> int:
        return size_in_bytes((self.source, self.series))
