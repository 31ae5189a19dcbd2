"""Intervals for the figures of a GPD fit.

Each method yields a set of plausible tails. A figure is computed on every tail in the set, and its
interval is their range (profile likelihood) or their central share (bootstrap).

The profile-likelihood interval of any figure is its range over the parameters whose deviance is within
the chi-squared limit. Tracing that region once therefore gives the intervals of all figures. For a given
theta (see `gpd_likelihood`) the deviance in the scale has a closed form, so few passes over the data do.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats, as_floats, check_choice, check_count, check_level
from tailscope.errors import InputError
from tailscope.progress import Progress, no_progress
from tailscope.shares import shortfall_share
from tailscope.tails import gpd
from tailscope.tails.censoring import fit_censored, likelihood_terms
from tailscope.tails.declustering import cluster_peaks
from tailscope.tails.eqd import default_search, eqd_scores
from tailscope.tails.fit_warnings import UNBOUNDED_SHORTFALL
from tailscope.tails.gpd_estimators import ESTIMATORS
from tailscope.tails.gpd_fit import MIN_EXCEEDANCES, GpdFit
from tailscope.tails.gpd_likelihood import HIGHEST_T, LOWEST_T
from tailscope.tails.resampling import refit_resamples

METHOD_NAMES = {
    "profile": "profile likelihood",
    "profile_fixed_rate": "profile likelihood, exceedance rate held fixed",
    "bootstrap": "percentile bootstrap",
    "threshold_bootstrap": "bootstrap that chooses the threshold again by EQD",
}
_VALUES_PER_BATCH = 2_000_000  # between reports of progress
_SLOW_REFITS_PER_BATCH = 20  # for the fits that are not compiled as a whole
# The points on the region's edge trade time against how far a bound can fall short. With 48 angles, that is
# 1 - cos(pi / 48), or 0.2% of the distance from the estimate.
_THETAS = 121
_ANGLES = 48
# The search for an end of the region: shares of the way to the limit of t, then rounds five times finer each.
_FIRST_SHARES = np.r_[0, np.geomspace(1e-6, 1, 30)]
_ROUNDS, _LATER_POINTS = 8, 6
_RATE_STEPS = np.linspace(-12, 12, 1201)  # in standard errors of the log odds, far past any usual confidence


@dataclass(frozen=True)
class Estimate:
    """A figure with its interval.

    Attributes
    ----------
    value, low, high : float
        The figure and its bounds. Any of them can be infinite.
    """

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class TailSet:
    """Plausible tails, one to a position. `rate` is the share of observations above the threshold."""

    threshold: Floats
    shape: Floats
    scale: Floats
    rate: Floats


@dataclass(frozen=True, eq=False)
class RiskIntervals:
    """The result of `risk_intervals`. Each figure comes as an estimate with its low and high bound.

    The figures are the methods `shape`, `scale`, `value_at_risk`, `expected_shortfall`, `return_level`,
    `return_period` and `exceedance_probability`.

    Attributes
    ----------
    fit : GpdFit
        The fit that gives each figure's value.
    description : str
        The confidence and the method, in words.
    tails : TailSet
        The plausible tails. A bootstrap's refits are `tails.shape` and `tails.scale`.
    warnings : tuple of Caution
        The fit's own, and whether expected shortfall has no upper bound.
    """

    fit: GpdFit
    method: str
    confidence: float
    tails: TailSet = field(repr=False)
    marginal_tails: TailSet = field(repr=False)  # for `fit.marginal`

    @property
    def description(self) -> str:
        return f"{100 * self.confidence:g}% interval by {METHOD_NAMES[self.method]}"

    @property
    def warnings(self) -> tuple[Caution, ...]:
        marginal_shape = self._around(self.fit.marginal.shape, self.marginal_tails.shape)
        if marginal_shape.value < 1 <= marginal_shape.high:
            return (*self.fit.warnings, UNBOUNDED_SHORTFALL)
        return self.fit.warnings

    def shape(self) -> Estimate:
        return self._around(self.fit.shape, self.tails.shape)

    def scale(self) -> Estimate:
        t = self.tails  # each scale is moved to the fit's own threshold
        return self._around(self.fit.scale, t.scale + t.shape * (self.fit.threshold - t.threshold))

    def value_at_risk(self, level: float) -> Estimate:
        value = self.fit.value_at_risk(level)
        t = self.marginal_tails
        return self._around(value, gpd.value_at_risk(level, t.threshold, t.shape, t.scale, t.rate))

    def expected_shortfall(self, level: float) -> Estimate:
        value = self.fit.expected_shortfall(level)
        t = self.marginal_tails
        return self._around(value, gpd.expected_shortfall(level, t.threshold, t.shape, t.scale, t.rate))

    def shortfall_share(self, level: float, *, short: bool = False) -> Estimate:
        """For log losses: the expected shortfall as a share of value, averaged after converting."""
        t = self.marginal_tails
        self.fit.value_at_risk(level)  # refuses a level below the threshold
        value = shortfall_share(self.fit.value_at_risk, level, short=short)
        plausible = shortfall_share(
            lambda q: gpd.value_at_risk(q, t.threshold, t.shape, t.scale, t.rate), level, short=short
        )
        return self._around(float(value), plausible)

    def return_level(self, years: float) -> Estimate:
        value = self.fit.return_level(years)
        t = self.tails
        return self._around(
            value, t.threshold + gpd.inverse_survival(1 / self._yearly / years, t.shape, t.scale)
        )

    def exceedance_probability(self, loss: float) -> Estimate:
        value = self.fit.exceedance_probability(loss)
        t = self.marginal_tails
        return self._around(value, t.rate * gpd.survival(loss - t.threshold, t.shape, t.scale))

    def return_period(self, loss: float) -> Estimate:
        value = self.fit.return_period(loss)
        t = self.tails
        with np.errstate(divide="ignore", over="ignore"):
            return self._around(
                value, 1 / (self._yearly * gpd.survival(loss - t.threshold, t.shape, t.scale))
            )

    @property
    def _yearly(self) -> Floats:
        return self.fit.events_per_year() * self.tails.rate / self.fit.rate

    def _around(self, value: float, plausible: Floats) -> Estimate:
        if self.method.startswith("profile"):
            return Estimate(value, float(plausible.min()), float(plausible.max()))
        outside = (1 - self.confidence) / 2
        # Without interpolation, which an infinite expected shortfall would turn into NaN.
        low, high = np.quantile(plausible, [outside, 1 - outside], method="inverted_cdf")
        return Estimate(value, float(low), float(high))


def risk_intervals(
    fit: GpdFit,
    method: str = "profile",
    *,
    confidence: float = 0.95,
    losses: ArrayLike | None = None,
    repeats: int = 1000,
    seed: int = 0,
    progress: Progress = no_progress,
) -> RiskIntervals:
    """Intervals for a fit's parameters and risk figures.

    Parameters
    ----------
    fit : GpdFit
        From `fit_gpd`. Its censoring and declustering carry over.
    method : {"profile", "profile_fixed_rate", "bootstrap", "threshold_bootstrap"}
        "profile" is the profile likelihood, counting the uncertainty in how often the threshold is passed;
        "profile_fixed_rate" leaves that out, as most textbooks do. "bootstrap" resamples the observations.
        "threshold_bootstrap" also chooses the threshold again each time, and cannot allow for censoring.
    confidence : float
        Such as 0.95.
    losses : array_like, optional
        The fit's own data, for "threshold_bootstrap".
    repeats : int
        The number of resamples in a bootstrap.
    seed : int
        The same seed gives the same bootstrap.
    progress : callable, optional
        Called with the share done. The work stops if it raises.

    Returns
    -------
    RiskIntervals

    Examples
    --------
    >>> fit = ts.fit_gpd(ts.load_example("danish").losses, 10)
    >>> var = ts.risk_intervals(fit).value_at_risk(0.99)
    >>> round(var.low, 1), round(var.value, 1), round(var.high, 1)
    (22.6, 27.3, 34.3)
    """
    check_choice(method, "method", METHOD_NAMES)
    check_level(confidence, "confidence")
    check_count(repeats, "repeats", minimum=20)
    rng = np.random.default_rng(check_count(seed, "seed", minimum=0))

    def plausible_tails(of: GpdFit) -> TailSet:
        if method == "bootstrap":
            return _bootstrap(of, repeats, rng, progress)
        if method == "threshold_bootstrap":
            return _threshold_bootstrap(of, losses, repeats, rng, progress)
        return _profile(of, confidence, vary_rate=method == "profile")

    tails = plausible_tails(fit)
    marginal_tails = tails if fit.undeclustered is None else plausible_tails(fit.undeclustered)
    return RiskIntervals(fit, method, confidence, tails, marginal_tails)


def _profile(fit: GpdFit, confidence: float, vary_rate: bool) -> TailSet:
    if fit.method != "mle":
        raise InputError("Profile intervals need a maximum-likelihood fit. Use the bootstrap for this one.")
    deviance = NormalDist().inv_cdf(0.5 + confidence / 2) ** 2
    shape, scale, rate = _profile_region(fit, deviance, vary_rate)
    return TailSet(np.full(shape.size, fit.threshold), shape, scale, rate)


def _profile_region(fit: GpdFit, limit: float, vary_rate: bool) -> tuple[Floats, Floats, Floats]:
    """Shapes, scales and exceedance rates at which the deviance reaches `limit`.

    The deviance is the sum of three parts: that of theta at its best scale g, that of the scale's distance
    from g, and the binomial one of the rate. So at each theta, the signed roots of the last two lie on a
    circle, whose squared radius is what theta has left of the limit.
    """
    top = fit.excesses[-1]
    z = fit.excesses / top
    n = z.size if fit.censored is None else np.count_nonzero(~fit.censored)
    lowest_cost = -fit.log_likelihood / n - math.log(top)

    def deviance(theta: Floats, h: Floats, g: Floats, scale: Floats) -> Floats:
        return 2 * n * (np.log(scale) + theta * h + g / scale - lowest_cost)

    def slices(t: Floats) -> Floats:
        """theta, h, g and the largest scale that keeps the shape at -1 or above, as columns."""
        theta = np.expm1(t)
        columns = [theta, *likelihood_terms(z, fit.censored, theta), -1 / np.minimum(theta, -1e-300)]
        return np.array(columns)[:, :, None]

    def inside(t: Floats) -> np.ndarray:
        theta, h, g, largest = slices(t)
        return deviance(theta, h, g, np.minimum(g, largest))[:, 0] <= limit

    best = math.log(max(1 + fit.shape * top / fit.scale, math.exp(LOWEST_T)))
    low, high = _edge(inside, best, LOWEST_T), _edge(inside, best, HIGHEST_T)
    # Closer together at the ends, where the circles shrink fastest.
    theta, h, g, largest = slices(low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, _THETAS))) / 2)

    angle = np.linspace(0, 2 * np.pi, _ANGLES if vary_rate else 2, endpoint=False)
    spare = np.sqrt(np.maximum(limit - deviance(theta, h, g, g), 0))
    scale = np.minimum(g * _scale_ratio(spare * np.cos(angle) / math.sqrt(n)), largest)
    left = limit - deviance(theta, h, g, scale)
    keep = left > -1e-6  # allows for rounding; holding the shape at -1 can push a point outside
    root = (np.sqrt(np.maximum(left, 0)) * np.sign(np.sin(angle)))[keep]
    rate = np.full(root.size, fit.rate)
    if vary_rate:
        rate = np.minimum(fit.count_inflation * _rate_at(root, z.size, fit.n_observations), 1)
    shape = np.maximum(theta * scale, -1)[keep]
    return np.r_[fit.shape, shape], np.r_[fit.scale, top * scale[keep]], np.r_[fit.rate, rate]


def _edge(inside: Callable[[Floats], np.ndarray], start: float, end: float) -> float:
    """The furthest point from `start` towards `end` that is inside."""
    t = start + (end - start) * _FIRST_SHARES
    for _ in range(_ROUNDS):
        last = max(np.flatnonzero(inside(t)), default=0)
        if last == t.size - 1:
            return float(t[-1])
        t = np.linspace(t[last], t[last + 1], _LATER_POINTS)
    return float(t[0])


def _scale_ratio(root: Floats) -> Floats:
    """The scale, over its best value, at which the signed root of the deviance per excess is `root`.

    Its logarithm x solves x + exp(-x) - 1 = root**2 / 2.
    """
    x = root * (1 + root / 6 + root**2 / 36)  # a series, which Newton's method then polishes
    for _ in range(3):
        decay = np.expm1(-x)
        x += np.divide(x + decay - root**2 / 2, decay, where=x != 0, out=np.zeros_like(x))
    return np.exp(x)


def _rate_at(root: Floats, count: int, total: int) -> Floats:
    """The binomial rates at which the signed root of the deviance is `root`, read from a table of rates.

    If every loss is an exceedance, the deviance is -2 * total * log(rate), which needs no table.
    """
    best = count / total
    if count == total:
        return np.exp(-(np.minimum(root, 0) ** 2) / (2 * total))
    steps = _RATE_STEPS / math.sqrt(count * (1 - best))
    rates = 1 / (1 + (1 / best - 1) * np.exp(-steps))
    deviance = 2 * (count * np.log(best / rates) + (total - count) * np.log((1 - best) / (1 - rates)))
    return np.interp(root, np.sign(steps) * np.sqrt(np.maximum(deviance, 0)), rates)


def _bootstrap(fit: GpdFit, repeats: int, rng: np.random.Generator, progress: Progress) -> TailSet:
    """Resampling all observations is the same as a binomial count of resampled excesses."""
    share = fit.n_exceedances / fit.n_observations
    sizes = np.maximum(rng.binomial(fit.n_observations, share, repeats), MIN_EXCEEDANCES // 2)
    is_compiled = fit.method == "mle" and fit.censored is None
    batch = max(1, _VALUES_PER_BATCH // fit.n_exceedances) if is_compiled else _SLOW_REFITS_PER_BATCH
    refits = []
    for start in range(0, repeats, batch):
        progress(start / repeats)
        refits.append(_refit(fit, sizes[start : start + batch], rng))
    shape, scale = np.hstack(refits)
    fitted = np.isfinite(shape) & (scale > 0)  # a resample of equal values has no moment estimate
    rate = np.minimum(fit.count_inflation * sizes[fitted] / fit.n_observations, 1)
    return TailSet(np.full(rate.size, fit.threshold), shape[fitted], scale[fitted], rate)


def _refit(fit: GpdFit, sizes: np.ndarray, rng: np.random.Generator) -> Floats:
    if (flags := fit.censored) is not None:
        picks = [rng.integers(flags.size, size=size) for size in sizes]
        refits = [fit_censored(fit.excesses[rows], flags[rows]) for rows in picks if not flags[rows].all()]
        return np.transpose(refits + [(np.nan, np.nan)] * (sizes.size - len(refits)))
    if fit.method == "mle":
        return refit_resamples(fit.excesses, sizes, rng)
    with np.errstate(all="ignore"):
        return np.transpose([ESTIMATORS[fit.method](np.sort(rng.choice(fit.excesses, n))) for n in sizes])


def _threshold_bootstrap(
    fit: GpdFit, losses: ArrayLike | None, repeats: int, rng: np.random.Generator, progress: Progress
) -> TailSet:
    if losses is None or np.size(losses) != fit.n_observations:
        raise InputError("This bootstrap resamples the whole series. Pass the fit's own data as losses.")
    if fit.censored is not None or fit.count_inflation > 1:
        raise InputError(
            "EQD cannot allow for censored losses, so this bootstrap cannot. Use the profile likelihood, "
            "or the averaged estimate, whose range includes the choice of threshold."
        )
    values = as_floats(losses)
    candidates = default_search(losses)[0]
    tails = []
    for repeat in range(repeats):
        progress(repeat / repeats)
        sample = rng.choice(values, values.size) if fit.run_length is None else _resample_blocks(values, rng)
        scores = eqd_scores(sample, candidates, rng)
        threshold = candidates[np.argmin(scores)]
        peaks = sample[sample > threshold]
        if fit.run_length is not None:
            peaks = sample[cluster_peaks(sample, threshold, fit.run_length)]
        can_be_fitted = peaks.size >= MIN_EXCEEDANCES and peaks.min() < peaks.max()
        if np.isfinite(scores.min()) and can_be_fitted:
            tails.append(
                (threshold, *ESTIMATORS[fit.method](np.sort(peaks) - threshold), peaks.size / values.size)
            )
    if len(tails) < repeats / 2:
        raise InputError("Most resamples had too few exceedances to fit. Use the ordinary bootstrap.")
    return TailSet(*np.transpose(tails))


def _resample_blocks(values: Floats, rng: np.random.Generator) -> Floats:
    """A circular block bootstrap (Politis and Romano, 1992), which keeps clusters together.

    The length is a rule of thumb: longer blocks cut fewer clusters, but give less varied resamples.
    """
    length = int(2 * np.sqrt(values.size))
    starts = rng.integers(values.size, size=values.size // length + 1)
    return values.take((starts[:, None] + np.arange(length)).ravel()[: values.size], mode="wrap")
