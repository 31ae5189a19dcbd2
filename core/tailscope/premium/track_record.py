"""How the dynamic premium would have done, refitted each year to earlier claims alone."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.claims.distribution import as_claims, check_limit
from tailscope.errors import InputError
from tailscope.premium.anchor import Response, bulk_of, cost_response, priced_at_cost
from tailscope.premium.formula import Loadings, papers_proportions
from tailscope.premium.model import Conditions, PremiumModel
from tailscope.progress import Progress, no_progress, stage
from tailscope.record.observed_time import dates_of, observations_per_year, record_of
from tailscope.regimes.fit import try_two_states, with_evidence
from tailscope.regimes.states import States, find_states
from tailscope.tails.gpd_fit import fit_gpd

# These two trade rough early fits against a shorter track record.
LEAST_EARLIER = 50  # claims, before the first that is priced
LEAST_EXCEEDANCES = 25
MOST_REFITS = 20  # bounds the time that a long record takes
_FEWEST_YEARS = 4
_STRETCHES = 10  # in a record with fewer years


@dataclass(frozen=True, eq=False)
class Refit:
    """What the earlier claims gave, and the rows that it priced."""

    rows: slice
    model: PremiumModel  # with no margin, under the conditions of the rows
    proportions: Loadings  # the paper's
    average_claim: float


@dataclass(frozen=True, eq=False)
class Replay:
    refits: tuple[Refit, ...]
    paid: pd.Series = field(repr=False)
    periods: np.ndarray = field(repr=False)  # each claim's year, or else its stretch from 1
    by_year: bool
    n_censored: int


@dataclass(frozen=True, eq=False)
class TrackRecord:
    """`by_loss` has `paid`, `dynamic` and `flat` for each claim priced, and `by_period` their sums."""

    by_loss: pd.DataFrame = field(repr=False)
    by_period: pd.DataFrame = field(repr=False)
    by_year: bool
    warnings: tuple[Caution, ...]

    @property
    def loss_ratios(self) -> pd.DataFrame:
        """Claims over premiums, in each period."""
        return self._premiums(self.by_period).rdiv(self.by_period["paid"], axis=0)

    @property
    def loss_ratio(self) -> pd.Series:
        return self.by_period["paid"].sum() / self._premiums(self.by_period).sum()

    @property
    def surplus(self) -> pd.DataFrame:
        """Premiums less claims, at the end of each date. The order within a date may be by size."""
        running = self._premiums(self.by_loss).sub(self.by_loss["paid"].to_numpy(), axis=0).cumsum()
        return running[~running.index.duplicated(keep="last")]

    @property
    def deepest_fall(self) -> pd.Series:
        """Of the surplus, from its highest point before."""
        surplus = self.surplus
        return (surplus.cummax().clip(lower=0) - surplus).max()

    @staticmethod
    def _premiums(table: pd.DataFrame) -> pd.DataFrame:
        return table[["dynamic", "flat"]]


def periods_of(losses: pd.Series) -> tuple[np.ndarray, bool]:
    """Each claim's year, or in a short record its stretch; and whether they are years."""
    rows = np.arange(losses.size)
    if (dates := dates_of(losses)) is not None:
        years = dates.year.to_numpy()
    else:
        years = 1 + (rows // (observations_per_year(losses) or math.inf)).astype(int)
    if years[-1] - years[0] + 1 >= _FEWEST_YEARS:
        return years, True
    return 1 + rows * _STRETCHES // losses.size, False


def average_by_year(losses: pd.Series, limit: float | None) -> pd.Series:
    """The average claim of each calendar year, at the middle of its claims' dates. Empty without years."""
    periods, by_year = periods_of(losses)
    if not by_year or dates_of(losses) is None:
        return pd.Series([], dtype=float)
    starts = np.flatnonzero(np.r_[True, np.diff(periods) != 0])
    counts = np.diff(np.r_[starts, periods.size])
    totals = np.add.reduceat(paid_on(losses, limit), starts)
    return pd.Series(totals / counts, losses.index[starts + counts // 2])


def paid_on(losses: Any, limit: float | None) -> Floats:
    return np.minimum(as_claims(losses), check_limit(limit))


def check_order_is_known(losses: pd.Series) -> None:
    if dates_of(losses) is None and record_of(losses) == "sample":
        raise InputError(
            "The rows have no dates, so nothing says which claims came earlier. A track record needs the "
            "date or the year of each."
        )


def replay(
    losses: pd.Series,
    threshold: float,
    *,
    censored: np.ndarray | None = None,
    limit: float | None = None,
    tail_term: str = "excess",
    source: Mapping[str, Any] | None = None,
    progress: Progress = no_progress,
) -> Replay:
    """Refit the tail, the states and the loadings before each period, to the claims before it.

    `source` has the keywords of `find_states`; without it, volatility is steady. The threshold is lowered
    while too few earlier claims pass it.
    """
    check_order_is_known(losses)
    periods, by_year = periods_of(losses)
    paid = paid_on(losses, limit)
    stretches = _stretches(periods, paid)
    refits: list[Refit] = []
    for i, rows in enumerate(stretches):
        progress(i / len(stretches))
        earlier = paid_on(losses.iloc[: rows.start], None)
        flags = None if censored is None else censored[: rows.start]
        lowered = min(threshold, _threshold_with_enough(earlier))
        try:
            fit = fit_gpd(earlier, lowered, censored=flags)
        except InputError:
            if refits or rows is stretches[-1]:
                raise
            continue  # the first claims are too alike, so the record starts later
        share = stage(progress, i / len(stretches), (i + 1) / len(stretches))
        before, during, response = _conditions(losses, rows, source, share)
        bulk = bulk_of(earlier, lowered, flags)
        model = priced_at_cost([(fit.shape, fit.scale)], bulk, before, response, limit, tail_term)
        model = replace(model, conditions=during)
        refits.append(Refit(rows, model, papers_proportions(earlier), paid[: rows.start].mean()))
    n_censored = 0 if censored is None else int(np.count_nonzero(censored & (paid < check_limit(limit))))
    return Replay(tuple(refits), pd.Series(paid, losses.index), periods, by_year, n_censored)


def _stretches(periods: np.ndarray, paid: Floats) -> list[slice]:
    """The rows that each refit prices: whole periods, several at a time in a long record."""
    starts = np.flatnonzero(np.diff(periods)) + 1
    starts = starts[np.cumsum(paid > 0)[starts - 1] >= LEAST_EARLIER]
    if starts.size == 0:
        raise InputError(
            f"A track record needs {LEAST_EARLIER} losses before the first period that it prices, and some "
            "after. Use a longer record."
        )
    edges = np.r_[starts[:: math.ceil(starts.size / MOST_REFITS)], periods.size]
    return [slice(start, end) for start, end in pairwise(edges.tolist())]


def _threshold_with_enough(claims: Floats) -> float:
    """The largest claim that enough others lie strictly above."""
    least_above = np.partition(claims, -LEAST_EXCEEDANCES)[-LEAST_EXCEEDANCES]
    return float(np.max(claims, where=claims < least_above, initial=0.0))


def _conditions(
    losses: pd.Series, rows: slice, source: Mapping[str, Any] | None, progress: Progress
) -> tuple[Conditions, Conditions, Response]:
    """The conditions before these rows and during them, and how the earlier claims responded."""
    earlier = losses.iloc[: rows.start]
    steady = Conditions.steady(earlier.index), Conditions.steady(losses.index[rows]), Response()
    if source is None:
        return steady
    try:
        states = find_states(earlier, **{**source, "market": _market_until(source, rows.start)})
        known = states.filter(losses.iloc[: rows.stop], _market_until(source, rows.stop))
    except InputError:  # too few steps so far
        return steady
    variance = np.append(known["variance"].fillna(1.0), 1.0)  # a market may not cover every claim
    stressed = np.append(known["stressed"], False)
    before = Conditions(earlier.index, variance[: rows.start + 1], stressed[: rows.start + 1])
    during = Conditions(losses.index[rows], variance[rows.start :].copy(), stressed[rows.start :].copy())
    response = cost_response(earlier, before, two_states=True)
    if response.per_stress and _evidence(states, progress) == "weak":
        response = cost_response(earlier, before, two_states=False)
    return before, during, response


def _market_until(source: Mapping[str, Any], row: int) -> Any:
    """A market without dates goes row for row with the losses. A dated one is cut at the last loss anyway."""
    market = source.get("market")
    return market if market is None or dates_of(market) is not None else market[:row]


def _evidence(states: States, progress: Progress) -> str:
    return with_evidence(states, try_two_states(states.fitted_signal, progress)).evidence


def track_record(replayed: Replay, loaded: Callable[[Refit], PremiumModel], margin: float) -> TrackRecord:
    """`loaded` sets each refit's loadings. The flat premium is the earlier average claim plus the margin."""
    first = replayed.refits[0].rows.start
    counts = [refit.rows.stop - refit.rows.start for refit in replayed.refits]
    by_loss = replayed.paid.iloc[first:].to_frame("paid")
    by_loss["dynamic"] = np.concatenate([loaded(refit).path for refit in replayed.refits])
    by_loss["flat"] = (1 + margin) * np.repeat([refit.average_claim for refit in replayed.refits], counts)
    finite = np.isfinite(by_loss["dynamic"].to_numpy())
    if not finite.any():
        raise InputError(
            "Every earlier fit has a shape of 1 or more, and no finite premium. Set a policy limit."
        )
    periods = replayed.periods[first:]
    by_period = by_loss[finite].groupby(periods[finite]).sum()
    left_out = np.unique(periods[~finite]).size
    return TrackRecord(by_loss[finite], by_period, replayed.by_year, _warnings(by_period, left_out, replayed))


def _warnings(by_period: pd.DataFrame, left_out: int, replayed: Replay) -> tuple[Caution, ...]:
    warnings = []
    if by_period["paid"].sum() > by_period["dynamic"].sum():
        text = (
            "Priced from earlier data alone, this premium would have lost money. Raise the margin, or look "
            "for a trend in the losses."
        )
        warnings.append(Caution("lost_money", text))
    if left_out:
        text = (
            f"{left_out:,} of the periods are left out, since the tail fitted before them had no mean and "
            "gave no finite premium. A policy limit gives one."
        )
        warnings.append(Caution("infinite_mean", text))
    if replayed.n_censored:
        text = (
            f"The premiums cover whole claims, but {replayed.n_censored:,} claims count here only as far as "
            "their policy limits. The loss ratios are too low."
        )
        warnings.append(Caution("censoring_ignored", text))
    return tuple(warnings)
