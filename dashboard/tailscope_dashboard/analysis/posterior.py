"""The Bayesian fit of the user's tail."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import tailscope as ts
from tailscope.bayes.single import GpdPosterior
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.runs import LongRun
from tailscope_dashboard.analysis.sampling import GpdSamplingChoices, as_arguments
from tailscope_dashboard.analysis.tail import tail_of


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
