"""Whether the order of the rows may be used as time."""

import numpy as np
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats, as_floats
from tailscope.errors import InputError
from tailscope.record.observed_time import dates_of, record_of, stated_disorder

_MOST_JUDGED = 100_000  # rows from the middle; more would cost time and not change the answer
_FEWEST_STEPS = 12  # that many in one direction come by chance less than once in a billion
# The share of the steps that go one way, where rows are sorted:
_ONE_WAY_OVERALL = 0.98  # a few were added or corrected afterwards
_ONE_WAY_WITHIN_DATES = 0.97
_ONE_WAY_IN_RUNS = 0.85  # each run starts with a step the other way
_SORTED_CORRELATION = 0.9  # of rank with position; a river that falls on most days has little
_FEWEST_FOR_RUNS = 40  # rows; fewer can look like sorted runs by chance
_IN_WIDE_RUNS = 0.85  # of the rows; a short year or a small group makes a narrow run
_UNEVEN_STEPS = 0.4  # how often steps turn from growing to shrinking: 2 in 3 at random, seldom in a recession


def order_caution(losses: ArrayLike) -> Caution | None:
    """Says so if the rows are no time order: sorted by size, overall or in stretches, or called a sample."""
    reason = stated_disorder(losses) or sorting_of(losses)
    return no_time_order(reason) if reason else None


def no_time_order(reason: str) -> Caution:
    return Caution("sorted", f"{reason}, so their order is no time order.")


def check_time_order(losses: ArrayLike, purpose: str) -> None:
    """`purpose` starts a sentence, as "A volatility model" does."""
    if (caution := order_caution(losses)) is not None:
        raise InputError(f"{caution} {purpose} needs the rows as they happened, or the date of each.")


def assumed_order(losses: ArrayLike) -> tuple[Caution, ...]:
    """For a model that follows the rows through time, where nothing shows that they are in time order."""
    if record_of(losses) != "sample":
        return ()
    text = (
        "The rows have no dates, so the file's order is taken as time order. If it is not, these figures "
        "mean nothing. If it is, say on the Data page what the rows are."
    )
    return (Caution("unsuited_record", text),)


def is_sorted(values: Floats) -> bool:
    """Allows for a few rows that were added or corrected afterwards."""
    rising = _direction(np.diff(values), _ONE_WAY_OVERALL)
    if rising is None:
        return False
    run_starts = np.flatnonzero(np.diff(values if rising else -values) < 0)
    if run_starts.size == 0:
        return True
    ranks = np.argsort(np.argsort(values, kind="stable"))
    return bool(abs(np.corrcoef(ranks, np.arange(values.size))[0, 1]) > _SORTED_CORRELATION)


def sorting_of(losses: ArrayLike) -> str:
    """How the rows are sorted, as the start of a sentence; or nothing."""
    values = as_floats(losses)
    dates = dates_of(losses)
    if values.size > _MOST_JUDGED:
        middle = slice((values.size - _MOST_JUDGED) // 2, (values.size + _MOST_JUDGED) // 2)
        values, dates = values[middle], None if dates is None else dates[middle]
    if dates is not None and dates.is_monotonic_increasing:
        # Dates give the order, unless most rows share theirs.
        shared = np.diff(dates.asi8) == 0
        most_have_their_own = 2 * shared.sum() < shared.size
        if most_have_their_own or _direction(np.diff(values)[shared], _ONE_WAY_WITHIN_DATES) is None:
            return ""
        by_year = dates.year.nunique() == dates.nunique()
        return f"The rows are sorted by size within each {'year' if by_year else 'date'}"
    if is_sorted(values):
        return "The rows are sorted by size"
    return "The rows are sorted by size within each year or group" if _is_sorted_in_runs(values) else ""


def _direction(steps: Floats, share: float) -> bool | None:
    """True if nearly all steps that move go up, False if down, and None if neither."""
    ups, downs = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if ups + downs < _FEWEST_STEPS or max(ups, downs) < share * (ups + downs):
        return None
    return bool(ups > downs)


def _is_sorted_in_runs(values: Floats) -> bool:
    """Whether the rows climb, or fall, through most of the range again and again, as each year's claims may.

    A river also falls for weeks, but by even steps, and not from the top to the bottom every time.
    """
    rising = _direction(np.diff(values), _ONE_WAY_IN_RUNS)
    if rising is None or values.size < _FEWEST_FOR_RUNS:
        return False
    climbing = values if rising else -values
    return _rows_in_wide_runs(climbing) > _IN_WIDE_RUNS * values.size and _climbs_unevenly(climbing)


def _rows_in_wide_runs(climbing: Floats) -> int:
    """A run is wide if more than half of all the values lie between its ends."""
    starts = np.r_[0, np.flatnonzero(np.diff(climbing) < 0) + 1]
    ends = np.r_[starts[1:], climbing.size] - 1
    ordered = np.sort(climbing)
    spans = np.searchsorted(ordered, climbing[ends], "right") - np.searchsorted(ordered, climbing[starts])
    return int((ends - starts + 1)[2 * spans > climbing.size].sum())


def _climbs_unevenly(climbing: Floats) -> bool:
    steps = np.diff(climbing)
    growing = np.diff(steps[steps > 0]) > 0
    return bool(np.mean(growing[1:] != growing[:-1]) > _UNEVEN_STEPS)
