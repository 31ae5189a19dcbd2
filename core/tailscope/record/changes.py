"""Whether a new file is what an update should be: the old record, carried further."""

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.record.observed_time import dates_of, day_text

_MUCH_SHORTER = 0.8  # of the old rows; a rolling window or a few withdrawn claims lose fewer
_ROUNDING = 0.01  # of the losses' spread; adjusted prices are rounded afresh after each dividend
_OTHER_UNIT = 20  # times: more than a year's news can do, and less than cents for euros
_LARGE = 0.9  # the quantile that is compared, which neither dry days nor one new extreme can move


def update_warnings(old: pd.Series, new: pd.Series) -> list[Caution]:
    revisions = _other_unit(old, new) or _revised(old, new)
    return [*_nothing_new(old, new), *_shorter(old, new), *revisions]


def _nothing_new(old: pd.Series, new: pd.Series) -> list[Caution]:
    old_dates, new_dates = dates_of(old), dates_of(new)
    if np.array_equal(old, new):
        text = "The new file holds the same values as the saved one."
    elif old_dates is None or new_dates is None or _goes_further(old_dates, new_dates):
        return []
    else:
        text = f"The new file ends on {day_text(new_dates[-1])}, no later than the saved one."
    return [Caution("nothing_new", f"{text} Check that it is the latest.")]


def _goes_further(old: pd.DatetimeIndex, new: pd.DatetimeIndex) -> bool:
    """Claims dated by their year alone can grow in number with no later date."""
    return bool(new[-1] > old[-1] or (new[-1] == old[-1] and new.size > old.size))


def _shorter(old: pd.Series, new: pd.Series) -> list[Caution]:
    if new.size >= _MUCH_SHORTER * old.size:
        return []
    text = (
        f"The new file has {new.size:,} observations, where the saved one had {old.size:,}. It replaces the "
        "saved data and is not added to them, so give the whole record, not only the latest rows."
    )
    return [Caution("shorter_record", text)]


def _other_unit(old: pd.Series, new: pd.Series) -> list[Caution]:
    sizes = old.abs().quantile(_LARGE), new.abs().quantile(_LARGE)
    if min(sizes) == 0 or max(sizes) < _OTHER_UNIT * min(sizes):
        return []
    text = (
        f"The new values are about {max(sizes) / min(sizes):,.0f} times "
        f"{'larger' if sizes[1] > sizes[0] else 'smaller'} than the saved ones. If the unit has changed, "
        "saved amounts such as a threshold or a retention do not suit them. Convert the file."
    )
    return [Caution("revised_history", text)]


def _revised(old: pd.Series, new: pd.Series) -> list[Caution]:
    """By each date's total, since claims share dates and may come in any order."""
    if dates_of(old) is None or dates_of(new) is None:
        return []
    totals = pd.concat([old.groupby(level=0).sum(), new.groupby(level=0).sum()], axis=1, sort=True)
    shared = totals.loc[max(old.index[0], new.index[0]) : min(old.index[-1], new.index[-1])].fillna(0)
    gaps = (shared.iloc[:, 1] - shared.iloc[:, 0]).abs()
    revised = gaps[gaps > _ROUNDING * old.std()]
    if revised.empty:
        return []
    text = (
        f"The two files differ on {revised.size:,} of the {len(shared):,} dates that both cover, most on "
        f"{day_text(revised.idxmax())}. Part of each change comes from that, and not from the later rows."
    )
    return [Caution("revised_history", text)]
