"""The layers that the user has set."""

import math
from dataclasses import asdict, dataclass, fields, replace
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from tailscope.checks import Floats
from tailscope.claims.distribution import as_claims
from tailscope.errors import InputError
from tailscope.treaty.terms import Layer, check_tower, checked_layer
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.topics.tail.choices import tail_of

MOST_LAYERS = 6
_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5)
FINE = tuple(sorted({*_ROUND, 1.1, 1.3, 1.4, 1.6, 1.8, 2.2, 2.8, 3.5, 4.5, 5.5, 7, 8, 9}))  # for the sliders


@dataclass(frozen=True)
class LayerTerms:
    """Named as in `ts.price_layer`."""

    retention: float
    limit: float  # infinite for an unlimited layer
    loading: float = 0.2
    aggregate_deductible: float = 0.0
    aggregate_limit: float | None = None
    reinstatements: int | None = None
    reinstatement_rate: float = 1.0
    share: float = 1.0

    def checked(self) -> Layer:
        return checked_layer(**{name: value for name, value in asdict(self).items() if name != "loading"})

    def keywords(self) -> dict[str, Any]:
        """Those that differ from the call's defaults."""
        usual = asdict(LayerTerms(math.nan, math.inf))
        return {name: value for name, value in asdict(self).items() if value != usual[name]}


@dataclass(frozen=True)
class LayerChoices(Choices):
    section: ClassVar[str] = "reinsurance"
    before_format_2: ClassVar[dict[str, Any]] = {
        "rate_cv": 0.0,
        "threshold_uncertainty": False,
        "exact_year": False,
        "usually_reaching": None,
    }

    # The first layer, as in `LayerTerms`.
    retention: float | None = None
    limit: float | None = None
    loading: float = 0.2
    aggregate_deductible: float = 0.0
    aggregate_limit: float | None = None
    reinstatements: int | None = None
    reinstatement_rate: float = 1.0
    share: float = 1.0

    usually_reaching: float | None = 2.0  # the most claims a year that should reach the default layer
    more_layers: tuple[LayerTerms, ...] = ()
    edited: int = 0  # the layer that the controls show
    estimate: str = "fit"
    group: str | None = None
    rate_cv: float | None = None  # None is the estimate
    threshold_uncertainty: bool = True
    exact_year: bool = True  # or from the simulation
    stop_loss: float | None = None
    years: int = 100_000
    seed: int = 0


def round_amounts(analysis: Analysis, steps: tuple[float, ...] = _ROUND) -> list[float]:
    """Amounts about evenly spaced on a log scale, since claims span many powers of ten."""
    return analysis.cached(_round_amounts, tail_of(analysis).values, steps)


def _round_amounts(losses: Floats, steps: tuple[float, ...]) -> list[float]:
    claims = as_claims(losses)
    low, high = np.median(claims[claims > 0]) / 2, 10 * claims.max()
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    return [x for power in powers for step in steps if low <= (x := float(f"{step}e{power}")) <= high]


def retention_stops(analysis: Analysis, steps: tuple[float, ...] = _ROUND) -> list[float]:
    lowest = tail_of(analysis).lowest_threshold or 0.0
    return [stop for stop in (0.0, *round_amounts(analysis, steps)) if stop >= lowest] or [lowest]


def _usual_retention(losses: Floats, per_year: float | None, most_reaching: float | None) -> float:
    """About 1 loss in 100 passes it, or fewer in a large book, but at least 10 of the data."""
    share = min(0.01, (most_reaching or math.inf) / (per_year or losses.size))
    return float(np.quantile(losses, 1 - min(max(share, 10 / losses.size), 0.5)))


def layers_of(analysis: Analysis) -> list[LayerTerms]:
    """By default there is one layer, twice as wide as its retention."""
    choices = analysis.chosen(LayerChoices)
    stops = round_amounts(analysis)

    def rounded_down(amount: float) -> float:
        return max((stop for stop in stops if stop <= amount * (1 + 1e-9)), default=stops[0])

    basis = tail_of(analysis).values, analysis.series.observations_per_year, choices.usually_reaching
    usual = max(rounded_down(analysis.cached(_usual_retention, *basis)), retention_stops(analysis)[0])
    first = {each.name: getattr(choices, each.name) for each in fields(LayerTerms)}
    first["retention"] = usual if choices.retention is None else choices.retention
    first["limit"] = choices.limit or rounded_down(2 * usual)
    return [LayerTerms(**first), *choices.more_layers]


def checked_layers(terms: list[LayerTerms]) -> list[Layer]:
    layers = []
    for number, each in enumerate(terms, 1):
        try:
            layers.append(each.checked())
        except InputError as error:
            raise InputError(f"Layer {number}: {error}" if len(terms) > 1 else str(error)) from None
    check_tower(layers)
    return layers


def edited_layer(analysis: Analysis) -> int:
    choices = analysis.chosen(LayerChoices)
    return min(max(choices.edited, 0), len(choices.more_layers))


def set_layers(analysis: Analysis, layers: list[LayerTerms], **more: Any) -> None:
    analysis.choose(LayerChoices, **asdict(layers[0]), more_layers=tuple(layers[1:]), **more)


def change_layer(analysis: Analysis, position: int, **changes: Any) -> None:
    if position == 0:  # what is not changed keeps following the data
        analysis.choose(LayerChoices, **changes)
        return
    layers = layers_of(analysis)
    layers[position] = replace(layers[position], **changes)
    set_layers(analysis, layers)


def can_add_layer(layers: list[LayerTerms]) -> bool:
    return len(layers) < MOST_LAYERS and all(layer.limit < math.inf for layer in layers)


def add_layer(analysis: Analysis) -> None:
    """On top of the others and as wide as its retention, with the reinstatements of the one below."""
    layers = layers_of(analysis)
    below = max(layers, key=_top)
    added = replace(
        below, retention=_top(below), limit=_top(below), aggregate_deductible=0.0, aggregate_limit=None
    )
    set_layers(analysis, [*layers, added], edited=len(layers))


def remove_layer(analysis: Analysis, position: int) -> None:
    layers = layers_of(analysis)
    if len(layers) > 1:
        set_layers(analysis, layers[:position] + layers[position + 1 :], edited=max(position - 1, 0))


def limit_layers(analysis: Analysis) -> None:
    """Give each unlimited layer a width: the usual one for the first, and its retention for another."""
    for position, layer in enumerate(layers_of(analysis)):
        if layer.limit == math.inf:
            change_layer(analysis, position, limit=layer.retention if position else None)


def overlap(layers: list[LayerTerms]) -> bool:
    try:
        check_tower([Layer(each.retention, each.limit, share=each.share) for each in layers])
    except InputError:
        return True
    return False


def stacked(layers: list[LayerTerms]) -> list[LayerTerms]:
    """Each layer starts where the one before it ends."""
    tower = layers[:1]
    for layer in layers[1:]:
        tower.append(replace(layer, retention=_top(tower[-1])))
    return tower


def moved(layers: list[LayerTerms], position: int, **changes: Any) -> list[LayerTerms]:
    """Layers that sit directly on the changed one move with its top, so that a tower stays a tower."""
    after = [*layers[:position], replace(layers[position], **changes)]
    attached = True
    for below, layer in pairwise(layers[position:]):
        attached = attached and math.isclose(layer.retention, _top(below)) and _top(after[-1]) < math.inf
        after.append(replace(layer, retention=_top(after[-1])) if attached else layer)
    return after


def move_layer(analysis: Analysis, position: int, **changes: Any) -> None:
    layers = layers_of(analysis)
    if len(layers) == 1:
        change_layer(analysis, 0, **changes)
    else:
        set_layers(analysis, moved(layers, position, **changes))


def _top(layer: LayerTerms) -> float:
    return float(f"{layer.retention + layer.limit:.12g}")
