"""The calendar years of a claims record, each weighted by how many claims it could have shown."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import Floats, check_positive
from tailscope.claims.adjustments import ByYear, checked_by_year, years_of
from tailscope.errors import InputError
from tailscope.record import observed_time

_WHOLE = 0.9  # the share of a year that must be covered for it to stand beside the others
_MOST_UNSEEN = 7.0  # expected claims; a stretch with more is empty by chance less than once in a thousand


@dataclass(frozen=True, eq=False)
class Years:
    labels: np.ndarray
    covered: Floats  # the share of each year that lies in the period
    exposure: Floats
    reported: Floats
    of_claim: np.ndarray = field(repr=False)  # the position of each claim's year; -1 for a stray date

    @property
    def weights(self) -> Floats:
        return self.covered * self.exposure * self.reported

    @property
    def shares(self) -> Floats:
        """The part of the record's claims that each year is expected to hold."""
        return self.weights / self.weights.sum()

    @property
    def whole(self) -> np.ndarray:
        return self.covered >= _WHOLE

    def counts(self, among: np.ndarray | slice = slice(None)) -> Floats:
        return self.totals(None, among)

    def totals(self, amounts: Floats | None, among: np.ndarray | slice = slice(None)) -> Floats:
        """`amounts` are those of the claims `among`."""
        return np.bincount(self.of_claim[among] + 1, amounts, self.labels.size + 1)[1:].astype(float)

    def next_exposure(self, given: float | None) -> float:
        return float(self.exposure[-1]) if given is None else check_positive(given, "next year's exposure")

    def expected_claims(self, next_exposure: float | None = None) -> float:
        return self.next_exposure(next_exposure) * self.of_claim.size / float(self.weights.sum())

    @property
    def empty_ends(self) -> np.ndarray:
        """The years before the first claim and after the last, if too many claims were due in them."""
        seen = np.flatnonzero(self.counts())
        empty = np.zeros(self.labels.size, bool)
        rate = self.of_claim.size / self.weights[seen[0] : seen[-1] + 1].sum()
        for end in (slice(0, seen[0]), slice(seen[-1] + 1, None)):
            empty[end] = rate * self.weights[end].sum() > _MOST_UNSEEN
        return empty


def years_of_record(
    losses: ArrayLike, exposure: ByYear | None = None, reported: ByYear | None = None
) -> Years | None:
    """None for losses without dates. Unless the period was typed, it takes in every year of `exposure`."""
    covered = observed_time.observed_years(losses)
    dates = observed_time.dates_of(losses)
    if exposure is None and reported is None:
        if covered is None or dates is None or dates.hasnans:
            return None
        return _years(covered[covered > 0], None, None, dates.year.to_numpy())
    claim_years = years_of(losses, "figures by year cannot be matched to them")
    if covered is None:
        raise InputError(
            "The claims are a sample with no period, so figures by year cannot be matched to them."
        )
    typed = observed_time.period_is_typed(losses)
    exposures = None
    if exposure is not None:
        known = {
            *claim_years.tolist(),
            *(covered.index if typed else checked_by_year(exposure, "exposure").index),
        }
        span = range(min(known), max(known) + 1)
        exposures = checked_by_year(exposure, "exposure", span)
        covered = covered.reindex(span, fill_value=1.0)
    years = _years(covered, exposures, _checked_reported(reported), claim_years)
    return years if typed else _with_ends_filled(years)


def _checked_reported(reported: ByYear | None) -> pd.Series | None:
    if reported is None:
        return None
    shares = checked_by_year(reported, "share reported")
    if shares.max() > 1:
        raise InputError(
            f"The share reported for {shares.idxmax()} is {100 * shares.max():g}%. It can be at most 100%, "
            "which is 1."
        )
    return shares


def _years(
    covered: pd.Series, exposure: pd.Series | None, reported: pd.Series | None, claim_years: np.ndarray
) -> Years:
    def column(figures: pd.Series | None) -> Floats:
        return (
            np.ones(covered.size) if figures is None else figures.reindex(labels, fill_value=1.0).to_numpy()
        )

    labels = covered.index
    positions = labels.get_indexer(claim_years)
    return Years(labels.to_numpy(), covered.to_numpy(), column(exposure), column(reported), positions)


def _with_ends_filled(years: Years) -> Years:
    """A table by year speaks of whole years, so a year is a part one only if the dates show it plainly."""
    rate = years.of_claim.size / years.weights.sum()
    unseen = rate * (1 - years.covered) * years.exposure * years.reported
    partial = unseen > _MOST_UNSEEN
    partial[1:-1] = False
    covered = np.where(partial, years.covered, 1.0)
    return Years(years.labels, covered, years.exposure, years.reported, years.of_claim)
