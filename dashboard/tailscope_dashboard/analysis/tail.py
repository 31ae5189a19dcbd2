"""The threshold of a series, and the GPD fit above it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.checks import Floats
from tailscope.observed_time import observations_per_year
from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.intervals import Estimate, RiskIntervals
from tailscope.thresholds import curves
from tailscope.thresholds.selection import ThresholdSelection, threshold_for_count
from tailscope.thresholds.stable_stretch import k_from_stretch
from tailscope_dashboard.analysis.claims import claims_of
from tailscope_dashboard.analysis.numerals import percent
from tailscope_dashboard.analysis.record import Analysis, Choices
from tailscope_dashboard.analysis.units import Units

RULES = {"eqd": "EQD", "hill": "Hill rule", "forest": "Forest", "quantile": "Quantile"}
_USUAL_LEVELS = (0.99, 0.995, 0.999, 0.9999, 0.99999, 0.999999)


@dataclass(frozen=True)
class TailChoices(Choices):
    section: ClassVar[str] = "tail"

    rule: str = "eqd"  # one of RULES, or "manual" for `threshold`
    threshold: float = 0.0
    quantile: float = 0.95
    stretch: tuple[int, int] | None = None  # marked on the Hill plot
    forest_asked: bool = False  # the forest trains on first use, so it waits to be asked
    estimator: str = "hill"
    log_k: bool = True
    decluster: bool = False
    run_length: int = 3
    figure: str = "var"  # drawn against the threshold: "var", "es" or "return_level"
    level: float | None = None
    years: float = 100.0
    observations_per_year: float | None = None


@dataclass(frozen=True, eq=False)
class Tail:
    """Losses whose threshold the user picks: the analysis's own, or a model's residuals."""

    analysis: Analysis
    losses: pd.Series
    units: Units
    kind: type[TailChoices] = TailChoices
    censored: np.ndarray | None = None  # which losses stopped at a policy limit
    lowest_threshold: float | None = None  # below it, claims are missing from some years
    adjusted_per_year: float | None = None  # next year's count, where it differs from the record's

    @property
    def choices(self) -> TailChoices:
        return self.analysis.chosen(self.kind)

    @cached_property
    def values(self) -> Floats:
        return self.losses.to_numpy()

    @property
    def threshold(self) -> float:
        rule = self.choices.rule
        return self.allowed(self.choices.threshold) if rule == "manual" else self.suggestion(rule).threshold

    @property
    def is_automatic(self) -> bool:
        """Until the user chooses a threshold, the headline is the averaged estimate."""
        return self.choices.rule == "auto"

    def allowed(self, threshold: float) -> float:
        return threshold if self.lowest_threshold is None else max(threshold, self.lowest_threshold)

    def count_above(self, threshold: float) -> int:
        return int(np.count_nonzero(self.values > threshold))

    @property
    def _censoring(self) -> dict[str, Any]:
        return {} if self.censored is None else {"censored": self.censored}

    def averaged(self) -> Any:
        return self.analysis.cached(
            ts.estimate_tail, self.losses, observations_per_year=self.observations_per_year, **self._censoring
        )

    @property
    def n_exceedances(self) -> int:
        return self.count_above(self.threshold)

    @property
    def run_length(self) -> int | None:
        return self.choices.run_length if self.choices.decluster else None

    @property
    def observations_per_year(self) -> float | None:
        example = self.analysis.example
        known = self.choices.observations_per_year or self.adjusted_per_year
        return known or (example and example.observations_per_year) or self._per_year_from_dates

    @cached_property
    def _per_year_from_dates(self) -> float | None:
        return self.analysis.cached(observations_per_year, self.losses)

    @property
    def level(self) -> float:
        """The user's level, or else the lowest usual one that lies in the fitted tail."""
        share = self.n_exceedances / self.values.size
        return self.choices.level or next((q for q in _USUAL_LEVELS if 1 - q <= share * (1 + 1e-9)), 0.99)

    def rule_name(self, rule: str) -> str:
        return f"{percent(self.choices.quantile, 4)} quantile" if rule == "quantile" else RULES[rule]

    def suggestion(self, rule: str) -> ThresholdSelection:
        quantile = self.choices.quantile if rule == "quantile" else 0.95
        selection = self.analysis.cached(ts.select_threshold, self.values, rule, quantile=quantile)
        threshold = self.allowed(selection.threshold)
        if threshold == selection.threshold:
            return selection
        return replace(selection, threshold=threshold, n_exceedances=self.count_above(threshold))

    def suggestions(self) -> dict[str, ThresholdSelection]:
        """Each rule's answer, leaving out the rules that these data cannot serve."""
        found = {}
        for rule in RULES:
            try:
                if rule != "forest" or self.choices.forest_asked:
                    found[rule] = self.suggestion(rule)
            except ts.InputError:
                continue
        return found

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

    def fit(self, method: str = "mle") -> GpdFit:
        return self.analysis.cached(
            ts.fit_gpd,
            self.values,
            self.threshold,
            method,
            run_length=self.run_length,
            observations_per_year=self.observations_per_year,
            **self._censoring,
        )

    def intervals(self) -> RiskIntervals:
        return self.analysis.cached(ts.risk_intervals, self.fit())

    def grid(self) -> Floats:
        return self.analysis.cached(curves.threshold_grid, self.values)

    @property
    def figure(self) -> str:
        unknown = self.choices.figure == "return_level" and not self.observations_per_year
        return "var" if unknown else self.choices.figure

    def figure_by_threshold(self) -> pd.DataFrame:
        at = self.choices.years if self.figure == "return_level" else self.level
        settings = self.figure, at, self.run_length, self.observations_per_year
        return self.analysis.cached(_figure_by_threshold, self.values, self.grid()[::2], *settings)


def tail_of(analysis: Analysis) -> Tail:
    claims = claims_of(analysis)
    return Tail(
        analysis,
        claims.losses,
        analysis.units,
        censored=claims.censored,
        lowest_threshold=claims.lowest_threshold,
        adjusted_per_year=claims.observations_per_year,
    )


def _figure_by_threshold(
    losses: Floats, grid: Floats, figure: str, at: float, run_length: int | None, per_year: float | None
) -> pd.DataFrame:
    def figure_at(threshold: float) -> Estimate:
        if figure == "return_level":
            fit = ts.fit_gpd(losses, threshold, run_length=run_length, observations_per_year=per_year)
            return ts.risk_intervals(fit).return_level(at)
        intervals = ts.risk_intervals(ts.fit_gpd(losses, threshold))
        return intervals.value_at_risk(at) if figure == "var" else intervals.expected_shortfall(at)

    return curves.figure_by_threshold(grid, figure_at)
