"""Where an analysis's data come from, and how they are read."""

from dataclasses import dataclass, field
from typing import Any

import tailscope as ts
from tailscope.data.examples import EXAMPLES
from tailscope.data.series import LossSeries


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    content: bytes = field(repr=False)
    options: dict[str, Any] = field(default_factory=dict)  # keywords for ts.read_series, as JSON values
    example: str | None = None
    true_values: dict[str, float] = field(default_factory=dict)  # of simulated data: "shape", "var_99"

    def read(self) -> LossSeries:
        return ts.read_series(self.content, **self.options)


def example_source(name: str) -> Source:
    example = EXAMPLES[name]
    return Source(example.title, example.content(), dict(example.options), example=name)
