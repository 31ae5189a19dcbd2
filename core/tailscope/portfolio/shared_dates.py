"""Returns on the dates that all the assets share, and an account of the dates that were dropped."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.errors import AmbiguityError, InputError
from tailscope.portfolio.holdings import some_of
from tailscope.record.observed_time import day_text

_LONGEST_STEP = 10  # times the usual one; a return over more is no one-day loss
_NOTABLE_CUT = 0.1  # of the history
_NOTABLE_GAPS = 0.05  # of the returns
REASONS = {
    "early": "Before the first price",
    "late": "After the last price",
    "gap": "No price",
    "closed": "No price for any holding",
    "resumed": "The return would span the gap before it",
}


@dataclass(frozen=True, eq=False)
class SharedReturns:
    returns: pd.DataFrame  # simple returns, each since the shared date before
    dropped: pd.DataFrame  # runs of dates: `first`, `last`, `dates`, `reason` and the `assets` concerned
    warnings: tuple[Caution, ...]
    short_histories: tuple[str, ...]  # the assets that cut the history most

    @property
    def n_dropped(self) -> int:
        return int(self.dropped["dates"].sum())


def shared_returns(prices: pd.DataFrame) -> SharedReturns:
    values = prices.to_numpy(float)
    _check_prices(prices, values)
    present = ~np.isnan(values)
    shared = np.flatnonzero(present.all(axis=1))
    if shared.size < 2:
        raise InputError(_too_few_dates(prices, present))
    steps = np.diff(shared)
    kept = steps <= _LONGEST_STEP * np.median(steps)
    changes = values[shared[1:]] / values[shared[:-1]] - 1
    returns = pd.DataFrame(changes[kept], prices.index[shared[1:][kept]], prices.columns)

    open_days = np.cumsum(present.any(axis=1))  # a holiday for all is no gap
    warnings, short_histories = _history_warnings(prices, present)
    warnings += _gap_warnings(prices, present[shared[0] : shared[-1]], np.diff(open_days[shared])[kept])
    dropped = _dropped(prices, present, shared[1:][~kept])
    return SharedReturns(returns, dropped, tuple(warnings), tuple(short_histories))


def _check_prices(prices: pd.DataFrame, values: np.ndarray) -> None:
    if len(empty := prices.columns[np.isnan(values).all(axis=0)]):
        raise InputError(f"There are no prices for {some_of(empty)} on these dates. Change the holdings.")
    unusable = (values <= 0) | np.isinf(values)
    if unusable.any():
        row, column = np.argwhere(unusable)[0]
        raise AmbiguityError(
            f"Returns need finite prices above zero, but {prices.columns[column]} is at "
            f"{values[row, column]:.12g} on {day_text(prices.index[row])}. If the table holds returns, turn "
            "them into prices. If that price is real, leaving it out hides the largest loss.",
            {"Treat such prices as missing": {"nonpositive": "drop"}},
        )


def _ends(present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The row of each asset's first price, and of its last."""
    return present.argmax(axis=0), len(present) - 1 - present[::-1].argmax(axis=0)


def _too_few_dates(prices: pd.DataFrame, present: np.ndarray) -> str:
    firsts, lasts = _ends(present)
    if firsts.max() > lasts.min():
        cause = (
            f"{prices.columns[lasts.argmin()]} ends on {day_text(prices.index[lasts.min()])}, before "
            f"{prices.columns[firsts.argmax()]} starts on {day_text(prices.index[firsts.max()])}"
        )
    else:
        counts = present.sum(axis=0)
        cause = f"{prices.columns[counts.argmin()]} has the fewest prices, {counts.min():,}"
    return f"The holdings share fewer than two dates: {cause}. Leave one out, or add its prices."


def _history_warnings(prices: pd.DataFrame, present: np.ndarray) -> tuple[list[Caution], list[str]]:
    firsts, lasts = _ends(present)
    dates, length = prices.index, lasts.max() - firsts.min() + 1
    warnings, culprits = [], []
    late = np.flatnonzero(firsts - firsts.min() > _NOTABLE_CUT * length)
    if late.size:
        names = list(prices.columns[late[np.argsort(-firsts[late], kind="stable")]])
        culprits += names
        warnings.append(
            Caution(
                "short_history",
                f"The prices of {some_of(names)} start late, so the portfolio's history starts on "
                f"{day_text(dates[firsts.max()])} and not on {day_text(dates[firsts.min()])}. Any crisis "
                "before then is missing from every figure. Leave the holding out, or hold a similar asset "
                "with a longer history in its place.",
            )
        )
    early = np.flatnonzero(lasts.max() - lasts > _LONGEST_STEP)
    if early.size:
        names = list(prices.columns[early[np.argsort(lasts[early], kind="stable")]])
        culprits += names
        warnings.append(
            Caution(
                "ends_early",
                f"The prices of {some_of(names)} stop early, so the portfolio's history ends on "
                f"{day_text(dates[lasts.min()])} and not on {day_text(dates[lasts.max()])}. Forecasts start "
                "from that date. Add the later prices, or leave the holding out.",
            )
        )
    return warnings, list(dict.fromkeys(culprits))


def _gap_warnings(prices: pd.DataFrame, present: np.ndarray, steps: np.ndarray) -> list[Caution]:
    """`present` covers the shared period, and `steps` counts the dates that each return spans."""
    if np.mean(steps > 1) <= _NOTABLE_GAPS:
        return []
    gaps = pd.Series((~present[present.any(axis=1)]).sum(axis=0), prices.columns)
    names = some_of(gaps[gaps > 0].sort_values(ascending=False, kind="stable").index)
    return [
        Caution(
            "dates_dropped",
            f"{np.mean(steps > 1):.0%} of the returns span more than one date of the file, for want of "
            f"prices for {names}. That makes a single day's risk look larger. Fill the gaps, or leave out "
            "the holdings with the most.",
        )
    ]


def _dropped(prices: pd.DataFrame, present: np.ndarray, resumed: np.ndarray) -> pd.DataFrame:
    firsts, lasts = _ends(present)
    rows = np.arange(len(present))
    conditions = {
        "early": rows < firsts.max(),
        "late": rows > lasts.min(),
        "closed": ~present.any(axis=1),
        "gap": ~present.all(axis=1),
        "resumed": np.isin(rows, resumed),
    }
    reasons = np.select(list(conditions.values()), list(conditions), "")
    edges = np.r_[0, np.flatnonzero(reasons[1:] != reasons[:-1]) + 1, rows.size]
    assets = prices.columns.to_numpy()
    dates = prices.index
    starts, stops = edges[:-1], edges[1:]
    is_dropped = reasons[starts] != ""
    starts, stops = starts[is_dropped], stops[is_dropped]

    def concerned(start: int, stop: int) -> str:
        if reasons[start] == "early":
            return some_of(assets[np.argsort(-firsts, kind="stable")[: np.sum(firsts > firsts.min())]])
        if reasons[start] == "late":
            return some_of(assets[np.argsort(lasts, kind="stable")[: np.sum(lasts < lasts.max())]])
        return some_of(assets[~present[start:stop].all(axis=0)]) if reasons[start] == "gap" else ""

    columns = {
        "first": dates[starts],
        "last": dates[stops - 1],
        "dates": stops - starts,
        "reason": [REASONS[reason] for reason in reasons[starts]],
        "assets": list(map(concerned, starts, stops)),
    }
    return pd.DataFrame(columns)
