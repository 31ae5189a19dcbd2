"""Years, months and days as dates, and the order in which a column writes them."""

from datetime import date

import numpy as np

from tailscope.errors import AmbiguityError

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
NO_DATE = np.datetime64("NaT", "us")
# Wide enough for any historical record. Outside lie slips, and placeholders such as 9999-12-31.
FIRST_YEAR, LAST_YEAR = 1000, 2300
BUDDHIST_YEARS = 2400, 2700  # 1857 to 2157, which as common years would lie beyond the last
_BUDDHIST_ERA = 543  # years ahead of the common era
LAST_SHORT_YEAR = 99
_SHORTEST_MONTH = 28
_DECISIVE = 10  # an order is ruled out by so many cells against it, for each that only it fits
_FEWEST_FOR_RHYTHM = 20  # distinct dates; fewer can fall into order or step under the wrong reading
_FEWEST_EVEN_GAPS = 13  # more than a year of months: 01/01 to 01/12 are as even as days
_UNEVEN_GAP = 2.2  # times the shortest gap, which allows for a single date missing here and there


def calendar_dates(year: np.ndarray, month: np.ndarray, day: np.ndarray, notes: list[str]) -> np.ndarray:
    """No date where the parts name no day, as 31 April does. Adds to `notes` how the years were taken."""
    short, buddhist = is_within(year, 0, LAST_SHORT_YEAR), is_within(year, *BUDDHIST_YEARS)
    if short.any():
        latest = date.today().year + 1
        year = np.where(short, latest - (latest - year) % 100, year)
        notes.append(f"Two-digit years were taken to lie between {latest - 99} and {latest}.")
    if 2 * np.count_nonzero(buddhist) > np.count_nonzero(year > 0):
        year = np.where(buddhist, year - _BUDDHIST_ERA, year)
        notes.append(f"The years were Buddhist era, and {_BUDDHIST_ERA} was subtracted.")
    real = is_within(year, FIRST_YEAR, LAST_YEAR) & is_within(month, 1, 12) & is_within(day, 1, 31)
    # Only parts in range become times: a policy number taken for a year would overflow.
    months = np.where(real, 12 * (year - 1970) + month - 1, 0).astype("M8[M]")
    days = months.astype("M8[D]") + np.where(real, day - 1, 0).astype("m8[D]")
    late = np.flatnonzero(day > _SHORTEST_MONTH)
    real[late] &= days[late].astype("M8[M]") == months[late]
    return np.where(real, days, NO_DATE)


def is_within(numbers: np.ndarray, least: float, most: float) -> np.ndarray:
    return (numbers >= least) & (numbers <= most)


def is_time_of_day(hour: np.ndarray, minute: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Hour 24 ends a day, and second 60 is a leap second."""
    return is_within(hour, 0, 24) & is_within(minute, 0, 59) & is_within(second, 0, 60)


def later_by(dates: np.ndarray, counts: np.ndarray, unit: str, possible: np.ndarray) -> np.ndarray:
    """The dates, each moved on by its count of a NumPy `unit`; no date where that is not `possible`.

    Such a count is never added, since it may be large enough to overflow.
    """
    return np.where(possible, dates + np.where(possible, counts, 0).astype(f"m8[{unit}]"), NO_DATE)


def arranged(numbers: np.ndarray, order: str) -> list[np.ndarray]:
    """Year, month and day, from three rows of numbers as they were written."""
    return [numbers[order.index(field)] for field in "ymd"]


def _reading(numbers: np.ndarray, order: str) -> np.ndarray:
    year, month, day = arranged(numbers, order)
    return calendar_dates(year, month, day, [])


def _fitting_orders(numbers: np.ndarray) -> list[str]:
    """The orders under which nearly as many cells are dates as under any."""
    valid = {order: ~np.isnat(_reading(numbers, order)) for order in ORDERS}
    best = max(valid.values(), key=np.count_nonzero)
    # Against a rival, count only the cells that tell the two apart. A typo or two settles nothing.
    return [
        order
        for order, fits in valid.items()
        if np.count_nonzero(best & ~fits) <= _DECISIVE * np.count_nonzero(fits & ~best)
    ]


def settle_order(numbers: np.ndarray, name: str, example: str) -> str:
    """The order in which a column writes its dates, or a question where the column cannot show it.

    Usually one cell such as 25/03/2020 leaves a single order. Where several fit, the one is taken under
    which alone the dates are evenly spaced, or else in order.
    """
    orders = _fitting_orders(numbers)
    if len(orders) == 1 or ("dmy" in orders and _never_has_month_first(numbers, example)):
        return orders[0]
    readings = {order: _reading(numbers, order) for order in orders}
    if all(np.array_equal(readings[orders[0]], other, equal_nan=True) for other in readings.values()):
        return orders[0]
    if any(np.isnat(times).any() for times in readings.values()):
        fits = (
            "day-first and month-first dates seem to be mixed, and the rows that do not fit will be left out"
        )
    else:
        for is_natural in (_is_evenly_spaced, _is_in_order):
            natural = [order for order, times in readings.items() if is_natural(times)]
            if len(natural) == 1 and numbers.shape[1] >= _FEWEST_FOR_RHYTHM:
                return natural[0]
        names = [ORDERS[order].replace(" ", "-") for order in orders]
        fits = f"{' and '.join(names)} {'both' if len(names) < len(ORDERS) else 'all'} fit every date"
    answers = {ORDERS[order].capitalize(): {"date_order": order} for order in orders}
    raise AmbiguityError(f"In the column {name}, {fits}; {example} is an example.", answers)


def _never_has_month_first(numbers: np.ndarray, example: str) -> bool:
    """Nobody puts the month first with points, as in 01.02.2020, or with a Buddhist-era year."""
    return bool("." in example[:6] or np.median(numbers[2]) > BUDDHIST_YEARS[0])


def _is_evenly_spaced(times: np.ndarray) -> bool:
    gaps = np.diff(np.unique(times)).astype(float)
    return bool(gaps.size >= _FEWEST_EVEN_GAPS and gaps.max() <= _UNEVEN_GAP * gaps.min())


def _is_in_order(times: np.ndarray) -> bool:
    steps = np.diff(times).astype(np.int64)
    return bool((steps >= 0).all() or (steps <= 0).all())
