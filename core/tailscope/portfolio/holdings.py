"""What is held, and its match with the assets that have prices."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tailscope.checks import check_number
from tailscope.errors import InputError

CASH = "Cash"  # needs no prices, and neither gains nor loses
MEASURES = ("weights", "amounts", "quantities")
_MOST_NAMED = 5
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Holdings:
    """The size of each position, negative for a short one. Weights are fractions, and amounts money."""

    positions: dict[str, float]
    measure: str = "weights"


def equal_holdings(assets: Sequence[str]) -> Holdings:
    return Holdings(dict.fromkeys(assets, 1 / len(assets)))


def remeasured(holdings: Holdings, measure: str, last_prices: pd.Series, value: float) -> Holdings:
    """The same portfolio in another measure. `value` is what weights of 100% are worth."""
    sizes = pd.Series(holdings.positions, dtype=float)
    prices = last_prices.reindex(sizes.index).fillna(1.0)
    money = sizes * {"weights": value, "amounts": 1.0, "quantities": prices}[holdings.measure]
    whole = (money.abs().sum() or 1.0) if sums_to_zero(money) else net_value(money)
    sizes = money / {"weights": whole, "amounts": 1.0, "quantities": prices}[measure]
    return Holdings({name: float(f"{size:.12g}") for name, size in sizes.items()}, measure)


def some_of(names: Iterable[Any]) -> str:
    """Such as "A, B, C, D, E and 12 more"."""
    texts = list(map(str, names))
    if len(texts) > _MOST_NAMED + 1:
        texts[_MOST_NAMED:] = [f"{len(texts) - _MOST_NAMED:,} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def name_key(name: Any) -> str:
    return " ".join(str(name).casefold().split())


def assets_named(names: Iterable[Any], assets: pd.Index) -> dict[Any, Any]:
    """The asset that each name stands for, whatever its case. An unknown name is absent."""
    keys = assets.map(name_key)
    by_key = {name_key(CASH): CASH}
    by_key |= dict(zip(keys[~keys.duplicated(keep=False)], assets[~keys.duplicated(keep=False)], strict=True))
    return {
        name: name if name in assets else by_key[name_key(name)]
        for name in names
        if name in assets or name_key(name) in by_key
    }


def matched(positions: Mapping[Any, float], assets: pd.Index) -> pd.Series:
    """The positions under their assets' own names."""
    sizes = [(name, check_number(size, f"weight of {name}")) for name, size in positions.items()]
    known = assets_named([name for name, _ in sizes], assets)
    if unknown := [name for name, size in sizes if size and name not in known]:
        raise InputError(_unknown_message(unknown, assets))
    totals: dict[Any, float] = {}
    for name, size in sizes:
        asset = known.get(name, name)
        totals[asset] = totals.get(asset, 0.0) + size
    if not any(size and asset in assets for asset, size in totals.items()):
        raise InputError("The portfolio holds nothing. Give at least one asset a weight or an amount.")
    return pd.Series(totals, dtype=float)


def _unknown_message(unknown: list[Any], assets: pd.Index) -> str:
    by_key = {name_key(asset): asset for asset in assets}
    hint = f"The prices cover {some_of(assets)}."
    for name in unknown[:_MOST_NAMED]:
        if close := difflib.get_close_matches(name_key(name), by_key, 1):
            hint = f"The nearest name to {name} is {by_key[close[0]]}."
            break
    return f"There are no prices for {some_of(unknown)}. {hint} Correct the holdings, or add the prices."


def sums_to_zero(sizes: pd.Series) -> bool:
    return bool(abs(sizes.sum()) <= _ROUNDING * sizes.abs().sum())


def net_value(sizes: pd.Series) -> float:
    """What losses are a share of. It is positive for a net short too, so that a loss stays a loss."""
    if sums_to_zero(sizes):
        raise InputError(
            "The weights sum to zero, so the portfolio has no value for its losses to be a share of. "
            f'Add the capital behind it as a holding named "{CASH}".'
        )
    return float(abs(sizes.sum()))
