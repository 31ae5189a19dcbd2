"""Holdings joined to their prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from tailscope.cautions import Caution
from tailscope.checks import check_choice
from tailscope.data.parsing.files import Readable
from tailscope.errors import InputError
from tailscope.portfolio.doubts import price_warnings, weight_warnings
from tailscope.portfolio.holdings import MEASURES, matched, net_value, some_of
from tailscope.portfolio.price_file import PriceTable, one_row_a_date, read_prices
from tailscope.portfolio.shared_dates import SharedReturns, shared_returns

NAME = "Portfolio"


@dataclass(frozen=True, eq=False)
class Book:
    sizes: pd.Series  # weights or money by asset, with any cash and any holding of zero
    measure: str
    shared: SharedReturns  # of the assets that are held
    warnings: tuple[Caution, ...]

    @property
    def weights(self) -> pd.Series:
        return self.sizes / net_value(self.sizes)

    @property
    def value(self) -> float | None:
        """In money, which weights do not tell."""
        return None if self.measure == "weights" else net_value(self.sizes)

    @cached_property
    def asset_losses(self) -> pd.DataFrame:
        """What each holding loses each day, as a share of the whole portfolio's value."""
        returns = self.shared.returns
        parts = 0.0 - returns.to_numpy() * self.weights[returns.columns].to_numpy()
        return pd.DataFrame(parts, returns.index, returns.columns, copy=False)

    @cached_property
    def losses(self) -> pd.Series:
        return pd.Series(self.asset_losses.to_numpy().sum(axis=1), self.shared.returns.index, name=NAME)


def build_book(prices: PriceTable, positions: Mapping[Any, float], measure: str) -> Book:
    check_choice(measure, "measure", MEASURES)
    frame = prices.frame
    if not isinstance(positions, Mapping | pd.Series):
        raise InputError('The weights must name their assets, as in {"AAPL": 0.6, "MSFT": 0.4}.')
    if others := [name for name in prices.other_columns if positions.get(name)]:
        raise InputError(
            f"The numbers under {some_of(others)} do not behave as prices, which are above zero and move a "
            "little at a time. If they are returns, turn them into prices."
        )
    sizes = matched(positions, frame.columns)
    held = [asset for asset in sizes.index[sizes != 0] if asset in frame.columns]
    shared = shared_returns(_numeric(frame[held]))
    if measure == "quantities":
        sizes[held] *= frame[held].ffill().iloc[-1]
    net_value(sizes)
    warnings = (
        *weight_warnings(sizes, measure == "weights"),
        *shared.warnings,
        *prices.warnings,
        *price_warnings(shared.returns, sizes),
    )
    return Book(sizes, measure, shared, warnings)


def _numeric(prices: pd.DataFrame) -> pd.DataFrame:
    if prices.columns.has_duplicates:
        repeated = some_of(prices.columns[prices.columns.duplicated()].unique())
        raise InputError(f"The prices have several columns for {repeated}. Keep one for each asset.")
    return prices.astype(float)


def book_of(prices: "pd.DataFrame | Readable", weights: Mapping[Any, float], options: dict[str, Any]) -> Book:
    """From the arguments of a public call."""
    if isinstance(prices, pd.DataFrame) and not options and _is_tidy(prices):
        table = PriceTable(one_row_a_date(prices[prices.index.notna()]))
    else:
        table = read_prices(prices, **options)
    # A caller's numbers may be weights or money, so their sum is no cause for a warning.
    return build_book(table, weights, "amounts")


def _is_tidy(prices: pd.DataFrame) -> bool:
    """Numbers only, a column to an asset, and rows labelled by time or by position."""
    is_ordered = isinstance(prices.index, pd.PeriodIndex) or prices.index.dtype.kind in "iuM"
    return is_ordered and prices.columns.nlevels == 1 and all(kind.kind in "fiu" for kind in prices.dtypes)
