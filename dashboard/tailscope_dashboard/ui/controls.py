"""Widgets that read and write the analysis, which alone holds the user's choices."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import streamlit as st

from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.runtime.cache import digest
from tailscope_dashboard.ui.visitor import workspace

_STORED: Any = object()
_IN_POPOVER = ContextVar("in_popover", default=False)
_PAGE, _DRAWN, _DELIVERED = "widgets.page", "widgets.drawn", "widgets.delivered"


@contextmanager
def delivering_widgets(page: str) -> Iterator[None]:
    """Around a whole page. Only a run that is not interrupted is sure to have reached the browser."""
    if st.session_state.get(_PAGE) != page:  # the same key on another page is a new widget to the browser
        st.session_state[_PAGE], st.session_state[_DELIVERED] = page, set()
    st.session_state[_DRAWN] = set()
    yield
    note_delivery()


def note_delivery() -> None:
    """For a page that is wholly drawn, and about to rerun itself."""
    st.session_state[_DELIVERED] = st.session_state[_DRAWN]


@contextmanager
def popover(label: str, icon: str = "tune") -> Iterator[None]:
    """For bound widgets. The browser builds them only on opening, so each run must send their values."""
    token = _IN_POPOVER.set(True)
    try:
        with st.popover(label, icon=f":material/{icon}:"):
            yield
    finally:
        _IN_POPOVER.reset(token)


def bound(key: str, value: Any, store: Callable[[Any], None]) -> dict[str, Any]:
    """Keywords that make any widget show `value` and pass a change to `store`."""
    # Sending a value again would overwrite what the user is typing, so stop once the browser surely has it.
    if not _IN_POPOVER.get():
        st.session_state.setdefault(_DRAWN, set()).add(key)
    if key not in st.session_state.get(_DELIVERED, ()) or st.session_state.get(key, _STORED) != value:
        st.session_state[key] = value

    def changed() -> None:
        # The browser can report a widget that has just left the page, with the value that it had.
        if st.session_state[key] != value:
            for analysis in workspace().analyses():
                analysis.note_step()  # a fragment's widgets change choices without a whole run between
            store(st.session_state[key])

    return {"key": key, "on_change": changed}


@dataclass(frozen=True)
class Controls:
    """Widgets for the fields of one kind of choices. Further keywords go to the Streamlit widget.

    `value` is what to show in place of the stored choice, for a default that depends on the data.
    `factor` converts the stored number to the one shown, such as 100 for a percentage.
    """

    analysis: Analysis
    kind: type[Choices]

    def select(self, name: str, label: str, options: Iterable[Any], value: Any = _STORED, **more: Any) -> Any:
        """`options` may map each value to its label."""
        return self._one_of(st.selectbox, name, label, options, value, **more)

    def segments(
        self, name: str, label: str, options: Iterable[Any], value: Any = _STORED, **more: Any
    ) -> Any:
        return self._one_of(st.segmented_control, name, label, options, value, required=True, **more)

    def several(
        self, name: str, label: str, options: Iterable[Any], value: Any = _STORED, **more: Any
    ) -> Any:
        offered = list(options)
        shown = [item for item in self._value(name, value) if item in offered]
        return st.multiselect(
            label, offered, format_func=_labeller(options), **self._bind(name, shown, offered, tuple), **more
        )

    def toggle(self, name: str, label: str, **more: Any) -> bool:
        return st.toggle(label, **self._bind(name, self._value(name, _STORED), None), **more)

    def text(self, name: str, label: str, widget: Any = st.text_input, **more: Any) -> Any:
        return widget(label, **self._bind(name, self._value(name, _STORED), None), **more)

    def number(
        self,
        name: str,
        label: str,
        low: Any = None,
        high: Any = None,
        value: Any = _STORED,
        factor: float = 1,
        **more: Any,
    ) -> Any:
        """Whole numbers if the value is an int; empty if it is None."""
        binding = self._bind_number(name, value, factor, low, high)
        shown = st.session_state[binding["key"]]
        if not isinstance(shown, int):
            more = {"format": "%g", "value": "min" if shown is not None else None, **more}
        return st.number_input(label, low, high, **binding, **more)

    def slider(
        self, name: str, label: str, low: Any, high: Any, value: Any = _STORED, factor: float = 1, **more: Any
    ) -> Any:
        return st.slider(label, low, high, **self._bind_number(name, value, factor, low, high), **more)

    def _one_of(
        self, widget: Any, name: str, label: str, options: Iterable[Any], value: Any, **more: Any
    ) -> Any:
        offered = list(options)
        shown = self._value(name, value)
        binding = self._bind(name, shown if shown in offered else offered[0], offered)
        return widget(label, offered, format_func=_labeller(options), **binding, **more)

    def _value(self, name: str, value: Any) -> Any:
        return getattr(self.analysis.chosen(self.kind), name) if value is _STORED else value

    def _bind_number(self, name: str, value: Any, factor: float, low: Any, high: Any) -> dict[str, Any]:
        shown = self._value(name, value)
        if shown is not None:
            shown = shown if factor == 1 else float(f"{shown * factor:.12g}")
            shown = shown if low is None else max(shown, low)
            shown = shown if high is None else min(shown, high)

        def stored(entered: Any) -> Any:
            return entered if entered is None or factor == 1 else float(f"{entered / factor:.12g}")

        return self._bind(name, shown, (low, high), stored)

    def _bind(
        self, name: str, shown: Any, domain: Any, stored: Callable[[Any], Any] = lambda x: x
    ) -> dict[str, Any]:
        # Streamlit resets a widget whose range or options change, so such a widget gets a new key.
        key = f"{self.kind.section}.{name}.{self.analysis.id}.{digest(domain)[:8]}"
        return bound(key, shown, lambda entered: self.analysis.choose(self.kind, **{name: stored(entered)}))


def _labeller(options: Iterable[Any]) -> Callable[[Any], str]:
    return (lambda option: options.get(option, str(option))) if isinstance(options, Mapping) else str


def round_step(span: float, steps: int = 10) -> float:
    """The power of ten that cuts a span into at least this many steps."""
    return 10.0 ** math.floor(math.log10(span / steps))
