"""Volatility filters with a GPD for the tail of their residuals, alone or averaged quantile by quantile."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_choice, check_count
from tailscope.errors import InputError
from tailscope.garch.filters import Filtered
from tailscope.garch.horizon import HorizonRisk, simulated_risk
from tailscope.progress import Progress, no_progress, stage
from tailscope.shares import levels_beyond, share_of_value
from tailscope.tails import gpd
from tailscope.tails.gpd_fit import GpdFit, fit_gpd
from tailscope.tails.intervals import Estimate, RiskIntervals, risk_intervals
from tailscope.timeseries.residual_tail import ResidualTail, tail_above

SIDES = ("long", "short")
_PATHS_ABOVE_CAP = 10  # a short position's losses are capped at the worst but nine, so that no one path rules
_NORMAL_95 = 1.96  # standard deviations, either side of a 95% range


@dataclass(frozen=True, eq=False)
class Member:
    title: str
    filtered: Filtered
    threshold: float  # of the residuals

    @cached_property
    def distribution(self) -> ResidualTail:
        return tail_above(self.filtered.residuals, self.threshold)

    @cached_property
    def tail(self) -> GpdFit:
        return fit_gpd(self.filtered.residuals, self.threshold)

    @cached_property
    def _ranges(self) -> RiskIntervals:
        return risk_intervals(self.tail)

    @property
    def n_exceedances(self) -> int:
        return int(np.count_nonzero(self.filtered.residuals > self.threshold))

    def after(self, later: Floats) -> Member:
        """With the same parameters and tail, for the observation that follows these further losses."""
        return replace(self, filtered=self.filtered.after(later))

    def intervals(self, level: float) -> Floats:
        """VaR and ES in rows, each with its low and high end. Below the threshold those are NaN."""
        if self.tail.covers(level):
            figures = self._ranges.value_at_risk(level), self._ranges.expected_shortfall(level)
            return self._next(np.array([(each.value, each.low, each.high) for each in figures]))
        values = self.distribution.risk(np.array([level]))
        return self._next(np.c_[np.concatenate(values), np.full((2, 2), np.nan)])

    def quantiles_beyond(self, level: float, short: bool) -> Floats:
        """At `levels_beyond`, in rows: the fit's own, then the plausible tails' with least and most ES."""
        levels, weights = levels_beyond(level, short=short)
        fitted = self._next(self.distribution.quantile(levels))
        if not self.tail.covers(level):
            return np.vstack([fitted, np.full((2, levels.size), np.nan)])
        tails = self._ranges.marginal_tails
        residuals = gpd.value_at_risk(levels[:, None], self.threshold, tails.shape, tails.scale, tails.rate)
        plausible = self._next(residuals.T)
        shortfalls = share_of_value(plausible, short=short) @ weights
        return np.vstack([fitted, plausible[[shortfalls.argmin(), shortfalls.argmax()]]])

    def simulate(
        self, horizon: int, paths: int, seed: int, progress: Progress = no_progress, growth: int = 0
    ) -> Floats:
        """The sum of the next `horizon` losses on each path.

        As in McNeil and Frey (2000), residuals are resampled, and those above the threshold are drawn afresh
        from the GPD. Each path feeds its own shocks to the recursion of `Dynamics`.

        With a `growth` of -1 or 1, each loss is a share of a value that earlier ones lowered or raised.
        """
        check_count(horizon, "The horizon")
        check_count(paths, "The number of paths")
        rng = np.random.default_rng(check_count(seed, "The seed", 0))
        dynamics = self.filtered.dynamics
        tail = self.distribution
        mean = np.full(paths, self.filtered.next_mean)
        state = np.full(paths, self.filtered.next_volatility**dynamics.power)
        total = np.zeros(paths)
        with np.errstate(over="ignore", invalid="ignore"):
            for step in range(horizon):
                progress(step / horizon)
                z = rng.choice(self.filtered.residuals, paths)
                extreme = z > self.threshold
                z[extreme] = self.threshold + gpd.simulate(rng, tail.shape, tail.scale, extreme.sum())
                shock = z * (np.sqrt(state) if dynamics.power == 2 else state)
                loss = mean + shock
                total += loss * np.maximum(1 + growth * total, 0.0) if growth else loss
                mean = dynamics.mu + dynamics.phi * loss
                response = dynamics.alpha + dynamics.gamma * (shock > 0)
                state = dynamics.omega + response * np.abs(shock) ** dynamics.power + dynamics.beta * state
        if not np.isfinite(total).all():
            raise InputError("The simulated volatility explodes over this horizon. Ask for a shorter one.")
        return total

    def _next(self, residuals: Floats) -> Floats:
        return self.filtered.next_mean + self.filtered.next_volatility * residuals


@dataclass(frozen=True, eq=False)
class Ensemble:
    """With a `side`, the losses are log losses, and each figure is a share of that position's value."""

    members: tuple[Member, ...]

    @property
    def shape(self) -> float:
        """That of the heaviest tail, which decides the average's."""
        return max(member.distribution.shape for member in self.members)

    def intervals(self, level: float, side: str | None = None) -> tuple[Estimate, Estimate]:
        """VaR and ES with 95% ranges.

        The members' residuals are nearly the same losses, so their tails' profile intervals are averaged.
        Their disagreement stands for the doubt about the volatility, which one model alone takes as known.
        """
        by_member = np.array([member.intervals(level) for member in self.members])
        var = _widened(by_member[:, 0].mean(axis=0), by_member[:, 0, 0])
        es = _widened(by_member[:, 1].mean(axis=0), by_member[:, 1, 0])
        if side is not None:
            short = _is_short(side)
            weights = levels_beyond(level, short=short)[1]
            quantiles = np.array([member.quantiles_beyond(level, short) for member in self.members])
            var = share_of_value(var, short=short)
            es = _widened(
                share_of_value(quantiles.mean(axis=0), short=short) @ weights,
                share_of_value(quantiles[:, 0], short=short) @ weights,
            )
            es = es if short else np.minimum(es, 1.0)
        return Estimate(*var.tolist()), Estimate(*np.maximum(es, var).tolist())

    def horizon_risk(
        self,
        level: float,
        horizon: int = 10,
        *,
        side: str | None = None,
        compound: bool = False,
        paths: int = 100_000,
        seed: int = 0,
        progress: Progress = no_progress,
    ) -> HorizonRisk:
        """With `compound`, the losses are shares of value already, and not logarithms."""
        if compound and side is None:
            raise InputError("Losses are compounded for a position. Pass side='long' or side='short'.")
        short = side is not None and _is_short(side)
        growth = 0
        if compound:
            growth = 1 if short else -1

        def simulate() -> Floats:
            marks = np.linspace(0, 1, len(self.members) + 1)
            ordered = [
                np.sort(member.simulate(horizon, paths, seed, stage(progress, start, end), growth))
                for member, start, end in zip(self.members, marks, marks[1:], strict=False)
            ]
            totals = np.mean(ordered, axis=0)
            if side is None:
                return totals
            if short:  # no finite mean, so that a single path could set the figure
                totals = np.minimum(totals, totals[-_PATHS_ABOVE_CAP])
            elif compound:
                totals = np.minimum(totals, 1.0)
            return totals if compound else share_of_value(totals, short=short)

        return simulated_risk(simulate, level, horizon, paths, self.shape if side is None else -math.inf)


def _widened(figure: Floats, by_member: Floats) -> Floats:
    """A value with its low and high end, after adding the members' variance to that of each side.

    Members far apart would take a normal margin below zero, so it stops at half of the lowest of them.
    """
    if by_member.size == 1 or not np.isfinite(by_member).all():
        return figure
    value, low, high = figure
    margin = _NORMAL_95 * by_member.std(ddof=1)
    lowest = value - np.hypot(value - low, margin)
    if by_member.min() > 0:
        lowest = np.maximum(lowest, np.minimum(low, by_member.min() / 2))
    return np.array([value, lowest, value + np.hypot(high - value, margin)])


def _is_short(side: str) -> bool:
    check_choice(side, "side", SIDES)
    return side == "short"


def range_warnings(var: Estimate, level: float) -> list[Caution]:
    """For a VaR from `Ensemble.intervals`."""
    if not math.isnan(var.low):
        return []
    text = (
        f"The {100 * level:g}% level lies below the residuals' threshold, so it is read from the sample and "
        "has no range. Ask for a higher level, or raise the tail share."
    )
    return [Caution("below_threshold", text)]
