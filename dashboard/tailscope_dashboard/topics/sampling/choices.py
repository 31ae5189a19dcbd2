"""The settings that every sampled model shares."""

from dataclasses import dataclass, field
from typing import Any

from tailscope.record.uses import usually_clusters
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.topic import Change, Doubt

SAMPLERS = {"nuts": "NUTS", "gibbs": "Metropolis-Hastings within Gibbs"}
CLUSTERING: dict[str, bool | str] = {"yes": True, "auto": "auto", "no": False}  # as the argument `clustered`
_QUICK_WORK = 150_000_000  # about two seconds
_MOST_DRAWS = 100_000


@dataclass(frozen=True)
class SamplingChoices(Choices):
    chains: int = 4
    draws: int = 1000
    warmup: int = 1000
    seed: int = 0
    traced: tuple[str, ...] | None = None  # the parameters in the diagnostic plots

    def keywords(self) -> dict[str, Any]:
        return {"chains": self.chains, "draws": self.draws, "warmup": self.warmup, "seed": self.seed}

    def is_quick(self, exceedances: int, parameters: int) -> bool:
        """Whether a run is short enough to start by itself whenever a setting changes."""
        return self.chains * (self.draws + self.warmup) * (exceedances + 100 * parameters) < _QUICK_WORK


@dataclass(frozen=True)
class GpdSamplingChoices(SamplingChoices):
    sampler: str = "nuts"
    prior: str = "default"  # or "paper", or "edited" for the default with `prior_changes`
    prior_changes: dict[str, float] = field(default_factory=dict)

    def keywords(self) -> dict[str, Any]:
        prior = dict(sorted(self.prior_changes.items())) if self.prior == "edited" else self.prior
        return {"sampler": self.sampler, "prior": prior, **super().keywords()}


def clustering_choice(analysis: Analysis, chosen: str | None) -> str:
    """By default, returns and gauges are always allowed for, and dated events if they clearly cluster."""
    if chosen in CLUSTERING:
        return str(chosen)
    if usually_clusters(analysis.series.record):
        return "yes"
    return "no" if analysis.series.record == "sample" else "auto"


def longer_sampling(kind: type[SamplingChoices], analysis: Analysis, doubt: Doubt) -> Change | None:
    """The cure for poor chains, if the doubt is of the topic that has these settings."""
    if doubt.caution.code != "poor_sampling" or kind not in doubt.topic.choices:
        return None

    def sample_longer() -> None:
        now = analysis.chosen(kind)
        draws, warmup = (min(2 * count, _MOST_DRAWS) for count in (now.draws, now.warmup))
        analysis.choose(kind, chains=max(now.chains, SamplingChoices.chains), draws=draws, warmup=warmup)
        doubt.topic.runs[0].start(analysis)

    return Change("Sample for longer", sample_longer)
