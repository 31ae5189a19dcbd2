"""What a page can show for the values of its controls before they are let go."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from tailscope.errors import InputError


@dataclass(frozen=True)
class Input:
    """A number that the browser may send, in the units that its control shows."""

    low: float
    high: float
    slider: str | None = None  # the key of the `st.slider` that sets it


@dataclass(frozen=True)
class Previewer:
    answer: Callable[[dict[str, float]], dict[str, Any]]
    inputs: Mapping[str, Input]

    def checked(self, sent: Any) -> dict[str, float]:
        if not isinstance(sent, dict) or not sent or not sent.keys() <= self.inputs.keys():
            raise InputError(f"Send a value for one or more of {', '.join(self.inputs)}.")
        for name, value in sent.items():
            low, high = self.inputs[name].low, self.inputs[name].high
            if type(value) not in (int, float) or not low <= value <= high:
                raise InputError(f"The {name} must be a number from {low:g} to {high:g}.")
        return {name: float(value) for name, value in sent.items()}
