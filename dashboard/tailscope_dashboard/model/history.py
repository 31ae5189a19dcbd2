"""The states of an analysis's choices, for undo and redo."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from tailscope_dashboard.model.source import Source

_MOST_STEPS = 100


@dataclass(frozen=True)
class Step:
    source: Source  # how the data were read; steps share the data themselves
    choices: Mapping[str, Any]


@dataclass
class History:
    past: list[Step] = field(default_factory=list)  # the last is the present
    future: list[Step] = field(default_factory=list)

    def note(self, present: Step) -> None:
        """A change since the last note is one step, however many settings it touched."""
        if self.past[-1:] != [present]:
            self.past = [*self.past[-_MOST_STEPS:], present]
            self.future = []

    def back(self) -> Step | None:
        if len(self.past) < 2:
            return None
        self.future.append(self.past.pop())
        return self.past[-1]

    def forward(self) -> Step | None:
        if not self.future:
            return None
        self.past.append(self.future.pop())
        return self.past[-1]
