"""Which column holds the values. Each earns points by its name, and loses them by what its numbers show.

The points only rank the columns, so nothing matters but their order and whether two lie within a close
call. The limits on the numbers are rules of thumb.
"""

import re

import numpy as np

from tailscope.checks import Floats
from tailscope.data.guesses import MOST_SEARCHED
from tailscope.data.kinds import is_two_sided
from tailscope.data.parsing import vocabulary as words
from tailscope.data.parsing.table import Table
from tailscope.data.parsing.vocabulary import date_part, suggests, without_unit
from tailscope.errors import InputError
from tailscope.record.spacing import memory_of

_CLOSE_POINTS = 12.0
_VALUE_POINTS = 3.0
# A name earns the points of the first meaning that it suggests.
_POINTS = (
    (words.ADJUSTED, 14.0),
    (words.CLOSE, _CLOSE_POINTS),
    (words.INCURRED, 10.0),
    (words.LOSS, 8.0),
    (words.PRICE, 7.0),
    (words.FLOW, 6.0),
    (words.PEAK, 5.5),
    (words.RETURN, 5.2),
    (words.BURNED, 5.0),
    (words.MEASUREMENT, 3.4),
    (words.VALUE, _VALUE_POINTS),
)
_PROFIT_POINTS = 8.0
_NO_VALUE = 20.0  # what a label, a place or a time loses: more than any name earns
_RULED_OUT = -_NO_VALUE / 2  # only a column that lost those lies below
_CLOSE_CALL = 1.5  # a rival within so many points of the best is named in a warning
_MOST_CANDIDATES = 6
_BESIDE = 0.5  # puts a premium or a limit just behind a column with no telling name
_WHOLE_LOSS = 1.6  # "total" beats its parts by more than a close call
_CLAIM_AMOUNT = 0.5  # "claim amount" leads "amount", within a close call
_NO_AMOUNT = 3.0  # lost by a number of claims, or a column with nothing above zero
_LIKE_A_PLACE, _LIKE_A_LABEL = 2.0, 4.0  # lost by fractions and by whole numbers; each is beyond a close call
# The points lost, by the share of cells. Coarse steps, so that between equals a gap or two does not
# outweigh the order of the columns.
_LOST_IF_FILLED_AT_MOST = {0.1: 4.0, 0.5: 1.0}
_LOST_IF_ZEROS_EXCEED = {0.9: 1.2, 0.25: 0.7}

_FEWEST = 20  # values; fewer do not show what kind of numbers a column holds
_FEWEST_COUNTED = 6  # values; fewer can have equal steps by chance
_EQUAL_STEPS = 0.9  # of a counter's; it may skip, or start again
_LARGEST_FLAG, _LARGEST_COUNT = 2, 20
_OTHER_SIGN = 0.1  # of the values; a forecast keeps to one side
# Memory is the correlation of each value's rank with the next one's.
_NO_MEMORY, _LITTLE_MEMORY, _SMOOTH = 0.3, 0.5, 0.7
_YEARS = 1700, 2100
_ONE_O_CLOCK, _LAST_CLOCK = 100, 2400  # as hhmm
_LAST_MINUTE = 59
_LAST_OF_CALENDAR = (12, 23, 24, 30, 31, 59, 365, 366)  # month, hour, day, minute, and day of the year
_LARGE = 1000  # amounts pass this, and serial numbers start from it
_SKEWED = 8  # the largest amount is over so many times the median
_CENTRED = 0.2  # of its range: how far from the middle the median of evenly spread numbers may lie
_NEARLY_UNIQUE = 0.95
_FEW_LEVELS, _FEW_CODES = 10, 20  # distinct fractions, and distinct whole numbers
_ROWS_A_CODE = 5
_LARGEST_DEGREES, _REGION = 180, 0.3  # one region's coordinates span a small share of their size
_COVERED = 0.8  # of the outcomes are smaller than their VaR, counting gains too
_LOOSEST_FORECAST = 10  # times the usual outcome; a position's value is far larger
_MAIN_MEANINGS = (words.CLOSE, words.LOSS, words.FLOW)  # "high flow" is no lesser price
_COUNTING_NAME = re.compile(r"(?i)(?:n[or]|num(?:ber)?|id|count)[\W_]")  # as "no. of claims" starts


def guess_column(table: Table, names: list[str], candles: list[str]) -> tuple[str, list[str]]:
    """The likeliest of `names`; and if that is in doubt, the candidates, starting with it."""
    if not names:
        raise InputError(
            f"None of the columns ({', '.join(list(table.columns)[:12])}) holds numbers to analyse. "
            "Check the file, its sheet, its delimiter and its header line."
        )
    if len(names) == 1:
        return names[0], names if _is_lone_label(table, names[0]) else []
    points = _points_of_all(table, names, candles)
    ranked = sorted(names, key=lambda name: -points[name])
    best = points[ranked[0]]
    # If the best is itself a label or a place, nothing can be ruled out.
    floor = best - _CLOSE_CALL if best > _RULED_OUT else -np.inf
    candidates = [name for name in ranked if points[name] > floor][:_MOST_CANDIDATES]
    return ranked[0], candidates if len(candidates) > 1 else []


def counts_rows(values: Floats) -> bool:
    """Whether whole numbers go on by one fixed step, as 1, 2, 3 or 10, 20, 30 do."""
    steps = np.diff(values)
    if values.size < _FEWEST_COUNTED or not _are_whole(values):
        return False
    return bool(np.median(steps) != 0 and np.mean(steps == np.median(steps)) > _EQUAL_STEPS)


def _is_lone_label(table: Table, name: str) -> bool:
    """Whether both the name and the numbers of a file's only column speak against it."""
    meanings = words.DATE, words.IDENTIFIER, words.COORDINATE, words.FORECAST
    return suggests(without_unit(name), *meanings) and _points(name, table.sample(name)) < _RULED_OUT


def _points_of_all(table: Table, names: list[str], candles: list[str]) -> dict[str, float]:
    """Each column's own points, corrected by what stands beside it."""
    points = {name: _points(name, table.sample(name)) for name in names}
    if candles and not any(suggests(name, words.CLOSE, words.FLOW, words.MEASUREMENT) for name in candles):
        points[candles[0]] = _CLOSE_POINTS
    if any(suggests(name, words.LOSS) and points[name] > 0 for name in names):
        for name in names:  # beside claims, "days to close" is no price
            if points[name] == _CLOSE_POINTS and memory_of(table.sample(name)) < _NO_MEMORY:
                points[name] = 0
    contenders = [name for name in names[:MOST_SEARCHED] if points[name] > -_CLOSE_CALL]
    for name in _forecasts_among(table, contenders):
        if points[name] <= _VALUE_POINTS:  # it falls clear behind an outcome with no telling name
            points[name] -= _VALUE_POINTS + 2 * _CLOSE_CALL
    return points


def _points(name: str, sample: Floats) -> float:
    values = sample[np.isfinite(sample)]
    if values.size == 0 or (values.min() == values.max() and sample.size > 1):
        return -3 * _NO_VALUE  # an empty or a constant column comes after every other
    bare = without_unit(name) if without_unit(name).strip() else name
    points = next((points for meaning, points in _POINTS if suggests(bare, meaning)), 0.0)
    negative = np.mean(values < 0)
    if suggests(name, words.PROFIT) and 0 < negative < np.mean(values != 0):
        points = max(points, _PROFIT_POINTS)
    elif suggests(bare, words.LOSS):
        points += _likeness_to_main_loss(bare, values)
    if _is_no_value(bare, values, has_meaning=points > 0):
        points -= _NO_VALUE
    elif points == 0 and values.size >= _FEWEST:
        points -= _resemblance_to_label(values)
    if suggests(bare, words.BESIDE):
        points = min(points, 0) - _BESIDE
    filled = values.size / sample.size
    return points - next((lost for share, lost in _LOST_IF_FILLED_AT_MOST.items() if filled <= share), 0)


def _likeness_to_main_loss(name: str, values: Floats) -> float:
    """Tells the amount of a claim from other columns that are named like losses."""
    points = _WHOLE_LOSS if suggests(name, words.WHOLE) else 0.0
    if suggests(name, words.MONEY) and suggests(name, words.CLAIMED):
        points += _CLAIM_AMOUNT
    is_count = values.size >= _FEWEST and _are_whole(values) and values.max() <= _LARGEST_COUNT
    if is_count or values.max() <= 0:
        points -= _NO_AMOUNT
    zeros = np.mean(values == 0)
    return points - next((lost for share, lost in _LOST_IF_ZEROS_EXCEED.items() if zeros > share), 0)


def _is_no_value(name: str, values: Floats, has_meaning: bool) -> bool:
    """Whether the column is a counter, a flag, a label, a place, part of a date, or a forecast."""
    is_counter = counts_rows(values) and not suggests(name, words.CLOSE, words.MONEY)
    if is_counter or _is_flag(values):
        return True
    is_profit_and_loss = suggests(name, words.PROFIT) and values.min() < 0 < values.max()
    if suggests(name, words.FORECAST) and not is_profit_and_loss:
        return bool(min(np.mean(values < 0), np.mean(values > 0)) < _OTHER_SIGN)
    if suggests(name, words.COORDINATE) and not has_meaning:
        return True
    if suggests(name, words.VOLUME, words.LESSER_PRICE) and not suggests(name, *_MAIN_MEANINGS):
        return not suggests(name, words.MEASUREMENT)  # a "high temperature" is a value
    if not _are_whole(values):
        return date_part(name) in ("year", "date", "clock", "hour")
    return _is_time_or_label(name, values, has_meaning)


def _is_time_or_label(name: str, values: Floats, has_meaning: bool) -> bool:
    """For whole numbers. A name such as "loss_year" or "claim_no" has two meanings, and they decide."""
    is_time = suggests(name, words.DATE, words.TIME_OF_DAY) or date_part(name) is not None
    if not has_meaning:
        return is_time or suggests(name, words.IDENTIFIER)
    if is_time and _could_be_time(values):
        return suggests(_last_word(name), words.DATE, words.TIME_OF_DAY) or _are_years(values)
    is_label = suggests(_last_word(name), words.IDENTIFIER) or _COUNTING_NAME.match(name) is not None
    return is_label and not suggests(name, words.MONEY) and not _are_amounts(values)


def _last_word(name: str) -> str:
    return str(re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", name.strip())[-1])


def _are_whole(values: Floats) -> bool:
    return not (values % 1).any()


def _is_flag(values: Floats) -> bool:
    is_small = values.min() >= 0 and values.max() <= _LARGEST_FLAG
    return bool(is_small and values.size >= _FEWEST and _are_whole(values))


def _could_be_time(values: Floats) -> bool:
    """As small as a clock, or else all of about one size, as dates are."""
    return bool(values.min() >= 0 and (values.max() <= _LAST_CLOCK or 2 * values.min() > values.max()))


def _are_years(values: Floats) -> bool:
    return bool(values.min() >= _YEARS[0] and values.max() <= _YEARS[1])


def _are_amounts(values: Floats) -> bool:
    """Labels spread evenly over their range. Amounts crowd at its foot."""
    return bool(values.max() > _LARGE and values.max() > _SKEWED * np.median(values))


def _resemblance_to_label(values: Floats) -> float:
    """The points that a column with no telling name loses for the look of its numbers."""
    if not _are_whole(values):
        return _LIKE_A_PLACE if _are_coordinates(values) or _repeat_few(values, _FEW_LEVELS) else 0.0
    are_codes = _repeat_few(values, _FEW_CODES) and not _are_amounts(values)
    return _LIKE_A_LABEL if are_codes or _are_years(values) or _are_times_or_serials(values) else 0.0


def _repeat_few(values: Floats, few: int) -> bool:
    return bool(np.unique(values).size < min(few, values.size / _ROWS_A_CODE))


def _are_coordinates(values: Floats) -> bool:
    """Degrees that scatter over one region, as 47.3, 48.9 and 46.1 do."""
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    in_one_region = max(-low, high) <= _LARGEST_DEGREES and high - low < _REGION * abs(middle)
    return bool(in_one_region and memory_of(values) < _NO_MEMORY)


def _are_times_or_serials(values: Floats) -> bool:
    """Whole numbers that spread evenly: over a clock, a part of the calendar, or a range of labels."""
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    is_even = abs(middle - (low + high) / 2) < _CENTRED * (high - low)
    if not is_even or low < 0:
        return False
    is_clock = _ONE_O_CLOCK < high <= _LAST_CLOCK and (values % 100 <= _LAST_MINUTE).all()
    is_unique = low >= _LARGE and np.unique(values).size > _NEARLY_UNIQUE * values.size
    return bool(is_clock or high in _LAST_OF_CALENDAR or (is_unique and memory_of(values) < _LITTLE_MEMORY))


def _forecasts_among(table: Table, names: list[str]) -> set[str]:
    outcomes = [table.sample(name) for name in names if is_two_sided(table.sample(name))]
    return {name for name in names if any(_is_forecast_of(table.sample(name), each) for each in outcomes)}


def _is_forecast_of(bounds: Floats, outcomes: Floats) -> bool:
    """Whether a smooth column of one sign stays just beyond nearly all profits and losses, as a VaR does."""
    known = np.isfinite(bounds) & np.isfinite(outcomes)
    if known.sum() < _FEWEST or bounds[known].min() < 0 < bounds[known].max():
        return False
    sizes, bounds = np.abs(outcomes[known]), np.abs(bounds[known])
    covers = np.mean(sizes < bounds) > _COVERED
    is_close = np.median(bounds) < _LOOSEST_FORECAST * np.median(sizes)
    return bool(covers and is_close and memory_of(bounds) > _SMOOTH)
