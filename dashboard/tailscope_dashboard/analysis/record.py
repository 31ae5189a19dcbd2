"""One analysis: the data, every choice made about them, and the results that follow."""

from __future__ import annotations

import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, ParamSpec, TypeVar, cast

from tailscope.data.examples import EXAMPLES, Example
from tailscope.data.series import LossSeries
from tailscope_dashboard.analysis.contents import digest, size_in_bytes
from tailscope_dashboard.analysis.source import Source
from tailscope_dashboard.analysis.units import Units, units_of

if TYPE_CHECKING:
    from tailscope_dashboard.analysis.runs import Job

_MOST_CACHED = 300
_MOST_CACHED_BYTES = 200_000_000


@dataclass(frozen=True)
class Choices:
    """The settings of one topic. `section` and the field names are part of the saved format.

    `before_format_2` gives, for each newer field that needs it, the value that keeps an older file's figures.
    """

    section: ClassVar[str]
    before_format_2: ClassVar[dict[str, Any]] = {}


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
    _cache: OrderedDict[str, tuple[Any, int]] = field(default_factory=OrderedDict, repr=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, repr=False)

    @classmethod
    def of(cls, source: Source) -> Analysis:
        return cls(source, source.read())

    @property
    def example(self) -> Example | None:
        return EXAMPLES.get(self.source.example or "")

    @cached_property
    def units(self) -> Units:
        return units_of(self.series, self.example)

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

    def cached(self, function: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R:
        """Call a pure, module-level function, or reuse its result for arguments with the same content."""
        key = digest(partial(function, *args, **kwargs))
        with self._lock:
            if key in self._cache:
                self._cache.move_to_end(key)
                return cast(R, self._cache[key][0])
        result = function(*args, **kwargs)
        with self._lock:
            self._cache[key] = result, size_in_bytes(result)
            while len(self._cache) > _MOST_CACHED or (
                len(self._cache) > 1 and self._cached_bytes > _MOST_CACHED_BYTES
            ):
                self._cache.popitem(last=False)
        return result

    def stop_jobs(self) -> None:
        for job in list(self.jobs.values()):
            job.stop()

    @property
    def size_in_bytes(self) -> int:
        with self._lock:
            return self._data_bytes + self._cached_bytes + sum(job.size for job in list(self.jobs.values()))

    @cached_property
    def _data_bytes(self) -> int:
        return size_in_bytes((self.source, self.series))

    @property
    def _cached_bytes(self) -> int:
        return sum(size for _, size in self._cache.values())
