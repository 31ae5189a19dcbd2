"""A portfolio's historical expected shortfall, and each holding's part in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_level
from tailscope.data.parsing.files import Readable
from tailscope.portfolio.book import Book, book_of

_FEW_TAIL_DAYS = 20
_BLOCKS = 10
_T_QUANTILE = 2.262  # of Student's t at 97.5%, with one degree of freedom fewer than the blocks


@dataclass(frozen=True, eq=False)
class BookRisk:
    """Shares of the portfolio's value, from the days that it has seen and no model."""

    level: float
    n_tail_days: int
    value_at_risk: float
    expected_shortfall: float
    shortfall_range: tuple[float, float] | None  # 95%; None where the record is too short to give one
    contributions: pd.Series
    alone: pd.Series  # each holding's own expected shortfall, at its weight
    warnings: tuple[Caution, ...]

    @property
    def undiversified(self) -> float:
        """The expected shortfall if every holding had its worst days at the same time."""
        return float(self.alone.sum())

    @property
    def diversification(self) -> float:
        """The share of that which holding them together removes."""
        if self.undiversified <= 0:
            return 0.0
        return max(1 - self.expected_shortfall / self.undiversified, 0.0)


def risk_contributions(
    prices: Readable, weights: Mapping[Any, float], level: float = 0.975, **options: Any
) -> pd.Series:
    """Each holding's contribution to a portfolio's historical expected shortfall.

    The tail days are those on which the portfolio's loss reaches its `level` quantile. A contribution is
    the holding's weighted loss, averaged over them, so a hedge has a negative one.

    Parameters
    ----------
    prices : DataFrame, path or bytes
        As for `portfolio_losses`.
    weights : mapping or Series
        Weights or amounts by asset, as for `portfolio_losses`.
    level : float, default 0.975
        The level of the expected shortfall.
    **options : keywords of `read_series`
        As for `portfolio_losses`.

    Returns
    -------
    Series
        Shares of the portfolio's value, by asset in the order of `weights`. They add up to the mean loss on
        the tail days. `attrs["warnings"]` holds any doubts, such as too few tail days.

    Examples
    --------
    >>> prices = pd.DataFrame({name: ts.load_example(name).values for name in ("sp500", "oil")})
    >>> weights = {"sp500": 0.8, "oil": 0.2}
    >>> parts = ts.risk_contributions(prices, weights)
    >>> losses = ts.portfolio_losses(prices, weights)
    >>> bool(np.isclose(parts.sum(), losses[losses >= losses.quantile(0.975)].mean()))
    True
    """
    book = book_of(prices, weights, options)
    risk = book_risk(book, level)
    risk.contributions.attrs["warnings"] = (*book.warnings, *risk.warnings)
    return risk.contributions


def book_risk(book: Book, level: float) -> BookRisk:
    level = check_level(level)
    losses, parts = book.losses.to_numpy(), book.asset_losses.to_numpy()
    value_at_risk = float(np.quantile(losses, level))
    in_tail = losses >= value_at_risk
    count = int(in_tail.sum())

    def by_asset(values: Floats, name: str) -> pd.Series:
        return pd.Series(values, book.asset_losses.columns, name=name).reindex(book.sizes.index, fill_value=0)

    return BookRisk(
        level=level,
        n_tail_days=count,
        value_at_risk=value_at_risk,
        expected_shortfall=float(losses[in_tail].mean()),
        shortfall_range=shortfall_range(losses, level),
        contributions=by_asset(parts[in_tail].mean(axis=0), "contribution"),
        alone=by_asset(np.partition(parts, -count, axis=0)[-count:].mean(axis=0), "alone"),
        warnings=_tail_warnings(count, losses),
    )


def shortfall_range(losses: Floats, level: float) -> tuple[float, float] | None:
    """By a jackknife over long blocks of days, since large losses come in spells.

    A record that missed the worst spells understates both the shortfall and its error. So, in logarithms,
    the range reaches twice as far up as down, which simulated returns needed (benchmarks/portfolio.py).
    """

    def shortfall(values: Floats) -> float:
        return float(values[values >= np.quantile(values, level)].mean())

    if losses.size * (1 - level) < _BLOCKS / 2:
        return None
    blocks = np.array_split(np.arange(losses.size), _BLOCKS)
    without_each = np.array([shortfall(np.delete(losses, block)) for block in blocks])
    whole = shortfall(losses)
    if min(without_each.min(), whole) <= 0:
        return None
    factor = math.exp(_T_QUANTILE * math.sqrt((_BLOCKS - 1) * np.log(without_each).var()))
    return whole / factor, whole * factor**2


def _tail_warnings(count: int, losses: Floats) -> tuple[Caution, ...]:
    if count >= _FEW_TAIL_DAYS:
        return ()
    text = (
        f"The shortfall and its parts rest on only {count:,} of {losses.size:,} returns, and may miss the "
        "worst that can happen. Lower the level, or use a longer history."
    )
    return (Caution("few_exceedances", text),)
