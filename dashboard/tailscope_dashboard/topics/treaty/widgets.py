"""The controls for the terms of the layers."""

import math
from dataclasses import dataclass
from typing import Any

import streamlit as st

from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.previews import Input
from tailscope_dashboard.topics.premium.widgets import policy_limit
from tailscope_dashboard.topics.treaty import choices as terms
from tailscope_dashboard.topics.treaty.choices import LayerChoices, LayerTerms
from tailscope_dashboard.topics.treaty.words import typed_amount
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.controls import Controls, bound, popover, round_step

# An amount of millions needs the room that the plus and minus buttons take.
_NO_STEPPERS = '<style>[class*="st-key-layer-"] [data-testid^="stNumberInputStep"] {display: none}</style>'
_SLIDER_HELP = {
    "retention": "The part of each loss that is kept before the layer pays.",
    "limit": "The most that the layer pays on one loss.",
}


@dataclass(frozen=True)
class AmountSlider:
    """While it moves, the browser knows only the position of its stop."""

    key: str
    stops: list[float]

    @property
    def input(self) -> Input:
        return Input(0, len(self.stops) - 1, self.key)


@dataclass(frozen=True)
class LayerControls:
    """For the layer that is being edited."""

    analysis: Analysis
    position: int
    layers: list[LayerTerms]

    @classmethod
    def chosen(cls, analysis: Analysis) -> "LayerControls":
        layers = terms.layers_of(analysis)
        position = terms.edited_layer(analysis)
        place = st.empty()  # so that the popover below keeps its place, and stays open, when a layer is added
        if len(layers) > 1:
            numbers = {each: str(each + 1) for each in range(len(layers))}
            with place:
                Controls(analysis, LayerChoices).segments("edited", "Layer to change", numbers, position)
        return cls(analysis, position, layers)

    def sliders(self) -> dict[str, AmountSlider]:
        stops = {
            "retention": terms.retention_stops(self.analysis, terms.FINE),
            "limit": [*terms.round_amounts(self.analysis, terms.FINE), math.inf],
        }
        with st.container(gap="xxsmall"):
            return {name: self._slider(name, amounts) for name, amounts in stops.items()}

    def exact_amounts(self) -> None:
        st.html(_NO_STEPPERS)
        self._amount("retention", "Exact retention")
        self._amount("limit", "Exact limit", placeholder="none")
        self._number("loading", "Loading (%)", 100, step=5.0)

    def further_terms(self) -> None:
        layer = self.layers[self.position]
        with popover("Terms and layers", "layers"):
            if len(self.layers) > 1:
                st.markdown(f"**Layer {self.position + 1}**")
            with st.container(horizontal=True, width=300):
                help = "The part of the year's total in the layer that is kept."
                self._amount("aggregate_deductible", "Annual deductible", help=help)
                help = "The most that the layer pays in a year."
                self._amount("aggregate_limit", "Annual limit", placeholder="none", help=help)
                help = "How often the limit can be restored in a year. Blank is without end, and free."
                self._number("reinstatements", "Reinstatements", 1, 0, 99, placeholder="unlimited", help=help)
                help = "Of the upfront premium, for restoring the whole limit."
                free = not layer.reinstatements
                self._number("reinstatement_rate", "Their rate (%)", 100, step=25.0, help=help, disabled=free)
                self._number("share", "Share (%)", 100, high=100.0, step=5.0, help="The part that is placed.")
                policy_limit(self.analysis)
            self._add_or_remove()

    def _add_or_remove(self) -> None:
        with st.container(horizontal=True):
            full = not terms.can_add_layer(self.layers)
            st.button("Add a layer", on_click=terms.add_layer, args=(self.analysis,), disabled=full)
            if len(self.layers) > 1:
                arguments = self.analysis, self.position
                st.button(f"Remove layer {self.position + 1}", on_click=terms.remove_layer, args=arguments)

    def _store(self, name: str, value: float | None) -> None:
        if name == "limit":  # a blank, or zero, is no limit
            terms.move_layer(self.analysis, self.position, limit=value or math.inf)
        elif name == "retention":
            terms.move_layer(self.analysis, self.position, retention=value or 0.0)
        else:
            usual = getattr(LayerTerms(0.0, 0.0), name)
            terms.change_layer(self.analysis, self.position, **{name: usual if value is None else value})

    def _key(self, name: str) -> str:
        return f"layer.{self.position}.{name}.{self.analysis.id}"

    def _slider(self, name: str, stops: list[float]) -> AmountSlider:
        units = self.analysis.units
        value = getattr(self.layers[self.position], name)
        offered = sorted({*stops, value})
        key = f"{self._key(name)}.{hash(tuple(offered))}"
        st.select_slider(
            display.plain(units.label(name.capitalize())),
            offered,
            format_func=lambda amount: str(typed_amount(amount, units)) if amount < math.inf else "Unlimited",
            help=_SLIDER_HELP[name],
            **bound(key, value, lambda moved: self._store(name, moved)),
        )
        return AmountSlider(key, offered)

    def _amount(self, name: str, label: str, **more: Any) -> None:
        factor = self.analysis.units.factor
        step = round_step(factor * terms.round_amounts(self.analysis, terms.FINE)[0], 1)
        self._number(name, label, factor, step=step, format="%.12g", **more)

    def _number(
        self, name: str, label: str, factor: float, low: float = 0.0, high: float | None = None, **more: Any
    ) -> None:
        """Whole numbers if `low` is an int."""
        value = getattr(self.layers[self.position], name)
        whole = isinstance(low, int)
        shown = None if value == math.inf else value
        if shown is not None and not whole:
            shown = float(f"{factor * shown:.12g}")
            more.setdefault("format", "%g")

        def store(entered: float | None) -> None:
            self._store(name, entered if entered is None or whole else float(f"{entered / factor:.12g}"))

        start: Any = None if "placeholder" in more else "min"  # None lets it be emptied again
        st.number_input(label, low, high, start, width=135, **bound(self._key(name), shown, store), **more)
