"""The threshold of a series, the GPD fit above it, and the estimate averaged over thresholds."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, ParamSpec, TypeVar

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.averaging.estimate import TailEstimate
from tailscope.checks import Floats
from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.intervals import RiskIntervals
from tailscope.thresholds.selection import ThresholdSelection, k_from_stretch, threshold_for_count
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.numerals import Numeral, digits_to_tell_apart, percent
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.claims.choices import claims_of
from tailscope_dashboard.topics.tail.risk_figures import Question

RULES = {"auto": "Automatic", "eqd": "EQD", "hill": "Hill rule", "forest": "Forest", "quantile": "Quantile"}
_USUAL_LEVELS = (0.99, 0.995, 0.999, 0.9999, 0.99999, 0.999999)

P = ParamSpec("P")
R = TypeVar("R")


@dataclass(frozen=True)
class TailChoices(Choices):
    section: ClassVar[str] = "tail"

    rule: str = "auto"  # one of RULES, or "manual" for `threshold`
    threshold: float = 0.0
    quantile: float = 0.95
    stretch: tuple[int, int] | None = None  # marked on the Hill plot
    forest_asked: bool = False  # the forest trains on first use, so it waits to be asked
    estimator: str = "hill"
    log_k: bool = True
    log_threshold: bool | None = None
    decluster: bool = False
    run_length: int = 3
    figure: str | None = None  # in the lead: "var", "es" or "return_level"
    level: float | None = None
    years: float = 100.0
    observations_per_year: float | None = None
    reason: str = ""  # the analyst's own words
    reason_threshold: float | None = None  # the one in use when they were written


@dataclass(frozen=True)
class Held:
    """Where the line is during a drag, before anything is stored."""

    threshold: float
    n_exceedances: int


@dataclass(frozen=True, eq=False)
class Tail:
    """Losses whose threshold the user picks: the analysis's own, or a model's residuals."""

    analysis: Analysis
    losses: pd.Series
    units: Units
    kind: type[TailChoices] = TailChoices
    censored: np.ndarray | None = None  # which losses stopped at a policy limit
    lowest_threshold: float | None = None  # below it, claims are missing from some years
    usual_per_year: float | None = None  # unless the user gives another number
    held: Held | None = None

    @property
    def choices(self) -> TailChoices:
        return self.analysis.chosen(self.kind)

    @cached_property
    def values(self) -> Floats:
        return self.losses.to_numpy()

    @property
    def is_own_series(self) -> bool:
        return self.kind is TailChoices

    @property
    def is_automatic(self) -> bool:
        """Until the user chooses a threshold, the headline is the averaged estimate."""
        return self.is_own_series and self.held is None and self.choices.rule == "auto"

    @property
    def threshold(self) -> float:
        if self.held:
            return self.held.threshold
        rule = self.choices.rule
        return self._allowed(self.choices.threshold) if rule == "manual" else self.suggestion(rule)

    @property
    def written_threshold(self) -> Numeral:
        """With enough digits to tell it from the largest loss, as the level of a lake needs."""
        threshold = self.threshold
        return self.units.amount(threshold, digits_to_tell_apart(threshold, float(self.values.max())))

    def _allowed(self, threshold: float) -> float:
        return threshold if self.lowest_threshold is None else max(threshold, self.lowest_threshold)

    def dragged_to(self, threshold: float) -> "Tail":
        allowed = self._allowed(threshold)
        return replace(self, held=Held(allowed, self.count_above(allowed)))

    def cached(self, function: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R:
        """For what depends on the threshold. A drag's many results would push all others out of the cache."""
        if self.held is None:
            return self.analysis.cached(function, *args, **kwargs)
        return function(*args, **kwargs)

    def count_above(self, threshold: float) -> int:
        return int(np.count_nonzero(self.values > threshold))

    @property
    def n_exceedances(self) -> int:
        return self.held.n_exceedances if self.held else self.count_above(self.threshold)

    @property
    def run_length(self) -> int | None:
        return self.choices.run_length if self.choices.decluster else None

    @property
    def observations_per_year(self) -> float | None:
        return self.choices.observations_per_year or self.usual_per_year

    @property
    def level(self) -> float:
        """The user's level, or else the lowest usual one that lies in the fitted tail."""
        share = self.n_exceedances / self.values.size
        return self.choices.level or next((q for q in _USUAL_LEVELS if 1 - q <= share * (1 + 1e-9)), 0.99)

    @property
    def question(self) -> Question:
        """What the headline answers. The averaged estimate holds at any level."""
        level = (self.choices.level or _USUAL_LEVELS[0]) if self.is_automatic else self.level
        return Question(self.units, level, self.choices.years if self.observations_per_year else None)

    @property
    def figure(self) -> str:
        """The figure in the lead: by default a return level for a gauge, and otherwise VaR."""
        is_gauge = self.analysis.series.record in ("regular", "maxima")
        figure = self.choices.figure or ("return_level" if is_gauge else "var")
        return "var" if figure == "return_level" and not self.observations_per_year else figure

    def rule_name(self, rule: str) -> str:
        return f"{percent(self.choices.quantile, 4)} quantile" if rule == "quantile" else RULES[rule]

    def selection(self, rule: str) -> ThresholdSelection:
        return self.analysis.cached(
            ts.select_threshold,
            self.losses,
            rule,
            quantile=self.choices.quantile if rule == "quantile" else 0.95,
            censored=self.censored,
            lowest_threshold=self.lowest_threshold,
        )

    def suggestion(self, rule: str) -> float:
        return self.averaged().threshold if rule == "auto" else self.selection(rule).threshold

    def suggestions(self) -> dict[str, float]:
        """Each rule's threshold, leaving out the rules that these data cannot serve."""
        thresholds = {}
        for rule in RULES:
            if rule != "forest" or self.choices.forest_asked:
                with suppress(ts.InputError):
                    thresholds[rule] = self.suggestion(rule)
        return thresholds

    def set_rule(self, rule: str) -> None:
        asked = self.choices.forest_asked or rule == "forest"
        self.analysis.choose(self.kind, rule=rule, stretch=None, forest_asked=asked)

    def set_threshold(self, threshold: float, stretch: tuple[int, int] | None = None) -> None:
        self.analysis.choose(self.kind, rule="manual", threshold=float(threshold), stretch=stretch)

    def set_quantile(self, quantile: float) -> None:
        self.analysis.choose(self.kind, rule="quantile", quantile=quantile, stretch=None)

    def set_count(self, k: int) -> None:
        self.set_threshold(threshold_for_count(self.values, max(k, 1)))

    def set_stretch(self, first: int, last: int) -> None:
        self.set_threshold(threshold_for_count(self.values, k_from_stretch(first, last)), (first, last))

    def set_reason(self, reason: str) -> None:
        threshold = None
        with suppress(ts.InputError):
            threshold = self.threshold
        self.analysis.choose(self.kind, reason=reason, reason_threshold=threshold)

    def averaged(self) -> TailEstimate:
        return self.analysis.cached(
            ts.estimate_tail,
            self.losses,
            self.observations_per_year,
            self.censored,
            lowest_threshold=self.lowest_threshold,
        )

    def averaged_if_any(self) -> TailEstimate | None:
        """None for data that allow a fit at one threshold and no more."""
        try:
            return self.averaged()
        except ts.InputError:
            return None

    @property
    def fit_options(self) -> dict[str, Any]:
        """The keywords that `fit_gpd` and `sample_gpd` share."""
        return {
            "run_length": self.run_length,
            "observations_per_year": self.observations_per_year,
            "censored": self.censored,
        }

    def fit(self, method: str = "mle") -> GpdFit:
        return self.cached(ts.fit_gpd, self.losses, self.threshold, method, **self.fit_options)

    def intervals(self) -> RiskIntervals:
        return self.cached(ts.risk_intervals, self.fit())


def tail_of(analysis: Analysis) -> Tail:
    claims = claims_of(analysis)
    return Tail(
        analysis,
        claims.losses,
        analysis.units,
        censored=claims.censored,
        lowest_threshold=claims.lowest_threshold,
        usual_per_year=claims.observations_per_year or analysis.series.observations_per_year,
    )


def threshold_note(analysis: Analysis) -> str:
    return f"threshold {analysis.units.amount(tail_of(analysis).threshold)}"
