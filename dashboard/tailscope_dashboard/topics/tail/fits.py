"""Which estimate is the headline, and the user's own fits: with intervals, and Bayesian."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import tailscope as ts
from tailscope.averaging.estimate import TailEstimate
from tailscope.bayes.single import GpdPosterior
from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.intervals import RiskIntervals
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.findings import as_arguments
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.topics.sampling.choices import GpdSamplingChoices
from tailscope_dashboard.topics.tail.choices import Tail, tail_of

METHODS = {
    "mle": "Maximum likelihood (MLE)",
    "mom": "Moments (MoM)",
    "pwm": "Probability-weighted moments (PWM)",
    "epm": "Elemental percentiles (EPM)",
}
THRESHOLD_REPEATS = 200


@dataclass(frozen=True)
class FitChoices(Choices):
    section: ClassVar[str] = "fit"

    method: str = "mle"
    interval: str = "profile"
    seed: int = 0
    loss: float | None = None  # "how rare is a loss of this size?"
    blocks: str | None = None  # a calendar block, "size" for `block_size`, or "maxima"
    block_size: int | None = None
    trend: bool = False  # in the GEV's location
    year: int | None = None  # of the return levels under a trend; by default the record's last


def headline_model(analysis: Analysis) -> TailEstimate | RiskIntervals:
    tail = tail_of(analysis)
    return tail.averaged() if tail.is_automatic else user_intervals(analysis)


def gev_leads(tail: Tail) -> bool:
    """Whether the headline is a GEV's, as it is for annual maxima until a threshold is chosen."""
    return tail.is_automatic and default_is_gev(tail)


def default_is_gev(tail: Tail) -> bool:
    averaged = tail.averaged_if_any()  # a GEV needs fewer values than a threshold does
    return tail.analysis.series.record == "maxima" if averaged is None else averaged.gev is not None


def back_to_automatic(tail: Tail) -> None:
    """The estimator and its intervals belong to the user's own fit, and go with it."""
    tail.set_rule("auto")
    if tail.is_own_series:
        tail.analysis.choose(FitChoices, method=FitChoices.method, interval=FitChoices.interval)


def use_method(tail: Tail, method: str) -> None:
    """A single fit needs a threshold, so the automatic one becomes the user's own."""
    if tail.is_automatic:
        tail.set_threshold(tail.threshold)
    tail.analysis.choose(FitChoices, method=method)


def user_fit(analysis: Analysis) -> GpdFit:
    return tail_of(analysis).fit(analysis.chosen(FitChoices).method)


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
    tail = tail_of(analysis)
    methods = ["profile", "profile_fixed_rate"] if analysis.chosen(FitChoices).method == "mle" else []
    methods.append("bootstrap")
    if tail.censored is None and tail.lowest_threshold is None:  # EQD would respect neither
        methods.append("threshold_bootstrap")
    return methods


def intervals_by(analysis: Analysis, method: str) -> RiskIntervals | None:
    """None for the threshold bootstrap until it has been run."""
    if method == "threshold_bootstrap":
        return THRESHOLD_BOOTSTRAP.result(analysis)
    return analysis.cached(
        ts.risk_intervals, user_fit(analysis), method, seed=analysis.chosen(FitChoices).seed
    )


def user_intervals(analysis: Analysis) -> RiskIntervals:
    """The chosen intervals, or the first kind on offer while those are not to be had."""
    offered = interval_methods(analysis)
    chosen = analysis.chosen(FitChoices).interval
    intervals = (chosen in offered and intervals_by(analysis, chosen)) or intervals_by(analysis, offered[0])
    assert intervals is not None
    return intervals


def asked_loss(analysis: Analysis) -> float:
    loss = analysis.chosen(FitChoices).loss
    return float(tail_of(analysis).values.max()) if loss is None else loss


@dataclass(frozen=True)
class PosteriorChoices(GpdSamplingChoices):
    section: ClassVar[str] = "posterior"


def _plan(analysis: Analysis) -> partial[GpdPosterior]:
    tail = tail_of(analysis)
    sampling = analysis.chosen(PosteriorChoices).keywords()
    return partial(ts.sample_gpd, tail.losses, tail.threshold, **sampling, **tail.fit_options)


POSTERIOR_RUN = LongRun("posterior", GpdPosterior, _plan)


def posterior_call(analysis: Analysis) -> str:
    """The script's expression for the posterior."""
    keywords = {name: value for name, value in _plan(analysis).keywords.items() if name != "censored"}
    return f"ts.sample_gpd(claims, threshold, {as_arguments(keywords)}, censored=censored)"
