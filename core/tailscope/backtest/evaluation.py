"""The tests of a series of VaR and ES forecasts, and their verdict."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.backtest import coverage, validation
from tailscope.backtest.coverage import dynamic_quantile, share_as_large
from tailscope.cautions import Caution, only
from tailscope.checks import Floats, as_floats, check_count, check_level
from tailscope.errors import InputError
from tailscope.record.time_order import order_caution
from tailscope.timeseries.series_checks import UNTESTED, Outcome

FEW_EXPECTED = 5  # breaches, below which the tests have little power
# A breach is gross if a Pareto tail with this index, as heavy as daily returns', would reach it this seldom.
_TAIL_INDEX, _GROSS_CHANCE = 3, 0.01
_GROSS_FROM = 0.9  # a level. Nearer the median a VaR is close to zero, and a multiple of it means nothing.
_REPEATS = 999  # of each test of ES: with the observed sample, a p-value in steps of 1 in 1,000
_LEAST_BREACHES = 5  # to resample
_BATCH = 1000  # breaches for each batch of those repeats, which then holds about a million numbers


@dataclass(frozen=True)
class VarEvaluation:
    """The result of `evaluate_var`.

    Attributes
    ----------
    verdict : str
        "passes", "too_many", "too_few", "predictable", "shortfall" or "too_short".
    faults : tuple of str
        All that is wrong, the most serious first, out of "gross_breach", "too_many", "red_zone",
        "shortfall", "predictable" and "too_few".
    n_forecasts, n_breaches : int
    expected_breaches : float
    worst_multiple : float
        The largest loss over its own VaR.
    traffic_light : str or None
        "green", "yellow" or "red" for the last 250 forecasts; None with fewer.
    red_days : int
        The forecasts after which that light was red.
    kupiec, independence, conditional_coverage, dynamic_quantile : Outcome
        Each has a `statistic`, a `p_value` and `rejects`, at 5%.
    exceedance_residuals, acerbi_szekely : Outcome
        The same, for the ES.
    quantile_loss, joint_loss : float
        Scores of the VaR, and of VaR and ES together. Lower is better.
    warnings : tuple of Caution
    """

    level: float
    n_forecasts: int
    n_breaches: int
    kupiec: Outcome
    independence: Outcome
    conditional_coverage: Outcome
    dynamic_quantile: Outcome
    exceedance_residuals: Outcome
    acerbi_szekely: Outcome
    traffic_light: str | None
    recent_breaches: int  # in the last 250 forecasts
    red_days: int
    worst_multiple: float
    quantile_loss: float
    joint_loss: float  # NaN without a usable ES
    warnings: tuple[Caution, ...]

    @property
    def expected_breaches(self) -> float:
        return self.n_forecasts * (1 - self.level)

    @property
    def faults(self) -> tuple[str, ...]:
        timing = [self.independence, self.conditional_coverage, self.dynamic_quantile]
        if self.kupiec.rejects:  # the other two reject a wrong count as well
            timing = timing[:1]
        present = {
            "gross_breach": _is_gross(self.worst_multiple, self.n_forecasts, self.level),
            "too_many": self.kupiec.rejects and self.n_breaches > self.expected_breaches,
            "red_zone": self.red_days > 0,
            "shortfall": self.exceedance_residuals.rejects
            or (self.acerbi_szekely.rejects and not self.kupiec.rejects),
            "predictable": any(test.rejects for test in timing),
            "too_few": self.kupiec.rejects and self.n_breaches < self.expected_breaches,
        }
        return tuple(fault for fault, is_present in present.items() if is_present)

    @property
    def verdict(self) -> str:
        """A red light in the past rejects nothing by itself: over decades, a correct model can have one."""
        faults = self.faults
        if "gross_breach" in faults and "too_many" not in faults:
            return "shortfall"
        for fault in ("too_many", "too_few", "predictable", "shortfall"):
            if fault in faults:
                return fault
        return "too_short" if self.expected_breaches < FEW_EXPECTED else "passes"


def _is_gross(multiple: float, n_forecasts: int, level: float) -> bool:
    """Under a Pareto tail, each of the expected breaches passes m times its VaR with chance m**-index."""
    expected = max(n_forecasts * (1 - level), 1.0)
    return level >= _GROSS_FROM and multiple > (expected / _GROSS_CHANCE) ** (1 / _TAIL_INDEX)


def check_var_level(level: Any) -> float:
    if check_level(level) < 0.5:
        raise InputError(
            f"A level of {level} is not in the tail of the losses. For a {100 * level:g}% chance, "
            f"give {1 - level:g}."
        )
    return float(level)


def evaluate_var(
    losses: ArrayLike, var: ArrayLike, level: float, *, es: ArrayLike | None = None, seed: int = 0
) -> VarEvaluation:
    """Test forecasts of VaR, and of ES if given, against the losses that followed.

    Parameters
    ----------
    losses : array-like
        In time order. If they are sorted by size, the timing of the breaches is not tested.
    var : array-like or float
        In the losses' units, each labelled or placed like the loss that it forecasts. One number stands for
        a constant forecast. Rows with no VaR are left out.
    level : float
        That of the forecasts, such as 0.99.
    es : array-like or float, optional
        Like `var`.
    seed : int
        For the simulated p-values.

    Returns
    -------
    VarEvaluation

    Examples
    --------
    >>> losses = ts.load_example("sp500").losses
    >>> evaluation = ts.evaluate_var(losses, 2.33 * losses.rolling(250).std().shift(), 0.99)
    >>> evaluation.faults[:2]
    ('too_many', 'red_zone')
    """
    level = check_var_level(level)
    chance = 1 - level
    rng = np.random.default_rng(check_count(seed, "The seed", 0))
    every_loss = as_floats(losses)
    forecasts = _beside(losses, var, "VaR")
    known = ~np.isnan(forecasts)
    if known.sum() < 2:
        raise InputError("Fewer than two losses have a VaR forecast. Test a longer period.")
    x = every_loss[known]
    limits = as_floats(forecasts[known], "VaR forecasts")
    breaches = x > limits

    means = None if es is None else _beside(losses, es, "ES")[known]
    unusable = _why_untestable(limits, means)
    residuals = acerbi = UNTESTED
    joint = math.nan
    if means is not None and not unusable:
        residuals = _exceedance_residuals(x, limits, means, rng)
        acerbi = _acerbi_szekely(x, limits, means, chance, rng)
        joint = _joint_loss(x, limits, means, chance)

    independence = both = foreseeable = UNTESTED
    disorder = order_caution(losses)
    if disorder is None:
        independence, both = coverage.christoffersen(breaches, chance, np.random.default_rng([seed, 2]))
        foreseeable = dynamic_quantile(breaches, limits, chance, np.random.default_rng([seed, 1]))
    counts = validation.trailing_counts(breaches if disorder is None else breaches[:0])
    red_days = int(np.count_nonzero(counts >= validation.zone_limits(level)[1]))
    worst = float(np.fmax.reduce(validation.multiples(x, limits)))

    warnings = [
        *([] if disorder is None else [disorder]),
        *_data_warnings(breaches, chance, int(np.count_nonzero(~known[np.argmax(known) :]))),
        *_history_warnings(worst, _is_gross(worst, x.size, level), red_days),
        *unusable,
    ]
    return VarEvaluation(
        level=level,
        n_forecasts=x.size,
        n_breaches=int(breaches.sum()),
        kupiec=coverage.kupiec(breaches, chance),
        independence=independence,
        conditional_coverage=both,
        dynamic_quantile=foreseeable,
        exceedance_residuals=residuals,
        acerbi_szekely=acerbi,
        traffic_light=validation.zone_of(counts[-1], level) if counts.size else None,
        recent_breaches=int(breaches[-validation.BASEL_DAYS :].sum()),
        red_days=red_days,
        worst_multiple=worst,
        quantile_loss=float(np.mean((breaches - chance) * (x - limits))),
        joint_loss=joint,
        warnings=tuple(warnings),
    )


def _beside(losses: ArrayLike, forecasts: ArrayLike, name: str) -> Floats:
    """The forecasts row for row with the losses: by label where both have labels, and else by position."""
    if isinstance(forecasts, pd.DataFrame) and forecasts.shape[1] == 1:
        forecasts = forecasts.iloc[:, 0]
    labels = getattr(losses, "index", None)
    if (
        isinstance(forecasts, pd.Series)
        and isinstance(labels, pd.Index)
        and not labels.equals(forecasts.index)
    ):
        if not (labels.is_unique and forecasts.index.is_unique):
            raise InputError(
                f"Labels repeat, so the {name} cannot be matched. Give it the losses' own index."
            )
        if not labels.isin(forecasts.index).any():
            raise InputError(f"The {name} and the losses have no label in common. Give both the same index.")
        forecasts = forecasts.reindex(labels)
    try:
        values = np.asarray(forecasts, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The {name} forecasts are not all numbers. Pass a single numeric column.") from None
    if values.ndim and values.shape != (np.size(losses),):
        raise InputError(
            f"The {name} forecasts have shape {values.shape}, for {np.size(losses):,} losses. "
            "Pass one forecast for each loss."
        )
    return np.broadcast_to(values, np.size(losses))


def _why_untestable(var: Floats, es: Floats | None) -> list[Caution]:
    if es is None:
        return []
    if (es < var - 1e-9 * np.abs(var)).any():
        raise InputError(
            "Some ES forecasts lie below their VaR, which is impossible. Check sign, units and level."
        )
    if np.isfinite(es).all() and es.min() > 0:
        return []
    text = "Some ES forecasts are missing, infinite or not above zero, so ES is neither tested nor ranked."
    return [Caution("untested_shortfall", text)]


def _exceedance_residuals(losses: Floats, var: Floats, es: Floats, rng: np.random.Generator) -> Outcome:
    """McNeil and Frey (2000): on the days of a breach, loss minus ES has mean zero. It rejects a low ES only.

    The residuals are loss / ES - 1, since not every model has a volatility. They are skewed, so their
    t statistic is bootstrapped.
    """
    residuals = (losses / es - 1)[losses > var]
    if residuals.size < _LEAST_BREACHES or np.ptp(residuals) == 0:
        return UNTESTED
    observed = float(_t_statistic(residuals))
    centred = residuals - residuals.mean()
    batches = np.array_split(np.arange(_REPEATS), min(1 + centred.size // _BATCH, _REPEATS))
    resampled = [_t_statistic(rng.choice(centred, (batch.size, centred.size))) for batch in batches]
    return Outcome(observed, share_as_large(np.concatenate(resampled), observed))


def _t_statistic(samples: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return samples.mean(axis=-1) / samples.std(axis=-1, ddof=1) * np.sqrt(samples.shape[-1])


def _acerbi_szekely(
    losses: Floats, var: Floats, es: Floats, chance: float, rng: np.random.Generator
) -> Outcome:
    """Acerbi and Székely's (2014) second statistic, which is negative if breaches are too many or too large.

    It is 1 - sum(loss / ES over the breaches) / the breaches expected, and rejects a low ES only. Nothing
    but VaR and ES is known of each forecast. So under the null a breach passes the VaR by an exponential
    amount with the mean that the ES implies.
    """
    expected = losses.size * chance
    ratios = var / es
    observed = float((losses / es)[losses > var].sum())
    totals = []
    for counts in np.array_split(rng.binomial(losses.size, chance, _REPEATS), 1 + int(expected) // _BATCH):
        ratio = rng.choice(ratios, counts.sum())
        sizes = ratio + (1 - ratio) * rng.standard_exponential(ratio.size)
        totals.append(np.bincount(np.repeat(np.arange(counts.size), counts), sizes, counts.size))
    return Outcome(1 - observed / expected, share_as_large(np.concatenate(totals), observed))


def _joint_loss(losses: Floats, var: Floats, es: Floats, chance: float) -> float:
    """The mean loss of Fissler and Ziegel (2016) of degree zero, which the true VaR and ES make least.

    A change of units adds the same to every model's.
    """
    return float(np.mean((np.maximum(losses - var, 0) / chance + var) / es + np.log(es) - 1))


def _mostly_breached(breaches: np.ndarray, chance: float) -> bool:
    """Over half of the losses, and half as many again as a level near the median would explain."""
    return bool(breaches.mean() > max(0.5, 1.5 * chance))


def _data_warnings(breaches: np.ndarray, chance: float, gaps: int) -> list[Caution]:
    warnings = []
    expected = breaches.size * chance
    if expected < FEW_EXPECTED:
        text = (
            f"Only {expected:.2g} breaches are expected in {breaches.size:,} forecasts, so the tests can "
            "detect little. Test a longer period or a lower level."
        )
        warnings.append(Caution("few_forecasts", text))
    if not breaches.any():
        text = "There are no breaches, so nothing can be said about their timing or size."
        warnings.append(Caution("no_breaches", text))
    elif _mostly_breached(breaches, chance):
        text = "Most losses breach the VaR. If it is your own, check its sign and its units."
        warnings.append(Caution("implausible_var", text))
    if gaps:
        text = f"{gaps:,} observations after the first forecast have no VaR and are left out."
        warnings.append(Caution("missing_forecasts", text))
    return warnings


def _history_warnings(worst: float, is_gross: bool, red_days: int) -> list[Caution]:
    warnings = []
    if is_gross:
        text = (
            f"One loss was {worst:,.0f} times its VaR, far beyond what a sound model allows. Check that "
            "row's data, and whether the model misses a kind of risk."
        )
        warnings.append(Caution("gross_breach", text))
    if red_days:
        text = (
            f"The Basel traffic light was red after {red_days:,} of the forecasts: some runs of "
            f"{validation.BASEL_DAYS} held far too many breaches. Look at those periods."
        )
        warnings.append(Caution("red_zone", text))
    return warnings


def has_failed(evaluation: VarEvaluation) -> bool:
    return evaluation.verdict not in ("passes", "too_short")


def track_record_warnings(evaluation: VarEvaluation) -> list[Caution]:
    """What a model's backtest says against its next forecast."""
    warnings = list(only(evaluation.warnings, "gross_breach"))
    if has_failed(evaluation):
        text = "The model fails its backtest. The Backtest page shows when, and whether another does better."
        warnings.append(Caution("failed_backtest", text))
    return warnings
