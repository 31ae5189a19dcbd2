"""The user's own fit, its intervals, and the block-maxima fits beside it."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import tailscope as ts
from tailscope.tails.gev import GevFit
from tailscope.tails.goodness import AndersonDarling, anderson_darling
from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.intervals import RiskIntervals
from tailscope_dashboard.analysis.record import Analysis, Choices
from tailscope_dashboard.analysis.runs import LongRun
from tailscope_dashboard.analysis.tail import tail_of

METHODS = {
    "mle": "Maximum likelihood (MLE)",
    "mom": "Moments (MoM)",
    "pwm": "Probability-weighted moments (PWM)",
    "epm": "Elemental percentiles (EPM)",
}
THRESHOLD_REPEATS = 200
_ENOUGH_BLOCKS = 20


@dataclass(frozen=True)
class FitChoices(Choices):
    section: ClassVar[str] = "fit"

    method: str = "mle"
    interval: str = "profile"
    seed: int = 0
    loss: float | None = None  # "how rare is a loss of this size?"
    blocks: str | None = None  # a calendar block, "size" for `block_size`, or "maxima"
    block_size: int | None = None


def user_fit(analysis: Analysis) -> GpdFit:
    return tail_of(analysis).fit(analysis.chosen(FitChoices).method)


def goodness_of(analysis: Analysis, fit: GpdFit) -> AndersonDarling:
    repeats = 499 if fit.n_exceedances < 5000 else 99  # keeps a large sample under a second
    return analysis.cached(anderson_darling, fit, repeats, analysis.chosen(FitChoices).seed)


def rejection(analysis: Analysis, fit: GpdFit) -> tuple[str, ...]:
    """A warning for every figure that rests on a tail which its own data reject."""
    if goodness_of(analysis, fit).p_value >= 0.05:
        return ()
    return (
        "The Anderson-Darling test rejects this tail. See the checks on the Fit page, and try a higher "
        "threshold.",
    )


def _plan_threshold_bootstrap(analysis: Analysis) -> partial[RiskIntervals]:
    return partial(
        ts.risk_intervals,
        user_fit(analysis),
        "threshold_bootstrap",
        losses=tail_of(analysis).values,
        repeats=THRESHOLD_REPEATS,
        seed=analysis.chosen(FitChoices).seed,
    )


THRESHOLD_BOOTSTRAP = LongRun("threshold_bootstrap", RiskIntervals, _plan_threshold_bootstrap)


def interval_methods(analysis: Analysis) -> list[str]:
    profiles = ["profile", "profile_fixed_rate"] if analysis.chosen(FitChoices).method == "mle" else []
    return [*profiles, "bootstrap", "threshold_bootstrap"]


def intervals_by(analysis: Analysis, method: str) -> RiskIntervals | None:
    """None for the threshold bootstrap until it has been run."""
    if method == "threshold_bootstrap":
        return THRESHOLD_BOOTSTRAP.result(analysis)
    return analysis.cached(
        ts.risk_intervals, user_fit(analysis), method, seed=analysis.chosen(FitChoices).seed
    )


def user_intervals(analysis: Analysis) -> RiskIntervals:
    """The chosen intervals, or the first kind on offer while those are not to be had."""
    offered, chosen = interval_methods(analysis), analysis.chosen(FitChoices).interval
    found = (chosen in offered and intervals_by(analysis, chosen)) or intervals_by(analysis, offered[0])
    assert found is not None
    return found


def asked_loss(analysis: Analysis) -> float:
    loss = analysis.chosen(FitChoices).loss
    return float(analysis.series.losses.max()) if loss is None else loss


def block_kind(analysis: Analysis) -> str:
    if chosen := analysis.chosen(FitChoices).blocks:
        return chosen
    if not analysis.series.has_dates:
        return "size"
    per_year = tail_of(analysis).observations_per_year or 1.0
    if per_year < 1.25:
        return "maxima"
    years = analysis.series.losses.size / per_year
    return "year" if years >= 9 or per_year < 50 else "quarter" if 4 * years >= _ENOUGH_BLOCKS else "month"


def block_size(analysis: Analysis) -> int:
    """The user's size, or else a year where that leaves enough blocks."""
    count, per_year = analysis.series.losses.size, tail_of(analysis).observations_per_year
    usual = round(per_year) if per_year and count >= _ENOUGH_BLOCKS * per_year else count // 50
    return analysis.chosen(FitChoices).block_size or max(usual, 2)


def blocks_argument(analysis: Analysis) -> str | int | None:
    kind = block_kind(analysis)
    return block_size(analysis) if kind == "size" else None if kind == "maxima" else kind


def gev_fit(analysis: Analysis, method: str) -> GevFit:
    blocks, tail = blocks_argument(analysis), tail_of(analysis)
    per_year = tail.choices.observations_per_year if blocks is None else tail.observations_per_year
    return analysis.cached(ts.fit_gev, tail.losses, blocks, method, observations_per_year=per_year)
