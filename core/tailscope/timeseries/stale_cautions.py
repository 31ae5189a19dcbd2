"""What to say of rows that stand still: which were left out, and which count and so lower the forecast."""

import numpy as np

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.timeseries.stale import LONG_SPELL, Stillness, carry_lengths, is_live, run_lengths, stillness

_MANY_ZEROS = 0.2  # as a share of the losses: twice what holidays and coarse ticks give in old share prices
_CURE = (
    "Keep them if they are real, like days without rain, and remove them if they are stale prices or days "
    "without trading."
)


def _recent_quiet(still: Stillness) -> int:
    """The length of a spell that hardly moved, yet counts and is recent enough to weigh on the forecast."""
    values, rule = still.values[still.live], still.rule
    if not values.size or rule.creep < 0:
        return 0
    carried = carry_lengths(values, rule.largest_carry / 2, rule.tolerance)  # larger ones lower it little
    is_tiny = np.abs(values) <= rule.creep
    flat = carry_lengths(values, rule.creep, rule.tolerance)
    tiny = run_lengths(is_tiny.astype(float), 0.0) * is_tiny
    # A warning needs less proof than leaving rows out does.
    spells = (
        carried * (2 * carried >= rule.least_carry),
        flat * (2 * flat >= rule.least_run),
        tiny * (tiny >= max(LONG_SPELL, rule.least_run)),
    )
    return int(max(_partly_stale_carry(still), *(lengths[-LONG_SPELL:].max() for lengths in spells)))


def _partly_stale_carry(still: Stillness) -> int:
    """The length of a recent carry in which flat rows are left out, while several others still count."""
    carried = carry_lengths(still.values, still.rule.largest_carry, still.rule.tolerance)
    recent = carried[-LONG_SPELL:]
    end, length = carried.size - recent.size + int(recent.argmax()) + 1, int(recent.max())
    counted = np.count_nonzero(still.live[end - length : end])
    return length if 1 < counted < length else 0


def stale_warnings(values: Floats, *, leaves_out: bool = True) -> list[Caution]:
    """A model that does not follow volatility `leaves_out` no rows."""
    still = stillness(values)
    if not leaves_out:
        return _warnings_for_all_rows(still)
    sentences = []
    if quiet := _recent_quiet(still):
        sentences.append(
            f"{quiet:,} recent values in a row barely move, as when a price is suspended or pegged. Some or "
            "all count as calm, so the forecast may be far too low. If they are not real quotes, remove them."
        )
    if stale := np.count_nonzero(~still.live):
        sentences.append(
            f"{_repeats(still)}. Models of volatility take {stale:,} such rows for stale, like suspended "
            "prices or a stuck gauge, and leave them out. They do not allow for a jump when the values move "
            "again."
        )
    if not quiet and (current := still.so_far[-1]):
        sentences.append(f"The last {current:,} are among them, so the forecast dates from before those.")
    if not quiet and (cause := _idle_rows_that_count(still)):
        sentences.append(f"{cause}. Volatility is understated after such spells. {_CURE}")
    return [Caution("stale_values", " ".join(sentences))] if sentences else []


def outlasted_warnings(record: Floats, window: Floats) -> list[Caution]:
    """A carry that fills the window leaves it no real moves by which to know it, but the record has them."""
    rows = stillness(record).so_far[-1]
    if 2 * rows < window.size or not is_live(window).all():
        return []
    text = (
        f"The last {rows:,} values barely move, like a suspended price that accrues, and they fill the "
        "window. The forecast may be far too low. Remove them, or lengthen the window."
    )
    return [Caution("stale_values", text)]


def _warnings_for_all_rows(still: Stillness) -> list[Caution]:
    cause = _idle_rows_that_count(still) if still.live.all() else _repeats(still)
    text = f"{cause}. This model counts every row, so it may understate the risk. {_CURE}"
    return [Caution("stale_values", text)] if cause else []


def _repeats(still: Stillness) -> str:
    end = still.so_far.argmax()
    longest = still.so_far[end]
    if run_lengths(still.values, still.rule.tolerance)[end] < longest:
        return f"The series makes only small moves in one direction for up to {longest:,} rows"
    return f"The series repeats one value up to {longest:,} times in a row"


def _idle_rows_that_count(still: Stillness) -> str | None:
    rule, band = still.rule, still.commonest
    rows = "losses" if still.live.all() else "other losses"
    at_price_limit = (rule.creep > 0) & (np.abs(still.values) > rule.largest_carry)
    longest = run_lengths(still.values, rule.tolerance)[still.live & ~at_price_limit].max(initial=0)
    if longest >= LONG_SPELL:
        return f"The {rows} repeat one value up to {longest:,} times in a row"
    is_at_zero = max(-band.low, band.high) <= max(rule.creep, rule.tolerance)
    if is_at_zero and band.share >= _MANY_ZEROS and still.live.any():
        return f"{band.share:.0%} of the {rows} are zero or next to it"
    return None
