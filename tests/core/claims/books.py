"""Simulated books with inflation, growth, late reports, a fixed reporting threshold and policy limits."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import integrate, stats

import tailscope as ts

YEARS = np.arange(2011, 2026)
NEXT_YEAR = 2026
INFLATION, GROWTH, RATE_CV = 0.07, 0.06, 0.15
EXPOSURE = {int(year): 100 * (1 + GROWTH) ** int(year - NEXT_YEAR) for year in YEARS}
REPORTED = {2023: 0.9, 2024: 0.75, 2025: 0.5}
CLAIMS_A_YEAR = 500  # of every size, at an exposure of 100
FITTING_ALL = "reporting threshold, and fitting every claim"
# Claim sizes at next year's prices.
SIZES = {
    "Lomax, shape 0.5": stats.lomax(2),
    "Lomax, shape 0.75": stats.lomax(4 / 3),
    "Lognormal": stats.lognorm(1.5),
    "Burr": stats.burr12(1.5, 1.5),
}


@dataclass(frozen=True)
class Book:
    losses: pd.Series
    censored: np.ndarray
    reporting_threshold: float
    hindsight: float  # the layer's burning cost on the claims at full size, whose mean is the true cost


@cache
def layer_for(size):
    """Retention and limit. Two claims a year reach it."""
    retention = size.isf(2 / CLAIMS_A_YEAR)
    return retention, 2 * retention


def true_cost(size):
    retention, limit = layer_for(size)
    return CLAIMS_A_YEAR * integrate.quad(size.sf, retention, retention + limit)[0]


def days_in(years, rng):
    return pd.DatetimeIndex(
        (years - 1970).astype("M8[Y]").astype("M8[D]") + rng.integers(365, size=years.size)
    )


def simulated_book(size, rng):
    """The reporting threshold and the policy limits are the same amounts of money in every year."""
    rates = [CLAIMS_A_YEAR * EXPOSURE[year] / 100 * REPORTED.get(year, 1) for year in YEARS]
    years = np.repeat(YEARS, rng.poisson(rates * rng.gamma(RATE_CV**-2, RATE_CV**2, YEARS.size)))
    today = size.isf(rng.random(years.size))
    retention, limit = layer_for(size)
    hindsight = np.clip(today - retention, 0, limit).sum() * CLAIMS_A_YEAR / sum(rates)
    amounts = today * (1 + INFLATION) ** (years - NEXT_YEAR)
    limits = retention * rng.choice([0.5, 1, 2, 5], years.size)
    dates = days_in(years, rng)
    reporting_threshold = size.isf(0.1)
    book = pd.DataFrame({"loss": np.minimum(amounts, limits), "censored": amounts >= limits}, dates)
    book = book[book["loss"] > reporting_threshold].sort_index()
    return Book(book["loss"], book["censored"].to_numpy(), reporting_threshold, hindsight)


def default_price(book, size, ignoring=None):
    """As the pages price it, unless one adjustment is left out."""
    inflation = 0 if ignoring == "inflation" else INFLATION
    claims = ts.adjust_claims(book.losses, inflation, NEXT_YEAR)
    lowest = book.reporting_threshold * (1 + inflation) ** int(NEXT_YEAR - YEARS[0])
    lowest = None if ignoring in ("reporting threshold", FITTING_ALL) else lowest
    censored = None if ignoring == "policy limits" else book.censored
    tail = ts.estimate_tail(claims, censored=censored, lowest_threshold=lowest)
    return ts.price_layer(
        claims,
        book.reporting_threshold if ignoring == FITTING_ALL else tail.threshold,
        *layer_for(size),
        draws=tail,
        censored=censored,
        reporting_threshold=lowest,
        exposure=dict.fromkeys(EXPOSURE, 100) if ignoring == "growth" else EXPOSURE,
        next_exposure=100,
        reported=None if ignoring == "late reports" else REPORTED,
        rate_cv="auto",
    )
