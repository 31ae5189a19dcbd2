"""Which column holds the values. Each earns points by its name, and loses them by what its numbers show."""

import re

import numpy as np

from tailscope.checks import Floats
from tailscope.data.parsing import vocabulary as words
from tailscope.data.parsing.table import Table
from tailscope.data.parsing.vocabulary import date_part, suggests, without_unit
from tailscope.errors import InputError
from tailscope.record.spacing import memory_of

_CLOSE_POINTS = 12.0
_VALUE_POINTS = 3.0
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
_CLOSE_CALL = 1.5
_MOST_CANDIDATES = 6


def guess_column(table: Table, names: list[str], candles: list[str]) -> tuple[str, list[str]]:
    """The likeliest of `names`; and if that is in doubt, the candidates, starting with it."""
    if not names:
        raise InputError(
            f"None of the columns ({', '.join(list(table.columns)[:12])}) holds numbers to analyse. "
            "Check the file, its sheet, its delimiter and its header line."
        )
    if len(names) == 1:
        is_label = suggests(
            without_unit(names[0]), words.DATE, words.IDENTIFIER, words.COORDINATE, words.FORECAST
        )
        return names[0], names if is_label and _points(
            names[0], table.sample(names[0])
        ) < -_NO_VALUE / 2 else []
    points = {name: _points(name, table.sample(name)) for name in names}
    if candles and not any(suggests(name, words.CLOSE, words.FLOW, words.MEASUREMENT) for name in candles):
        points[candles[0]] = _CLOSE_POINTS
    if any(suggests(name, words.LOSS) and points[name] > 0 for name in names):
        for name in names:  # beside claims, "days to close" is no price
            if points[name] == _CLOSE_POINTS and memory_of(table.sample(name)) < 0.3:
                points[name] = 0
    for name in _forecasts_among(table, [name for name in names[:12] if points[name] > -_CLOSE_CALL]):
        if points[name] <= _VALUE_POINTS:
            points[name] -= _VALUE_POINTS + 2 * _CLOSE_CALL
    ranked = sorted(names, key=lambda name: -points[name])
    best = points[ranked[0]]
    # If the best is itself a label or a place, nothing can be ruled out.
    floor = best - _CLOSE_CALL if best > -_NO_VALUE / 2 else -np.inf
    candidates = [name for name in ranked if points[name] > floor][:_MOST_CANDIDATES]
    return ranked[0], candidates if len(candidates) > 1 else []


def counts_rows(values: Floats) -> bool:
    steps = np.diff(values)
    if values.size <= 5 or (values % 1).any():
        return False
    return bool(np.median(steps) != 0 and np.mean(steps == np.median(steps)) > 0.9)


def _points(name: str, sample: Floats) -> float:
    values = sample[np.isfinite(sample)]
    if values.size == 0 or (values.min() == values.max() and sample.size > 1):
        return -3 * _NO_VALUE
    bare = without_unit(name) if without_unit(name).strip() else name
    points = next((points for meaning, points in _POINTS if suggests(bare, meaning)), 0.0)
    negative = np.mean(values < 0)
    if suggests(name, words.PROFIT) and 0 < negative < np.mean(values != 0):
        points = max(points, _PROFIT_POINTS)
    elif suggests(bare, words.LOSS):
        points += _likeness_to_main_loss(bare, values)
    if _is_no_value(bare, values, has_meaning=points > 0):
        points -= _NO_VALUE
    elif points == 0 and values.size >= 20:
        points -= _resemblance_to_label(values)
    if suggests(bare, words.BESIDE):
        points = min(points, 0) - 0.5
    # Coarse steps, so that between equals a gap or two does not outweigh the order of the columns.
    filled = values.size / sample.size
    return points - (0 if filled > 0.5 else 1 if filled > 0.1 else 4)


def _likeness_to_main_loss(name: str, values: Floats) -> float:
    """Tells the amount of a claim from other columns that are named like losses."""
    points = 1.6 if suggests(name, words.WHOLE) else 0.0
    if suggests(name, words.MONEY) and suggests(name, words.CLAIMED):
        points += 0.5
    is_count = values.size >= 20 and not (values % 1).any() and values.max() <= 20
    if is_count or values.max() <= 0:
        points -= 3
    zeros = np.mean(values == 0)
    return points - (1.2 if zeros > 0.9 else 0.7 if zeros > 0.25 else 0)


def _is_no_value(name: str, values: Floats, has_meaning: bool) -> bool:
    """Whether the column is a counter, a flag, a label, a place, part of a date, or a forecast."""
    whole = not (values % 1).any()
    is_flag = whole and values.size >= 20 and values.min() >= 0 and values.max() <= 2
    if is_flag or (counts_rows(values) and not suggests(name, words.CLOSE, words.MONEY)):
        return True
    if suggests(name, words.FORECAST) and not (
        suggests(name, words.PROFIT) and values.min() < 0 < values.max()
    ):
        return bool(np.mean(values < 0) < 0.1 or np.mean(values > 0) < 0.1)
    if suggests(name, words.COORDINATE) and not has_meaning:
        return True
    if suggests(name, words.VOLUME, words.LESSER_PRICE) and not suggests(
        name, words.CLOSE, words.LOSS, words.FLOW
    ):
        return not suggests(name, words.MEASUREMENT)
    if not whole:
        return date_part(name) in ("year", "date", "clock", "hour")
    is_time = suggests(name, words.DATE, words.TIME_OF_DAY) or date_part(name) is not None
    if not has_meaning:
        return is_time or suggests(name, words.IDENTIFIER)
    # A name such as "loss_year", "peak_tm" or "claim_no" has two meanings, and the numbers decide.
    if is_time and _could_be_time(values):
        return suggests(_last_word(name), words.DATE, words.TIME_OF_DAY) or _are_years(values)
    is_label = suggests(_last_word(name), words.IDENTIFIER) or re.match(
        r"(?i)(?:n[or]|num(?:ber)?|id|count)[\W_]", name
    )
    return bool(is_label) and not suggests(name, words.MONEY) and not _are_amounts(values)


def _last_word(name: str) -> str:
    return str(re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", name.strip())[-1])


def _could_be_time(values: Floats) -> bool:
    return bool(values.min() >= 0 and (values.max() <= 2400 or values.min() > 0.5 * values.max()))


def _are_years(values: Floats) -> bool:
    return bool(values.min() >= 1700 and values.max() <= 2100)


def _are_amounts(values: Floats) -> bool:
    """Labels spread evenly over their range. Amounts crowd at its foot."""
    return bool(values.max() > 1000 and values.max() > 8 * np.median(values))


def _resemblance_to_label(values: Floats) -> float:
    """The points that a column with no telling name loses for the look of its numbers."""
    distinct = np.unique(values).size
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    if (values % 1).any():
        is_place = max(-low, high) <= 180 and high - low < 0.3 * abs(middle) and memory_of(values) < 0.3
        return 2.0 if is_place or distinct < min(10, values.size / 5) else 0.0
    is_even = abs(middle - (low + high) / 2) < 0.2 * (high - low)
    is_clock = low >= 0 and 100 < high <= 2400 and (values % 100 < 60).all() and is_even
    is_serial = is_even and low >= 1000 and distinct > 0.95 * values.size and memory_of(values) < 0.5
    is_day = is_even and low >= 0 and high in (12, 23, 24, 30, 31, 59, 365, 366)
    is_code = distinct < min(20, values.size / 5) and not _are_amounts(values)
    return 4.0 if is_clock or is_serial or is_day or is_code or _are_years(values) else 0.0


def _forecasts_among(table: Table, names: list[str]) -> set[str]:
    """Smooth columns that stay just beyond nearly all of a column of profits and losses, as a VaR does."""
    forecasts = set()
    for outcome in names:
        results = table.sample(outcome)
        if not 0.2 < np.mean(results < 0) < 0.8:
            continue
        for name in names:
            bounds = table.sample(name)
            known = np.isfinite(bounds) & np.isfinite(results)
            if known.sum() < 20 or bounds[known].min() < 0 < bounds[known].max():
                continue
            sizes, bounds = np.abs(results[known]), np.abs(bounds[known])
            if (
                np.mean(sizes < bounds) > 0.8
                and np.median(bounds) < 10 * np.median(sizes)
                and memory_of(bounds) > 0.7
            ):
                forecasts.add(name)
    return forecasts
