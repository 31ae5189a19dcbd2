"""Claims that stopped at a policy limit: how a file shows them, and what they say about the rest."""

import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.tails.censoring import in_ascending_order, kaplan_meier

_FLAG_NAME = re.compile(r"(?<!un)(?<!not)(?<!not.)(cens|capped|at.?limit|limit.?(reached|hit))", re.I)
_LIMIT_NAME = re.compile(r"limit|\bcap\b|sum.?insured|plafond|deckungssumme", re.I)
_FLAGS = {"1": True, "1.0": True, "true": True, "yes": True, "y": True}
_FLAGS |= {"0": False, "0.0": False, "false": False, "no": False, "n": False}
ROUNDING = 1e-9
_FEWEST_STAND_INS = 5000  # equally likely claims, so that the unequal steps of Kaplan and Meier's curve show


def at_limit(losses: Floats, limits: ArrayLike) -> np.ndarray:
    """A blank or zero limit is none. A claim can pass its limit by the costs that are paid in addition."""
    limits = np.asarray(limits, dtype=float)
    return (limits > 0) & (losses >= (1 - ROUNDING) * limits)


def yes_or_no(column: pd.Series) -> np.ndarray | None:
    """The column as yes and no, if it holds nothing else. A blank is no."""
    levels = column.dropna().unique()
    meanings = [_FLAGS.get(str(level).strip().lower()) for level in levels[:10]]
    if not meanings or None in meanings:
        return None
    return column.isin([level for level, yes in zip(levels, meanings, strict=False) if yes]).to_numpy()


def capped_by(losses: Floats, column: pd.Series) -> np.ndarray:
    """The censored claims according to a column of flags or of limits."""
    if (flags := yes_or_no(column)) is not None:
        return flags
    if column.dtype.kind not in "fiu":
        raise InputError(f"The column {column.name!r} holds neither limits nor yes and no. Choose another.")
    return at_limit(losses, column)


def capping_column(losses: Floats, others: pd.DataFrame) -> str | None:
    """The column that plainly shows which claims were capped, if there is one. Limits come before flags."""
    for name, column in others.items():
        if column.dtype.kind in "fiu" and _holds_limits(losses, column):
            return str(name)
    for name, column in others.items():
        flags = yes_or_no(column) if _FLAG_NAME.search(str(name)) else None
        if flags is not None and 0 < flags.mean() < 0.5:
            return str(name)
    return None


def _holds_limits(losses: Floats, column: pd.Series) -> bool:
    limits = column.to_numpy(dtype=float)
    given = limits > 0
    reached = at_limit(losses, limits)
    passed = reached & (losses > (1 + ROUNDING) * limits)
    some_but_not_most_reach = 0 < reached.sum() < given.sum() / 2
    few_pass = passed.sum() <= reached.sum() / 5  # by the costs that are paid in addition
    if not (some_but_not_most_reach and few_pass):
        return False
    if _LIMIT_NAME.search(str(column.name)):
        return True
    # Incurred bounds paid as well, and equals it for closed claims. Unlike that, limits repeat.
    repeated = np.unique(limits[given]).size < given.sum() / 20
    caps_large_claims = reached.sum() >= 5 and np.median(losses[reached]) > 2 * np.median(losses)
    return bool(repeated and caps_large_claims)


def common_cap(losses: Floats) -> float | None:
    """The largest claim, if more claims share it than rounding explains."""
    top = np.partition(losses, -200)[-200:] if losses.size > 200 else losses
    amounts, ties = np.unique(top, return_counts=True)
    if amounts.size > 10 and ties[-1] >= max(3, 2 * ties[-10:-1].max()):
        return float(amounts[-1])
    return None


def uncapped_body(claims: Floats, censored: np.ndarray, threshold: float) -> tuple[Floats, float]:
    """Equally likely claims up to the threshold, and the share above it, by Kaplan and Meier's estimate.

    A claim that was capped below the threshold might have passed it.
    """
    below = claims <= threshold
    amounts, flags = in_ascending_order(claims[below], censored[below])
    if flags.all():
        return amounts[:0], 1.0
    survival = kaplan_meier(np.r_[flags, censored[~below]])[: amounts.size]
    size = max(amounts.size, _FEWEST_STAND_INS)
    chances = (np.arange(size) + 0.5) / size * (1 - survival[-1])
    return amounts[np.searchsorted(1 - survival, chances)], float(survival[-1])


def cap_warning(written_cap: str) -> Caution:
    """For the amount that `common_cap` has found, as the caller writes it."""
    text = (
        f"Several of the largest claims are exactly {written_cap}. If that is a policy limit, mark them as "
        "capped: otherwise the tail is understated."
    )
    return Caution("capped", text)
