"""Likely errors in a series. They are pointed out and never removed: each might be the real extreme.

The limits are rules of thumb, set so that a sound file seldom gives a warning.
"""

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.data.parsing.missing_codes import NINES
from tailscope.data.prices import place_of
from tailscope.record.observed_time import day_text, gaps_in_days, longest_natural_gap

_FEWEST = 20  # values; fewer do not show what is usual
_LARGE = 0.9  # the quantile from which a value or a move is large
_NEIGHBOURS = 10  # distinct values below the maximum, whose counts show how often rounding makes ties
_PILE = 3  # times that usual count
_INNER_PILE, _INNER_SHARE, _INNER_RATIO = 5, 0.1, 10  # below the maximum, round amounts tie more readily
_GIANT = 30  # times the next value; a Pareto tail of shape 1 gives that in one sample in 30
_WILD = 6  # times a large move
_LEFT_OVER = 0.15  # of a jump, after the next move has undone it
LEAST_SPLIT = 1.9  # two for one, less that day's own move
SPLIT_TOLERANCE = 0.04  # that day's own move
_CALM = 1.05  # the usual factor between prices; with more, whole factors come by chance
_STALE = 10  # rows without a move: two weeks of trading
_ACCRUAL = 0.25  # of a large move: more than a weekend's interest, or a cent on a price of two
_BESIDE_A_PAUSE = 3  # small moves, which chance can put next to rows that do not move at all
_LEAST_NINES = 999  # 99 is too often real
_FREQUENT = 3  # occurrences, which make a code suspect even inside the range
_HOLE = 3  # times the longest gap that weekends and holidays explain


def doubts_about(rows: pd.DataFrame, kind: str) -> list[Caution]:
    """`rows` are one series in time order, with a line, a value and perhaps a date."""
    values = rows["value"].to_numpy()
    if values.size < _FEWEST:
        return []
    with np.errstate(all="ignore"):
        if kind == "values":
            doubts = [_pile_up(values), _lone_giant(rows)]
        else:
            levels = np.log(values) if values.min() > 0 else values
            moves = values if kind == "returns" else np.diff(levels, prepend=np.nan)
            jump = _reversed_jump(rows, moves)
            doubts = [jump, _stale(rows, moves)]
            doubts.append(_split(rows) if kind == "prices" and not jump else _repeated_dates(rows))
    doubts += [_nines(rows), _stray_date(rows), _hole(rows) if kind == "prices" else None]
    return [doubt for doubt in doubts if doubt]


def similar_labels(labels: pd.Series) -> list[Caution]:
    """Group names that differ only in case, width or punctuation."""
    names = pd.Series(labels.dropna().unique())
    bare = names.str.normalize("NFKC").str.casefold().str.replace(r"[\s._]", "", regex=True)
    alike = names[bare.isin(bare[bare.duplicated()][:1])]
    if alike.empty:
        return []
    text = f"The groups {' and '.join(alike[:3])} were kept apart. If they are one, correct the file."
    return [Caution("similar_groups", text)]


def _pile_up(values: np.ndarray) -> Caution | None:
    """Many equal values among the largest tenth, as claims capped at a limit of 500,000 give."""
    rank = int(_LARGE * values.size)
    top, counts = np.unique(values[values >= np.partition(values, rank)[rank]], return_counts=True)
    all_counts = counts if top.size > _NEIGHBOURS else np.unique(values, return_counts=True)[1]
    neighbours = all_counts[-_NEIGHBOURS - 1 : -1]
    if neighbours.size and counts[-1] >= _PILE * np.median(neighbours):
        return Caution(
            "capped",
            f"{counts[-1]:,} values pile up at the maximum, {top[-1]:,.12g}. If that is a policy limit or "
            "the end of a gauge's range, the true tail is heavier than any fit will show.",
        )
    # Claims from policies with different limits pile up below the maximum too.
    heaviest = counts.argmax()
    needed = max(_INNER_PILE, _INNER_SHARE * counts.sum(), _INNER_RATIO * np.median(counts))
    if counts[heaviest] >= needed and heaviest > 0:
        return Caution(
            "capped",
            f"{counts[heaviest]:,} of the largest values equal {top[heaviest]:,.12g}. If that is a policy "
            "limit or a standard reserve, the fitted tail will be distorted.",
        )
    return None


def _lone_giant(rows: pd.DataFrame) -> Caution | None:
    values = rows["value"].to_numpy()
    largest, second = values.max(), np.delete(values, values.argmax()).max()
    if second > 0 and largest > _GIANT * second:
        return Caution(
            "suspect_value",
            f"The largest value, {largest:,.12g} on {place_of(rows, int(values.argmax()))}, is "
            f"{largest / second:,.0f} times the next. Check that it is not a total or in another unit.",
        )
    return None


def _reversed_jump(rows: pd.DataFrame, moves: np.ndarray) -> Caution | None:
    size = np.abs(moves)
    usual = np.nanquantile(size, _LARGE)
    is_wild = size[:-1] > _WILD * usual
    undone = np.flatnonzero(is_wild & (np.abs(moves[:-1] + moves[1:]) < _LEFT_OVER * size[:-1]))
    if undone.size == 0 or usual == 0:
        return None
    places = ", ".join(place_of(rows, position) for position in undone[:5])
    return Caution(
        "suspect_value",
        f"A large jump on {places} reverses on the next row, as a mistyped price does. It was kept, "
        "and counts as an extreme: check it.",
    )


def _split(rows: pd.DataFrame) -> Caution | None:
    """A price that changes by a whole factor in one step, as from 300 to 101."""
    ratios = rows["value"].to_numpy()[:-1] / rows["value"].to_numpy()[1:]
    factors = np.maximum(ratios, 1 / ratios)
    whole = (factors > LEAST_SPLIT) & (np.abs(factors / np.round(factors) - 1) < SPLIT_TOLERANCE)
    if not whole.any() or np.median(factors) > _CALM:
        return None
    first = int(whole.argmax())
    return Caution(
        "suspect_value",
        f"The price changes by a factor of about {factors[first]:.0f} on {place_of(rows, first + 1)}. "
        "If that is a share split or a change of unit, use adjusted prices.",
    )


def _stale(rows: pd.DataFrame, moves: np.ndarray) -> Caution | None:
    """A suspended price stands still, or accrues interest by small moves in one direction."""
    is_small = np.abs(moves) <= _ACCRUAL * np.nanquantile(np.abs(moves), _LARGE)
    creeping = max((_longest_run(is_small & (sign * moves >= 0)) for sign in (1, -1)), key=len)
    if len(creeping) >= 2 * _STALE and np.count_nonzero(moves[creeping]) > _BESIDE_A_PAUSE:
        words, run = "The values only creep one way", creeping
    else:
        words, run = "Nothing moves", _longest_run(moves == 0)
    if len(run) < _STALE:
        return None
    return Caution(
        "stale_values",
        f"{words} for {len(run):,} rows from {place_of(rows, run.start)}. "
        "Where they count, stale prices make the risk look lower.",
    )


def _longest_run(holds: np.ndarray) -> range:
    edges = np.flatnonzero(np.diff(np.r_[False, holds, False]))
    starts, ends = edges[::2], edges[1::2]
    if not edges.size:
        return range(0)
    longest = (ends - starts).argmax()
    return range(starts[longest], ends[longest])


def _repeated_dates(rows: pd.DataFrame) -> Caution | None:
    if "date" not in rows or not (repeated := rows["date"].duplicated().to_numpy()).any():
        return None
    return Caution(
        "several_series",
        f"{repeated.sum():,} rows repeat a date, the first on {place_of(rows, int(repeated.argmax()))}. "
        "All were kept. If the file holds several series, name its group column.",
    )


def _nines(rows: pd.DataFrame) -> Caution | None:
    """A run of nines, such as -9999, that was too close to the other values to be taken for a code."""
    values = rows["value"].to_numpy()
    suspects, counts = np.unique(np.r_[values.max(), values[values <= -_LEAST_NINES]], return_counts=True)
    coded = np.isin(np.abs(suspects), NINES[NINES >= _LEAST_NINES])
    for code, count in zip(suspects[coded], counts[coded], strict=True):
        if code in (values.max(), values.min()) or count >= _FREQUENT:
            return Caution(
                "suspect_value",
                f"{code:.12g}, first on {place_of(rows, int(np.argmax(values == code)))}, was kept as a "
                "real value. If it stands for a missing one, list it among the missing-value codes.",
            )
    return None


def _stray_date(rows: pd.DataFrame) -> Caution | None:
    """A first or last date that lies further off than all the others span, and than a year."""
    if "date" not in rows:
        return None
    dates = rows["date"]
    span = max(dates.iloc[-3] - dates.iloc[2], pd.Timedelta(days=365))
    for position, gap in ((0, dates.iloc[2] - dates.iloc[0]), (-1, dates.iloc[-1] - dates.iloc[-3])):
        if gap > span:
            return Caution(
                "suspect_value",
                f"The date on {place_of(rows, position)} lies far from all the others. Check its year.",
            )
    return None


def _hole(rows: pd.DataFrame) -> Caution | None:
    gaps = gaps_in_days(pd.DatetimeIndex(rows["date"])) if "date" in rows else np.zeros(0)
    if not gaps.any() or gaps.max() <= _HOLE * longest_natural_gap(gaps):
        return None
    return Caution(
        "long_gap",
        f"There are no prices for {gaps.max():,.0f} days before "
        f"{day_text(rows['date'].iloc[gaps.argmax() + 1])}, "
        "so that one return spans the whole gap.",
    )
